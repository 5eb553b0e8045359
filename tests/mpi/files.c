/* sphgrid_mpi_write_npy leaves the whole file, or else whatever was there before. */
#define _XOPEN_SOURCE 700
#include <glob.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "trial.h"

static char path[2000];

static void use_path(const char *directory, const char *name) { snprintf(path, sizeof path, "%s/%s", directory, name); }

/* Collective, so that no rank starts the next file while another looks. */
static int has_partial_file(void) {
    char pattern[2020];
    const char *slash = strrchr(path, '/');
    snprintf(pattern, sizeof pattern, "%.*s*.partial", slash ? (int)(slash + 1 - path) : 0, path);
    glob_t found;
    const int has_one = glob(pattern, 0, NULL, &found) == 0;
    globfree(&found);
    MPI_Barrier(MPI_COMM_WORLD);
    return has_one;
}

/* The value at each place in the file. Some stretches are zero, since those are not sent. */
static double value_at(size_t place) { return place / 100 % 3 == 1 ? 0 : 1 + (double)place; }

static size_t side(const sphgrid_view *view, int axis) {
    if (view->output == SPHGRID_SKY && axis == 0) return 12 * view->nside * view->nside;
    return view->window_cells[axis] ? view->window_cells[axis] : view->cells[axis] + !view->cells[axis];
}

static void number_cells(trial *run) {
    const cloud none = random_cloud(0, 1, 1);
    prepare(run, &none, EVENLY);
    free(none.all);
    const size_t *first = run->view.window_start, nx = side(&run->view, 0), ny = side(&run->view, 1);
    double *next = run->grid;
    for (size_t field = 0; field < run->settings.field_count; field++)
        for (size_t z = run->start[2] - first[2], k = 0; k < run->cells[2]; z++, k++)
            for (size_t y = run->start[1] - first[1], j = 0; j < run->cells[1]; y++, j++)
                for (size_t x = run->start[0] - first[0], i = 0; i < run->cells[0]; x++, i++)
                    *next++ = value_at(((field * side(&run->view, 2) + z) * ny + y) * nx + x);
}

static sphgrid_status write_grid(const trial *run) {
    const sphgrid_status status = sphgrid_mpi_write_npy(run->comm, &run->layout, &run->view, run->settings.field_count,
                                                        run->grid, run->length, path);
    EXPECT(spy.bytes == 0 && !has_partial_file());
    return status;
}

/* Collective, so that no rank goes on to replace the file while another reads it. */
static void expect_file(const char *shape, size_t count) {
    FILE *file = fopen(path, "rb");
    unsigned char preamble[10];
    char text[256] = {0}, expected[256];
    EXPECT(file && fread(preamble, 10, 1, file) == 1 && memcmp(preamble, "\x93NUMPY\1\0", 8) == 0 && preamble[9] == 0);
    EXPECT((10 + preamble[8]) % 64 == 0 && fread(text, preamble[8], 1, file) == 1 && text[preamble[8] - 1] == '\n');
    snprintf(expected, sizeof expected, "f8', 'fortran_order': False, 'shape': %s}", shape);
    EXPECT(strstr(text, expected) != NULL);
    double value;
    for (size_t i = 0; i < count; i++) EXPECT(fread(&value, sizeof value, 1, file) == 1 && value == value_at(i));
    EXPECT(fgetc(file) == EOF);
    fclose(file);
    MPI_Barrier(MPI_COMM_WORLD);
}

