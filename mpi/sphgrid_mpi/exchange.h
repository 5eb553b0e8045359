/*
 * Sends records of one size to any ranks, through buffers of a fixed size.
 *
 * A rank posts records until its outbox is full, and then takes part in rounds until that is empty. In a round it
 * offers its counts, each receiver grants what its inbox holds, and only that is sent. So memory is bounded even when
 * all ranks send to one, and records arrive in the same order in every run.
 */
#ifndef SPHGRID_MPI_EXCHANGE_H
#define SPHGRID_MPI_EXCHANGE_H

#include "job.h"

typedef void (*record_receiver)(void *context, const void *records, size_t count);

typedef struct {
    mpi_job *job;
    size_t record_bytes;
    record_receiver receive;
    void *context;

    /* Records in the order of posting, and the rank of each. */
    char *posted;
    int *destination;
    int count, capacity;
    /* The same records by rank. Each rank has `waiting` of them still to go, from `next` on. */
    char *sorted;
    int *waiting, *next;
    int unsent;

    /* Twice the outbox, so that an even exchange takes one round in spite of its scatter. */
    char *inbox;
    /* For each rank, the records that come from it and go to it in this round. */
    int *incoming, *outgoing;
    MPI_Request *requests;
} record_exchange;

/* Collective. Returns 0 if any rank has failed. Call exchange_free in either case. */
static int exchange_open(record_exchange *exchange, mpi_job *job, size_t record_bytes, record_receiver receive,
                         void *context) {
    const size_t capacity = job->layout.buffer_bytes / record_bytes, ranks = (size_t)job->ranks;
    *exchange = (record_exchange){.job = job, .record_bytes = record_bytes, .receive = receive, .context = context};
    exchange->capacity = (int)capacity;
    exchange->posted = allocate(job, capacity, record_bytes);
    exchange->destination = allocate(job, capacity, sizeof(int));
    exchange->sorted = allocate(job, capacity, record_bytes);
    exchange->waiting = allocate(job, ranks, sizeof(int));
    exchange->next = allocate(job, ranks, sizeof(int));
    exchange->inbox = allocate(job, 2 * capacity, record_bytes);
    exchange->incoming = allocate(job, ranks, sizeof(int));
    exchange->outgoing = allocate(job, ranks, sizeof(int));
    exchange->requests = allocate(job, 2 * ranks, sizeof(MPI_Request));
    return all_succeed(job);
}

static void exchange_free(record_exchange *exchange) {
    free(exchange->posted);
    free(exchange->destination);
    free(exchange->sorted);
    free(exchange->waiting);
    free(exchange->next);
    free(exchange->inbox);
    free(exchange->incoming);
    free(exchange->outgoing);
    free(exchange->requests);
}

/* A stable counting sort. */
static void exchange_sort(record_exchange *exchange) {
    const size_t bytes = exchange->record_bytes;
    for (int i = 0; i < exchange->count; i++) exchange->waiting[exchange->destination[i]]++;
    for (int rank = 0, end = 0; rank < exchange->job->ranks; rank++) {
        end += exchange->waiting[rank];
        exchange->next[rank] = end;
    }
    for (int i = exchange->count - 1; i >= 0; i--) {
        const size_t place = (size_t)--exchange->next[exchange->destination[i]];
        memcpy(exchange->sorted + place * bytes, exchange->posted + (size_t)i * bytes, bytes);
    }
    exchange->unsent = exchange->count;
}

/* Collective. Settles `incoming` and `outgoing`. */
static void exchange_grant(record_exchange *exchange) {
    const mpi_job *job = exchange->job;
    MPI_Alltoall(exchange->waiting, 1, MPI_INT, exchange->incoming, 1, MPI_INT, job->comm);
    for (int rank = 0, room = 2 * exchange->capacity; rank < job->ranks; rank++) {
        if (exchange->incoming[rank] > room) exchange->incoming[rank] = room;
        room -= exchange->incoming[rank];
    }
    MPI_Alltoall(exchange->incoming, 1, MPI_INT, exchange->outgoing, 1, MPI_INT, job->comm);
}

/* Collective. Returns 0, with nothing sent, if any rank has failed or all have finished. */
static int exchange_round(record_exchange *exchange) {
    mpi_job *job = exchange->job;
    if (!any_continues(job, exchange->unsent > 0)) return 0;
    exchange_grant(exchange);

    const int bytes = (int)exchange->record_bytes;
    int received = 0, pending = 0;
    for (int rank = 0; rank < job->ranks; rank++) {
        const int count = exchange->incoming[rank];
        if (count == 0) continue;
        char *first = exchange->inbox + received * bytes;
        MPI_Irecv(first, count * bytes, MPI_BYTE, rank, 0, job->comm, &exchange->requests[pending++]);
        received += count;
    }
    for (int rank = 0; rank < job->ranks; rank++) {
        const int count = exchange->outgoing[rank];
        if (count == 0) continue;
        char *first = exchange->sorted + exchange->next[rank] * bytes;
        MPI_Isend(first, count * bytes, MPI_BYTE, rank, 0, job->comm, &exchange->requests[pending++]);
        exchange->next[rank] += count;
        exchange->waiting[rank] -= count;
        exchange->unsent -= count;
    }
    for (int i = 0; i < pending; i++) MPI_Wait(&exchange->requests[i], MPI_STATUS_IGNORE);
    if (received > 0) exchange->receive(exchange->context, exchange->inbox, (size_t)received);
    return 1;
}

static void exchange_flush(record_exchange *exchange) {
    if (!exchange->job->stopped) exchange_sort(exchange);
    while (exchange->unsent > 0 && exchange_round(exchange)) continue;
    exchange->count = 0;
}

/* Gives the place for one record to `rank`. It may first run rounds, which call the receiver. */
static void *exchange_post(record_exchange *exchange, int rank) {
    if (exchange->count == exchange->capacity) exchange_flush(exchange);
    exchange->destination[exchange->count] = rank;
    return exchange->posted + (size_t)exchange->count++ * exchange->record_bytes;
}

/* Collective. Returns once every rank's records are received, and tells whether no rank has failed. */
static int exchange_finish(record_exchange *exchange) {
    exchange_flush(exchange);
    while (exchange_round(exchange)) continue;
    return !exchange->job->stopped;
}

#endif
