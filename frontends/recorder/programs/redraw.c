/* sphgrid_redraw: draws a movie's pictures again from its FITS files. `make recorder` builds it. */
#include <sphgrid_recorder.h>
#include <stdio.h>
#include <string.h>

static const char help[] =
    "Usage: sphgrid_redraw DIRECTORY [SETTINGS.toml]\n"
    "\n"
    "Replaces the pictures of the recorder's FITS frames in DIRECTORY, with one colour range over all\n"
    "the frames of each sum and mean. SETTINGS.toml gives new ranges, scales, colours, labels and units.\n"
    "Without it, the settings are those of the last frame. The FITS files are only read.\n"
    "\n"
    "Exit status: 0 done, 1 failed in whole or in part, 2 bad command line.\n";

int main(int argc, char **argv) {
    const int wants_help = argc == 2 && (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h"));
    if (wants_help || argc < 2 || argc > 3 || argv[1][0] == '-') {
        fputs(help, wants_help ? stdout : stderr);
        return wants_help ? 0 : 2;
    }
    return sphgrid_recorder_redraw(argv[1], argc == 3 ? argv[2] : NULL) != 0;
}
