! sphgrid's recorder inside Phantom, as its live analysis module. docs/phantom.md has the details.
!
! It describes the gas, dust, stars, bulge, dark matter and sinks, and records at each multiple of dtmax.
module analysis
    use, intrinsic :: iso_c_binding
    use sphgrid_recorder
    implicit none
    private

    character(len=20), parameter, public :: analysistype = 'sphgrid'
    public :: do_analysis

    type(c_ptr), save :: recorder = c_null_ptr
    logical, save :: is_started = .false.
    integer, save :: last_dump = -1
    ! What the callbacks read, during do_analysis.
    real, pointer, save :: smoothing_lengths(:) => null()
    ! A callback's context points at the number of its type.
    integer(c_int), target, save :: contexts(64) = 0

contains

    subroutine do_analysis(dumpfile, num, xyzh, vxyzu, particlemass, npart, time, iunit)
        use io, only: id, master, nprocs, fatal, warning
        use timestep, only: nsteps
        character(len=*), intent(in) :: dumpfile
        integer, intent(in) :: num, npart, iunit
        real, intent(in), target :: xyzh(:, :), vxyzu(:, :)
        real, intent(in) :: particlemass, time
        type(sphgrid_recorder_moment) :: now
        integer :: status

        if (nprocs > 1) then
            ! Phantom calls this on its first rank alone, whose particles would make a wrong map.
            if (id == master .and. .not. is_started) call warning('sphgrid', 'no maps are made on several MPI ranks')
            is_started = .true.
            return
        end if
        now%time = time
        now%step = nsteps
        ! With nout > 1, the dump's number stays the same between dumps.
        if (num /= last_dump) now%snapshot = 1
        last_dump = num
        if (.not. is_started) recorder = new_recorder()
        call describe_particles(xyzh(:, :npart), vxyzu(:, :npart))
        if (.not. is_started) then
            call sphgrid_recorder_start(recorder, now, status)
            if (status == SPHGRID_RECORDER_BAD_SETTINGS .and. num == 0) call fatal('sphgrid', 'mend its settings file')
            is_started = .true.
        end if
        call sphgrid_recorder_record(recorder, now)
    end subroutine do_analysis

    ! A unit as the recorder takes it, such as "1.496E+013 cm".
    function unit(factor, name)
        real(c_double), intent(in) :: factor
        character(len=*), intent(in) :: name
        character(len=48) :: unit
        write (unit, '(es23.15e3, 1x, a)') factor, name
    end function unit

    type(c_ptr) function new_recorder()
        use boundary, only: xmin, xmax, ymin, ymax, zmin, zmax
        use dim, only: periodic
        use kernel, only: kernelname, radkern
        use units, only: udist, utime
        !$ use omp_lib, only: omp_get_max_threads
        character(len=3), parameter :: marks(6) = ['M_4', 'M_5', 'M_6', 'C^2', 'C^4', 'C^6']
        integer(c_int32_t), parameter :: kernels(6) = [SPHGRID_RECORDER_CUBIC, SPHGRID_RECORDER_QUARTIC, &
            SPHGRID_RECORDER_QUINTIC, SPHGRID_RECORDER_WENDLAND_C2, SPHGRID_RECORDER_WENDLAND_C4, &
            SPHGRID_RECORDER_WENDLAND_C6]
        type(sphgrid_recorder_host) :: host
        character(len=4096) :: settings

        ! Any other kernel leaves 0, which the recorder refuses.
        host%kernel = sum(kernels, mask=index(kernelname, marks) > 0)
        host%support_per_h = radkern
        if (periodic) then
            host%lower = [xmin, ymin, zmin]
            host%upper = [xmax, ymax, zmax]
            host%periodic = 1
        end if
        !$ host%threads = omp_get_max_threads()
        host%parallel_for = c_funloc(parallel_for)
        call get_environment_variable('SPHGRID_SETTINGS', settings)
        new_recorder = sphgrid_recorder_create(host, settings, length_unit=unit(udist, 'cm'), &
            time_unit=unit(utime, 's'))
    end function new_recorder

    subroutine parallel_for(context, count, task, data) bind(c, name='')
        type(c_ptr), value :: context, data
        integer(c_size_t), value :: count
        type(c_funptr), value :: task
        procedure(sphgrid_recorder_task), pointer :: run
        integer(c_size_t) :: i
        call c_f_procpointer(task, run)
        !$omp parallel do schedule(dynamic)
        do i = 0, count - 1
            call run(data, i)
        end do
    end subroutine parallel_for

    subroutine describe_particles(xyzh, vxyzu)
        use options, only: use_dustfrac
        use part, only: igas, idust, idustlast, istar, ibulge, idarkmatter, npartoftype
        use part, only: nptmass, xyzmh_ptmass, vxyz_ptmass
        use ptmass, only: icreate_sinks
        use units, only: udist, utime
        real, intent(in), target :: xyzh(:, :), vxyzu(:, :)
        ! A type that has been declared stays so, even when none of it is left.
        logical, save :: has_dust = .false., has_stars = .false., has_bulge = .false., has_dark_matter = .false.

        smoothing_lengths => xyzh(4, :)
        call describe_type('gas', igas, xyzh, vxyzu)
        call sphgrid_recorder_callback(recorder, 'gas', 'temperature', 'K', read_temperature, c_null_ptr)
        if (size(vxyzu, 1) >= 4) call sphgrid_recorder_column(recorder, 'gas', 'internal_energy', &
            unit((udist / utime / 1e5_c_double)**2, 'km2 s-2'), vxyzu(4, :))

        has_dust = has_dust .or. use_dustfrac .or. any(npartoftype(idust:idustlast) > 0)
        has_stars = has_stars .or. npartoftype(istar) > 0
        has_bulge = has_bulge .or. npartoftype(ibulge) > 0
        has_dark_matter = has_dark_matter .or. npartoftype(idarkmatter) > 0
        if (has_dust) call describe_type('dust', idust, xyzh, vxyzu)
        if (has_stars) call describe_type('stars', istar, xyzh, vxyzu)
        if (has_bulge) call describe_type('bulge', ibulge, xyzh, vxyzu)
        if (has_dark_matter) call describe_type('dark_matter', idarkmatter, xyzh, vxyzu)
        ! The settings may ask for sinks before the first has formed.
        if (nptmass > 0 .or. icreate_sinks > 0) call describe_sinks(xyzmh_ptmass(:, :nptmass), vxyz_ptmass(:, :nptmass))
    end subroutine describe_particles

    subroutine describe_motion(name, positions, velocities)
        use units, only: udist, utime
        character(len=*), intent(in) :: name
        real, intent(in), target :: positions(:, :), velocities(:, :)
        character, parameter :: axes(3) = ['x', 'y', 'z']
        integer :: axis
        call sphgrid_recorder_type(recorder, name, size(positions, 2))
        do axis = 1, 3
            call sphgrid_recorder_column(recorder, name, axes(axis), unit(udist, 'cm'), positions(axis, :))
            call sphgrid_recorder_column(recorder, name, 'v' // axes(axis), unit(udist / utime, 'cm/s'), &
                velocities(axis, :))
        end do
    end subroutine describe_motion

    ! All types share Phantom's arrays. Dead and accreted particles have h <= 0.
    subroutine describe_type(name, wanted, xyzh, vxyzu)
        use part, only: idust, iorig
        use units, only: udist, umass
        character(len=*), intent(in) :: name
        integer, intent(in) :: wanted
        real, intent(in), target :: xyzh(:, :), vxyzu(:, :)
        type(c_ptr) :: context
        contexts(wanted) = wanted
        context = c_loc(contexts(wanted))
        call describe_motion(name, xyzh, vxyzu)
        call sphgrid_recorder_column(recorder, name, 'h', unit(udist, 'cm'), xyzh(4, :))
        call sphgrid_recorder_callback(recorder, name, 'mass', unit(umass, 'g'), read_mass, context)
        call sphgrid_recorder_callback(recorder, name, 'density', unit(umass / udist**3, 'g cm-3'), read_density, &
            context)
        call sphgrid_recorder_callback(recorder, name, 'type', '', read_type, context)
        call sphgrid_recorder_keep(recorder, name, 'h', tiny(0.0_c_double), huge(0.0_c_double))
        if (wanted == idust) then
            ! Dust is of many types, and may be part of the gas. An ID must then lead to the gas alone.
            call sphgrid_recorder_callback(recorder, name, 'id', '', read_dust_id, context)
            call sphgrid_recorder_keep(recorder, name, 'mass', tiny(0.0_c_double), huge(0.0_c_double))
        else
            call describe_ids(name, iorig)
            call sphgrid_recorder_keep(recorder, name, 'type', real(wanted, c_double), real(wanted, c_double))
        end if
    end subroutine describe_type

    subroutine describe_ids(name, ids)
        character(len=*), intent(in) :: name
        integer(c_int64_t), intent(in), target :: ids(:)
        call sphgrid_recorder_column(recorder, name, 'id', '', ids)
    end subroutine describe_ids

    ! A sink is drawn with its accretion radius as h. One that has merged has a negative mass.
    ! Its ID is minus its number, which no other particle has.
    subroutine describe_sinks(xyzmh, vxyz)
        use part, only: ihacc
        use units, only: udist, umass
        real, intent(in), target :: xyzmh(:, :), vxyz(:, :)
        call describe_motion('sinks', xyzmh, vxyz)
        call sphgrid_recorder_column(recorder, 'sinks', 'h', unit(udist, 'cm'), xyzmh(ihacc, :))
        call sphgrid_recorder_column(recorder, 'sinks', 'mass', unit(umass, 'g'), xyzmh(4, :))
        call sphgrid_recorder_callback(recorder, 'sinks', 'id', '', read_sink_id, c_null_ptr)
        call sphgrid_recorder_keep(recorder, 'sinks', 'mass', 0.0_c_double, huge(0.0_c_double))
    end subroutine describe_sinks

    ! Builds with one type of particle keep no types.
    elemental integer function type_of(i)
        use dim, only: maxp, maxphase
        use part, only: iamtype, igas, iphase
        integer(c_size_t), intent(in) :: i
        type_of = igas
        if (maxphase == maxp) type_of = iamtype(iphase(i))
    end function type_of

    ! The part of a particle's mass that is of the wanted type. In one-fluid runs a share of the gas is dust.
    real function mass_of(i, context)
        use dim, only: use_apr
        use options, only: use_dustfrac
        use part, only: apr_level, aprmassoftype, dustfrac, idust, idustlast, igas, massoftype, ndustsmall
        integer(c_size_t), intent(in) :: i
        type(c_ptr), intent(in) :: context
        integer(c_int), pointer :: wanted
        integer :: own
        real :: dust_share
        call c_f_pointer(context, wanted)
        own = type_of(i)
        dust_share = merge(1.0, 0.0, own >= idust .and. own <= idustlast)
        if (own == igas .and. use_dustfrac) dust_share = sum(dustfrac(:ndustsmall, i))
        if (use_apr) then
            mass_of = aprmassoftype(own, apr_level(i))
        else
            mass_of = massoftype(own)
        end if
        mass_of = mass_of * merge(dust_share, 1 - dust_share, wanted == idust)
    end function mass_of

    subroutine read_sink_id(context, count, index, values) bind(c, name='')
        type(c_ptr), value :: context
        integer(c_size_t), value :: count
        integer(c_size_t), intent(in) :: index(count)
        real(c_double), intent(out) :: values(count)
        values = real(-(index + 1), c_double)
    end subroutine read_sink_id

    ! The dust in a gas particle has the ID 0, which Phantom gives to none.
    subroutine read_dust_id(context, count, index, values) bind(c, name='')
        use part, only: igas, iorig
        type(c_ptr), value :: context
        integer(c_size_t), value :: count
        integer(c_size_t), intent(in) :: index(count)
        real(c_double), intent(out) :: values(count)
        values = merge(0.0_c_double, real(iorig(index + 1), c_double), type_of(index + 1) == igas)
    end subroutine read_dust_id

    subroutine read_type(context, count, index, values) bind(c, name='')
        type(c_ptr), value :: context
        integer(c_size_t), value :: count
        integer(c_size_t), intent(in) :: index(count)
        real(c_double), intent(out) :: values(count)
        values = type_of(index + 1)
    end subroutine read_type

    subroutine read_mass(context, count, index, values) bind(c, name='')
        type(c_ptr), value :: context
        integer(c_size_t), value :: count
        integer(c_size_t), intent(in) :: index(count)
        real(c_double), intent(out) :: values(count)
        integer(c_size_t) :: i
        values = [(mass_of(index(i) + 1, context), i=1, count)]
    end subroutine read_mass

    subroutine read_density(context, count, index, values) bind(c, name='')
        use part, only: rhoh
        type(c_ptr), value :: context
        integer(c_size_t), value :: count
        integer(c_size_t), intent(in) :: index(count)
        real(c_double), intent(out) :: values(count)
        integer(c_size_t) :: i
        values = [(rhoh(smoothing_lengths(index(i) + 1), mass_of(index(i) + 1, context)), i=1, count)]
    end subroutine read_density

    subroutine read_temperature(context, count, index, values) bind(c, name='')
        use part, only: eos_vars, itemp
        type(c_ptr), value :: context
        integer(c_size_t), value :: count
        integer(c_size_t), intent(in) :: index(count)
        real(c_double), intent(out) :: values(count)
        values = eos_vars(itemp, index + 1)
    end subroutine read_temperature

end module analysis
