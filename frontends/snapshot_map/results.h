/* Hands a finished map to the user. */
#ifndef RESULTS_H
#define RESULTS_H

#include "job.h"

/* Writes the array and its picture. */
void results_save(const job *work);

/* Prints the options that give the same map again, which are also its coordinates. */
void results_print(const job *work, uint64_t particles_in_view);

#endif
