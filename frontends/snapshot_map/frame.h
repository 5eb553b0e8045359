/* Settles the view: what the command line leaves open comes from the box, or from where the particles are. */
#ifndef FRAME_H
#define FRAME_H

#include "options.h"
#include "sample.h"

/* The snapshot is read once to frame it, if it is open or --fit is given, unless its centre and width are given too.
 * A camera's target is left in the options' centre. `support_per_h` is 0 if the file's h is not used. */
sphgrid_view frame_view(options *chosen, const snapshot *source, double support_per_h);

/* Points out, once the particles have been seen, where they do not suit what was assumed for the map. */
void frame_review(const options *chosen, const snapshot *source, const sphgrid_view *view,
                  const particle_sample *sample);

#endif
