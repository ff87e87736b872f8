/*
 * Walks through the library's JSON answers without building them in memory. An answer may list
 * 100,000 cartridges, for which jansson would take seconds and hundreds of megabytes.
 */
#ifndef VSMC_CURSOR_H
#define VSMC_CURSOR_H

#include "vsmc/base.h"

/* A piece of JSON text. */
struct span {
    const char *at, *end;
};

/* Returns the first JSON value in `text`. Nothing here checks that the JSON is valid. */
struct span span_of(const char *text);
/* Returns what lies between the brackets of an array or object, or an empty span for other
 * values. */
struct span span_inside(struct span value);
/* Takes the next element, key or value off the front of `rest`, which comes from span_inside().
 * Returns false when none is left. */
bool span_next(struct span *rest, struct span *value);
/* Whether `value` is the JSON string `text`. Escapes are not decoded, so `text` must need none. */
bool span_is(struct span value, const char *text);
/* Copies a string's content, cut to fit, without decoding its escapes. Other values give "". */
void span_copy(struct span value, char *out, size_t size);
/* Returns the whole number that `value` starts with, or 0 if it doesn't start with a digit. */
uint64_t span_number(struct span value);
bool span_is_true(struct span value);

#endif
