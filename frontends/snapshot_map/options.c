#include "options.h"

#include <math.h>
#include <string.h>

#include "messages.h"

static const char help[] =
    "Usage: snapshot_map [options] SNAPSHOT\n"
    "\n"
    "Maps the surface density of one particle type in an HDF5 snapshot of SWIFT, Gadget, GIZMO,\n"
    "AREPO or Phantom, with every pixel integrated. SNAPSHOT is the file, or any one of a set.\n"
    "Units are the file's.\n"
    "\n"
    "  -o, --output PREFIX    write PREFIX.npy and PREFIX.png (map)\n"
    "  --config FILE          make the maps of a recorder's settings file, as PREFIX_*.fits and .png\n"
    "  --type N               the particle type (0, gas); in Phantom its itype, or sinks\n"
    "  --mean DATASET[:COL]   also map this dataset's mass-weighted mean, as in Velocities:2\n"
    "  --sharp-rim            end each kernel at its support, for a mean that is true where gas is faint\n"
    "  --mass DATASET[:COL]   map this dataset in place of the masses\n"
    "  --smoothing-length DATASET[:COL]   take h from this dataset\n"
    "\n"
    "  --cells NX[,NY]        the number of pixels (1024, and square pixels)\n"
    "  --axis x|y|z|X,Y,Z     the direction of the observer (z)\n"
    "  --centre X,Y,Z         the centre (of a periodic box, else the centre of mass)\n"
    "  --width W[,HEIGHT]     the extent (a periodic box, else all the particles)\n"
    "  --fit                  frame the particles, across a periodic edge and without outliers\n"
    "  --depth D              take only particles centred in a slab this thick\n"
    "\n"
    "  --sky NSIDE            the whole sky as HEALPix RING pixels, with --axis as its north pole\n"
    "  --camera ANGLE         a perspective view of the centre, this many degrees wide\n"
    "  --observer X,Y,Z       (a sky: the centre; a camera: along --axis, where it sees --width)\n"
    "  --shell NEAR,FAR       take only particles at these distances (all, or one periodic box)\n"
    "  --measure NAME         column: mass per area; amount: mass per steradian (column)\n"
    "\n"
    "  --channels N,FIRST,LAST   a cube, with N channels between these edges\n"
    "  --line DATASET[:COL]   what the channels divide (the velocity away from the observer)\n"
    "  --line-width W         each line's Gaussian sigma: a number or DATASET[:COL] (0)\n"
    "  --hubble-flow RATE     add this times the distance behind the centre (0)\n"
    "\n"
    "  --boundaries B[,BY,BZ] periodic, open or walls (as the file says, else periodic if cosmological)\n"
    "  --box L[,LY,LZ]        the sides of the box (as the file says)\n"
    "  --dimensions 2|3       (as the file says, else 3)\n"
    "  --hubble-parameter H   the units are over this (HubbleParam in AREPO and Gadget-4, else 1)\n"
    "\n"
    "  --estimator NAME       kernel: the file's smoothing lengths (if it has them)\n"
    "                         sph: kernels that reach their neighbours (otherwise, but not for gas)\n"
    "                         ngp: points; cic: cloud in cell; acic: adaptive cloud in cell\n"
    "                         tess, tess-points: Voronoi cells, integrated (for AREPO's gas) or sampled\n"
    "                         All but kernel, ngp and cic hold every particle in memory.\n"
    "  --neighbours N         for sph and acic (32)\n"
    "  --kernel NAME          cubic, quartic, quintic, wendland-c2, wendland-c4, wendland-c6\n"
    "                         or gaussian (as the file says, else cubic)\n"
    "  --support-per-h F      the kernel's radius over h (as the file says, else 1)\n"
    "  --tolerance T          the error allowed in a pixel, from 1e-7 to 1e-2 (1e-4)\n"
    "  --threads N            (1)\n"
    "  -h, --help\n"
    "\n"
    "Exit status: 0 done, 1 failed, 2 bad command line, 3 done but bad particles were skipped.\n";

const char *const estimator_names[] = {"kernel", "ngp", "cic", "sph", "acic", "tess", "tess-points", NULL};
const char *const kernel_names[] = {"cubic",       "quartic",     "quintic",  "wendland-c2",
                                    "wendland-c4", "wendland-c6", "gaussian", NULL};
const char *const boundary_names[] = {"periodic", "open", "walls", NULL};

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

