/* A small persistent pthread pool, for hosts that have no threads of their own to lend. */
#ifndef PTHREAD_POOL_H
#define PTHREAD_POOL_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pool pool;

/* A pool of `threads` threads, of which the caller of pool_for is one. NULL if they cannot be started. */
pool *pool_create(int threads);

/* Stops and frees the pool. NULL is ignored. */
void pool_destroy(pool *self);

/* Runs task(data, i) for every i below `count`, handed out in rising order, and returns when all have finished.
 * This is sphgrid's parallel-for callback, with the pool as its context. One call at a time, and none from a task. */
void pool_for(void *self, size_t count, void (*task)(void *data, size_t index), void *data);

#ifdef __cplusplus
}
#endif

#endif
