/* Reads columns of numbers from one particle group of one file. Whatever is wrong ends the program, and is named. */
#ifndef DATASETS_H
#define DATASETS_H

#include <stdint.h>

#include "codes.h"

enum { PATH_BYTES = 4096 };

typedef struct {
    char path[PATH_BYTES + 32], name[32];
    code writer;
    hid_t file, group; /* the group is negative if the file has no such particles */
    uint64_t rows;
} particle_group;

/* The columns [first_column, first_column + columns) of a dataset. */
typedef struct {
    const char *name; /* NULL if it is not read */
    hid_t dataset;
    hsize_t first_column, columns;
} selection;

int file_exists(const char *path);
int ends_with(const char *name, const char *ending);

/* In the singular or the plural. */
int dataset_exists(const particle_group *in, const char *name);

/* The name of the group's dataset with this meaning, or NULL. */
const char *dataset_meaning(const particle_group *in, meaning means);

/* Visits each list or table of numbers that has a row for every particle. */
void datasets_list(const particle_group *in, void (*visit)(void *context, const char *name, size_t columns),
                   void *context);

uint64_t dataset_rows(const particle_group *in, const char *name);
size_t dataset_columns(const particle_group *in, const char *name);

/* Selects one component, or for a negative one the whole of a dataset that must have `columns` columns. A NULL name
 * selects nothing. */
selection select_columns(const particle_group *in, const char *name, int component, hsize_t columns);

/* The bits of each of its numbers. */
size_t selection_bits(selection from);

void selection_read(const particle_group *in, selection from, uint64_t first_row, size_t rows, double *values);
void selection_close(selection selected);

#endif
