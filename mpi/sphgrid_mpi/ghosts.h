/*
 * Finds the size of each particle of a domain: its support, or the radius of its Voronoi cell.
 *
 * A rank gets, as ghosts, all other ranks' particles in a box around its own. The core tells whether any size could
 * still change, and on which sides. The box grows there by a margin that doubles, so a wide void takes few rounds.
 */
#ifndef SPHGRID_MPI_GHOSTS_H
#define SPHGRID_MPI_GHOSTS_H

#include "domains.h"

typedef struct {
    mpi_job *job;
    /* The domain's own particles, and after them the ghosts. */
    record_list records;
    size_t own;
    /* The number of particles on all ranks, and the box around them. */
    uint64_t total;
    space_box extent;
} rank_domain;

static int is_tessellation(const mpi_job *job) {
    return job->estimator.kind == SPHGRID_ESTIMATE_TESS || job->estimator.kind == SPHGRID_ESTIMATE_TESS_POINTS;
}

/* A known box may stick out of the periodic box, by less than a period. */
static int box_holds(const mpi_job *job, const space_box *box, const double position[3]) {
    for (int axis = 0; axis < 3; axis++) {
        double x = position[axis];
        if (x < box->lower[axis]) {
            x += job->view.period[axis];
        } else if (x > box->upper[axis]) {
            x -= job->view.period[axis];
        }
        if (x < box->lower[axis] || x > box->upper[axis]) return 0;
    }
    return 1;
}

/* The boxes that the ranks ask for, in a tree, so that a particle finds those it is in without trying each. */
typedef struct {
    rank_domain *domain;
    record_exchange exchange;
    space_box *of_rank, *of_node;
} ghost_requests;

static space_box *request_of(const ghost_requests *requests, int first, int end) {
    return end - first == 1 ? &requests->of_rank[first] : &requests->of_node[middle_rank(first, end)];
}

static const space_box *join_requests(ghost_requests *requests, int first, int end) {
    space_box *joined = request_of(requests, first, end);
    if (end - first > 1) {
        const space_box *second = join_requests(requests, middle_rank(first, end), end);
        *joined = *join_requests(requests, first, middle_rank(first, end));
        box_include(joined, second->lower, second->upper);
    }
    return joined;
}

static void post_ghost(ghost_requests *requests, int first, int end, size_t particle, const double position[3]) {
    const rank_domain *domain = requests->domain;
    if (!box_holds(domain->job, request_of(requests, first, end), position)) return;
    if (end - first > 1) {
        post_ghost(requests, first, middle_rank(first, end), particle, position);
        post_ghost(requests, middle_rank(first, end), end, particle, position);
    } else {
        // Posting can bring ghosts in and so move the rows.
        void *record = exchange_post(&requests->exchange, first);
        memcpy(record, record_at(&domain->records, particle), record_bytes(domain->job));
    }
}

/* Collective. Appends the other ranks' particles in `wanted` to the domain's records. */
static int exchange_ghosts(rank_domain *domain, const space_box *wanted) {
    mpi_job *job = domain->job;
    ghost_requests requests = {.domain = domain};
    requests.of_rank = allocate(job, (size_t)job->ranks, sizeof(space_box));
    requests.of_node = allocate(job, (size_t)job->ranks, sizeof(space_box));
    if (exchange_open(&requests.exchange, job, record_bytes(job), append_records, &domain->records)) {
        MPI_Allgather(wanted, 6, MPI_DOUBLE, requests.of_rank, 6, MPI_DOUBLE, job->comm);
        requests.of_rank[job->rank] = EMPTY_BOX;
        join_requests(&requests, 0, job->ranks);
        for (size_t i = 0; i < domain->own; i++) {
            double position[3];
            wrap_position(job, record_at(&domain->records, i), position);
            post_ghost(&requests, 0, job->ranks, i, position);
        }
        exchange_finish(&requests.exchange);
    }
    exchange_free(&requests.exchange);
    free(requests.of_rank);
    free(requests.of_node);
    return !job->stopped;
}

/* The longest distance along an axis that a search can need. */
static double search_span(const rank_domain *domain) {
    double span = 0;
    for (int axis = 0; axis < 3; axis++)
        span = larger(span, larger(domain->job->view.period[axis], box_width(&domain->extent, axis)));
    return span;
}

/* A little more than the radius that holds the neighbours, were the domain's particles spread evenly. */
static double first_margin(const rank_domain *domain, const space_box *own_box) {
    const size_t given = is_tessellation(domain->job) ? 0 : domain->job->estimator.neighbours;
    const double neighbours = given ? (double)given : 32, width = box_width(own_box, longest_axis(own_box));
    const double span = search_span(domain);
    if (width > 1e-9 * span) return 0.8 * width * cbrt(neighbours / (double)domain->own);
    return span * cbrt(neighbours / (double)domain->total);
}

