! Every call of the Fortran module, with one particle of mass 1 on each rank. Usage: from_fortran FILE.npy
program from_fortran
    use mpi_f08
    use sphgrid_mpi
    implicit none

    type(sphgrid_mpi_layout) :: layout
    type(sphgrid_view) :: view
    type(sphgrid_settings) :: settings
    type(sphgrid_estimator) :: estimator
    type(sphgrid_particles) :: particles
    type(sphgrid_report) :: report
    type(sphgrid_estimate_report) :: estimate_report
    real(c_double), allocatable :: grid(:, :, :)
    integer(c_size_t) :: start(3), cells(3), length
    integer :: rank, ranks, comm, bytes
    character(len=1000) :: path

    call MPI_Init()
    call MPI_Comm_rank(MPI_COMM_WORLD, rank)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks)
    comm = MPI_COMM_WORLD%mpi_val
    call get_command_argument(1, path)

    ! One unit cube for each rank, whose particle is at the centre of the next rank's.
    layout = sphgrid_mpi_layout(c_sizeof(layout), SPHGRID_MPI_BLOCKS, 0, [1, 1, ranks], 4096)
    view = sphgrid_view(c_sizeof(view), SPHGRID_VOLUME, cells=[1, 1, ranks], upper=[1, 1, ranks], period=[1, 1, ranks])
    call expect(sphgrid_mpi_local_cells(comm, layout, view, start, cells) == SPHGRID_OK)
    call expect(all(start == [0, 0, rank]) .and. all(cells == 1))
    allocate (grid(cells(1), cells(2), cells(3)), source=0.0_c_double)
    length = size(grid)

    particles%size = c_sizeof(particles)
    particles%count = 1
    particles%x = sphgrid_column_constant(0.5_c_double)
    particles%y = particles%x
    particles%z = sphgrid_column_constant(rank + 1.5_c_double)
    particles%mass = sphgrid_column_constant(1.0_c_double)

    settings = sphgrid_settings(c_sizeof(settings), method=SPHGRID_NGP)
    report%size = c_sizeof(report)
    call expect(sphgrid_mpi_deposit(comm, layout, view, settings, particles, grid, length, report) == SPHGRID_OK)
    call expect(report%deposited == ranks .and. abs(sum(grid) - 1) < 1e-12)

    settings%method = SPHGRID_EXACT
    estimator = sphgrid_estimator(c_sizeof(estimator), SPHGRID_ESTIMATE_TESS)
    estimate_report%size = c_sizeof(estimate_report)
    call expect(sphgrid_mpi_estimate(comm, layout, view, settings, estimator, particles, grid, length, &
                                     estimate_report) == SPHGRID_OK)
    call expect(estimate_report%deposited == ranks .and. abs(sum(grid) - 2) < 1e-12)

    call expect(sphgrid_mpi_write_npy(comm, layout, view, 1_c_size_t, grid, length, trim(path)//c_null_char) == 0)
    inquire (file=path, size=bytes)
    call expect(bytes == 192 + 8 * ranks)

    call probe_the_particles()

    layout%root = ranks
    call expect(sphgrid_mpi_deposit(comm, layout, view, settings, particles, grid, length) == SPHGRID_MPI_ERROR_LAYOUT)
    call expect(sphgrid_mpi_status_text(SPHGRID_MPI_ERROR_MEMORY) == "a rank could not allocate memory")
    call MPI_Finalize()

contains

    ! A segment along z crosses every particle at its centre, where Wendland C2 has the column 7 / (pi H^2).
    subroutine probe_the_particles()
        type(sphgrid_kernel_spec) :: spec
        type(sphgrid_probes) :: probes
        integer(c_int8_t), allocatable, target :: table(:)
        integer(c_size_t) :: table_bytes, refused
        real(c_double) :: column(1)

        spec = sphgrid_kernel_spec(c_sizeof(spec), SPHGRID_WENDLAND_C2, support_per_h=1)
        call expect(sphgrid_kernel_size(spec, table_bytes) == SPHGRID_OK)
        allocate (table(table_bytes))
        call expect(sphgrid_kernel_init(spec, c_loc(table), table_bytes, settings%kernel) == SPHGRID_OK)
        particles%h = sphgrid_column_constant(0.25_c_double)
        probes = sphgrid_probes(c_sizeof(probes), SPHGRID_SEGMENTS, count=1, first=particles%x, second=particles%x)
        probes%second(3) = sphgrid_column_constant(ranks + 1.0_c_double)
        call expect(sphgrid_probes_check(probes, refused) == SPHGRID_OK)
        column = 0
        call expect(sphgrid_mpi_probes(comm, sphgrid_mpi_layout(c_sizeof(layout), SPHGRID_MPI_ALL), probes, settings, &
                                       particles, column, 1_c_size_t) == SPHGRID_OK)
        call expect(abs(column(1) * acos(-1.0_c_double) / (7 * 16 * ranks) - 1) < 1e-4)
        settings%kernel = c_null_ptr
    end subroutine probe_the_particles

    subroutine expect(condition)
        logical, intent(in) :: condition
        if (.not. condition) error stop "failed"
    end subroutine expect

end program from_fortran
