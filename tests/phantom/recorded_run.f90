! Calls the adapter as Phantom would, at five times with a dump at every other one. A sink forms at the fourth.
! Usage: recorded_run RANKS
program recorded_run
    use analysis, only: do_analysis
    use io, only: nprocs
    use part
    implicit none
    real :: xyzh(4, 5), vxyzu(4, 5)
    character(len=8) :: ranks
    integer :: output

    call get_command_argument(1, ranks)
    read (ranks, *) nprocs
    ! Gas, accreted gas, a star, inactive dust, and a slot beyond npart.
    xyzh = reshape([1., 2., 0., .5, 0., 0., 0., -1., -2., -3., 0., .5, 3., 0., 0., .5, 0., 0., 0., 1.], [4, 5])
    vxyzu = 2
    iphase = int([igas, igas, istar, -idustlast, igas], 1)
    iorig = [11, 12, 13, 14, 15]
    npartoftype([igas, istar, idustlast]) = [2, 1, 1]
    massoftype([igas, istar, idustlast]) = [1, 2, 4]
    eos_vars = spread([0., 0., 50.], 2, 5)
    ! The second sink has merged.
    xyzmh_ptmass = reshape([0., 1., 0., 8., .4, 0., 0., 0., -8., .4], [5, 2])
    vxyz_ptmass = 0 * xyzmh_ptmass(:3, :)

    do output = 0, 4
        if (output == 3) nptmass = 2
        call do_analysis('dump', output / 2, xyzh, vxyzu, massoftype(igas), 4, 0.5 * output, 0)
    end do
end program recorded_run
