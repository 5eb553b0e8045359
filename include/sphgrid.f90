! sphgrid for Fortran 2018. Generated from sphgrid.h by `make header`; do not edit. MIT licence.
!
! Compile this file with your own sources, and link libsphgrid. sphgrid.h documents every name. In Fortran:
! - Members start at zero, their default. Set each `size` with c_sizeof, as in view%size = c_sizeof(view).
! - A grid is grid(nx, ny, nz, fields), and the columns of view%rotation are the view's axes.
! - Indices that the library gives or takes count from 0.
! - Whatever the library uses after a call returns must be contiguous and have the target attribute.
module sphgrid
    use, intrinsic :: iso_c_binding
    implicit none
    private :: text_at

    integer(c_int32_t), parameter :: SPHGRID_ESTIMATE_SPH = 0
    integer(c_int32_t), parameter :: SPHGRID_ESTIMATE_ACIC = 1
    integer(c_int32_t), parameter :: SPHGRID_ESTIMATE_TESS = 2
    integer(c_int32_t), parameter :: SPHGRID_ESTIMATE_TESS_POINTS = 3
    integer(c_int32_t), parameter :: SPHGRID_CUBIC = 1
    integer(c_int32_t), parameter :: SPHGRID_QUARTIC = 2
    integer(c_int32_t), parameter :: SPHGRID_QUINTIC = 3
    integer(c_int32_t), parameter :: SPHGRID_WENDLAND_C2 = 4
    integer(c_int32_t), parameter :: SPHGRID_WENDLAND_C4 = 5
    integer(c_int32_t), parameter :: SPHGRID_WENDLAND_C6 = 6
    integer(c_int32_t), parameter :: SPHGRID_GAUSSIAN = 7
    integer(c_int32_t), parameter :: SPHGRID_CUSTOM = 8
    integer(c_int32_t), parameter :: SPHGRID_ABSENT = 0
    integer(c_int32_t), parameter :: SPHGRID_F64 = 1
    integer(c_int32_t), parameter :: SPHGRID_F32 = 2
    integer(c_int32_t), parameter :: SPHGRID_CONSTANT = 3
    integer(c_int32_t), parameter :: SPHGRID_I8 = 4
    integer(c_int32_t), parameter :: SPHGRID_U8 = 5
    integer(c_int32_t), parameter :: SPHGRID_I16 = 6
    integer(c_int32_t), parameter :: SPHGRID_U16 = 7
    integer(c_int32_t), parameter :: SPHGRID_I32 = 8
    integer(c_int32_t), parameter :: SPHGRID_U32 = 9
    integer(c_int32_t), parameter :: SPHGRID_I64 = 10
    integer(c_int32_t), parameter :: SPHGRID_U64 = 11
    integer(c_int32_t), parameter :: SPHGRID_SEGMENTS = 0
    integer(c_int32_t), parameter :: SPHGRID_RAYS = 1
    integer(c_int32_t), parameter :: SPHGRID_BOXES = 2
    integer(c_int32_t), parameter :: SPHGRID_POINTS = 3
    integer(c_int32_t), parameter :: SPHGRID_EXACT = 0
    integer(c_int32_t), parameter :: SPHGRID_CENTRE = 1
    integer(c_int32_t), parameter :: SPHGRID_ORIGINAL = 2
    integer(c_int32_t), parameter :: SPHGRID_SUBSAMPLED = 3
    integer(c_int32_t), parameter :: SPHGRID_NGP = 4
    integer(c_int32_t), parameter :: SPHGRID_CIC = 5
    integer(c_int32_t), parameter :: SPHGRID_TSC = 6
    integer(c_int32_t), parameter :: SPHGRID_PCS = 7
    integer(c_int32_t), parameter :: SPHGRID_ACIC = 8
    integer(c_int32_t), parameter :: SPHGRID_BACKEND_BEST = 0
    integer(c_int32_t), parameter :: SPHGRID_BACKEND_PORTABLE = 1
    integer(c_int32_t), parameter :: SPHGRID_BACKEND_AVX2 = 2
    integer(c_int32_t), parameter :: SPHGRID_BACKEND_AVX512 = 3
    integer(c_int32_t), parameter :: SPHGRID_BACKEND_NEON = 4
    integer(c_int32_t), parameter :: SPHGRID_SURVEY_BYTES = 131072
    integer(c_int32_t), parameter :: SPHGRID_PROJECTION = 0
    integer(c_int32_t), parameter :: SPHGRID_SLICE = 1
    integer(c_int32_t), parameter :: SPHGRID_VOLUME = 2
    integer(c_int32_t), parameter :: SPHGRID_SKY = 3
    integer(c_int32_t), parameter :: SPHGRID_CAMERA = 4
    integer(c_int32_t), parameter :: SPHGRID_CUBE = 5
    integer(c_int32_t), parameter :: SPHGRID_RING = 0
    integer(c_int32_t), parameter :: SPHGRID_NESTED = 1
    integer(c_int32_t), parameter :: SPHGRID_MEASURE_COLUMN = 0
    integer(c_int32_t), parameter :: SPHGRID_MEASURE_AMOUNT = 1
    integer(c_int32_t), parameter :: SPHGRID_DEPTH_CENTRE = 0
    integer(c_int32_t), parameter :: SPHGRID_DEPTH_CLIP = 1
    integer(c_int32_t), parameter :: SPHGRID_MAX_FIELDS = 32
    integer(c_int32_t), parameter :: SPHGRID_MAX_COPIES = 100000
    real(c_double), parameter :: SPHGRID_SUPPORT_GADGET = 1.0_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_PYNBODY = 2.0_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SPLASH_CUBIC = 2.0_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SPLASH_QUARTIC = 2.5_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SPLASH_QUINTIC = 3.0_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_CUBIC = 1.825742_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_QUARTIC = 2.018932_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_QUINTIC = 2.195775_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_WENDLAND_C2 = 1.936492_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_WENDLAND_C4 = 2.207940_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_WENDLAND_C6 = 2.449490_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_2D_CUBIC = 1.778002_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_2D_QUARTIC = 1.977173_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_2D_QUINTIC = 2.158131_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C2 = 1.897367_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C4 = 2.171239_c_double
    real(c_double), parameter :: SPHGRID_SUPPORT_SWIFT_2D_WENDLAND_C6 = 2.415230_c_double
    integer(c_int32_t), parameter :: SPHGRID_ERROR_INVALID_PARTICLES = 1
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OVERSIZED_PARTICLES = 2
    integer(c_int32_t), parameter :: SPHGRID_ERROR_POINTER = 3
    integer(c_int32_t), parameter :: SPHGRID_ERROR_STRUCT_SIZE = 4
    integer(c_int32_t), parameter :: SPHGRID_ERROR_WORKSPACE = 5
    integer(c_int32_t), parameter :: SPHGRID_ERROR_GRID_SIZE = 6
    integer(c_int32_t), parameter :: SPHGRID_ERROR_TOO_LARGE = 7
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OVERLAP = 8
    integer(c_int32_t), parameter :: SPHGRID_ERROR_BACKEND_MISSING = 9
    integer(c_int32_t), parameter :: SPHGRID_ERROR_SHAPE = 10
    integer(c_int32_t), parameter :: SPHGRID_ERROR_KERNEL_DIM = 11
    integer(c_int32_t), parameter :: SPHGRID_ERROR_SUPPORT_PER_H = 12
    integer(c_int32_t), parameter :: SPHGRID_ERROR_TOLERANCE = 13
    integer(c_int32_t), parameter :: SPHGRID_ERROR_TOLERANCE_OUT_OF_REACH = 14
    integer(c_int32_t), parameter :: SPHGRID_ERROR_SUBSAMPLES = 15
    integer(c_int32_t), parameter :: SPHGRID_ERROR_KERNEL_MEMORY = 16
    integer(c_int32_t), parameter :: SPHGRID_ERROR_KERNEL = 17
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OUTPUT = 20
    integer(c_int32_t), parameter :: SPHGRID_ERROR_CELLS = 21
    integer(c_int32_t), parameter :: SPHGRID_ERROR_BOUNDS = 22
    integer(c_int32_t), parameter :: SPHGRID_ERROR_DEPTH = 23
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PERIOD = 24
    integer(c_int32_t), parameter :: SPHGRID_ERROR_TOO_MANY_COPIES = 25
    integer(c_int32_t), parameter :: SPHGRID_ERROR_ROTATION = 26
    integer(c_int32_t), parameter :: SPHGRID_ERROR_CENTRE = 27
    integer(c_int32_t), parameter :: SPHGRID_ERROR_ENDLESS_VIEW = 28
    integer(c_int32_t), parameter :: SPHGRID_ERROR_WINDOW = 29
    integer(c_int32_t), parameter :: SPHGRID_ERROR_DIRECTION = 30
    integer(c_int32_t), parameter :: SPHGRID_ERROR_NSIDE = 31
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PIXEL_ORDER = 32
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OBSERVER = 33
    integer(c_int32_t), parameter :: SPHGRID_ERROR_SHELL = 34
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MEASURE = 35
    integer(c_int32_t), parameter :: SPHGRID_ERROR_FIELD_OF_VIEW = 36
    integer(c_int32_t), parameter :: SPHGRID_ERROR_METHOD_FROM_POINT = 37
    integer(c_int32_t), parameter :: SPHGRID_ERROR_METHOD = 40
    integer(c_int32_t), parameter :: SPHGRID_ERROR_METHOD_FOR_OUTPUT = 41
    integer(c_int32_t), parameter :: SPHGRID_ERROR_FLAT_KERNEL = 42
    integer(c_int32_t), parameter :: SPHGRID_ERROR_BACKEND = 43
    integer(c_int32_t), parameter :: SPHGRID_ERROR_THREADS = 44
    integer(c_int32_t), parameter :: SPHGRID_ERROR_FIELDS = 45
    integer(c_int32_t), parameter :: SPHGRID_ERROR_SCATTER = 46
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MERGE = 47
    integer(c_int32_t), parameter :: SPHGRID_ERROR_UNFINISHED = 48
    integer(c_int32_t), parameter :: SPHGRID_ERROR_COLUMN = 50
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MISSING_POSITION = 51
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MISSING_H = 52
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MISSING_MASS = 53
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MASK = 54
    integer(c_int32_t), parameter :: SPHGRID_ERROR_CHANNELS = 55
    integer(c_int32_t), parameter :: SPHGRID_ERROR_HUBBLE_FLOW = 56
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MISSING_LINE = 57
    integer(c_int32_t), parameter :: SPHGRID_ERROR_VELOCITY = 58
    integer(c_int32_t), parameter :: SPHGRID_ERROR_CUBE_ESTIMATOR = 59
    integer(c_int32_t), parameter :: SPHGRID_ERROR_ESTIMATOR = 60
    integer(c_int32_t), parameter :: SPHGRID_ERROR_NEIGHBOURS = 61
    integer(c_int32_t), parameter :: SPHGRID_ERROR_WALLS = 62
    integer(c_int32_t), parameter :: SPHGRID_ERROR_MAX_FACES = 63
    integer(c_int32_t), parameter :: SPHGRID_ERROR_GHOSTS = 64
    integer(c_int32_t), parameter :: SPHGRID_ERROR_KNOWN = 65
    integer(c_int32_t), parameter :: SPHGRID_ERROR_RESULT_SIZE = 66
    integer(c_int32_t), parameter :: SPHGRID_ERROR_UNCERTAIN = 67
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OVERGROWN_CELLS = 68
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OUTSIDE_WALLS = 69
    integer(c_int32_t), parameter :: SPHGRID_ERROR_CELL_VOLUMES = 70
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OUT_OF_MEMORY = 80
    integer(c_int32_t), parameter :: SPHGRID_ERROR_LENGTHS = 81
    integer(c_int32_t), parameter :: SPHGRID_ERROR_REPEATED = 82
    integer(c_int32_t), parameter :: SPHGRID_ERROR_ROTATED_VIEW = 83
    integer(c_int32_t), parameter :: SPHGRID_ERROR_OTHER_GRID = 84
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PROBE = 100
    integer(c_int32_t), parameter :: SPHGRID_ERROR_ENDLESS_RAY = 101
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PROBE_COPIES = 102
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PROBE_VALUES = 103
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PROBE_KIND = 104
    integer(c_int32_t), parameter :: SPHGRID_ERROR_CAPACITY = 105
    integer(c_int32_t), parameter :: SPHGRID_ERROR_PROBING = 106
    integer(c_int32_t), parameter :: SPHGRID_OK = 0

    type, bind(c) :: sphgrid_view
        integer(c_size_t) :: size = 0
        integer(c_int32_t) :: output = 0
        integer(c_int32_t) :: depth = 0
        integer(c_size_t) :: cells(3) = 0
        real(c_double) :: lower(3) = 0
        real(c_double) :: upper(3) = 0
        real(c_double) :: period(3) = 0
        real(c_double) :: rotation(3, 3) = 0
        real(c_double) :: centre(3) = 0
        integer(c_size_t) :: window_start(3) = 0
        integer(c_size_t) :: window_cells(3) = 0
        real(c_double) :: observer(3) = 0
        real(c_double) :: shell(2) = 0
        integer(c_size_t) :: nside = 0
        integer(c_int32_t) :: pixel_order = 0
        integer(c_int32_t) :: measure = 0
        real(c_double) :: channel_edges(2) = 0
        real(c_double) :: hubble_flow = 0
    end type sphgrid_view

    type, bind(c) :: sphgrid_settings
        integer(c_size_t) :: size = 0
        type(c_ptr) :: kernel = c_null_ptr
        integer(c_int32_t) :: method = 0
        integer(c_int32_t) :: backend = 0
        integer(c_size_t) :: field_count = 0
        integer(c_size_t) :: threads = 0
        type(c_funptr) :: parallel_for = c_null_funptr
        type(c_ptr) :: context = c_null_ptr
    end type sphgrid_settings

    type, bind(c) :: sphgrid_column
        type(c_ptr) :: data = c_null_ptr
        integer(c_ptrdiff_t) :: stride = 0
        integer(c_int32_t) :: type = 0
        integer(c_int32_t) :: reserved = 0
        real(c_double) :: value = 0
    end type sphgrid_column

    type, bind(c) :: sphgrid_field
        type(sphgrid_column) :: value = sphgrid_column()
        type(sphgrid_column) :: weight = sphgrid_column()
        type(sphgrid_column) :: divisor = sphgrid_column()
        integer(c_int32_t) :: without_mass = 0
        integer(c_int32_t) :: reserved = 0
    end type sphgrid_field

    type, bind(c) :: sphgrid_block
        integer(c_size_t) :: size = 0
        integer(c_size_t) :: count = 0
        type(c_ptr) :: index = c_null_ptr
        type(c_ptr) :: x = c_null_ptr
        type(c_ptr) :: y = c_null_ptr
        type(c_ptr) :: z = c_null_ptr
        type(c_ptr) :: h = c_null_ptr
        type(c_ptr) :: amount = c_null_ptr
        type(c_ptr) :: live = c_null_ptr
        type(c_ptr) :: line = c_null_ptr
        type(c_ptr) :: width = c_null_ptr
    end type sphgrid_block

    type, bind(c) :: sphgrid_particles
        integer(c_size_t) :: size = 0
        integer(c_size_t) :: count = 0
        type(sphgrid_column) :: x = sphgrid_column()
        type(sphgrid_column) :: y = sphgrid_column()
        type(sphgrid_column) :: z = sphgrid_column()
        type(sphgrid_column) :: h = sphgrid_column()
        type(sphgrid_column) :: mass = sphgrid_column()
        type(sphgrid_column) :: mask = sphgrid_column()
        real(c_double) :: live_min = 0
        real(c_double) :: live_max = 0
        type(c_ptr) :: fields = c_null_ptr
        integer(c_size_t) :: field_count = 0
        type(c_funptr) :: gather = c_null_funptr
        type(c_ptr) :: context = c_null_ptr
        type(sphgrid_column) :: line = sphgrid_column()
        type(sphgrid_column) :: width = sphgrid_column()
        type(sphgrid_column) :: vx = sphgrid_column()
        type(sphgrid_column) :: vy = sphgrid_column()
        type(sphgrid_column) :: vz = sphgrid_column()
    end type sphgrid_particles

    type, bind(c) :: sphgrid_report
        integer(c_size_t) :: size = 0
        integer(c_int64_t) :: deposited = 0
        integer(c_int64_t) :: culled = 0
        integer(c_int64_t) :: masked = 0
        integer(c_int64_t) :: skipped = 0
        integer(c_int64_t) :: oversized = 0
        integer(c_int64_t) :: first_skipped = 0
    end type sphgrid_report

    type, bind(c) :: sphgrid_estimator
        integer(c_size_t) :: size = 0
        integer(c_int32_t) :: kind = 0
        integer(c_int32_t) :: partial = 0
        integer(c_size_t) :: neighbours = 0
        integer(c_size_t) :: max_faces = 0
        real(c_double) :: walls_lower(3) = 0
        real(c_double) :: walls_upper(3) = 0
        integer(c_size_t) :: ghosts = 0
        real(c_double) :: known_lower(3) = 0
        real(c_double) :: known_upper(3) = 0
        type(sphgrid_column) :: cell_volumes = sphgrid_column()
    end type sphgrid_estimator

    type, bind(c) :: sphgrid_estimate_report
        integer(c_size_t) :: size = 0
        integer(c_int64_t) :: deposited = 0
        integer(c_int64_t) :: culled = 0
        integer(c_int64_t) :: masked = 0
        integer(c_int64_t) :: skipped = 0
        integer(c_int64_t) :: oversized = 0
        integer(c_int64_t) :: first_skipped = 0
        integer(c_int64_t) :: outside = 0
        integer(c_int64_t) :: overgrown = 0
        integer(c_int64_t) :: uncertain = 0
        real(c_double) :: needed_lower(3) = 0
        real(c_double) :: needed_upper(3) = 0
        integer(c_int64_t) :: trimmed = 0
    end type sphgrid_estimate_report

    type, bind(c) :: sphgrid_kernel_spec
        integer(c_size_t) :: size = 0
        integer(c_int32_t) :: shape = 0
        integer(c_int32_t) :: kernel_dim = 0
        real(c_double) :: support_per_h = 0
        real(c_double) :: tolerance = 0
        integer(c_size_t) :: subsamples = 0
        type(c_funptr) :: function = c_null_funptr
        type(c_ptr) :: context = c_null_ptr
        integer(c_size_t) :: sharp_rim = 0
    end type sphgrid_kernel_spec

    type, bind(c) :: sphgrid_probes
        integer(c_size_t) :: size = 0
        integer(c_int32_t) :: kind = 0
        integer(c_int32_t) :: reserved = 0
        integer(c_size_t) :: count = 0
        type(sphgrid_column) :: first(3) = sphgrid_column()
        type(sphgrid_column) :: second(3) = sphgrid_column()
        real(c_double) :: period(3) = 0
        integer(c_size_t) :: capacity = 0
    end type sphgrid_probes

    type, bind(c) :: sphgrid_visit
        integer(c_size_t) :: size = 0
        integer(c_size_t) :: index = 0
        real(c_double) :: position(3) = 0
        real(c_double) :: h = 0
        type(c_ptr) :: amount = c_null_ptr
        integer(c_size_t) :: first(3) = 0
        integer(c_size_t) :: last(3) = 0
        real(c_double) :: line = 0
        real(c_double) :: width = 0
    end type sphgrid_visit

    interface
        function sphgrid_workspace_size(view, settings, minimum, best) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            integer(c_size_t), intent(inout), optional :: minimum
            integer(c_size_t), intent(inout), optional :: best
            integer(c_int32_t) :: sphgrid_workspace_size
        end function sphgrid_workspace_size
        function sphgrid_deposit(view, settings, particles, grid, grid_length, workspace, workspace_bytes, report) &
                bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout), target :: grid(*)
            integer(c_size_t), value :: grid_length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_deposit
        end function sphgrid_deposit
        function sphgrid_weighted_mean(values, weights, count, fill) bind(c)
            import
            real(c_double), intent(inout), target :: values(*)
            real(c_double), intent(in) :: weights(*)
            integer(c_size_t), value :: count
            real(c_double), value :: fill
            integer(c_int32_t) :: sphgrid_weighted_mean
        end function sphgrid_weighted_mean
        function sphgrid_estimate_workspace_size(view, settings, estimator, count, minimum, best) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_estimator), intent(in) :: estimator
            integer(c_size_t), value :: count
            integer(c_size_t), intent(inout), optional :: minimum
            integer(c_size_t), intent(inout), optional :: best
            integer(c_int32_t) :: sphgrid_estimate_workspace_size
        end function sphgrid_estimate_workspace_size
        function sphgrid_estimate(view, settings, estimator, particles, grid, grid_length, workspace, &
                workspace_bytes, report) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_estimator), intent(in) :: estimator
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout), target :: grid(*)
            integer(c_size_t), value :: grid_length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_estimate_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_estimate
        end function sphgrid_estimate
        function sphgrid_neighbour_distances(view, settings, estimator, particles, distances, length, workspace, &
                workspace_bytes, report) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_estimator), intent(in) :: estimator
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout), target :: distances(*)
            integer(c_size_t), value :: length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_estimate_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_neighbour_distances
        end function sphgrid_neighbour_distances
        function sphgrid_voronoi_volumes(view, settings, estimator, particles, volumes, length, workspace, &
                workspace_bytes, report) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_estimator), intent(in) :: estimator
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout), target :: volumes(*)
            integer(c_size_t), value :: length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_estimate_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_voronoi_volumes
        end function sphgrid_voronoi_volumes
        function sphgrid_voronoi_radii(view, settings, estimator, particles, radii, length, workspace, &
                workspace_bytes, report) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_estimator), intent(in) :: estimator
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout), target :: radii(*)
            integer(c_size_t), value :: length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_estimate_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_voronoi_radii
        end function sphgrid_voronoi_radii
        function sphgrid_kernel_size(spec, bytes) bind(c)
            import
            type(sphgrid_kernel_spec), intent(in) :: spec
            integer(c_size_t), intent(inout) :: bytes
            integer(c_int32_t) :: sphgrid_kernel_size
        end function sphgrid_kernel_size
        function sphgrid_kernel_init(spec, memory, bytes, kernel) bind(c)
            import
            type(sphgrid_kernel_spec), intent(in) :: spec
            type(c_ptr), value :: memory
            integer(c_size_t), value :: bytes
            type(c_ptr), intent(out) :: kernel
            integer(c_int32_t) :: sphgrid_kernel_init
        end function sphgrid_kernel_init
        function sphgrid_kernel_error(kernel, error) bind(c)
            import
            type(c_ptr), value :: kernel
            real(c_double), intent(inout) :: error
            integer(c_int32_t) :: sphgrid_kernel_error
        end function sphgrid_kernel_error
        function sphgrid_kernel_describe(kernel, spec) bind(c)
            import
            type(c_ptr), value :: kernel
            type(sphgrid_kernel_spec), intent(inout) :: spec
            integer(c_int32_t) :: sphgrid_kernel_describe
        end function sphgrid_kernel_describe
        function sphgrid_column_f64(data, stride) bind(c)
            import
            type(c_ptr), value :: data
            integer(c_ptrdiff_t), value :: stride
            type(sphgrid_column) :: sphgrid_column_f64
        end function sphgrid_column_f64
        function sphgrid_column_f32(data, stride) bind(c)
            import
            type(c_ptr), value :: data
            integer(c_ptrdiff_t), value :: stride
            type(sphgrid_column) :: sphgrid_column_f32
        end function sphgrid_column_f32
        function sphgrid_column_constant(value) bind(c)
            import
            real(c_double), value :: value
            type(sphgrid_column) :: sphgrid_column_constant
        end function sphgrid_column_constant
        function sphgrid_probes_check(probes, index) bind(c)
            import
            type(sphgrid_probes), intent(in) :: probes
            integer(c_size_t), intent(inout) :: index
            integer(c_int32_t) :: sphgrid_probes_check
        end function sphgrid_probes_check
        function sphgrid_probes_workspace_size(probes, settings, minimum, best) bind(c)
            import
            type(sphgrid_probes), intent(in) :: probes
            type(sphgrid_settings), intent(in) :: settings
            integer(c_size_t), intent(inout), optional :: minimum
            integer(c_size_t), intent(inout), optional :: best
            integer(c_int32_t) :: sphgrid_probes_workspace_size
        end function sphgrid_probes_workspace_size
        function sphgrid_probes_deposit(probes, settings, particles, values, length, workspace, workspace_bytes, &
                report) bind(c)
            import
            type(sphgrid_probes), intent(in) :: probes
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_particles), intent(in) :: particles
            real(c_double), intent(inout), target :: values(*)
            integer(c_size_t), value :: length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_probes_deposit
        end function sphgrid_probes_deposit
        function sphgrid_probing_begin(probes, settings, workspace, workspace_bytes, probing) bind(c)
            import
            type(sphgrid_probes), intent(in) :: probes
            type(sphgrid_settings), intent(in) :: settings
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(c_ptr), intent(out) :: probing
            integer(c_int32_t) :: sphgrid_probing_begin
        end function sphgrid_probing_begin
        function sphgrid_probing_add(probing, particles, report) bind(c)
            import
            type(c_ptr), value :: probing
            type(sphgrid_particles), intent(in) :: particles
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_probing_add
        end function sphgrid_probing_add
        function sphgrid_probing_finish(probing, values, length, report) bind(c)
            import
            type(c_ptr), value :: probing
            real(c_double), intent(inout), target :: values(*)
            integer(c_size_t), value :: length
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_probing_finish
        end function sphgrid_probing_finish
        function sphgrid_scatter_begin(view, settings, grid, grid_length, workspace, workspace_bytes, scatter) &
                bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            real(c_double), intent(inout), target :: grid(*)
            integer(c_size_t), value :: grid_length
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(c_ptr), intent(out) :: scatter
            integer(c_int32_t) :: sphgrid_scatter_begin
        end function sphgrid_scatter_begin
        function sphgrid_scatter_add(scatter, particles, report) bind(c)
            import
            type(c_ptr), value :: scatter
            type(sphgrid_particles), intent(in) :: particles
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_scatter_add
        end function sphgrid_scatter_add
        function sphgrid_scatter_merge(scatter, other) bind(c)
            import
            type(c_ptr), value :: scatter
            type(c_ptr), value :: other
            integer(c_int32_t) :: sphgrid_scatter_merge
        end function sphgrid_scatter_merge
        function sphgrid_scatter_finish(scatter, report) bind(c)
            import
            type(c_ptr), value :: scatter
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_scatter_finish
        end function sphgrid_scatter_finish
        function sphgrid_backend_in_use(backend, in_use) bind(c)
            import
            integer(c_int32_t), value :: backend
            integer(c_int32_t), intent(inout) :: in_use
            integer(c_int32_t) :: sphgrid_backend_in_use
        end function sphgrid_backend_in_use
        function sphgrid_backend_name(backend) bind(c)
            import
            integer(c_int32_t), value :: backend
            type(c_ptr) :: sphgrid_backend_name
        end function sphgrid_backend_name
        function sphgrid_status_message(status) bind(c)
            import
            integer(c_int32_t), value :: status
            type(c_ptr) :: sphgrid_status_message
        end function sphgrid_status_message
        function sphgrid_version() bind(c)
            import
            type(c_ptr) :: sphgrid_version
        end function sphgrid_version
        function sphgrid_survey(view, settings, particles, first, count, visit, context, workspace, workspace_bytes, &
                report) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            type(sphgrid_settings), intent(in) :: settings
            type(sphgrid_particles), intent(in) :: particles
            integer(c_size_t), value :: first
            integer(c_size_t), value :: count
            type(c_funptr), value :: visit
            type(c_ptr), value :: context
            type(c_ptr), value :: workspace
            integer(c_size_t), value :: workspace_bytes
            type(sphgrid_report), intent(inout), optional :: report
            integer(c_int32_t) :: sphgrid_survey
        end function sphgrid_survey
        function sphgrid_view_cell_count(view, count) bind(c)
            import
            type(sphgrid_view), intent(in) :: view
            integer(c_size_t), intent(inout) :: count
            integer(c_int32_t) :: sphgrid_view_cell_count
        end function sphgrid_view_cell_count
        function sphgrid_view_rotate(view, line_of_sight, up) bind(c)
            import
            type(sphgrid_view), intent(inout) :: view
            real(c_double), intent(in) :: line_of_sight(*)
            real(c_double), intent(in) :: up(*)
            integer(c_int32_t) :: sphgrid_view_rotate
        end function sphgrid_view_rotate
        function sphgrid_view_camera(view, position, target, up, angle) bind(c)
            import
            type(sphgrid_view), intent(inout) :: view
            real(c_double), intent(in) :: position(*)
            real(c_double), intent(in) :: target(*)
            real(c_double), intent(in) :: up(*)
            real(c_double), value :: angle
            integer(c_int32_t) :: sphgrid_view_camera
        end function sphgrid_view_camera
    end interface

contains

    ! sphgrid_status_message as a Fortran string.
    function sphgrid_status_text(status) result(text)
        integer(c_int32_t), intent(in) :: status
        character(len=:), allocatable :: text
        text = text_at(sphgrid_status_message(status))
    end function sphgrid_status_text

    ! sphgrid_backend_name as a Fortran string.
    function sphgrid_backend_text(backend) result(text)
        integer(c_int32_t), intent(in) :: backend
        character(len=:), allocatable :: text
        text = text_at(sphgrid_backend_name(backend))
    end function sphgrid_backend_text

    function text_at(address) result(text)
        type(c_ptr), intent(in) :: address
        character(len=:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        call c_f_pointer(address, letters, [huge(0)])
        text = ""
        do while (letters(len(text) + 1) /= c_null_char)
            text = text // letters(len(text) + 1)
        end do
    end function text_at

end module sphgrid
