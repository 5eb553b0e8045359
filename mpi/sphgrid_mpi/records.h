/* Particles as they travel between ranks: rows of doubles, which the core reads as strided columns. */
#ifndef SPHGRID_MPI_RECORDS_H
#define SPHGRID_MPI_RECORDS_H

#include "job.h"

/*
 * A row starts with x, y and z. INDEX counts through all ranks, and is exact up to 2^53. For a cube, the line's place
 * and width follow the amounts.
 */
enum { SIZE = 3, INDEX = 4, AMOUNTS = 5, WIDEST_RECORD = AMOUNTS + SPHGRID_MAX_FIELDS + 2 };

static int has_lines(const mpi_job *job) { return job->view.output == SPHGRID_CUBE; }

static size_t line_column(const mpi_job *job) { return AMOUNTS + job->fields; }

static size_t record_columns(const mpi_job *job) { return line_column(job) + (has_lines(job) ? 2 : 0); }

static size_t record_bytes(const mpi_job *job) { return record_columns(job) * sizeof(double); }

static void fill_record(const mpi_job *job, double *record, const sphgrid_visit *copy) {
    memcpy(record, copy->position, sizeof copy->position);
    record[SIZE] = copy->h;
    record[INDEX] = (double)(job->first_index + copy->index);
    for (size_t field = 0; field < job->fields; field++) record[AMOUNTS + field] = copy->amount[field];
    if (!has_lines(job)) return;
    record[line_column(job)] = copy->line;
    record[line_column(job) + 1] = copy->width;
}

/* The particles point at `fields`, which has room for SPHGRID_MAX_FIELDS. */
static sphgrid_particles as_particles(const mpi_job *job, const double *records, size_t count, sphgrid_field *fields) {
    static const double no_record[WIDEST_RECORD];
    const double *first = records ? records : no_record;
    const ptrdiff_t stride = (ptrdiff_t)record_bytes(job);
    for (size_t field = 0; field < job->fields; field++) {
        const sphgrid_column amount = sphgrid_column_f64(first + AMOUNTS + field, stride);
        fields[field] = (sphgrid_field){.value = amount, .without_mass = 1};
    }
    sphgrid_particles particles = {
        .size = sizeof(sphgrid_particles),
        .count = count,
        .x = sphgrid_column_f64(first, stride),
        .y = sphgrid_column_f64(first + 1, stride),
        .z = sphgrid_column_f64(first + 2, stride),
        .h = sphgrid_column_f64(first + SIZE, stride),
        .fields = fields,
        .field_count = job->fields,
    };
    if (has_lines(job)) {
        particles.line = sphgrid_column_f64(first + line_column(job), stride);
        particles.width = sphgrid_column_f64(first + line_column(job) + 1, stride);
    }
    return particles;
}

typedef struct {
    mpi_job *job;
    double *rows;
    size_t count, capacity;
} record_list;

static double *record_at(const record_list *list, size_t i) { return list->rows + i * record_columns(list->job); }

static uint64_t serial_index(const record_list *list, uint64_t i) { return (uint64_t)record_at(list, i)[INDEX]; }

/* A record_receiver. It may move the rows. */
static void append_records(void *context, const void *records, size_t count) {
    record_list *list = context;
    const size_t bytes = record_bytes(list->job), needed = list->count + count;
    if (list->job->status != SPHGRID_OK) return;
    if (needed > list->capacity) {
        const size_t capacity = needed + needed / 4 + 1024;
        double *rows = capacity <= SIZE_MAX / bytes ? realloc(list->rows, capacity * bytes) : NULL;
        if (!require(list->job, rows != NULL, SPHGRID_MPI_ERROR_MEMORY)) return;
        list->rows = rows;
        list->capacity = capacity;
    }
    memcpy(record_at(list, list->count), records, count * bytes);
    list->count = needed;
}

static void swap_records(record_list *list, size_t a, size_t b) {
    double *first = record_at(list, a), *second = record_at(list, b);
    for (size_t column = 0; column < record_columns(list->job); column++) {
        const double value = first[column];
        first[column] = second[column];
        second[column] = value;
    }
}

static int compare_indices(const void *a, const void *b) {
    const double first = ((const double *)a)[INDEX], second = ((const double *)b)[INDEX];
    return (first > second) - (first < second);
}

/* Puts the first `count` records into the serial order, in which the core's first skipped one is the true first. */
static void sort_records(record_list *list, size_t count) {
    if (count > 1) qsort(list->rows, count, record_bytes(list->job), compare_indices);
}

#endif
