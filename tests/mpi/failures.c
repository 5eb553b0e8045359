/* A fault on one rank gives the same status on all, and changes no cell. A deadlock ends in the runner's timeout. */
#include "trial.h"

static cloud particles;

enum { FAULTS = 14, DIFFERENCES = 10 };

static sphgrid_status apply_fault(trial *run, int fault) {
    switch (fault) {
    case 0: run->view.cells[0] = 0; return SPHGRID_ERROR_CELLS;
    case 1: run->view.size = 3; return SPHGRID_ERROR_STRUCT_SIZE;
    case 2: run->settings.kernel = NULL; return ranks > 1 ? SPHGRID_MPI_ERROR_SETTINGS_DIFFER : SPHGRID_ERROR_KERNEL;
    case 3: run->settings.backend = 77; return SPHGRID_ERROR_BACKEND;
    case 4: run->settings.threads = 3; return SPHGRID_ERROR_THREADS;
    case 5: run->particles.x = (sphgrid_column){0}; return SPHGRID_ERROR_MISSING_POSITION;
    case 6: run->particles.mass.data = NULL; return SPHGRID_ERROR_COLUMN;
    case 7: run->particles.field_count = 1; return SPHGRID_ERROR_FIELDS;
    case 8: run->particles.size = 0; return SPHGRID_ERROR_STRUCT_SIZE;
    case 9: run->grid = NULL; return SPHGRID_ERROR_POINTER;
    case 10: run->length--; return SPHGRID_ERROR_GRID_SIZE;
    case 11: run->layout.kind = 3; return SPHGRID_MPI_ERROR_LAYOUT;
    case 12: run->layout.root = ranks; return SPHGRID_MPI_ERROR_LAYOUT;
    default:
        run->layout.kind = SPHGRID_MPI_BLOCKS;
        run->layout.blocks[1] = (size_t)ranks + 1;
        return SPHGRID_MPI_ERROR_LAYOUT;
    }
}

/* Each of these is good on its own. */
static sphgrid_status apply_difference(trial *run, int difference) {
    static const sphgrid_kernel *kernels[4];
    if (!kernels[0]) {
        kernels[0] = make_kernel(SPHGRID_CUBIC, SPHGRID_SUPPORT_SWIFT_WENDLAND_C2, 0);
        kernels[1] = make_kernel(SPHGRID_WENDLAND_C2, 1, 0);
        kernels[2] = make_kernel(SPHGRID_WENDLAND_C2, SPHGRID_SUPPORT_SWIFT_WENDLAND_C2, 1e-2);
        kernels[3] = kernel_of(&(sphgrid_kernel_spec){.size = sizeof(sphgrid_kernel_spec),
                                                      .shape = SPHGRID_WENDLAND_C2,
                                                      .support_per_h = SPHGRID_SUPPORT_SWIFT_WENDLAND_C2,
                                                      .sharp_rim = 1});
    }
    switch (difference) {
    case 0: run->view.upper[0] += 1e-15; return SPHGRID_MPI_ERROR_VIEWS_DIFFER;
    case 1: run->layout.root = 0; run->layout.buffer_bytes *= 2; return SPHGRID_MPI_ERROR_LAYOUTS_DIFFER;
    case 2: run->settings.method = SPHGRID_CIC; break;
    case 3:
        run->settings.field_count = run->particles.field_count = 1;
        run->length /= 2;
        break;
    case 4:
        run->estimator.size = run->estimator.size ? 0 : sizeof run->estimator;
        return SPHGRID_MPI_ERROR_CALLS_DIFFER;
    case 5:
        run->estimator.neighbours++;
        if (!run->estimator.size) run->settings.method = SPHGRID_CENTRE;
        break;
    default: run->settings.kernel = kernels[difference - 6];
    }
    return SPHGRID_MPI_ERROR_SETTINGS_DIFFER;
}

static void expect_refusal(trial good, sphgrid_status (*apply)(trial *, int), int which) {
    snprintf(trial_name, sizeof trial_name, "refusal %d, layout %u", which, (unsigned)good.layout.kind);
    prepare(&good, &particles, EVENLY);
    trial bad = good;
    const sphgrid_status expected = apply(&bad, which);
    trial *run = rank == ranks - 1 ? &bad : &good;
    const sphgrid_status status = call(run);
    if (status != expected) fprintf(stderr, "the status is %d, not %d\n", (int)status, (int)expected);
    EXPECT(status == expected && is_untouched(&good) && run->report.deposited == 0);
    free(good.grid);
}

static sphgrid_status apply_ghosts(trial *run, int as_flag) {
    run->estimator.ghosts = !as_flag;
    run->estimator.partial = (uint32_t)as_flag;
    return SPHGRID_MPI_ERROR_GHOSTS;
}

static sphgrid_status apply_cell_volumes(trial *run, int as_constant) {
    run->estimator.cell_volumes = as_constant ? sphgrid_column_constant(1e-3) : run->particles.mass;
    return SPHGRID_ERROR_CELL_VOLUMES;
}

