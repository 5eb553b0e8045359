! A stand-in for the little of Phantom that frontends/phantom/analysis_sphgrid.f90 uses: the same names and kinds.
module io
    implicit none
    integer, parameter :: master = 0
    integer :: id = 0, nprocs = 1
contains
    subroutine warning(place, text)
        character(len=*), intent(in) :: place, text
        print '(a)', place // ': ' // text
    end subroutine warning

    subroutine fatal(place, text)
        character(len=*), intent(in) :: place, text
        call warning(place, text)
        stop 3
    end subroutine fatal
end module io

module timestep
    integer :: nsteps = 0
end module timestep

module options
    logical :: use_dustfrac = .false.
end module options

module ptmass
    integer :: icreate_sinks = 1
end module ptmass

module boundary
    real :: xmin = -5, xmax = 5, ymin = -5, ymax = 5, zmin = -5, zmax = 5
end module boundary

module dim
    logical, parameter :: periodic = .true., use_apr = .false.
    integer :: maxp = 6, maxphase = 6
end module dim

module kernel
    character(len=11) :: kernelname = 'M_6 quintic'
    real, parameter :: radkern = 3
end module kernel

module units
    real(kind=8) :: udist = 1.495978707d13, umass = 1.98840987d33, utime = 5.0226d6
end module units

module part
    implicit none
    integer, parameter :: igas = 1, istar = 4, idarkmatter = 5, ibulge = 6, idust = 7, idustlast = 8
    integer, parameter :: ihacc = 5, itemp = 3
    integer :: npartoftype(8) = 0, nptmass = 0, ndustsmall = 0
    real :: massoftype(8) = 0, aprmassoftype(8, 2) = 0
    real, allocatable :: xyzmh_ptmass(:, :), vxyz_ptmass(:, :), eos_vars(:, :), dustfrac(:, :)
    integer(kind=1), allocatable :: iphase(:), apr_level(:)
    integer(kind=8), allocatable :: iorig(:)
contains
    ! An inactive particle's type is negative.
    elemental integer function iamtype(phase)
        integer(kind=1), intent(in) :: phase
        iamtype = abs(phase)
    end function iamtype

    pure real function rhoh(h, mass)
        real, intent(in) :: h, mass
        rhoh = mass / h**3
    end function rhoh
end module part
