! Prints a mean of 3 through the library, and reads one of its messages.
program host
    use sphgrid
    implicit none
    real(c_double) :: values(1) = 6, weights(1) = 2
    if (sphgrid_weighted_mean(values, weights, 1_c_size_t, 0.0_c_double) /= SPHGRID_OK) error stop
    if (index(sphgrid_status_text(SPHGRID_ERROR_TOLERANCE), 'tolerance') == 0) error stop
    print *, values(1)
end program host
