/* The output of `mtx status`, parsed from text that someone has pasted. */
#ifndef VSMC_IMPORT_LISTING_H
#define VSMC_IMPORT_LISTING_H

#include "vsmc/config.h"

/* One element of the listing. */
struct listed {
    enum element_type type;
    unsigned number, source, line; /* numbers as mtx prints them; source 0 is unknown */
    bool full;
    char label[BARCODE_MAX + 1], alternate_tag[BARCODE_MAX + 1], serial[SERIAL_MAX + 1];
};

struct listing {
    const char *name;
    struct error error;
    unsigned line, header_line, drives, slots, mailslots;
    bool after_words; /* take elements that follow other words on their line, as in a log */
    /* `ended` says that a second listing began, at which reading stopped. */
    bool ended, good;
    /* The first line with unparsed text, and how many have some. */
    unsigned unread_line, unread_lines;
    char unread[41];
    struct listed *entries;
    size_t count;
    /* Marks the elements listed so far, by whether they are drives and by number. */
    uint8_t seen[2][UINT16_MAX + 1];
};

/* Reads the first listing in a text. If the result's `good` is false, its error names the line. The
 * caller frees the result and its `entries`. */
struct listing *listing_read(const char *name, const char *text, bool after_words);
/* Sets the listing's error, and returns false. */
bool listing_refuse(struct listing *listing, unsigned line, const char *problem);

#endif
