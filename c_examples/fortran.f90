! Fortran: the column density of a uniform sphere, from an array xyzh(4, n) as Phantom keeps it.
! Prints the central value beside the analytic one, and the mass of the map.
program sphere
    use sphgrid
    implicit none

    integer, parameter :: across = 40, pixels = 64
    real(c_double), parameter :: spacing = 2.0_c_double / across, half = 1.25_c_double, pi = acos(-1.0_c_double)
    real(c_double), allocatable, target :: xyzh(:, :)
    integer(c_int8_t), allocatable, target :: table(:), workspace(:)
    real(c_double) :: map(pixels, pixels), point(3)
    type(sphgrid_kernel_spec) :: spec
    type(sphgrid_settings) :: settings
    type(sphgrid_view) :: view
    type(sphgrid_particles) :: gas
    type(sphgrid_report) :: report
    integer(c_size_t) :: bytes
    integer(c_ptrdiff_t) :: stride
    integer :: i, n

    ! A lattice cut to a sphere of radius 1.
    allocate (xyzh(4, across**3))
    n = 0
    do i = 0, across**3 - 1
        point = spacing * ([mod(i, across), mod(i / across, across), i / across**2] + 0.5_c_double) - 1
        if (norm2(point) >= 1) cycle
        n = n + 1
        xyzh(:, n) = [point, 1.2_c_double * spacing]
    end do

    spec%size = c_sizeof(spec)
    spec%shape = SPHGRID_CUBIC
    spec%support_per_h = SPHGRID_SUPPORT_SPLASH_CUBIC
    settings%size = c_sizeof(settings)
    call require(sphgrid_kernel_size(spec, bytes))
    allocate (table(bytes))
    call require(sphgrid_kernel_init(spec, c_loc(table), bytes, settings%kernel))

    view%size = c_sizeof(view)
    view%cells(1:2) = pixels
    view%lower(1:2) = -half
    view%upper(1:2) = half

    stride = 4 * c_sizeof(xyzh(1, 1))
    gas%size = c_sizeof(gas)
    gas%count = n
    gas%x = sphgrid_column_f64(c_loc(xyzh(1, 1)), stride)
    gas%y = sphgrid_column_f64(c_loc(xyzh(2, 1)), stride)
    gas%z = sphgrid_column_f64(c_loc(xyzh(3, 1)), stride)
    gas%h = sphgrid_column_f64(c_loc(xyzh(4, 1)), stride)
    gas%mass = sphgrid_column_constant(1.0_c_double / n)

    map = 0
    report%size = c_sizeof(report)
    call require(sphgrid_workspace_size(view, settings, best=bytes))
    allocate (workspace(bytes))
    call require(sphgrid_deposit(view, settings, gas, map, size(map, kind=c_size_t), c_loc(workspace), bytes, report))

    print '(a, i0)', 'particles: ', report%deposited
    print '(a, f8.6, a, f8.6)', 'central column density: ', map(pixels / 2, pixels / 2), ', analytic ', 3 / (2 * pi)
    print '(a, f10.8)', 'mass: ', sum(map) * (2 * half / pixels)**2

contains

    subroutine require(status)
        integer(c_int32_t), intent(in) :: status
        if (status == SPHGRID_OK) return
        print '(2a)', 'sphgrid: ', sphgrid_status_text(status)
        error stop
    end subroutine require

end program sphere
