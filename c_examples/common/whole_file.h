/* Writes a file whole or not at all: the bytes go to PATH.partial, which takes the name PATH once all are written. */
#ifndef WHOLE_FILE_H
#define WHOLE_FILE_H

#include <errno.h>
#include <stdio.h>

typedef struct {
    FILE *stream;
    char path[4096], partial_path[4096];
} whole_file;

/* Each function that returns an int gives 0, or -1 with errno set and the partial file removed. */
static inline int whole_file_open(whole_file *file, const char *path) {
    file->stream = NULL;
    snprintf(file->path, sizeof file->path, "%s", path);
    int length = snprintf(file->partial_path, sizeof file->partial_path, "%s.partial", path);
    if (length < 0 || (size_t)length >= sizeof file->partial_path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    file->stream = fopen(file->partial_path, "wb");
    return file->stream ? 0 : -1;
}

/* Gives up an opened file, and leaves whatever had the name PATH before. */
static inline void whole_file_discard(whole_file *file) {
    int cause = errno;
    if (file->stream) fclose(file->stream);
    file->stream = NULL;
    remove(file->partial_path);
    errno = cause;
}

/* Ends the writing. Any earlier failure to write shows here. */
static inline int whole_file_close(whole_file *file) {
    int failed = ferror(file->stream);
    failed |= fclose(file->stream);
    file->stream = NULL;
    if (failed) whole_file_discard(file);
    return failed ? -1 : 0;
}

/* Closes the file if it is still open, and gives it its name. */
static inline int whole_file_commit(whole_file *file) {
    if (file->stream && whole_file_close(file) != 0) return -1;
    if (rename(file->partial_path, file->path) == 0) return 0;
    whole_file_discard(file);
    return -1;
}

#endif
