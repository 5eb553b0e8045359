/*
 * Draws a domain's Voronoi cells on a grid that is held in blocks.
 *
 * A cell cannot travel as a particle does, since it needs its neighbours. So the rank that has them draws it, on tiles
 * no larger than a block, and sends the sums to the owners. The tiles come from halving the grid, and shrinking each
 * half to what the cells reach, so a domain at a periodic edge pays little for its slivers on the far side.
 */
#ifndef SPHGRID_MPI_TILES_H
#define SPHGRID_MPI_TILES_H

#include "counts.h"
#include "ghosts.h"
#include "runs.h"

/* The core's call for a domain's cells, with its workspace. */
typedef struct {
    rank_domain *domain;
    void *workspace;
    size_t bytes;
} cell_painter;

/*
 * Draws the cells of the first `count` records, or with no grid only counts them. The other records, ghosts or not,
 * bound them.
 */
static estimate_counts paint_cells(const cell_painter *painter, const cell_range *window, size_t count, double *grid) {
    mpi_job *job = painter->domain->job;
    const record_list *records = &painter->domain->records;
    sphgrid_field fields[SPHGRID_MAX_FIELDS];
    const sphgrid_particles particles = as_particles(job, records->rows, records->count, fields);
    const sphgrid_view view = with_window(&job->view, window);
    sphgrid_estimator estimator = job->estimator;
    estimator.ghosts = records->count - count;
    sphgrid_estimate_report report = {.size = sizeof report};
    if (count > 0 && job->status == SPHGRID_OK) {
        const size_t length = grid ? range_size(window) * job->fields : 0;
        succeeds(job, sphgrid_estimate(&view, &job->settings, &estimator, &particles, grid, length, painter->workspace,
                                       painter->bytes, &report));
    }
    return (estimate_counts){
        .common = {.deposited = report.deposited, .culled = report.culled, .skipped = report.skipped,
                   .oversized = report.oversized,
                   .first_skipped = report.skipped > 0 ? serial_index(records, report.first_skipped) : 0},
        .overgrown = report.overgrown,
    };
}

typedef struct {
    const cell_painter *painter;
    record_exchange exchange;
    double *tile;
    /* The cells of one field that the tile holds. */
    size_t capacity;
    void *scratch;
    /* What the latest survey found: a flag for each record, and the first and last cell reached. */
    unsigned char *reaches;
    size_t first[3], last[3];
    /* The counts of the tile that skipped the most cells. */
    estimate_counts worst;
} cell_tiler;

static double cell_width(const sphgrid_view *view, int axis) {
    return (view->upper[axis] - view->lower[axis]) / (double)view->cells[axis];
}

/* Beyond a Voronoi cell, the core adds only to grid cells within rounding of it, or within reach of cloud in cell. */
static void widen_radii(rank_domain *domain) {
    const sphgrid_view *view = &domain->job->view;
    double widest = larger(cell_width(view, 0), cell_width(view, 1));
    if (view->output == SPHGRID_VOLUME) widest = larger(widest, cell_width(view, 2));
    const double margin = widest * (domain->job->estimator.kind == SPHGRID_ESTIMATE_TESS_POINTS ? 2 : 1e-3);
    for (size_t i = 0; i < domain->own; i++) {
        double *radius = record_at(&domain->records, i) + SIZE;
        *radius = 1.001 * *radius + margin;
    }
}

static void note_reach(void *context, const sphgrid_visit *copy) {
    cell_tiler *tiler = context;
    tiler->reaches[copy->index] = 1;
    for (int axis = 0; axis < 3; axis++) {
        tiler->first[axis] = least(tiler->first[axis], copy->first[axis]);
        tiler->last[axis] = most(tiler->last[axis], copy->last[axis]);
    }
}

/* Flags those of the first `count` records whose cubes, or else their centres, meet the view. 0 if it cannot tell. */
static int survey_records(cell_tiler *tiler, const sphgrid_view *view, size_t count, int as_cubes) {
    const record_list *records = &tiler->painter->domain->records;
    mpi_job *job = records->job;
    sphgrid_field fields[SPHGRID_MAX_FIELDS];
    sphgrid_particles particles = as_particles(job, records->rows, count, fields);
    if (!as_cubes) particles.h = sphgrid_column_constant(0);
    const sphgrid_settings settings = {.size = sizeof settings, .method = SPHGRID_ACIC, .field_count = job->fields};

    memset(tiler->reaches, 0, count);
    for (int axis = 0; axis < 3; axis++) {
        tiler->first[axis] = SIZE_MAX;
        tiler->last[axis] = 0;
    }
    const sphgrid_status status = sphgrid_survey(view, &settings, &particles, 0, count, note_reach, tiler,
                                                 tiler->scratch, SPHGRID_SURVEY_BYTES, NULL);
    return succeeds(job, status) && status == SPHGRID_OK;
}

/* Of the first `count` records, moves those with this flag to the front, and returns their number. */
static size_t move_to_front(cell_tiler *tiler, size_t count, int flag) {
    size_t moved = 0;
    for (size_t i = 0; i < count; i++)
        if (tiler->reaches[i] == flag) swap_records(&tiler->painter->domain->records, moved++, i);
    return moved;
}

/*
 * Of the first `count` records, moves those whose cells may reach the window to the front, and returns their number.
 * Shrinks the window to what they reach. The cube of adaptive CIC stands in for the sphere around a cell.
 */