/* The part of `needed` within `margin` of the domain's particles. A side that no particle lies beyond is left open. */
static space_box known_box(const rank_domain *domain, const space_box *own_box, double margin,
                           const space_box *needed) {
    // By then the core has long been given all it asked for. This only makes sure that the rounds end.
    const int takes_all = margin > 1e3 * search_span(domain) || domain->job->ranks == 1;
    space_box known;
    for (int axis = 0; axis < 3; axis++) {
        const double period = domain->job->view.period[axis];
        const double lower = larger(own_box->lower[axis] - margin, needed->lower[axis]);
        const double upper = smaller(own_box->upper[axis] + margin, needed->upper[axis]);
        const int has_below = period > 0 ? upper - lower >= period : lower <= domain->extent.lower[axis];
        const int has_above = period > 0 ? upper - lower >= period : upper >= domain->extent.upper[axis];
        known.lower[axis] = has_below || takes_all ? -EVERYWHERE : lower;
        known.upper[axis] = has_above || takes_all ? EVERYWHERE : upper;
    }
    return known;
}

/* By its bits, which -ffast-math cannot assume away. */
static int is_finite(const double *value) {
    uint64_t bits;
    memcpy(&bits, value, sizeof bits);
    return (bits >> 52 & 0x7ff) != 0x7ff;
}

/* Whether all that could change a size is known: a support's sphere, a tilted cube's, or twice a cell's radius. */
static int is_settled(const mpi_job *job, const double *record, const space_box *known) {
    const double reach = record[SIZE] * (job->estimator.kind == SPHGRID_ESTIMATE_SPH ? 1.001 : 2.001);
    double position[3];
    wrap_position(job, record, position);
    for (int axis = 0; axis < 3; axis++)
        if (position[axis] - reach < known->lower[axis] || position[axis] + reach > known->upper[axis]) return 0;
    return 1;
}

/*
 * Measures the first *open records, and moves those that are settled behind the others, where the next round takes
 * them as ghosts. Tells whether all are certain.
 */
static int measure_sizes(rank_domain *domain, size_t *open, const space_box *known, space_box *needed) {
    mpi_job *job = domain->job;
    record_list *records = &domain->records;
    sphgrid_field fields[SPHGRID_MAX_FIELDS];
    const sphgrid_particles particles = as_particles(job, records->rows, records->count, fields);
    sphgrid_estimator estimator = job->estimator;
    estimator.ghosts = records->count - *open;
    estimator.partial = 1;
    memcpy(estimator.known_lower, known->lower, sizeof known->lower);
    memcpy(estimator.known_upper, known->upper, sizeof known->upper);

    size_t bytes = 0, still_open = 0;
    succeeds(job, sphgrid_estimate_workspace_size(NULL, &job->settings, &estimator, records->count, NULL, &bytes));
    void *workspace = allocate(job, bytes, 1);
    double *sizes = allocate(job, *open, sizeof *sizes);
    sphgrid_estimate_report report = {.size = sizeof report};
    const sphgrid_status status = (is_tessellation(job) ? sphgrid_voronoi_radii : sphgrid_neighbour_distances)(
        &job->view, &job->settings, &estimator, &particles, sizes, *open, workspace, bytes, &report);
    for (size_t i = 0; succeeds(job, status) && i < *open; i++) {
        record_at(records, i)[SIZE] = is_finite(&sizes[i]) ? sizes[i] : EVERYWHERE;
        if (!is_settled(job, record_at(records, i), known)) swap_records(records, still_open++, i);
    }
    free(sizes);
    free(workspace);

    *open = still_open;
    memcpy(needed->lower, report.needed_lower, sizeof needed->lower);
    memcpy(needed->upper, report.needed_upper, sizeof needed->upper);
    return report.uncertain == 0;
}

/* Collective. Sets the SIZE of the domain's records, and leaves after them the ghosts that make those certain. */
static void find_sizes(rank_domain *domain) {
    const space_box own_box = box_around(&domain->records);
    space_box needed = {{-EVERYWHERE, -EVERYWHERE, -EVERYWHERE}, {EVERYWHERE, EVERYWHERE, EVERYWHERE}};
    size_t open = domain->own = domain->records.count;
    int is_certain = open == 0;
    double margin = is_certain ? 0 : first_margin(domain, &own_box);
    for (; any_continues(domain->job, !is_certain); margin *= 2) {
        const space_box known = is_certain ? EMPTY_BOX : known_box(domain, &own_box, margin, &needed);
        // Fetching the whole box again costs little, and no particle can then be there twice.
        if (!is_certain) domain->records.count = domain->own;
        if (exchange_ghosts(domain, &known) && !is_certain) is_certain = measure_sizes(domain, &open, &known, &needed);
    }
}

#endif
