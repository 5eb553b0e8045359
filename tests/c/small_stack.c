/* Everything runs on a 128 kB thread stack, even when the tasks are nested on the caller's own. */
#define _DEFAULT_SOURCE
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>

#include "check.h"
#include "support/scenes.h"

/* The guard is wide enough that no frame can step over it. */
enum { STACK = 128 << 10, GUARD = 1 << 20, PAINT = 0xa5 };

static void *take_the_tour(void *unused) {
    scenes_run_all((host){0});
    scenes_run_all((host){.parallel_for = backwards_for});
    return unused;
}

int main(void) {
    unsigned char *guard = mmap(NULL, GUARD + STACK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(guard != MAP_FAILED);
    unsigned char *stack = guard + GUARD;
    CHECK(mprotect(stack, STACK, PROT_READ | PROT_WRITE) == 0);
    memset(stack, PAINT, STACK);

    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstack(&attributes, stack, STACK) == 0);
    CHECK(pthread_create(&thread, &attributes, take_the_tour, NULL) == 0 && pthread_join(thread, NULL) == 0);

    size_t untouched = 0;
    while (untouched < STACK && stack[untouched] == PAINT) untouched++;
    printf("        deepest stack: %zu kB\n", (STACK - untouched) >> 10);
    CHECK(untouched > 0 && untouched < STACK);
    return 0;
}
