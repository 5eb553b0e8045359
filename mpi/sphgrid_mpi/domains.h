/*
 * Gives each rank a compact region with an equal share of the particles.
 *
 * The host's own regions may be ragged, or not spatial at all, and a box around such a region holds most of the other
 * ranks' particles. So the estimators work on a copy, divided by a k-d tree that every rank builds from one sample.
 * The division sets the cost, and never the result.
 */
#ifndef SPHGRID_MPI_DOMAINS_H
#define SPHGRID_MPI_DOMAINS_H

#include <math.h>

#include "exchange.h"
#include "records.h"

/* The end of a known box that holds everything, and beyond any position. */
#define EVERYWHERE 1e100

static double smaller(double a, double b) { return a < b ? a : b; }
static double larger(double a, double b) { return a > b ? a : b; }

/* Closed on both sides. */
typedef struct {
    double lower[3], upper[3];
} space_box;

static const space_box EMPTY_BOX = {{EVERYWHERE, EVERYWHERE, EVERYWHERE}, {-EVERYWHERE, -EVERYWHERE, -EVERYWHERE}};

static void box_include(space_box *box, const double lower[3], const double upper[3]) {
    for (int axis = 0; axis < 3; axis++) {
        box->lower[axis] = smaller(box->lower[axis], lower[axis]);
        box->upper[axis] = larger(box->upper[axis], upper[axis]);
    }
}

static double box_width(const space_box *box, int axis) { return box->upper[axis] - box->lower[axis]; }

static int longest_axis(const space_box *box) {
    const int axis = box_width(box, 1) > box_width(box, 0);
    return box_width(box, 2) > box_width(box, axis) ? 2 : axis;
}

/* The position in [0, period) on periodic axes, as the core's estimators wrap it. */
static void wrap_position(const mpi_job *job, const double *record, double position[3]) {
    for (int axis = 0; axis < 3; axis++) {
        const double period = job->view.period[axis];
        double x = record[axis];
        if (period > 0 && (x < 0 || x >= period)) {
            x = smaller(larger(x, -1e15 * period), 1e15 * period);
            x = record[axis] - period * floor(x * (1 / period));
            if (x < 0 || x >= period) x = 0;
        }
        position[axis] = x;
    }
}

static space_box box_around(const record_list *list) {
    space_box box = EMPTY_BOX;
    for (size_t i = 0; i < list->count; i++) {
        double position[3];
        wrap_position(list->job, record_at(list, i), position);
        box_include(&box, position, position);
    }
    return box;
}

/* The trees over ranks split [first, end) here. No two nodes share a middle, so it also serves as the node's index. */
static int middle_rank(int first, int end) { return first + (end - first) / 2; }

typedef struct {
    int axis;
    double at;
} domain_cut;

typedef struct {
    double x[3];
} sample_point;

/* Hoare's selection: puts the k-th point along the axis in its place, with none greater before it or less after. */
static void select_point(sample_point *points, ptrdiff_t count, ptrdiff_t k, int axis) {
    for (ptrdiff_t first = 0, last = count - 1; first < last;) {
        const double pivot = points[k].x[axis];
        ptrdiff_t left = first, right = last;
        while (left <= right) {
            while (points[left].x[axis] < pivot) left++;
            while (points[right].x[axis] > pivot) right--;
            if (left > right) break;
            const sample_point swapped = points[left];
            points[left++] = points[right];
            points[right--] = swapped;
        }
        if (right < k) first = left;
        if (k < left) last = right;
    }
}

static void choose_cuts(domain_cut *cuts, int first, int end, sample_point *points, size_t count) {
    if (end - first < 2 || count == 0) return;
    space_box box = EMPTY_BOX;
    for (size_t i = 0; i < count; i++) box_include(&box, points[i].x, points[i].x);
    const int middle = middle_rank(first, end), axis = longest_axis(&box);
    const size_t below = (size_t)((uint64_t)count * (uint64_t)(middle - first) / (uint64_t)(end - first));
    select_point(points, (ptrdiff_t)count, (ptrdiff_t)below, axis);
    cuts[middle] = (domain_cut){axis, points[below].x[axis]};
    choose_cuts(cuts, first, middle, points, below);
    choose_cuts(cuts, middle, end, points + below, count - below);
}

static int domain_of(const domain_cut *cuts, int ranks, const double position[3]) {
    int first = 0, end = ranks;
    while (end - first > 1) {
        const int middle = middle_rank(first, end);
        if (position[cuts[middle].axis] < cuts[middle].at) {
            end = middle;
        } else {
            first = middle;
        }
    }
    return first;
}

/* One particle from each `stride`, at a random place, since a fixed one could pick a single plane of a lattice. */
static void take_sample(const record_list *list, size_t stride, sample_point *points) {
    uint64_t random = (uint64_t)list->job->rank;
    for (size_t first = 0; first < list->count; first += stride) {
        random = random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        const size_t chosen = first + (size_t)(random >> 24) % least(stride, list->count - first);
        wrap_position(list->job, record_at(list, chosen), points[first / stride].x);
    }
}

/* Collective. With 64 points for each rank, a share is off by an eighth or so. */
static void plan_domains(const record_list *list, uint64_t total, domain_cut *cuts) {
    mpi_job *job = list->job;
    const size_t ranks = (size_t)job->ranks, wanted = most(64 * ranks, 4096), stride = (size_t)(total / wanted) + 1;
    sample_point *points = allocate(job, wanted + ranks, sizeof *points);
    int *lengths = allocate(job, ranks, sizeof *lengths), *starts = allocate(job, ranks + 1, sizeof *starts);
    if (all_succeed(job)) {
        const int length = 3 * (int)divide_up(list->count, stride);
        MPI_Allgather(&length, 1, MPI_INT, lengths, 1, MPI_INT, job->comm);
        for (size_t rank = 0; rank < ranks; rank++) starts[rank + 1] = starts[rank] + lengths[rank];
        take_sample(list, stride, points + starts[job->rank] / 3);
        MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, points, lengths, starts, MPI_DOUBLE, job->comm);
        choose_cuts(cuts, 0, job->ranks, points, (size_t)starts[ranks] / 3);
    }
    free(points);
    free(lengths);
    free(starts);
}

/* Collective. Replaces this rank's records with those of its domain. `total` counts those of all ranks. */
static void move_to_domains(record_list *list, uint64_t total) {
    mpi_job *job = list->job;
    if (job->ranks == 1) return;
    domain_cut *cuts = allocate(job, (size_t)job->ranks, sizeof *cuts);
    plan_domains(list, total, cuts);

    record_list arrived = {.job = job};
    record_exchange exchange;
    if (exchange_open(&exchange, job, record_bytes(job), append_records, &arrived)) {
        for (size_t i = 0; i < list->count; i++) {
            double position[3];
            wrap_position(job, record_at(list, i), position);
            void *record = exchange_post(&exchange, domain_of(cuts, job->ranks, position));
            memcpy(record, record_at(list, i), record_bytes(job));
        }
        exchange_finish(&exchange);
    }
    exchange_free(&exchange);
    free(cuts);
    free(list->rows);
    *list = arrived;
}

#endif
