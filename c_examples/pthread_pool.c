/* One sphgrid call makes many parallel rounds, some as short as 50 microseconds: about what it costs to wake a
 * sleeping thread. So a waiting thread polls for a while before it sleeps, and yields between polls in case there
 * are more threads than cores. A round waits for its tasks only, never for a worker that has yet to be scheduled. */
#define _POSIX_C_SOURCE 200809L
#include "pthread_pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>

/* About a millisecond on an idle core. */
enum { POLLS_BEFORE_SLEEP = 2000 };

#define LOAD(variable) __atomic_load_n(&(variable), __ATOMIC_SEQ_CST)
#define STORE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_SEQ_CST)
#define ADD(variable, amount) __atomic_add_fetch(&(variable), amount, __ATOMIC_SEQ_CST)

/* Where threads sleep until something has changed. */
typedef struct {
    pthread_cond_t changed;
    int sleepers;
} bedroom;

/* Tasks take tickets that go on rising from round to round, so a late thread cannot claim one of a past round. */
struct pool {
    uint64_t next_ticket, end_ticket, finished_tickets;
    /* The current round. Only the holder of an unfinished ticket reads these. */
    uint64_t first_ticket;
    void (*task)(void *data, size_t index);
    void *data;

    int stopping;
    pthread_mutex_t lock;
    bedroom for_workers, for_caller;
    int worker_count;
    pthread_t workers[];
};

static int worker_is_needed(pool *self) {
    return LOAD(self->next_ticket) < LOAD(self->end_ticket) || LOAD(self->stopping);
}

static int round_is_over(pool *self) { return LOAD(self->finished_tickets) == LOAD(self->end_ticket); }

static void wait_until(pool *self, int (*ready)(pool *), bedroom *room) {
    for (int poll = 0; poll < POLLS_BEFORE_SLEEP; poll++) {
        if (ready(self)) return;
        sched_yield();
    }
    pthread_mutex_lock(&self->lock);
    ADD(room->sleepers, 1);
    while (!ready(self)) pthread_cond_wait(&room->changed, &self->lock);
    ADD(room->sleepers, -1);
    pthread_mutex_unlock(&self->lock);
}

/* Call after the change. A thread that is not yet counted as asleep will see the change by itself. */
static void wake(pool *self, bedroom *room) {
    if (LOAD(room->sleepers) == 0) return;
    pthread_mutex_lock(&self->lock);
    pthread_cond_broadcast(&room->changed);
    pthread_mutex_unlock(&self->lock);
}

static void run_tasks(pool *self) {
    for (;;) {
        uint64_t ticket = LOAD(self->next_ticket);
        if (ticket >= LOAD(self->end_ticket)) return;
        if (!__sync_bool_compare_and_swap(&self->next_ticket, ticket, ticket + 1)) continue;
        self->task(self->data, (size_t)(ticket - self->first_ticket));
        if (ADD(self->finished_tickets, 1) == LOAD(self->end_ticket)) wake(self, &self->for_caller);
    }
}

static void *work(void *argument) {
    pool *self = argument;
    while (!LOAD(self->stopping)) {
        run_tasks(self);
        wait_until(self, worker_is_needed, &self->for_workers);
    }
    return NULL;
}

pool *pool_create(int threads) {
    if (threads < 1) return NULL;
    pool *self = calloc(1, sizeof *self + (size_t)(threads - 1) * sizeof(pthread_t));
    if (!self) return NULL;
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->for_workers.changed, NULL);
    pthread_cond_init(&self->for_caller.changed, NULL);
    for (; self->worker_count < threads - 1; self->worker_count++) {
        if (pthread_create(&self->workers[self->worker_count], NULL, work, self) != 0) {
            pool_destroy(self);
            return NULL;
        }
    }
    return self;
}

void pool_destroy(pool *self) {
    if (!self) return;
    STORE(self->stopping, 1);
    wake(self, &self->for_workers);
    for (int i = 0; i < self->worker_count; i++) pthread_join(self->workers[i], NULL);
    pthread_cond_destroy(&self->for_caller.changed);
    pthread_cond_destroy(&self->for_workers.changed);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

void pool_for(void *context, size_t count, void (*task)(void *data, size_t index), void *data) {
    pool *self = context;
    if (count == 1) {
        task(data, 0);
        return;
    }
    self->task = task;
    self->data = data;
    self->first_ticket = LOAD(self->end_ticket);
    STORE(self->end_ticket, self->first_ticket + count);
    wake(self, &self->for_workers);
    run_tasks(self);
    wait_until(self, round_is_over, &self->for_caller);
}
