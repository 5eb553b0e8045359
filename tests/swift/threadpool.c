/* Part of the stand-in for SWIFT. */
#include "../c/check.h"
#include "engine.h"

typedef struct {
    void (*function)(void *elements, int count, void *extra);
    char *elements;
    size_t count, stride, chunk;
    void *extra;
} mapping;

static void map_one_chunk(void *context, size_t from_the_end) {
    const mapping *map = context;
    const size_t end = map->count - from_the_end * map->chunk, start = end > map->chunk ? end - map->chunk : 0;
    map->function(map->elements + start * map->stride, (int)(end - start), map->extra);
}

void threadpool_map(struct threadpool *threads, void (*function)(void *elements, int count, void *extra),
                    void *elements, size_t count, int stride, int chunk, void *extra) {
    CHECK(!threads->busy && chunk > 0);
    threads->busy = 1;
    /* A pool of one thread passes everything in one call. */
    mapping map = {function, elements, count, (size_t)stride, threads->num_threads == 1 ? count : (size_t)chunk, extra};
    if (count > 0) pool_for(threads->threads, (count + map.chunk - 1) / map.chunk, map_one_chunk, &map);
    threads->busy = 0;
}