/* Fails each of one rank's allocations in turn, until the call gets through. With a path, the call writes the grid. */
static void run_out_of_memory(trial run, int on_rank, const char *path) {
    prepare(&run, &particles, EVENLY);
    for (size_t failing = 1;; failing++) {
        spy.allocations = 0;
        spy.failing_allocation = rank == on_rank ? failing : 0;
        const sphgrid_status status =
            path ? sphgrid_mpi_write_npy(run.comm, &run.layout, &run.view, 2, run.grid, run.length, path) : call(&run);
        int has_failed = spy.allocations >= failing;
        MPI_Bcast(&has_failed, 1, MPI_INT, on_rank, MPI_COMM_WORLD);
        EXPECT(status == (has_failed ? SPHGRID_MPI_ERROR_MEMORY : SPHGRID_OK) && spy.bytes == 0);
        EXPECT(has_failed ? is_untouched(&run) : failing > 2);
        if (!has_failed) break;
    }
    spy.failing_allocation = 0;
    free(run.grid);
}

static void odd_arguments(void) {
    trial run = new_trial("odd arguments", unit_map(8, 8, 1), SPHGRID_MPI_ALL);
    prepare(&run, &particles, EVENLY);
    const int is_last = rank == ranks - 1;
    EXPECT(sphgrid_mpi_deposit(run.comm, is_last ? NULL : &run.layout, &run.view, &run.settings, &run.particles,
                               run.grid, run.length, NULL) == SPHGRID_ERROR_POINTER);
    EXPECT(sphgrid_mpi_write_npy(run.comm, &run.layout, &run.view, 2, run.grid, run.length,
                                 is_last ? NULL : "unused") == SPHGRID_ERROR_POINTER);

    // A report without its size, then an older, shorter one.
    sphgrid_report report = {.size = is_last ? 0 : sizeof report, .culled = 99};
    EXPECT(sphgrid_mpi_deposit(run.comm, &run.layout, &run.view, &run.settings, &run.particles, run.grid, run.length,
                               &report) == SPHGRID_ERROR_STRUCT_SIZE);
    EXPECT(is_untouched(&run));
    report = (sphgrid_report){.size = offsetof(sphgrid_report, culled), .culled = 99};

    // A newer, longer layout serves as long as it uses nothing new.
    struct {
        sphgrid_mpi_layout known;
        size_t unknown;
    } newer = {run.layout, 0};
    newer.known.size = sizeof newer;
    for (; newer.unknown <= 1; newer.unknown++) {
        const sphgrid_status status = sphgrid_mpi_deposit(run.comm, &newer.known, &run.view, &run.settings,
                                                          &run.particles, run.grid, run.length, &report);
        EXPECT(status == (newer.unknown ? SPHGRID_ERROR_STRUCT_SIZE : SPHGRID_OK));
        EXPECT(report.deposited == (newer.unknown ? 0 : particles.count) && report.culled == 99);
    }

    run.comm = MPI_COMM_NULL;
    EXPECT(call(&run) == SPHGRID_MPI_ERROR_COMM);
    free(run.grid);
}

static void every_status_has_its_own_message(void) {
    for (sphgrid_status status = SPHGRID_MPI_ERROR_COMM; status <= SPHGRID_MPI_ERROR_FILE_WRITE; status++) {
        EXPECT(strcmp(sphgrid_status_message(status), sphgrid_status_message(-1)) == 0);
        for (sphgrid_status other = -1; other < status; other++)
            EXPECT(strcmp(sphgrid_mpi_status_message(status), sphgrid_mpi_status_message(other)) != 0);
    }
    EXPECT(sphgrid_mpi_status_message(SPHGRID_ERROR_CELLS) == sphgrid_status_message(SPHGRID_ERROR_CELLS));
}

void test_failures(const char *directory) {
    char path[1000];
    snprintf(path, sizeof path, "%s/memory.npy", directory);
    particles = random_cloud(120, 0.01, 0.1);
    const uint32_t layouts[2] = {SPHGRID_MPI_ROOT, SPHGRID_MPI_BLOCKS};
    for (int i = 0; i < 2; i++) {
        trial plain = new_trial("failures", unit_map(4 * (size_t)ranks, 12, 1), layouts[i]);
        plain.layout.blocks[0] = (size_t)ranks;
        const trial calls[3] = {plain, as_estimate(plain, SPHGRID_ESTIMATE_SPH),
                                as_estimate(plain, SPHGRID_ESTIMATE_TESS)};
        for (int j = 0; j < 2; j++) {
            for (int fault = 0; fault < FAULTS; fault++) expect_refusal(calls[j], apply_fault, fault);
            for (int which = 0; ranks > 1 && which < DIFFERENCES; which++)
                expect_refusal(calls[j], apply_difference, which);
            expect_refusal(calls[2], apply_ghosts, j);
            expect_refusal(calls[2], apply_cell_volumes, j);
        }
        strcpy(trial_name, "out of memory");
        for (int j = 0; j < 3; j++) run_out_of_memory(calls[j], i ? ranks - 1 : 0, NULL);
        run_out_of_memory(plain, i ? ranks - 1 : 0, path);
    }
    odd_arguments();
    every_status_has_its_own_message();
    free(particles.all);
}
