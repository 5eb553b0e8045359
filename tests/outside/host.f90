! Prints a mean of 3 through the library, and reads two of its texts.
program host
    use sphgrid
    implicit none
    real(c_double) :: values(1) = 6, weights(1) = 2
    integer(c_int32_t) :: backend
    if (sphgrid_weighted_mean(values, weights, 1_c_size_t, 0.0_c_double) /= SPHGRID_OK) error stop
    if (index(sphgrid_status_text(SPHGRID_ERROR_TOLERANCE), 'tolerance') == 0) error stop
    if (sphgrid_backend_in_use(SPHGRID_BACKEND_PORTABLE, backend) /= SPHGRID_OK) error stop
    if (sphgrid_backend_text(backend) /= 'portable') error stop
    print *, values(1)
end program host