static dataset_column read_dataset(flag given) {
    char *colon = strrchr(given.value, ':'), name[64];
    if (!colon) return (dataset_column){given.value, -1};
    snprintf(name, sizeof name, "%s's column", given.name);
    *colon = '\0';
    return (dataset_column){given.value, one_whole((flag){name, colon + 1}, 0, 1000000)};
}

static void read_box(flag given, double box[3]) {
    const char *wanted = "one or three positive numbers";
    const int count = numbers(given, 1, 3, box, wanted);
    if (count == 1) box[1] = box[2] = box[0];
    if (count == 2 || !(box[0] > 0 && box[1] > 0 && box[2] > 0)) refuse(given, wanted);
}

static void read_boundaries(flag given, boundary boundaries[3]) {
    char words[3][16], surplus;
    const int count = sscanf(given.value, "%15[^,],%15[^,],%15[^,]%c", words[0], words[1], words[2], &surplus);
    if (count != 3 && strchr(given.value, ',')) refuse(given, "one word or three");
    for (int axis = 0; axis < 3; axis++)
        boundaries[axis] = (boundary)choice(count == 3 ? (flag){given.name, words[axis]} : given, boundary_names);
}

static void read_camera(flag given, options *chosen) {
    numbers(given, 1, 1, &chosen->angle, "an angle in degrees");
    if (!(chosen->angle > 0 && chosen->angle < 180)) refuse(given, "an angle above 0 and below 180 degrees");
}

static void read_shell(flag given, double shell[2]) {
    const char *wanted = "two distances with 0 <= NEAR < FAR";
    numbers(given, 2, 2, shell, wanted);
    if (!(shell[0] >= 0 && shell[0] < shell[1])) refuse(given, wanted);
}

static void read_channels(flag given, options *chosen) {
    const char *wanted = "their number and two edges, the lower first";
    double values[3];
    numbers(given, 3, 3, values, wanted);
    if (!(values[1] < values[2])) refuse(given, wanted);
    chosen->channels = (size_t)whole(given, values[0], 1, MOST_CELLS);
    memcpy(chosen->channel_edges, values + 1, sizeof chosen->channel_edges);
}

static void read_line_width(flag given, options *chosen) {
    const int is_number = strchr("+-.0123456789", given.value[0]) != NULL;
    chosen->line_widths = is_number ? (dataset_column){0} : read_dataset(given);
    if (is_number) numbers(given, 1, 1, &chosen->line_width, "a number or a dataset");
    if (chosen->line_width < 0) refuse(given, "a width of 0 or more");
}

static void read_flag(flag given, options *chosen) {
    const char *name = given.name;
    if (!strcmp(name, "--output") || !strcmp(name, "-o")) chosen->output = given.value;
    else if (!strcmp(name, "--config")) chosen->config = given.value;
    else if (!strcmp(name, "--type"))
        chosen->particles.type = strcmp(given.value, "sinks") ? one_whole(given, 0, 99) : SINKS;
    else if (!strcmp(name, "--mean")) chosen->mean = read_dataset(given);
    else if (!strcmp(name, "--mass")) chosen->particles.mass = read_dataset(given);
    else if (!strcmp(name, "--smoothing-length")) chosen->particles.h = read_dataset(given);
    else if (!strcmp(name, "--cells")) read_cells(given, chosen);
    else if (!strcmp(name, "--axis")) read_axis(given, chosen);
    else if (!strcmp(name, "--centre")) chosen->has_centre = numbers(given, 3, 3, chosen->centre, "three numbers");
    else if (!strcmp(name, "--width")) positive(given, 2, chosen->width);
    else if (!strcmp(name, "--depth")) positive(given, 1, &chosen->depth);
    else if (!strcmp(name, "--sky")) chosen->nside = (size_t)one_whole(given, 1, MOST_CELLS);
    else if (!strcmp(name, "--camera")) read_camera(given, chosen);
    else if (!strcmp(name, "--observer"))
        chosen->has_observer = numbers(given, 3, 3, chosen->observer, "three numbers");
    else if (!strcmp(name, "--shell")) read_shell(given, chosen->shell);
    else if (!strcmp(name, "--measure"))
        chosen->measure = (uint32_t)choice(given, (const char *[]){"column", "amount", NULL}) - 1;
    else if (!strcmp(name, "--channels")) read_channels(given, chosen);
    else if (!strcmp(name, "--line")) chosen->line = read_dataset(given);
    else if (!strcmp(name, "--line-width")) read_line_width(given, chosen);
    else if (!strcmp(name, "--hubble-flow")) numbers(given, 1, 1, &chosen->hubble_flow, "a number");
    else if (!strcmp(name, "--boundaries")) read_boundaries(given, chosen->boundaries);
    else if (!strcmp(name, "--box")) read_box(given, chosen->box);
    else if (!strcmp(name, "--dimensions")) chosen->dimensions = one_whole(given, 2, 3);
    else if (!strcmp(name, "--hubble-parameter")) positive(given, 1, &chosen->hubble_parameter);
    else if (!strcmp(name, "--fit") || !strcmp(name, "--sharp-rim")) MISUSE("%s takes no value", name);
    else if (!strcmp(name, "--estimator")) chosen->estimator = choice(given, estimator_names);
    else if (!strcmp(name, "--neighbours")) chosen->neighbours = (size_t)one_whole(given, 1, 1000000);
    else if (!strcmp(name, "--kernel")) chosen->shape = (uint32_t)choice(given, kernel_names);
    else if (!strcmp(name, "--support-per-h")) positive(given, 1, &chosen->support_per_h);
    else if (!strcmp(name, "--tolerance")) positive(given, 1, &chosen->tolerance);
    else if (!strcmp(name, "--threads")) chosen->threads = one_whole(given, 1, 4096);
    else MISUSE("%s is not an option", name);
}