static size_t select_reaching(cell_tiler *tiler, cell_range *window, size_t count) {
    const mpi_job *job = tiler->exchange.job;
    sphgrid_view view = with_window(&job->view, window);
    if (view.output == SPHGRID_PROJECTION) view.depth = SPHGRID_DEPTH_CLIP;
    // A cube can have too many periodic copies to search though its cell has not. Then nothing can be ruled out.
    if (!survey_records(tiler, &view, count, 1)) return job->status == SPHGRID_OK ? count : 0;

    const size_t reaching = move_to_front(tiler, count, 1);
    for (int axis = 0; reaching > 0 && axis < 3; axis++) {
        window->start[axis] = tiler->first[axis];
        window->cells[axis] = tiler->last[axis] - tiler->first[axis] + 1;
    }
    return reaching;
}

static void post_tile(cell_tiler *tiler, const cell_range *window) {
    const mpi_job *job = tiler->exchange.job;
    const block_grid *blocks = &job->blocks;
    for (size_t next = 0; next < range_size(window) * job->fields;) {
        size_t cell[3];
        const size_t field = range_cell(window, next, cell);
        const int owner = block_owner(blocks, block_along(blocks, 0, cell[0]), block_along(blocks, 1, cell[1]),
                                      block_along(blocks, 2, cell[2]));
        const cell_range block = block_of_rank(blocks, owner);
        const size_t count = least(range_end(window, 0), range_end(&block, 0)) - cell[0];
        post_cells(&tiler->exchange, owner, range_offset(&block, field, cell), tiler->tile + next, count);
        next += count;
    }
}

static void draw_window(cell_tiler *tiler, cell_range window, size_t candidates) {
    const size_t count = select_reaching(tiler, &window, candidates);
    if (count == 0) return;
    if (range_size(&window) <= tiler->capacity) {
        memset(tiler->tile, 0, range_size(&window) * tiler->exchange.job->fields * sizeof *tiler->tile);
        const estimate_counts drawn = paint_cells(tiler->painter, &window, count, tiler->tile);
        if (drawn.common.skipped > tiler->worst.common.skipped) tiler->worst = drawn;
        post_tile(tiler, &window);
        return;
    }
    int axis = window.cells[1] >= window.cells[0];
    if (window.cells[2] >= window.cells[axis]) axis = 2;
    cell_range second = window;
    window.cells[axis] /= 2;
    second.start[axis] += window.cells[axis];
    second.cells[axis] -= window.cells[axis];
    draw_window(tiler, window, count);
    draw_window(tiler, second, count);
}

/*
 * A cell can reach several tiles, so the counts need a dry run on the whole view. That is as dear as building the
 * cells, so it leaves out those that are out of reach or have their particle in view, unless some were skipped.
 */
static estimate_counts count_cells(cell_tiler *tiler) {
    rank_domain *domain = tiler->painter->domain;
    const mpi_job *job = domain->job;
    cell_range reached = job->whole;
    const size_t reaching = select_reaching(tiler, &reached, domain->own);
    size_t doubtful = reaching;
    if (survey_records(tiler, &job->view, reaching, 0)) doubtful = move_to_front(tiler, reaching, 0);
    estimate_counts counts = paint_cells(tiler->painter, &job->whole, doubtful, NULL);
    counts.common.deposited += reaching - doubtful;
    counts.common.culled += domain->own - reaching;
    if (counts.common.skipped == 0 && tiler->worst.common.skipped == 0) return counts;

    sort_records(&domain->records, domain->own);
    counts = paint_cells(tiler->painter, &job->whole, domain->own, NULL);
    // A cell right at max_faces can overflow in one order of cuts and not in another. Its loss must still show.
    if (tiler->worst.overgrown > counts.overgrown) {
        const uint64_t lost = least(tiler->worst.overgrown - counts.overgrown, counts.common.deposited);
        count_skipped(&counts.common, lost, tiler->worst.common.first_skipped);
        counts.common.deposited -= lost;
        counts.overgrown += lost;
    }
    return counts;
}

/* Collective. It reorders the domain's own records. */
static estimate_counts draw_tiles(const cell_painter *painter, double *grid) {
    rank_domain *domain = painter->domain;
    mpi_job *job = domain->job;
    const cell_range largest = block_of_rank(&job->blocks, 0);
    const size_t in_buffer = job->layout.buffer_bytes / sizeof *grid / job->fields;
    estimate_counts counts = {.overgrown = 0};
    cell_tiler tiler = {.painter = painter};
    tiler.capacity = least(most(range_size(&largest), in_buffer), range_size(&job->whole));
    tiler.tile = allocate(job, tiler.capacity * job->fields, sizeof *tiler.tile);
    tiler.scratch = allocate(job, SPHGRID_SURVEY_BYTES, 1);
    tiler.reaches = allocate(job, domain->own, 1);
    if (exchange_open(&tiler.exchange, job, sizeof(cell_run), add_runs, grid)) {
        widen_radii(domain);
        draw_window(&tiler, job->whole, domain->own);
        if (exchange_finish(&tiler.exchange)) counts = count_cells(&tiler);
    }
    exchange_free(&tiler.exchange);
    free(tiler.tile);
    free(tiler.scratch);
    free(tiler.reaches);
    return counts;
}

#endif
