/* The examples' pool runs every task once, whether its threads are polling, asleep or short of cores. */
#define _POSIX_C_SOURCE 200809L
#include "pthread_pool.h"

#include <time.h>

#include "check.h"

enum { MOST_TASKS = 97, ROUNDS = 400 };

static void nap(long milliseconds) { nanosleep(&(struct timespec){.tv_nsec = 1000000 * milliseconds}, NULL); }

static void count_visit(void *visits, size_t index) { ((int *)visits)[index]++; }

/* The caller takes task 0 and then has to sleep until a worker ends task 1. */
static void count_visit_slowly(void *visits, size_t index) {
    nap(index == 0 ? 5 : 40);
    count_visit(visits, index);
}

static void run_round(pool *threads, size_t count, void (*task)(void *, size_t)) {
    int visits[MOST_TASKS] = {0};
    pool_for(threads, count, task, visits);
    for (size_t i = 0; i < MOST_TASKS; i++) CHECK(visits[i] == (i < count));
}

int main(void) {
    CHECK(pool_create(0) == NULL);
    for (int size = 1; size <= 16; size *= 2) {
        pool *threads = pool_create(size);
        CHECK(threads);
        for (size_t round = 0; round < ROUNDS; round++) run_round(threads, round % MOST_TASKS, count_visit);
        nap(40);
        run_round(threads, 2, count_visit_slowly);
        pool_destroy(threads);
    }
    return 0;
}
