/* The output of `mtx status`, as it was read from a paste. */
#ifndef VSMC_IMPORT_LISTING_H
#define VSMC_IMPORT_LISTING_H

#include "vsmc/config.h"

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
    bool ended, good;
    unsigned unread_line, unread_lines; /* the first that has text left over, and how many do */
    char unread[41];
    struct listed *entries;
    size_t count;
    uint8_t seen[2][UINT16_MAX + 1];
};

/* Reads the first listing in a text. Unless it is `good`, its error names the line. The caller
 * frees it and its entries. */
struct listing *listing_read(const char *name, const char *text, bool after_words);
/* Sets the listing's error, and returns false. */
bool listing_refuse(struct listing *listing, unsigned line, const char *problem);

#endif
