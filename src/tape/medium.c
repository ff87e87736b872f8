/* The file "medium": partitions, lifetime counters and attributes. It is replaced whole. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAGIC "VSMCTAPE"
enum { FIXED_PART = 40, FILE_MAX = FIXED_PART + PARTITIONS_MAX * (12 + ATTRIBUTE_SPACE + 8) + 4 };

static bool attributes_are_whole(const struct attributes *attributes)
{
    size_t at = 0;
    while (at + ATTRIBUTE_HEADER <= attributes->size)
        at += ATTRIBUTE_HEADER + (size_t)get_be16(attributes->data + at + 3);
    return at == attributes->size;
}

static bool decode(const uint8_t *data, size_t size, struct medium *medium)
{
    medium->version = get_be32(data + 8);
    medium->partition_count = get_be32(data + 12);
    medium->change_reference = get_be64(data + 16);
    medium->bytes_written = get_be64(data + 24);
    medium->bytes_read = get_be64(data + 32);
    if (medium->partition_count < 1 || medium->partition_count > PARTITIONS_MAX)
        return false;
    size_t at = FIXED_PART;
    for (unsigned i = 0; i < medium->partition_count; i++) {
        struct attributes *attributes = &medium->attributes[i];
        if (size - at < 12)
            return false;
        medium->sizes[i] = get_be64(data + at);
        attributes->size = get_be32(data + at + 8);
        at += 12;
        if (attributes->size > MIN(ATTRIBUTE_SPACE, size - at) || medium->sizes[i] > INT64_MAX)
            return false;
        memcpy(attributes->data, data + at, attributes->size);
        at += attributes->size;
        if (!attributes_are_whole(attributes))
            return false;
    }
    for (unsigned i = 0; medium->version > FIRST_TAPE_FORMAT && i < medium->partition_count; i++) {
        if (size - at < 8)
            return false;
        medium->first_encrypted[i] = get_be64(data + at);
        at += 8;
    }
    return at == size && medium->version >= FIRST_TAPE_FORMAT;
}

/* Without a file "medium", the partitions are taken to be those up to the last that has data. Their
 * sizes are not known. */
static void assume_medium(struct tape *tape)
{
    tape->medium.version = FIRST_TAPE_FORMAT;
    tape->medium.partition_count = 1;
    for (unsigned i = 1; tape->fd >= 0 && i < PARTITIONS_MAX; i++) {
        char name[TAPE_FILE_NAME_SIZE];
        struct stat status;
        partition_file_name(i, DATA_FILE, name);
        if (fstatat(tape->fd, name, &status, 0) == 0 && status.st_size > 0)
            tape->medium.partition_count = i + 1;
    }
}

bool medium_load(struct tape *tape, struct error *error)
{
    FOR_EACH (first, tape->medium.first_encrypted)
        *first = NO_OBJECT;
    AUTO_CLOSE int fd = tape->fd < 0 ? -1 : openat(tape->fd, "medium", O_RDONLY | O_CLOEXEC);
    if (tape->fd < 0 || (fd < 0 && errno == ENOENT)) {
        assume_medium(tape);
        return true;
    }
    uint8_t data[FILE_MAX + 1];
    ssize_t got = fd < 0 ? -1 : pread(fd, data, sizeof data, 0);
    if (got < 0)
        return tape_fail(tape, "read its file \"medium\"", error);
    size_t size = (size_t)got;
    bool ours = size >= FIXED_PART + 4 && memcmp(data, MAGIC, 8) == 0;
    if (ours && get_be32(data + 8) > LATEST_TAPE_FORMAT)
        return FAIL(error,
                    "cartridge %s has format version %u, and this vsmc reads up to %d: "
                    "upgrade vsmc",
                    tape->barcode, get_be32(data + 8), LATEST_TAPE_FORMAT);
    if (!ours || !checksum_holds(data, size, 0) || !decode(data, size - 4, &tape->medium))
        return FAIL(error,
                    "cartridge %s: its file \"medium\" is damaged; move that file away to "
                    "read the data without the attributes",
                    tape->barcode);
    tape->has_medium_file = true;
    return true;
}

bool medium_save(struct tape *tape, const struct medium *medium, struct error *error)
{
    uint8_t data[FILE_MAX] = MAGIC;
    put_be32(data + 8, medium->version);
    put_be32(data + 12, medium->partition_count);
    put_be64(data + 16, medium->change_reference);
    put_be64(data + 24, medium->bytes_written);
    put_be64(data + 32, medium->bytes_read);
    size_t size = FIXED_PART;
    for (unsigned i = 0; i < medium->partition_count; i++) {
        put_be64(data + size, medium->sizes[i]);
        put_be32(data + size + 8, medium->attributes[i].size);
        memcpy(data + size + 12, medium->attributes[i].data, medium->attributes[i].size);
        size += 12 + medium->attributes[i].size;
    }
    for (unsigned i = 0; medium->version > FIRST_TAPE_FORMAT && i < medium->partition_count; i++) {
        put_be64(data + size, medium->first_encrypted[i]);
        size += 8;
    }
    size += 4;
    checksum_seal(data, size, 0);

    AUTO_CLOSE int fd = tape_create_file(tape, "medium.new");
    if (fd < 0 || ftruncate(fd, 0) != 0 || !pwrite_all(fd, data, size, 0) ||
        !tape_sync_file(tape, fd) || renameat(tape->fd, "medium.new", tape->fd, "medium") != 0 ||
        !tape_sync_file(tape, tape->fd))
        return tape_fail(tape, "write its file \"medium\"", error);
    if (medium != &tape->medium)
        tape->medium = *medium;
    tape->counters_changed = false;
    tape->has_medium_file = true;
    return true;
}
