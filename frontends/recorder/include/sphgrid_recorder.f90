! sphgrid's recorder for Fortran 2008. MIT licence.
!
! Compile this file with your own sources, and link libsphgrid_recorder. It does not need the module sphgrid.
! sphgrid_recorder.h documents every name. In Fortran:
! - Members start at zero, their default, and each `size` is set for you. Strings are Fortran's own.
! - A column is an array or a section of one, such as xyzh(1, :) or gas%mass, or a constant. An array must have the
!   target attribute, and must stay in place until it is given again.
! - `status` is optional, since every failure is logged.
! - The indices that a callback or a task gets count from 0.
module sphgrid_recorder
    use, intrinsic :: iso_c_binding
    implicit none
    private

    public :: sphgrid_recorder_host, sphgrid_recorder_moment, sphgrid_recorder_reader, sphgrid_recorder_task
    public :: sphgrid_recorder_create, sphgrid_recorder_destroy, sphgrid_recorder_type, sphgrid_recorder_column
    public :: sphgrid_recorder_callback, sphgrid_recorder_keep, sphgrid_recorder_start, sphgrid_recorder_due
    public :: sphgrid_recorder_record

    integer, parameter, public :: SPHGRID_RECORDER_BAD_SETTINGS = 1, SPHGRID_RECORDER_FAILED = 2
    integer, parameter, public :: SPHGRID_RECORDER_BAD_CALL = 3
    ! The kernels. They equal SPHGRID_CUBIC and its kin in the module sphgrid.
    integer(c_int32_t), parameter, public :: SPHGRID_RECORDER_CUBIC = 1, SPHGRID_RECORDER_QUARTIC = 2, &
        SPHGRID_RECORDER_QUINTIC = 3, SPHGRID_RECORDER_WENDLAND_C2 = 4, SPHGRID_RECORDER_WENDLAND_C4 = 5, &
        SPHGRID_RECORDER_WENDLAND_C6 = 6, SPHGRID_RECORDER_GAUSSIAN = 7

    ! The four strings are arguments of sphgrid_recorder_create.
    type, bind(c) :: sphgrid_recorder_host
        integer(c_size_t) :: size = 0
        type(c_ptr) :: settings = c_null_ptr, preview = c_null_ptr, length_unit = c_null_ptr, time_unit = c_null_ptr
        integer(c_int32_t) :: kernel = 0, kernel_dim = 0
        real(c_double) :: support_per_h = 0, lower(3) = 0, upper(3) = 0
        integer(c_int32_t) :: periodic(3) = 0, cosmological = 0
        integer(c_size_t) :: threads = 0
        type(c_funptr) :: parallel_for = c_null_funptr
        type(c_ptr) :: threads_context = c_null_ptr
        integer(c_size_t) :: rank = 0, ranks = 0
        type(c_funptr) :: sum = c_null_funptr, log = c_null_funptr
        type(c_ptr) :: context = c_null_ptr
    end type sphgrid_recorder_host

    type, bind(c) :: sphgrid_recorder_moment
        integer(c_size_t) :: size = 0
        real(c_double) :: time = 0, scale_factor = 0
        integer(c_int64_t) :: step = 0, snapshot = 0
    end type sphgrid_recorder_moment

    ! sphgrid_column, and its types.
    type, bind(c) :: column
        type(c_ptr) :: data = c_null_ptr
        integer(c_intptr_t) :: stride = 0
        integer(c_int32_t) :: type = 0, reserved = 0
        real(c_double) :: value = 0
    end type column
    integer(c_int32_t), parameter :: F64 = 1, F32 = 2, CONSTANT = 3, I8 = 4, I32 = 8, I64 = 10

    abstract interface
        subroutine sphgrid_recorder_reader(context, count, index, values) bind(c)
            import
            type(c_ptr), value :: context
            integer(c_size_t), value :: count
            integer(c_size_t), intent(in) :: index(count)
            real(c_double), intent(out) :: values(count)
        end subroutine sphgrid_recorder_reader

        ! What parallel_for is given to run.
        subroutine sphgrid_recorder_task(data, index) bind(c)
            import
            type(c_ptr), value :: data
            integer(c_size_t), value :: index
        end subroutine sphgrid_recorder_task
    end interface

    interface
        type(c_ptr) function c_create(host) bind(c, name="sphgrid_recorder_create")
            import
            type(sphgrid_recorder_host), intent(in) :: host
        end function c_create

        subroutine sphgrid_recorder_destroy(recorder) bind(c)
            import
            type(c_ptr), value :: recorder
        end subroutine sphgrid_recorder_destroy

        integer(c_int) function c_type(recorder, type, count) bind(c, name="sphgrid_recorder_type")
            import
            type(c_ptr), value :: recorder
            character(kind=c_char), intent(in) :: type(*)
            integer(c_size_t), value :: count
        end function c_type

        integer(c_int) function c_column(recorder, type, name, unit, values) bind(c, name="sphgrid_recorder_column")
            import
            type(c_ptr), value :: recorder
            character(kind=c_char), intent(in) :: type(*), name(*), unit(*)
            type(column), value :: values
        end function c_column

        integer(c_int) function c_callback(recorder, type, name, unit, read, context) &
                bind(c, name="sphgrid_recorder_callback")
            import
            type(c_ptr), value :: recorder, context
            character(kind=c_char), intent(in) :: type(*), name(*), unit(*)
            type(c_funptr), value :: read
        end function c_callback

        integer(c_int) function c_keep(recorder, type, name, least, greatest) bind(c, name="sphgrid_recorder_keep")
            import
            type(c_ptr), value :: recorder
            character(kind=c_char), intent(in) :: type(*), name(*)
            real(c_double), value :: least, greatest
        end function c_keep

        integer(c_int) function c_start(recorder, now) bind(c, name="sphgrid_recorder_start")
            import
            type(c_ptr), value :: recorder
            type(sphgrid_recorder_moment), intent(in) :: now
        end function c_start

        integer(c_int) function c_due(recorder, now, next) bind(c, name="sphgrid_recorder_due")
            import
            type(c_ptr), value :: recorder
            type(sphgrid_recorder_moment), intent(in) :: now
            type(sphgrid_recorder_moment), intent(inout) :: next
        end function c_due

        integer(c_int) function c_record(recorder, now) bind(c, name="sphgrid_recorder_record")
            import
            type(c_ptr), value :: recorder
            type(sphgrid_recorder_moment), intent(in) :: now
        end function c_record
    end interface

    ! Generic names, since a procedure may not share its name with one of C's.
    interface sphgrid_recorder_create
        module procedure create
    end interface sphgrid_recorder_create

    interface sphgrid_recorder_callback
        module procedure callback
    end interface sphgrid_recorder_callback

    interface sphgrid_recorder_keep
        module procedure keep
    end interface sphgrid_recorder_keep

    interface sphgrid_recorder_start
        module procedure start
    end interface sphgrid_recorder_start

    interface sphgrid_recorder_due
        module procedure due
    end interface sphgrid_recorder_due

    interface sphgrid_recorder_record
        module procedure record
    end interface sphgrid_recorder_record

    interface sphgrid_recorder_type
        module procedure type_32, type_64
    end interface sphgrid_recorder_type

    interface sphgrid_recorder_column
        module procedure column_f64, column_f32, column_i8, column_i32, column_i64, column_constant
    end interface sphgrid_recorder_column

