/* snapshot_map --config: hands every particle type and dataset to the recorder, as a running simulation would. */
#ifndef RECORDING_H
#define RECORDING_H

#include "options.h"

/* Makes each map of the settings file once, and returns the program's exit status. */
int record_snapshot(const options *chosen);

#endif
