/* Copies a disc image into a cartridge's files, and reads sectors back from them. */
#include "internal.h"

#include "vsmc/disc.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SECTORS_A_BLOCK = 32, DISC_BLOCK = SECTORS_A_BLOCK * DISC_SECTOR };

int image_open(const char *path, struct error *error)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC); /* a FIFO must not make it wait */
    if (fd < 0)
        error_set(error, FAILED, "can't open the image %s: %s", path, strerror(errno));
    return fd;
}

bool image_check(struct image *image, struct error *error)
{
    struct stat status;
    if (fstat(image->fd, &status) != 0 || !(S_ISREG(status.st_mode) || S_ISBLK(status.st_mode)))
        return FAIL_USAGE(error, "the image %s is neither a file nor a block device", image->name);
    off_t size = lseek(image->fd, 0, SEEK_END);
    if (size < 0)
        return FAIL(error, "can't read the image %s: %s", image->name, strerror(errno));
    image->size = (uint64_t)size;
    if (size == 0)
        return FAIL_USAGE(error, "the image %s is empty", image->name);
    if (size % DISC_SECTOR != 0)
        return FAIL_USAGE(error,
                          "the image %s has %" PRIu64 " bytes, which is not whole blocks of 2,048",
                          image->name, image->size);
    return image->size <= DISC_MAX ||
           FAIL_USAGE(error, "the image %s is larger than a disc's 30 GiB", image->name);
}

static bool copy(struct tape *tape, const struct image *image, struct error *error)
{
    AUTO_FREE uint8_t *block = xcalloc(DISC_BLOCK, 1);
    struct mark at = {0};
    while (at.bytes < image->size) {
        size_t size = MIN(DISC_BLOCK, image->size - at.bytes);
        if (!work_is_wanted(image->client, error))
            return false;
        if (!pread_all(image->fd, block, size, at.bytes))
            return FAIL(error, "can't read the image %s: %s", image->name,
                        errno == ENODATA ? "it has shrunk" : strerror(errno));
        if (!tape_write(tape, 0, &at, &(struct writing){block, size, true}, error))
            return false;
    }
    return tape_write(tape, 0, &at, &(struct writing){0}, error) && tape_flush(tape, error);
}

bool disc_copy_aside(int folder, const char *barcode, const struct image *image,
                     enum sync_mode sync, struct error *error)
{
    struct stat status;
    struct error later;
    if (!tape_purge(folder, barcode, error))
        return false;
    if (fstatat(folder, barcode, &status, AT_SYMLINK_NOFOLLOW) == 0)
        return FAIL(error, CARTRIDGES_FOLDER "/%s is in the way of the new disc; move it away",
                    barcode);
    struct tape *tape =
        tape_open_aside(folder, barcode, sync == SYNC_NEVER ? sync : SYNC_FLUSH, error);
    bool copied = tape && copy(tape, image, error);
    if (tape)
        tape_close(tape, &later);
    if (!copied)
        tape_purge(folder, barcode, &later);
    return copied;
}

/* The filemark is written last, so a copy that was cut short has none. */
uint64_t disc_stored_size(struct tape *tape)
{
    struct mark end = tape_end(tape, 0);
    uint64_t blocks = (end.bytes + DISC_BLOCK - 1) / DISC_BLOCK;
    bool whole = tape_medium(tape)->partition_count == 1 && end.bytes % DISC_SECTOR == 0 &&
                 end.file == 1 && end.object == blocks + 1 &&
                 tape_locate(tape, 0, blocks).file == 0;
    return whole ? end.bytes : 0;
}

struct disc {
    struct tape *tape;
    uint64_t object; /* the block in `data`, or NO_OBJECT */
    size_t size;
    uint8_t data[DISC_BLOCK];
};

struct disc *disc_open(int folder, const char *barcode, struct error *error)
{
    struct tape *tape = tape_inspect(folder, barcode, true, error);
    if (!tape)
        return NULL;
    struct disc *disc = xcalloc(1, sizeof *disc);
    disc->tape = tape;
    disc->object = NO_OBJECT;
    return disc;
}

const uint8_t *disc_sector(struct disc *disc, uint32_t sector, struct error *error)
{
    uint64_t object = sector / SECTORS_A_BLOCK;
    size_t offset = sector % SECTORS_A_BLOCK * (size_t)DISC_SECTOR;
    if (disc->object != object) {
        struct mark at = tape_locate(disc->tape, 0, object);
        struct reading reading = {disc->data, sizeof disc->data};
        enum found found = tape_read(disc->tape, 0, &at, &reading, error);
        disc->object = found == FOUND_BLOCK ? object : NO_OBJECT;
        disc->size = found == FOUND_BLOCK ? reading.size : 0;
        if (found == FOUND_DAMAGE)
            return NULL;
    }
    if (offset + DISC_SECTOR <= disc->size)
        return disc->data + offset;
    error_set(error, FAILED, "disc %s: its files end before sector %" PRIu32, disc->tape->barcode,
              sector);
    return NULL;
}

void disc_close(struct disc *disc)
{
    struct error none;
    if (disc)
        tape_close(disc->tape, &none);
    free(disc);
}
