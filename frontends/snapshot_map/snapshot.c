#include "snapshot.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "attributes.h"
#include "messages.h"
#include "reader.h"

#define OTHER_FORMATS                                                                                                  \
    "snapshot_map reads the HDF5 files of SWIFT, Gadget, GIZMO, AREPO and Phantom. To map another format, load it "    \
    "with yt, pynbody or Sarracen, and use the Python package sphgrid (docs/python.md)"

static hid_t open_file(const char *path) {
    if (!file_exists(path)) FAIL("cannot open %s: %s", path, strerror(errno));
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (file >= 0) return file;

    /* The signature outlasts any cut but the shortest. */
    char start[4] = "";
    FILE *stream = fopen(path, "rb");
    const int is_empty = stream && fread(start, 1, sizeof start, stream) == 0 && feof(stream);
    if (stream) fclose(stream);
    if (is_empty || memcmp(start, "\x89HDF", sizeof start) == 0)
        FAIL("cannot read %s: it is cut short, damaged, or still being written", path);
    FAIL("cannot read %s: it is not HDF5. " OTHER_FORMATS, path);
}

/* Phantom counts its types from 1, which is gas, and keeps all but the sinks in one group. */
static int place_in_lists(const snapshot *source) {
    return source->writer == PHANTOM && source->type > 0 ? source->type - 1 : source->type;
}

piece piece_open(const snapshot *source, int number) {
    piece opened = {.in = {.writer = source->writer, .group = -1}, .type_number = place_in_lists(source) + 1};
    particle_group *in = &opened.in;
    if (source->files == 1) snprintf(in->path, sizeof in->path, "%s", source->stem);
    else snprintf(in->path, sizeof in->path, "%s.%d%s", source->stem, number, source->extension);
    if (source->writer == PHANTOM) strcpy(in->name, source->type == SINKS ? "sinks" : "particles");
    else snprintf(in->name, sizeof in->name, "PartType%d", source->type);

    in->file = open_file(in->path);
    opened.counts = header_counts(in->file, in->path, source->writer, place_in_lists(source));
    if (opened.counts.files != source->files)
        FAIL("%s is one of %d files, but the snapshot has %d", in->path, opened.counts.files, source->files);
    if (H5Lexists(in->file, in->name, H5P_DEFAULT) > 0) in->group = H5Gopen2(in->file, in->name, H5P_DEFAULT);
    if (in->group < 0 && opened.counts.this_file > 0 && !source->is_optional)
        FAIL("%s has no group %s, though its header counts %.0f such particles", in->path, in->name,
             opened.counts.this_file);

    /* An empty type may have no group, an empty group or empty datasets. */
    opened.positions = dataset_meaning(in, POSITIONS);
    opened.has_integer_positions = !opened.positions && (opened.positions = dataset_meaning(in, INTEGER_POSITIONS));
    H5G_info_t contents = {.nlinks = 0};
    if (in->group >= 0) H5Gget_info(in->group, &contents);
    const int has_particles = opened.counts.this_file > 0 || (opened.counts.this_file < 0 && contents.nlinks > 0);
    if (!opened.positions && has_particles && !source->is_optional)
        FAIL("%s has no dataset %s/%s", in->path, in->name, next_clue(source->writer, POSITIONS, NULL)->place);
    if (opened.positions) in->rows = dataset_rows(in, opened.positions);
    return opened;
}

void piece_close(piece *opened) {
    if (opened->in.group >= 0) H5Gclose(opened->in.group);
    H5Fclose(opened->in.file);
}

/* "snap_010" and "snap_010.hdf5" both stand for "snap_010.0.hdf5" where only that exists. */
static void find_first_file(const char *given, char *path) {
    if (strlen(given) > PATH_BYTES - 16) FAIL("the snapshot's path is too long");
    const int stem_length = (int)strlen(given) - (ends_with(given, ".hdf5") ? 5 : 0);
    const char *endings[] = {given + stem_length, ".hdf5", ".0.hdf5"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
        snprintf(path, PATH_BYTES, "%.*s%s", stem_length, given, endings[i]);
        if (file_exists(path)) return;
    }
    strcpy(path, given);
}

/* Cuts ".<k><extension>" off the path of one piece. */
static void split_piece_name(snapshot *source) {
    char *extension = strrchr(source->stem, '.'), *digits = extension;
    while (digits && digits > source->stem && isdigit((unsigned char)digits[-1])) digits--;
    if (digits == extension || digits == source->stem || digits[-1] != '.' ||
        strlen(extension) >= sizeof source->extension)
        FAIL("%s is one of %d files, but its name does not end like .0.hdf5, so the others cannot be found",
             source->stem, source->files);
    strcpy(source->extension, extension);
    digits[-1] = '\0';
}

static void count_chunk(void *count, const snapshot_chunk *chunk) { *(uint64_t *)count += chunk->count; }

/* Finds the number of particles, and what the files hold about them. */
static void look_through_pieces(snapshot *source) {
    for (int number = 0; number < source->files; number++) {
        piece opened = piece_open(source, number);
        const particle_group *in = &opened.in;
        source->rows += in->rows;
        if (in->rows > 0) {
            if (dataset_meaning(in, SMOOTHING_LENGTHS))
                *(source->type == SINKS ? &source->has_accretion_radii : &source->has_h) = 1;
            source->has_volumes |= dataset_meaning(in, VOLUMES) || dataset_meaning(in, DENSITIES);
        }
        piece_close(&opened);
    }
    source->has_h |= source->h.dataset != NULL;
    source->count = source->rows;
    if (source->writer != PHANTOM) return;
    uint64_t live = 0;
    snapshot_read(source, &(snapshot_request){.values_only = 1}, "counting", count_chunk, &live);
    source->count = live;
}

/* Sets `first` to the file's path. */
static hid_t open_first_file(const char *path, char *first) {
    /* HDF5's own clean-up can crash when a failure ends the program with a virtual dataset open. We only read. */
    H5dont_atexit();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    find_first_file(path, first);
    return open_file(first);
}

code snapshot_writer(const char *path) {
    char first[PATH_BYTES];
    hid_t file = open_first_file(path, first);
    const code writer = identify(file);
    H5Fclose(file);
    return writer;
}

snapshot snapshot_open(const char *path, type_choice choice) {
    const int type = choice.type;
    snapshot source = {.type = type, .mass = choice.mass, .h = choice.h, .is_optional = choice.is_optional};
    source.with_all_dust = choice.with_all_dust;
    char first[PATH_BYTES];
    hid_t file = open_first_file(path, first);
    source.writer = identify(file);
    if (source.writer != PHANTOM && !attribute_exists(file, "Header"))
        FAIL("%s has no Header group, and no particles/xyz. " OTHER_FORMATS, first);
    if (source.writer != PHANTOM && type == SINKS) FAIL("--type sinks is for Phantom: give the number of their type");

    const file_counts counts = header_counts(file, first, source.writer, place_in_lists(&source));
    source.files = counts.files;
    strcpy(source.stem, first);
    if (source.files > 1) split_piece_name(&source);
    source.is_mesh = source.writer == AREPO && type == 0;
    source.header = header_read(file, first, source.writer, source.is_mesh);
    look_through_pieces(&source);
    const double total = type == SINKS ? -1 : header_number(file, source.writer, COUNT_OF_ROWS, 0, counts.total);
    if (total >= 0 && total != (double)source.rows && (source.rows > 0 || !choice.is_optional))
        NOTE("the header counts %.0f particles, but the snapshot holds %" PRIu64, total, source.rows);
    H5Fclose(file);
    return source;
}
