/* Optical discs, and the images that they are made from. A disc is stored as a tape with one file,
 * so it has the same checksums, and the same tools work on it. */
#ifndef VSMC_DISC_H
#define VSMC_DISC_H

#include "vsmc/tape.h"

#define DISC_MAX ((uint64_t)30 << 30) /* a DVD's sector numbers have 24 bits */

/* A disc image that is to be copied into the library. */
struct image {
    int fd;
    const char *name;
    int client;    /* the requester's socket, or -1; the copy stops if it hangs up */
    uint64_t size; /* set by image_check() */
};

/* Opens an image for reading. Returns its descriptor, or -1 on failure. */
int image_open(const char *path, struct error *error);
/* Checks that the image is a file or block device of whole sectors that fit a disc, and sets
 * `size`. */
bool image_check(struct image *image, struct error *error);
/* Copies the image into a folder with the name that tape_set_aside() uses, so that a crash before
 * the inventory's commit leaves nothing behind. Afterwards, tape_bring_back() gives the folder its
 * real name, or tape_purge() discards it. */
bool disc_copy_aside(int folder, const char *barcode, const struct image *image,
                     enum sync_mode sync, struct error *error);
/* The size of the disc that a cartridge's files hold, or 0 if they aren't a whole disc's. */
uint64_t disc_stored_size(struct tape *tape);

struct disc;

struct disc *disc_open(int folder, const char *barcode, struct error *error);
/* Returns a sector's DISC_SECTOR bytes, which are valid until the next call, or NULL on failure. */
const uint8_t *disc_sector(struct disc *disc, uint32_t sector, struct error *error);
/* `disc` may be NULL. */
void disc_close(struct disc *disc);

#endif
