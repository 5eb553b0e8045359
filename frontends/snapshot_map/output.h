/* Writes PREFIX.npy and PREFIX.png. Neither takes its name before both are complete. */
#ifndef OUTPUT_H
#define OUTPUT_H

#include <sphgrid_recorder.h>

/* Ends the program now, rather than after a long run, if the files cannot be written. */
void output_check(const char *prefix);

/* `values` is an array of this shape, the slowest axis first. */
void output_save(const char *prefix, const double *values, int dimensions, const size_t *shape,
                 const sphgrid_recorder_picture *picture);

#endif
