/*
 * The list of a library's cartridges, for the `vsmc cartridge` commands that read their files. They
 * read them in this process and change nothing, so they neither need a running library nor slow one
 * down.
 */
#ifndef VSMC_COMMANDS_CATALOG_H
#define VSMC_COMMANDS_CATALOG_H

#include "internal.h"

#include "vsmc/tape.h"

struct catalog_entry {
    char barcode[BARCODE_MAX + 1]; /* first, so that an entry is its own search key */
    char location[24], media[16];
    char *label; /* the volume tag as JSON text, or NULL if it is the same as the barcode */
    bool written, cleaner, worm, disc, protect;
    unsigned uses;
    uint64_t capacity;
};

struct catalog {
    struct catalog_entry *entries; /* in barcode order */
    size_t count, visited;
    int folder;
    FILE *out;
};

/* Fetches the list, and fails unless each of the command's words is a cartridge's barcode. If
 * `visit` is given, it gets each entry and its JSON as they are read, and no entries are kept. The
 * caller closes the catalog even after a failure. */
bool catalog_open(struct invocation *call, struct catalog *catalog,
                  void (*visit)(const struct catalog *, const struct catalog_entry *, struct span));
void catalog_close(struct catalog *catalog);
#define AUTO_CATALOG __attribute__((cleanup(catalog_close))) struct catalog

const struct catalog_entry *catalog_find(const struct catalog *catalog, const char *barcode);
struct tape *catalog_inspect(const struct catalog *catalog, const struct catalog_entry *entry,
                             struct error *error);
/* Fails for a disc whose files don't hold the size that the inventory has for it. A tape always
 * passes, as the inventory doesn't know its length. */
bool catalog_check_length(const struct catalog_entry *entry, struct tape *tape,
                          struct error *error);
/* The counts of objects, filemarks and bytes, summed over all partitions. */
struct mark tape_totals(const struct tape *tape);

#endif
