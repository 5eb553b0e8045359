#include "options.h"

#include <math.h>
#include <string.h>

#include "messages.h"

static const char help[] =
    "Usage: snapshot_map [options] SNAPSHOT\n"
    "\n"
    "Maps the surface density of one particle type in a SWIFT or Gadget-style HDF5 snapshot,\n"
    "with every pixel integrated. SNAPSHOT is the file, or any one of a set. Units are the file's.\n"
    "\n"
    "  -o, --output PREFIX    write PREFIX.npy and PREFIX.png (map)\n"
    "  --type N               the particle type (0, gas)\n"
    "  --mean DATASET[:COL]   also map this dataset's mass-weighted mean, as in Velocities:2\n"
    "\n"
    "  --cells NX[,NY]        the number of pixels (1024, and square pixels)\n"
    "  --axis x|y|z|X,Y,Z     the direction of the observer (z)\n"
    "  --centre X,Y,Z         the centre (of a periodic box, else the centre of mass)\n"
    "  --width W[,HEIGHT]     the extent (a periodic box, else all the particles)\n"
    "  --depth D              take only particles centred in a slab this thick\n"
    "  --boundaries periodic|open   (as the file says, else periodic if cosmological)\n"
    "\n"
    "  --estimator NAME       kernel: the file's smoothing lengths (if it has them)\n"
    "                         sph: kernels that reach their neighbours (otherwise, but not for gas)\n"
    "                         cic: cloud in cell; acic: adaptive cloud in cell\n"
    "                         tess, tess-points: Voronoi cells, integrated or sampled\n"
    "                         All but kernel and cic hold every particle in memory.\n"
    "  --neighbours N         for sph and acic (32)\n"
    "  --kernel NAME          cubic, quartic, quintic, wendland-c2, wendland-c4, wendland-c6\n"
    "                         or gaussian (as the file says, else cubic)\n"
    "  --support-per-h F      the kernel's radius over h (as the file says, else 1)\n"
    "  --tolerance T          the error allowed in a pixel, from 1e-7 to 1e-2 (1e-4)\n"
    "  --threads N            (1)\n"
    "  -h, --help\n"
    "\n"
    "Exit status: 0 done, 1 failed, 2 bad command line, 3 done but bad particles were skipped.\n";

const char *const estimator_names[] = {"kernel", "cic", "sph", "acic", "tess", "tess-points", NULL};
const char *const kernel_names[] = {"cubic",       "quartic",     "quintic",  "wendland-c2",
                                    "wendland-c4", "wendland-c6", "gaussian", NULL};

#define MISUSE(...) (NOTE(__VA_ARGS__), NOTE("--help lists the options"), exit(EXIT_USAGE))

/* An option and its value. */
typedef struct {
    const char *name;
    char *value;
} flag;

static void refuse(flag given, const char *wanted) { MISUSE("%s needs %s, not '%s'", given.name, wanted, given.value); }

/* Reads from `least` to `most` finite numbers between commas, and returns how many there were. */
static int numbers(flag given, int least, int most, double *values, const char *wanted) {
    char *next = given.value, *end;
    int count = 0;
    do {
        if (count == most) refuse(given, wanted);
        values[count] = strtod(next, &end);
        if (end == next || !isfinite(values[count++])) refuse(given, wanted);
        next = end + 1;
    } while (*end == ',');
    if (*end != '\0' || count < least) refuse(given, wanted);
    return count;
}

static void positive(flag given, int most, double *values) {
    const char *wanted = most == 1 ? "a positive number" : "one or two positive numbers";
    for (int i = numbers(given, 1, most, values, wanted); i-- > 0;)
        if (!(values[i] > 0)) refuse(given, wanted);
}

static int whole(flag given, double value, int least, int most) {
    if (value != floor(value) || value < least || value > most)
        MISUSE("%s needs a whole number from %d to %d, not '%s'", given.name, least, most, given.value);
    return (int)value;
}

static int one_whole(flag given, int least, int most) {
    double value;
    numbers(given, 1, 1, &value, "a whole number");
    return whole(given, value, least, most);
}

