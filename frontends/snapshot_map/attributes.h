/* Reads small values from a file's header. A place is "Group/name": an attribute or, as in Phantom, a small dataset. */
#ifndef ATTRIBUTES_H
#define ATTRIBUTES_H

#include <hdf5.h>

/* The place may also be a group alone. */
int attribute_exists(hid_t file, const char *place);

/* Element `index`, or `fallback` if there is none. Text counts as the number that it spells, and as 1 if it is empty,
 * which is how an option without a value is written. */
double attribute_number(hid_t file, const char *place, int index, double fallback);

/* A string attribute of fixed or variable length, or "" if there is none. */
void attribute_text(hid_t file, const char *place, char *value, size_t capacity);

#endif
