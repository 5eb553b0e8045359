#define _POSIX_C_SOURCE 200809L
#include "output.h"

#include <signal.h>
#include <sys/stat.h>

#include "common/npy.h"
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

void output_save(const char *prefix, const double *values, int dimensions, const size_t *shape,
                 const sphgrid_recorder_picture *picture) {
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
    npy_write(out.files[NPY].stream, values, dimensions, shape);
    for (int i = 0; i < FILES; i++)
        if (whole_file_close(&out.files[i]) != 0) give_up(&out, out.files[i].path, strerror(errno));
    if (sphgrid_recorder_write_picture(out.files[PNG].partial_path, picture) != 0)
        give_up(&out, out.files[PNG].path, "see the cause above");
    for (int i = 0; i < FILES; i++)
        if (whole_file_commit(&out.files[i]) != 0) give_up(&out, out.files[i].path, strerror(errno));
    sigprocmask(SIG_SETMASK, &before, NULL);
}
