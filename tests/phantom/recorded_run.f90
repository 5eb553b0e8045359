! Calls the adapter as Phantom would, at five times with a dump at every other one. Sinks form at the fourth.
! Usage: recorded_run RANKS [one-fluid]
program recorded_run
    use analysis, only: do_analysis
    use io, only: nprocs
    use options, only: use_dustfrac
    use part
    implicit none
    real :: xyzh(4, 6), vxyzu(4, 6)
    character(len=8) :: ranks
    integer :: output

    call get_command_argument(1, ranks)
    read (ranks, *) nprocs
    ! Gas, accreted gas, a star, inactive dust, a particle of the bulge, and a slot beyond npart.
    xyzh = reshape([1., 2., 0., .5, 0., 0., 0., -1., -2., -3., 0., .5, 3., 0., 0., .5, 0., 3., 0., .5, &
        0., 0., 0., 1.], [4, 6])
    vxyzu = 2
    iphase = int([igas, igas, istar, -idustlast, ibulge, igas], 1)
    iorig = [11, 12, 13, 14, 15, 16]
    npartoftype([igas, istar, idustlast, ibulge]) = [2, 1, 1, 1]
    massoftype([igas, istar, idustlast, ibulge]) = [1, 2, 4, 16]
    eos_vars = spread([0., 0., 50.], 2, 6)
    ! The third size is of dust particles, for which Phantom keeps a ratio here that is no share of the mass.
    dustfrac = spread([.125, .25, 9.], 2, 6)
    use_dustfrac = command_argument_count() > 1
    if (use_dustfrac) ndustsmall = 2
    ! The second sink has merged.
    xyzmh_ptmass = reshape([0., 1., 0., 5., .4, 0., 0., 0., -8., .4, -1., 0., 0., 3., .4], [5, 3])
    vxyz_ptmass = 0 * xyzmh_ptmass(:3, :)

    do output = 0, 4
        if (output == 3) nptmass = 3
        call do_analysis('dump', output / 2, xyzh, vxyzu, massoftype(igas), 5, 0.5 * output, 0)
    end do
end program recorded_run
