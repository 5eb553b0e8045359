/* Finds one particle type of a snapshot, in one file or many. Whatever is wrong ends the program, and is named. */
#ifndef SNAPSHOT_H
#define SNAPSHOT_H

#include "datasets.h"
#include "header.h"

typedef struct {
    const char *dataset; /* NULL if none is meant */
    int component;       /* its column, or -1 if it should have one value a particle */
} dataset_column;

typedef struct {
    int type;
    dataset_column mass, h; /* where they are not the code's usual ones */
    int is_optional;        /* a type without positions, as AREPO's tracers are, then counts as empty */
    int with_all_dust;      /* Phantom's DUST then takes in every size, and the gas if that carries dust */
} type_choice;

typedef struct {
    code writer;
    snapshot_header header;
    /* Piece k of many is at "<stem>.<k><extension>". A single file's whole path is in `stem`. */
    char stem[PATH_BYTES], extension[16];
    int files, type, is_optional, with_all_dust;
    dataset_column mass, h;
    uint64_t rows, count; /* Phantom's rows also hold other types, and dead particles */
    int has_h, has_volumes, has_accretion_radii; /* the last stand in a sink's h */
    int is_mesh; /* the particles are a moving mesh's cells */
} snapshot;

/* `path` is the file, any piece of a set, or the set's name without the piece's number. */
snapshot snapshot_open(const char *path, type_choice choice);

code snapshot_writer(const char *path);

/* One open file of the snapshot. */
typedef struct {
    particle_group in;
    file_counts counts;
    const char *positions;
    int has_integer_positions;
    int type_number; /* what marks this type in a group that holds several */
} piece;

piece piece_open(const snapshot *source, int number);
void piece_close(piece *opened);

#endif