/* What the program can be asked to make. */
enum { MAP = 1, SKY = 2, CAMERA = 4, CUBE = 8, CONFIG = 16, FLAT = MAP | CUBE, ANY_VIEW = FLAT | SKY | CAMERA };

/* The options that serve only some of those. */
static const struct {
    const char *name;
    int serves;
} uses[] = {
    {"--mean", ANY_VIEW},         {"--axis", ANY_VIEW},       {"--centre", ANY_VIEW},      {"--fit", ANY_VIEW},
    {"--estimator", ANY_VIEW},    {"--neighbours", ANY_VIEW}, {"--tolerance", ANY_VIEW},   {"--cells", FLAT | CAMERA},
    {"--width", FLAT | CAMERA},   {"--depth", FLAT},          {"--sky", SKY},              {"--camera", CAMERA},
    {"--observer", SKY | CAMERA}, {"--shell", SKY | CAMERA},  {"--measure", SKY | CAMERA}, {"--channels", CUBE},
    {"--line", CUBE},             {"--line-width", CUBE},     {"--hubble-flow", CUBE},     {"--sharp-rim", ANY_VIEW},
};

/* Sets the kind of output, and refuses an option that would do nothing for it. The options' names are in `argv`. */
static void settle_kind(options *chosen, int argc, char **argv) {
    const int viewed = chosen->nside ? SKY : chosen->angle != 0 ? CAMERA : chosen->channels ? CUBE : MAP;
    const int made = chosen->config ? CONFIG : viewed;
    const char *const words[] = {[MAP] = "a plain map", [SKY] = "--sky",      [CAMERA] = "--camera",
                                 [CUBE] = "--channels", [CONFIG] = "--config"};
    const uint32_t kinds[CONFIG + 1] = {[SKY] = SPHGRID_SKY, [CAMERA] = SPHGRID_CAMERA, [CUBE] = SPHGRID_CUBE};
    chosen->kind = kinds[made];
    for (int i = 1; i < argc; i++)
        for (size_t k = 0; k < sizeof uses / sizeof *uses; k++)
            if (!strcmp(argv[i], uses[k].name) && !(uses[k].serves & made))
                MISUSE("%s does not go with %s", argv[i], words[made]);
}

options options_parse(int argc, char **argv) {
    options chosen = {.output = "map", .cells = {1024}, .axis = {0, 0, 1}, .up = {0, 1, 0}, .threads = 1};
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h")) {
            fputs(help, stdout);
            exit(EXIT_SUCCESS);
        }
        if (!strcmp(argv[i], "--fit")) {
            chosen.fit = 1;
            continue;
        }
        if (!strcmp(argv[i], "--sharp-rim")) {
            chosen.sharp_rim = 1;
            continue;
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
    settle_kind(&chosen, argc, argv);
    return chosen;
}
