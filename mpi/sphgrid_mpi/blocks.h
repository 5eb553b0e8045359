/* Ranges of cells, and the division of a grid into one block for each rank. */
#ifndef SPHGRID_MPI_BLOCKS_H
#define SPHGRID_MPI_BLOCKS_H

#include <string.h>

#include "../sphgrid_mpi.h"

static size_t least(size_t a, size_t b) { return a < b ? a : b; }
static size_t most(size_t a, size_t b) { return a > b ? a : b; }
static size_t divide_up(size_t a, size_t b) { return a / b + (a % b != 0); }

/* A box of cells, counted from the corner of the view's whole grid. */
typedef struct {
    size_t start[3], cells[3];
} cell_range;

static size_t range_size(const cell_range *range) { return range->cells[0] * range->cells[1] * range->cells[2]; }

static size_t range_end(const cell_range *range, int axis) { return range->start[axis] + range->cells[axis]; }

/* The place of a cell in the range's array, grid[field][iz][iy][ix]. */
static size_t range_offset(const cell_range *range, size_t field, const size_t cell[3]) {
    size_t offset = field;
    for (int axis = 2; axis >= 0; axis--) offset = offset * range->cells[axis] + (cell[axis] - range->start[axis]);
    return offset;
}

/* The inverse of range_offset. Returns the field. */
static size_t range_cell(const cell_range *range, size_t offset, size_t cell[3]) {
    for (int axis = 0; axis < 3; axis++) {
        cell[axis] = range->start[axis] + offset % range->cells[axis];
        offset /= range->cells[axis];
    }
    return offset;
}

/* A sky is one row of pixels. */
static cell_range window_of(const sphgrid_view *view) {
    cell_range window;
    for (int axis = 0; axis < 3; axis++) {
        window.start[axis] = view->window_start[axis];
        const int is_pixels = view->output == SPHGRID_SKY && axis == 0;
        const size_t all = is_pixels ? 12 * view->nside * view->nside : most(view->cells[axis], 1);
        window.cells[axis] = view->window_cells[axis] ? view->window_cells[axis] : all;
    }
    return window;
}

static sphgrid_view with_window(const sphgrid_view *view, const cell_range *window) {
    sphgrid_view part = *view;
    memcpy(part.window_start, window->start, sizeof window->start);
    memcpy(part.window_cells, window->cells, sizeof window->cells);
    return part;
}

/* Equal blocks, but for the last along each axis, so that a cell's owner follows from a division. */
typedef struct {
    cell_range whole;
    size_t width[3], count[3];
} block_grid;

/* Kernels cross a block's faces, so between splits of nearly the same volume the more compact one wins. */
static double block_cost(const cell_range *whole, const size_t count[3]) {
    double cost = 1;
    for (int axis = 0; axis < 3; axis++) cost *= (double)divide_up(whole->cells[axis], count[axis]) + 2;
    return cost;
}

/* Finds the counts, where `wanted` leaves them free, with the smallest block. Returns 0 if the ranks are too few. */
static int choose_boxes(block_grid *blocks, const cell_range *whole, const size_t wanted[3], size_t ranks) {
    size_t count[3], best[3] = {0, 0, 0};
    const size_t last_z = least(wanted[2] ? wanted[2] : whole->cells[2], ranks);
    for (count[2] = most(wanted[2], 1); count[2] <= last_z; count[2]++) {
        const size_t last_y = least(wanted[1] ? wanted[1] : whole->cells[1], ranks / count[2]);
        for (count[1] = most(wanted[1], 1); count[1] <= last_y; count[1]++) {
            const size_t room = ranks / (count[2] * count[1]);
            count[0] = wanted[0] ? wanted[0] : room;
            // A tie goes to the later split, which has the longer rows.
            const int is_best = !best[0] || block_cost(whole, count) <= block_cost(whole, best);
            if (count[0] <= room && is_best) memcpy(best, count, sizeof best);
        }
    }
    if (!best[0]) return 0;
    blocks->whole = *whole;
    for (int axis = 0; axis < 3; axis++) {
        blocks->width[axis] = divide_up(whole->cells[axis], best[axis]);
        blocks->count[axis] = divide_up(whole->cells[axis], blocks->width[axis]);
    }
    return 1;
}

/* A sky's ranges are those of SWIFT's light cones: the length is rounded down, and the last one takes what is left. */
static int choose_ranges(block_grid *blocks, const cell_range *whole, const size_t wanted[3], size_t ranks) {
    const size_t count = least(wanted[0] ? wanted[0] : ranks, whole->cells[0]);
    *blocks = (block_grid){*whole, {whole->cells[0] / count, 1, 1}, {count, 1, 1}};
    return wanted[0] <= ranks;
}

/* Returns 0 if the ranks are too few. */
static int choose_blocks(block_grid *blocks, const sphgrid_view *view, const size_t wanted[3], size_t ranks) {
    const cell_range whole = window_of(view);
    if (view->output == SPHGRID_SKY) return choose_ranges(blocks, &whole, wanted, ranks);
    // Each owner of some of a particle's channels would weigh its footprint again, so spectra stay whole by default.
    const int keeps_spectra = view->output == SPHGRID_CUBE && wanted[2] == 0 && (wanted[0] == 0 || wanted[1] == 0);
    const size_t counts[3] = {wanted[0], wanted[1], keeps_spectra ? 1 : wanted[2]};
    return choose_boxes(blocks, &whole, counts, ranks);
}

/* Which block along one axis holds a cell. */
static size_t block_along(const block_grid *blocks, int axis, size_t cell) {
    return least((cell - blocks->whole.start[axis]) / blocks->width[axis], blocks->count[axis] - 1);
}

static int block_owner(const block_grid *blocks, size_t x, size_t y, size_t z) {
    return (int)((z * blocks->count[1] + y) * blocks->count[0] + x);
}

/* It is empty for a rank beyond the last block. */
static cell_range block_of_rank(const block_grid *blocks, int rank) {
    const cell_range none = {{0}, {0}};
    cell_range block;
    size_t rest = (size_t)rank;
    for (int axis = 0; axis < 3; axis++) {
        const size_t place = rest % blocks->count[axis], before = place * blocks->width[axis];
        block.start[axis] = blocks->whole.start[axis] + before;
        block.cells[axis] = place + 1 < blocks->count[axis] ? blocks->width[axis] : blocks->whole.cells[axis] - before;
        rest /= blocks->count[axis];
    }
    return rest ? none : block;
}

#endif
