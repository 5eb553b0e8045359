#define _POSIX_C_SOURCE 200809L
#include "output.h"

#include <signal.h>
#include <sys/stat.h>

#include "common/npy.h"
#include "common/picture.h"
#include "messages.h"

enum { NPY, PNG, FILES };

typedef struct {
    whole_file files[FILES];
    int opened;
} outputs;

static void discard(outputs *out) {
    for (int i = 0; i < out->opened; i++) whole_file_discard(&out->files[i]);
}

static void give_up(outputs *out, const char *path, const char *cause) {
    discard(out);
    FAIL("cannot write %s: %s", path, cause);
}

static void open_outputs(outputs *out, const char *prefix) {
    const char *extensions[FILES] = {"npy", "png"};
    for (out->opened = 0; out->opened < FILES; out->opened++) {
        const int i = out->opened;
        char path[sizeof out->files[i].path];
        snprintf(path, sizeof path, "%s.%s", prefix, extensions[i]);
        struct stat existing;
        if (stat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
            give_up(out, path, "it exists and is not an ordinary file");
        if (whole_file_open(&out->files[i], path) != 0) give_up(out, path, strerror(errno));
    }
}

void output_check(const char *prefix) {
    outputs out;
    open_outputs(&out, prefix);
    discard(&out);
}

/* Logarithmic unless the map has negative values, as a mean velocity does. */
static picture_scale choose_scale(const double *map, size_t count) {
    double lowest = 0, largest = 0;
    for (size_t i = 0; i < count; i++) {
        lowest = fmin(lowest, map[i]);
        largest = fmax(largest, fabs(map[i]));
    }
    return lowest < 0 ? picture_signed_scale(largest) : picture_log_scale(map, count, 6);
}

void output_save(const char *prefix, const double *maps, size_t fields, size_t nx, size_t ny) {
    /* An interrupt waits until the files are whole, and a limit on file size becomes an ordinary error. */
    sigset_t interrupts, before;
    sigemptyset(&interrupts);
    sigaddset(&interrupts, SIGINT);
    sigaddset(&interrupts, SIGTERM);
    sigaddset(&interrupts, SIGHUP);
    sigprocmask(SIG_BLOCK, &interrupts, &before);
    signal(SIGXFSZ, SIG_IGN);

    outputs out;
    open_outputs(&out, prefix);
    const size_t shape[3] = {fields, ny, nx};
    if (fields == 1) npy_write(out.files[NPY].stream, maps, 2, shape + 1);
    else npy_write(out.files[NPY].stream, maps, 3, shape);
    const double *shown = maps + (fields - 1) * nx * ny;
    picture_write(out.files[PNG].stream, shown, nx, ny, choose_scale(shown, nx * ny));

    for (int i = 0; i < FILES; i++)
        if (whole_file_close(&out.files[i]) != 0) give_up(&out, out.files[i].path, strerror(errno));
    for (int i = 0; i < FILES; i++)
        if (whole_file_commit(&out.files[i]) != 0) give_up(&out, out.files[i].path, strerror(errno));
    sigprocmask(SIG_SETMASK, &before, NULL);
}
