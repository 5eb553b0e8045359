/* Runs the README's snippet on one particle. Prints the map's mass, and fails if any memory but the map is still held. */
#include <sphgrid.h>
#include <stdio.h>
#include <stdlib.h>

static int held;
#define malloc(bytes) (held++, malloc(bytes))
#define free(memory) (held -= (memory) != NULL, free(memory))

int main(void) {
    const struct part { double x[3]; float h, mass; } p[] = {{{1, 2, 3}, 0.5f, 3}};
    const size_t n = 1;
    const double box = 512;
#include "snippet.h"
    double mass = 0;
    for (size_t i = 0; i < 512 * 512; i++) mass += map[i];
    printf("%.9g\n", mass);
    return held;
}
