/* The examples end at the first failure. A simulation would rather log it and go on. */
#ifndef REQUIRE_H
#define REQUIRE_H

#include <sphgrid.h>
#include <stdio.h>
#include <stdlib.h>

static inline void require(sphgrid_status status) {
    if (status == SPHGRID_OK) return;
    fprintf(stderr, "sphgrid: %s\n", sphgrid_status_message(status));
    exit(EXIT_FAILURE);
}

/* For the results of npy_save and picture_save. */
static inline void require_saved(int result) {
    if (result == 0) return;
    perror("cannot write the output");
    exit(EXIT_FAILURE);
}

#endif