contains

    ! Empty, which is the default, if it is absent.
    function c_string(text)
        character(len=*), intent(in), optional :: text
        character(kind=c_char), allocatable :: c_string(:)
        c_string = [c_null_char]
        if (present(text)) c_string = transfer(trim(text) // c_null_char, c_string)
    end function c_string

    subroutine report(code, status)
        integer(c_int), intent(in) :: code
        integer, intent(out), optional :: status
        if (present(status)) status = code
    end subroutine report

    type(sphgrid_recorder_moment) function sized(moment)
        type(sphgrid_recorder_moment), intent(in) :: moment
        sized = moment
        sized%size = c_sizeof(moment)
    end function sized

    ! Null if the description is wrong: see c_associated.
    type(c_ptr) function create(host, settings, preview, length_unit, time_unit)
        type(sphgrid_recorder_host), intent(in) :: host
        character(len=*), intent(in), optional :: settings, preview, length_unit, time_unit
        character(kind=c_char), allocatable, target :: c_settings(:), c_preview(:), c_length_unit(:), c_time_unit(:)
        type(sphgrid_recorder_host) :: whole
        allocate (c_settings, source=c_string(settings))
        allocate (c_preview, source=c_string(preview))
        allocate (c_length_unit, source=c_string(length_unit))
        allocate (c_time_unit, source=c_string(time_unit))
        whole = host
        whole%size = c_sizeof(host)
        whole%settings = c_loc(c_settings)
        whole%preview = c_loc(c_preview)
        whole%length_unit = c_loc(c_length_unit)
        whole%time_unit = c_loc(c_time_unit)
        create = c_create(whole)
    end function create

    subroutine type_32(recorder, type, count, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type
        integer(c_int32_t), intent(in) :: count
        integer, intent(out), optional :: status
        call report(c_type(recorder, c_string(type), int(count, c_size_t)), status)
    end subroutine type_32

    subroutine type_64(recorder, type, count, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type
        integer(c_int64_t), intent(in) :: count
        integer, intent(out), optional :: status
        call report(c_type(recorder, c_string(type), int(count, c_size_t)), status)
    end subroutine type_64

    ! The column that runs from the address `first` to `last` in `count` values.
    type(column) function strided(type, first, last, count)
        integer(c_int32_t), intent(in) :: type
        type(c_ptr), intent(in) :: first, last
        integer(c_intptr_t), intent(in) :: count
        strided = column(first, (transfer(last, count) - transfer(first, count)) / max(count - 1, 1_c_intptr_t), type)
    end function strided

    ! The arrays are pointers, so that no compiler hands over a copy, which would be gone by the next frame.
    subroutine column_f64(recorder, type, name, unit, values, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name, unit
        real(c_double), pointer, intent(in) :: values(:)
        integer, intent(out), optional :: status
        type(column) :: given
        given = column(type=F64)
        if (size(values, kind=c_intptr_t) > 0) given = strided(F64, c_loc(values(lbound(values, 1, c_intptr_t))), &
            c_loc(values(ubound(values, 1, c_intptr_t))), size(values, kind=c_intptr_t))
        call report(c_column(recorder, c_string(type), c_string(name), c_string(unit), given), status)
    end subroutine column_f64

    subroutine column_f32(recorder, type, name, unit, values, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name, unit
        real(c_float), pointer, intent(in) :: values(:)
        integer, intent(out), optional :: status
        type(column) :: given
        given = column(type=F32)
        if (size(values, kind=c_intptr_t) > 0) given = strided(F32, c_loc(values(lbound(values, 1, c_intptr_t))), &
            c_loc(values(ubound(values, 1, c_intptr_t))), size(values, kind=c_intptr_t))
        call report(c_column(recorder, c_string(type), c_string(name), c_string(unit), given), status)
    end subroutine column_f32

    subroutine column_i8(recorder, type, name, unit, values, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name, unit
        integer(c_int8_t), pointer, intent(in) :: values(:)
        integer, intent(out), optional :: status
        type(column) :: given
        given = column(type=I8)
        if (size(values, kind=c_intptr_t) > 0) given = strided(I8, c_loc(values(lbound(values, 1, c_intptr_t))), &
            c_loc(values(ubound(values, 1, c_intptr_t))), size(values, kind=c_intptr_t))
        call report(c_column(recorder, c_string(type), c_string(name), c_string(unit), given), status)
    end subroutine column_i8

    subroutine column_i32(recorder, type, name, unit, values, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name, unit
        integer(c_int32_t), pointer, intent(in) :: values(:)
        integer, intent(out), optional :: status
        type(column) :: given
        given = column(type=I32)
        if (size(values, kind=c_intptr_t) > 0) given = strided(I32, c_loc(values(lbound(values, 1, c_intptr_t))), &
            c_loc(values(ubound(values, 1, c_intptr_t))), size(values, kind=c_intptr_t))
        call report(c_column(recorder, c_string(type), c_string(name), c_string(unit), given), status)
    end subroutine column_i32

    subroutine column_i64(recorder, type, name, unit, values, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name, unit
        integer(c_int64_t), pointer, intent(in) :: values(:)
        integer, intent(out), optional :: status
        type(column) :: given
        given = column(type=I64)
        if (size(values, kind=c_intptr_t) > 0) given = strided(I64, c_loc(values(lbound(values, 1, c_intptr_t))), &
            c_loc(values(ubound(values, 1, c_intptr_t))), size(values, kind=c_intptr_t))
        call report(c_column(recorder, c_string(type), c_string(name), c_string(unit), given), status)
    end subroutine column_i64

    subroutine column_constant(recorder, type, name, unit, value, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name, unit
        real(c_double), intent(in) :: value
        integer, intent(out), optional :: status
        call report(c_column(recorder, c_string(type), c_string(name), c_string(unit), &
            column(type=CONSTANT, value=value)), status)
    end subroutine column_constant

    subroutine callback(recorder, type, name, unit, read, context, status)
        type(c_ptr), intent(in) :: recorder, context
        character(len=*), intent(in) :: type, name, unit
        procedure(sphgrid_recorder_reader) :: read
        integer, intent(out), optional :: status
        call report(c_callback(recorder, c_string(type), c_string(name), c_string(unit), c_funloc(read), context), &
            status)
    end subroutine callback

    subroutine keep(recorder, type, name, least, greatest, status)
        type(c_ptr), intent(in) :: recorder
        character(len=*), intent(in) :: type, name
        real(c_double), intent(in) :: least, greatest
        integer, intent(out), optional :: status
        call report(c_keep(recorder, c_string(type), c_string(name), least, greatest), status)
    end subroutine keep

    subroutine start(recorder, now, status)
        type(c_ptr), intent(in) :: recorder
        type(sphgrid_recorder_moment), intent(in) :: now
        integer, intent(out), optional :: status
        call report(c_start(recorder, sized(now)), status)
    end subroutine start

    subroutine record(recorder, now, status)
        type(c_ptr), intent(in) :: recorder
        type(sphgrid_recorder_moment), intent(in) :: now
        integer, intent(out), optional :: status
        call report(c_record(recorder, sized(now)), status)
    end subroutine record

    logical function due(recorder, now, next)
        type(c_ptr), intent(in) :: recorder
        type(sphgrid_recorder_moment), intent(in) :: now
        type(sphgrid_recorder_moment), intent(out), optional :: next
        type(sphgrid_recorder_moment) :: answer
        answer = sized(now)
        due = c_due(recorder, sized(now), answer) /= 0
        if (present(next)) next = answer
    end function due

end module sphgrid_recorder
