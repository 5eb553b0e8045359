/* The library's two "ask for a size, then pass a buffer" steps, with malloc. galaxy.c spells them out. */
#ifndef HEAP_H
#define HEAP_H

#include "require.h"

/* The table lives in *memory, which the caller frees. */
static inline const sphgrid_kernel *heap_kernel(sphgrid_kernel_spec spec, void **memory) {
    size_t bytes;
    const sphgrid_kernel *kernel;
    require(sphgrid_kernel_size(&spec, &bytes));
    *memory = malloc(bytes);
    require(sphgrid_kernel_init(&spec, *memory, bytes, &kernel));
    return kernel;
}

/* Returns a new grid, which the caller frees. `report` may be NULL. */
static inline double *heap_deposit(const sphgrid_view *view, const sphgrid_settings *settings,
                                   const sphgrid_particles *particles, sphgrid_report *report) {
    size_t length, bytes;
    require(sphgrid_view_cell_count(view, &length));
    require(sphgrid_workspace_size(view, settings, NULL, &bytes));
    if (settings->field_count > 1) length *= settings->field_count;
    double *grid = (double *)calloc(length, sizeof *grid);
    void *workspace = malloc(bytes);
    require(sphgrid_deposit(view, settings, particles, grid, length, workspace, bytes, report));
    free(workspace);
    return grid;
}

#endif
