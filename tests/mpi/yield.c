/*
 * MPICH spins while it waits, so with more ranks than cores each message takes a time slice, and the tests take many
 * minutes. It polls through this function of UCX, which here gives up the core when nothing has arrived.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <sched.h>
#include <string.h>

#ifdef MPICH
unsigned ucp_worker_progress(void *worker) {
    static unsigned (*progress)(void *);
    if (!progress) {
        void *symbol = dlsym(RTLD_NEXT, "ucp_worker_progress");
        memcpy(&progress, &symbol, sizeof progress);
    }
    const unsigned events = progress(worker);
    if (events == 0) sched_yield();
    return events;
}
#endif
