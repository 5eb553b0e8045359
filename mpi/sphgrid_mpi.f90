! sphgrid across MPI ranks, for Fortran 2018. MIT licence.
!
! Compile this file after sphgrid.f90, and link sphgrid_mpi.c. sphgrid_mpi.h documents every name. In Fortran:
! - comm is the integer handle. With mpi_f08, that is comm%mpi_val.
! - End a path with c_null_char.
module sphgrid_mpi
    use sphgrid
    implicit none

    integer(c_int32_t), parameter :: SPHGRID_MPI_ROOT = 0
    integer(c_int32_t), parameter :: SPHGRID_MPI_ALL = 1
    integer(c_int32_t), parameter :: SPHGRID_MPI_BLOCKS = 2
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_COMM = 1000
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_LAYOUT = 1001
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_MEMORY = 1002
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_CALLS_DIFFER = 1003
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_LAYOUTS_DIFFER = 1004
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_VIEWS_DIFFER = 1005
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_SETTINGS_DIFFER = 1006
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_GHOSTS = 1007
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_FILE_OPEN = 1008
    integer(c_int32_t), parameter :: SPHGRID_MPI_ERROR_FILE_WRITE = 1009

    type, bind(c) :: sphgrid_mpi_layout
        integer(c_size_t) :: size = 0
        integer(c_int32_t) :: kind = 0
        integer(c_int32_t) :: root = 0
        integer(c_size_t) :: blocks(3) = 0
        integer(c_size_t) :: buffer_bytes = 0
    end type sphgrid_mpi_layout

    interface
        integer(c_int32_t) function sphgrid_mpi_local_cells(comm, layout, view, start, cells) &
                bind(c, name="sphgrid_mpi_fortran_local_cells")
            import
            integer(c_int), value :: comm
            type(sphgrid_mpi_layout), intent(in) :: layout
            type(sphgrid_view), intent(in) :: view
            integer(c_size_t), intent(out) :: start(3), cells(3)
        end function sphgrid_mpi_local_cells

        integer(c_int32_t) function sphgrid_mpi_deposit(comm, layout, view, settings, particles, grid, grid_length, &
                report) bind(c, name="sphgrid_mpi_fortran_deposit")
            import
            integer(c_int), value :: comm
            type(sphgrid_mpi_layout), intent(in) :: layout
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout) :: grid(*)
            integer(c_size_t), value :: grid_length
            type(sphgrid_report), intent(inout), optional :: report
        end function sphgrid_mpi_deposit

        integer(c_int32_t) function sphgrid_mpi_estimate(comm, layout, view, settings, estimator, particles, grid, &
                grid_length, report) bind(c, name="sphgrid_mpi_fortran_estimate")
            import
            integer(c_int), value :: comm
            type(sphgrid_mpi_layout), intent(in) :: layout
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_estimator), intent(in) :: estimator
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout) :: grid(*)
            integer(c_size_t), value :: grid_length
            type(sphgrid_estimate_report), intent(inout), optional :: report
        end function sphgrid_mpi_estimate

        integer(c_int32_t) function sphgrid_mpi_probes(comm, layout, probes, settings, particles, values, length, &
                report) bind(c, name="sphgrid_mpi_fortran_probes")
            import
            integer(c_int), value :: comm
            type(sphgrid_mpi_layout), intent(in) :: layout
            type(sphgrid_probes), intent(in) :: probes
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout) :: values(*)
            integer(c_size_t), value :: length
            type(sphgrid_report), intent(inout), optional :: report
        end function sphgrid_mpi_probes

        integer(c_int32_t) function sphgrid_mpi_write_npy(comm, layout, view, field_count, grid, grid_length, path) &
                bind(c, name="sphgrid_mpi_fortran_write_npy")
            import
            integer(c_int), value :: comm
            type(sphgrid_mpi_layout), intent(in) :: layout
            type(sphgrid_view), intent(in) :: view
            integer(c_size_t), value :: field_count, grid_length
            real(c_double), intent(in) :: grid(*)
            character(kind=c_char), intent(in) :: path(*)
        end function sphgrid_mpi_write_npy

        type(c_ptr) function sphgrid_mpi_status_message(status) bind(c)
            import
            integer(c_int32_t), value :: status
        end function sphgrid_mpi_status_message
    end interface

contains

    ! sphgrid_mpi_status_message as a Fortran string.
    function sphgrid_mpi_status_text(status) result(text)
        integer(c_int32_t), intent(in) :: status
        character(len=:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        integer :: length
        call c_f_pointer(sphgrid_mpi_status_message(status), letters, [huge(0)])
        length = 0
        do while (letters(length + 1) /= c_null_char)
            length = length + 1
        end do
        text = transfer(letters(:length), repeat(" ", length))
    end function sphgrid_mpi_status_text

end module sphgrid_mpi
