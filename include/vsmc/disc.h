/* A disc is stored as a tape with one file, so it has the same checksums, and the same tools work.
 */
#ifndef VSMC_DISC_H
#define VSMC_DISC_H

#include "vsmc/tape.h"

#define DISC_MAX ((uint64_t)30 << 30) /* a DVD's sector numbers have 24 bits */

struct image {
    int fd;
    const char *name;
    int client;    /* the requester's socket, or -1; the copy stops if it hangs up */
    uint64_t size; /* set by image_check() */
};

/* Returns -1 on failure. */
int image_open(const char *path, struct error *error);
bool image_check(struct image *image, struct error *error);
/* Copies it under the name that tape_set_aside() gives, so a crash before the inventory's commit
 * leaves nothing behind. tape_bring_back() then finishes, and tape_purge() gives up. */
bool disc_copy_aside(int folder, const char *barcode, const struct image *image,
                     enum sync_mode sync, struct error *error);
/* The size of the disc that a cartridge's files hold, or 0 if they aren't a whole disc's. */
uint64_t disc_stored_size(struct tape *tape);

struct disc;

struct disc *disc_open(int folder, const char *barcode, struct error *error);
/* DISC_SECTOR bytes that are valid until the next call, or NULL. */
const uint8_t *disc_sector(struct disc *disc, uint32_t sector, struct error *error);
/* It takes NULL too. */
void disc_close(struct disc *disc);

#endif