/* The place of the value in `words`, counting from 1. */
static int choice(flag given, const char *const *words) {
    char wanted[128] = "one of";
    for (int i = 0; words[i]; i++) {
        if (strcmp(given.value, words[i]) == 0) return i + 1;
        strcat(strcat(wanted, " "), words[i]);
    }
    refuse(given, wanted);
    return 0;
}

static void read_cells(flag given, options *chosen) {
    double cells[2];
    const int count = numbers(given, 1, 2, cells, "one or two whole numbers");
    for (int i = 0; i < 2; i++) chosen->cells[i] = i < count ? (size_t)whole(given, cells[i], 1, MOST_CELLS) : 0;
}

/* A named axis shows the next two in cyclic order, as yt does. Any other keeps z upwards if it can. */
static void read_axis(flag given, options *chosen) {
    memset(chosen->axis, 0, sizeof chosen->axis);
    memset(chosen->up, 0, sizeof chosen->up);
    if (strlen(given.value) == 1 && strchr("xyz", given.value[0])) {
        const int axis = given.value[0] - 'x';
        chosen->axis[axis] = chosen->up[(axis + 2) % 3] = 1;
        return;
    }
    const char *wanted = "x, y, z, or three numbers that are not all zero";
    numbers(given, 3, 3, chosen->axis, wanted);
    const double across = hypot(chosen->axis[0], chosen->axis[1]), along = fabs(chosen->axis[2]);
    if (across == 0 && along == 0) refuse(given, wanted);
    chosen->up[across > 1e-5 * along ? 2 : 1] = 1;
}

static void read_mean(flag given, options *chosen) {
    char *colon = strrchr(given.value, ':');
    chosen->mean = given.value;
    chosen->mean_component = colon ? one_whole((flag){"--mean's column", colon + 1}, 0, 1000000) : -1;
    if (colon) *colon = '\0';
}

static void read_flag(flag given, options *chosen) {
    const char *name = given.name;
    if (!strcmp(name, "--output") || !strcmp(name, "-o")) chosen->output = given.value;
    else if (!strcmp(name, "--type")) chosen->type = one_whole(given, 0, 99);
    else if (!strcmp(name, "--mean")) read_mean(given, chosen);
    else if (!strcmp(name, "--cells")) read_cells(given, chosen);
    else if (!strcmp(name, "--axis")) read_axis(given, chosen);
    else if (!strcmp(name, "--centre")) chosen->has_centre = numbers(given, 3, 3, chosen->centre, "three numbers");
    else if (!strcmp(name, "--width")) positive(given, 2, chosen->width);
    else if (!strcmp(name, "--depth")) positive(given, 1, &chosen->depth);
    else if (!strcmp(name, "--boundaries"))
        chosen->boundaries = choice(given, (const char *[]){"periodic", "open", NULL});
    else if (!strcmp(name, "--estimator")) chosen->estimator = choice(given, estimator_names);
    else if (!strcmp(name, "--neighbours")) chosen->neighbours = (size_t)one_whole(given, 1, 1000000);
    else if (!strcmp(name, "--kernel")) chosen->shape = (uint32_t)choice(given, kernel_names);
    else if (!strcmp(name, "--support-per-h")) positive(given, 1, &chosen->support_per_h);
    else if (!strcmp(name, "--tolerance")) positive(given, 1, &chosen->tolerance);
    else if (!strcmp(name, "--threads")) chosen->threads = one_whole(given, 1, 4096);
    else MISUSE("%s is not an option", name);
}

options options_parse(int argc, char **argv) {
    options chosen = {.output = "map", .cells = {1024}, .axis = {0, 0, 1}, .up = {0, 1, 0}, .threads = 1};
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h")) {
            fputs(help, stdout);
            exit(EXIT_SUCCESS);
        }
        if (argv[i][0] != '-') {
            if (chosen.snapshot) MISUSE("give one snapshot, not both %s and %s", chosen.snapshot, argv[i]);
            chosen.snapshot = argv[i];
            continue;
        }
        flag given = {argv[i], strchr(argv[i], '=')};
        if (given.value) *given.value++ = '\0';
        else given.value = i + 1 < argc ? argv[++i] : "";
        read_flag(given, &chosen);
        if (given.value[0] == '\0') MISUSE("%s needs a value", given.name);
    }
    if (!chosen.snapshot) MISUSE("no snapshot was given");
    return chosen;
}
