/* Writes PREFIX.npy and PREFIX.png. Neither takes its name before both are complete. */
#ifndef OUTPUT_H
#define OUTPUT_H

#include <stddef.h>

/* Ends the program now, rather than after a long run, if the files cannot be written. */
void output_check(const char *prefix);

/* `maps` is [fields][ny][nx]. The picture shows the last field. */
void output_save(const char *prefix, const double *maps, size_t fields, size_t nx, size_t ny);

#endif