static void every_shape(uint32_t kind, size_t buffer_bytes) {
    const struct {
        sphgrid_view view;
        size_t fields, count;
        const char *shape;
    } cases[] = {
        {unit_volume(13, 7, 9, 0), 2, 2 * 9 * 7 * 13, "(2, 9, 7, 13)"},
        {windowed(unit_volume(20, 10, 6, 0)), 1, 3 * 5 * 10, "(3, 5, 10)"},
        {unit_map(701, 3, 0), 1, 3 * 701, "(3, 701)"},
        {unit_volume(41, 23, 19, 0), 2, 2 * 19 * 23 * 41, "(2, 19, 23, 41)"},
        {unit_cube(5, 4, 3, 0), 1, 3 * 4 * 5, "(3, 4, 5)"},
        {camera_inside(7, 6, 0), 1, 6 * 7, "(6, 7)"},
        {sky_inside(31, SPHGRID_RING, 0), 1, 11532, "(11532,)"},
        {sky_inside(2, SPHGRID_NESTED, 0), 2, 2 * 48, "(2, 48)"},
        {unit_map(1, 2, 0), 2, 2 * 2 * 1, "(2, 2, 1)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        trial run = new_trial(cases[i].shape, cases[i].view, kind);
        run.settings.field_count = cases[i].fields;
        run.layout.buffer_bytes = buffer_bytes;
        number_cells(&run);
        spy.largest_transfer = 0;
        EXPECT(write_grid(&run) == SPHGRID_OK && (buffer_bytes == 0 || spy.largest_transfer <= buffer_bytes));
        expect_file(cases[i].shape, cases[i].count);
        free(run.grid);
    }
}

/* A file of just under 64 KiB for each rank, so that all of them write. */
static trial shared_by_all(const char *name) {
    trial run = new_trial(name, unit_map(510, 8 * (size_t)ranks, 0), SPHGRID_MPI_BLOCKS);
    run.layout.buffer_bytes = 5000;
    number_cells(&run);
    return run;
}

static void expect_shared_file(void) {
    char shape[100];
    snprintf(shape, sizeof shape, "(2, %d, 510)", 8 * ranks);
    expect_file(shape, 2 * 8 * 510 * (size_t)ranks);
}

/* Each rank writes pages of its own, even if the system takes only a little at a time. */
static void ranks_write_in_parallel(void) {
    trial run = shared_by_all("parallel writes");
    spy.bytes_written = 0;
    spy.writes_are_short = 1;
    EXPECT(write_grid(&run) == SPHGRID_OK);
    const size_t token = rank == 0 ? sizeof(uint64_t) : 0;
    EXPECT(rank == ranks - 1 ? spy.bytes_written > 60000 : spy.bytes_written == 65536 + token);
    spy.writes_are_short = 0;
    expect_shared_file();
    free(run.grid);
}

/* The last rank is on another node, whose idea of what a name stands for is out of date. */
static void names_are_remembered(void) {
    trial run = shared_by_all("remembered names");
    spy.remembers_names = rank > 0 && rank == ranks - 1;
    for (int call = 0; call < 2; call++) {
        EXPECT(write_grid(&run) == SPHGRID_OK);
        expect_shared_file();
    }
    spy.remembers_names = 0;

    memset(run.grid, 0, run.length * sizeof *run.grid);
    spy.other_file = rank == ranks - 1 ? path : NULL;
    EXPECT(write_grid(&run) == SPHGRID_MPI_ERROR_FILE_OPEN);
    spy.other_file = NULL;
    expect_shared_file();
    free(run.grid);
}

/* On the last rank alone. A write beyond the limit on a file's size would end the run with a signal. */
static void room_runs_out(const trial *run) {
    spy.disk_bytes = rank == ranks - 1 ? spy.bytes_written + 30000 : 0;
    EXPECT(write_grid(run) == SPHGRID_MPI_ERROR_FILE_WRITE);
    spy.disk_bytes = 0;

    struct rlimit usual, lowered;
    getrlimit(RLIMIT_FSIZE, &usual);
    lowered = usual;
    lowered.rlim_cur = 2 * 8 * 510 * (size_t)ranks * sizeof(double) - 10000;
    if (rank == ranks - 1) setrlimit(RLIMIT_FSIZE, &lowered);
    const sphgrid_status status = write_grid(run);
    setrlimit(RLIMIT_FSIZE, &usual);
    EXPECT(status == SPHGRID_MPI_ERROR_FILE_WRITE);
}

/* MPI-IO takes what stands before a colon for a file system, and Open MPI's overruns a buffer with a long name. */
static void any_name_will_do(const char *directory) {
    trial run = shared_by_all("names");
    char home[1000], names[4][300] = {"ufs:b.npy", "at 12:30.npy"};
    memset(names[2], 'n', 247);
    snprintf(names[3], sizeof names[3], "%0240d/%040d.npy", 0, 0);
    EXPECT(getcwd(home, sizeof home) && chdir(directory) == 0);
    snprintf(path, sizeof path, "%0240d", 0);
    if (rank == 0) mkdir(path, 0777);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        snprintf(path, sizeof path, "%.299s", names[i]);
        EXPECT(write_grid(&run) == SPHGRID_OK && access("b.npy", F_OK) != 0);
        expect_shared_file();
    }
    snprintf(path, sizeof path, "%01500d", 0);
    EXPECT(write_grid(&run) == SPHGRID_MPI_ERROR_FILE_OPEN);
    EXPECT(chdir(home) == 0);
    free(run.grid);
}

static void failures_keep_the_old_file(const char *directory) {
    trial old = new_trial("old file", unit_map(5, 4, 0), SPHGRID_MPI_BLOCKS);
    trial run = shared_by_all("failed file");
    number_cells(&old);

    EXPECT(write_grid(&old) == SPHGRID_OK);
    room_runs_out(&run);
    expect_file("(2, 4, 5)", 40);

    use_path(directory, "no/such/directory.npy");
    EXPECT(write_grid(&run) == SPHGRID_MPI_ERROR_FILE_OPEN);

    use_path(directory, "a_directory");
    if (rank == 0) mkdir(path, 0777);
    EXPECT(write_grid(&run) == SPHGRID_MPI_ERROR_FILE_WRITE);

    use_path(directory, rank == ranks - 1 ? "one_name.npy" : "another_name.npy");
    if (ranks > 1) EXPECT(write_grid(&run) == SPHGRID_MPI_ERROR_CALLS_DIFFER && access(path, F_OK) != 0);
    free(old.grid);
    free(run.grid);
}

void test_files(const char *directory) {
    MPI_File_set_errhandler(MPI_FILE_NULL, MPI_ERRORS_ARE_FATAL);
    use_path(directory, "grid.npy");
    for (uint32_t kind = SPHGRID_MPI_ROOT; kind <= SPHGRID_MPI_BLOCKS; kind++) every_shape(kind, 1024);
    every_shape(SPHGRID_MPI_BLOCKS, 0);
    ranks_write_in_parallel();
    names_are_remembered();
    failures_keep_the_old_file(directory);
    any_name_will_do(directory);
}
