/* A second Rust static library links beside ours, in either order, and each keeps its own way of panicking. */
#include "../check.h"
#include "../support/scenes.h"

int64_t neighbour_sum_of_squares(int64_t count);

int main(void) {
    size_t length;
    free(scene_run(0, (host){0}, &length));
    CHECK(neighbour_sum_of_squares(100) == 99 * 100 * 199 / 6);
    CHECK(neighbour_sum_of_squares(0) == -1);
    return 0;
}
