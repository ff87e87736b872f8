/* The operations that a drive performs on a cartridge: open, locate, read, write, erase and
 * format. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void free_scratch(const struct scratch *scratch)
{
    free(scratch->packed.data);
    free(scratch->plain.data);
    free(scratch->sealed.data);
}

static void discard(struct tape *tape)
{
    helper_stop(&tape->helper);
    FOR_EACH (partition, tape->partitions)
        partition_close(partition);
    close_fd(&tape->fd);
    free_scratch(&tape->scratch);
    free_scratch(&tape->ahead.scratch);
    free(tape);
}

/* A partition that a format has dropped keeps its empty files. */
static bool has_partition_files(const struct tape *tape)
{
    FOR_EACH (partition, tape->partitions) {
        char name[TAPE_FILE_NAME_SIZE];
        partition_file_name(partition->number, INDEX_FILE, name);
        if (partition->data_fd >= 0 || (tape->fd >= 0 && faccessat(tape->fd, name, F_OK, 0) == 0))
            return true;
    }
    return false;
}

bool tape_has_files(const struct tape *tape)
{
    return tape->has_medium_file || has_partition_files(tape);
}

/* Whether the tape has no data because its files were emptied. An erased partition keeps its
 * index's header, so this was done from outside vsmc, as by a copy to a full disk. */
static bool was_emptied(const struct tape *tape)
{
    bool emptied = false;
    FOR_EACH (partition, tape->partitions) {
        if (partition->end.object > 0)
            return false;
        emptied |= partition->emptied;
    }
    return emptied;
}

static bool check_ownership(const struct tape *tape, struct error *error)
{
    char name[TAPE_FILE_NAME_SIZE];
    return tape->has_medium_file || tape->fd < 0 || !tape_folder_is_foreign(tape->fd, name) ||
           FAIL(error,
                "cartridge %s: vsmc didn't write " CARTRIDGES_FOLDER "/%s/%s; move that file away",
                tape->barcode, tape->barcode, name);
}

/* Data that is out of reach must not pass for a blank tape, which a host would write over. */
static bool check_presence(const struct tape *tape, bool written, struct error *error)
{
    struct stat status;
    if (tape->fd < 0 && fstatat(tape->folder, tape->barcode, &status, AT_SYMLINK_NOFOLLOW) == 0)
        return FAIL(error,
                    "cartridge %s is a link to a folder that is missing; is its disk mounted?",
                    tape->barcode);
    if (was_emptied(tape))
        return FAIL(error,
                    "cartridge %s was written, but its files in " CARTRIDGES_FOLDER
                    "/%s are empty; restore them, or delete the cartridge",
                    tape->barcode, tape->barcode);
    if ((written && !tape_has_files(tape)) ||
        (tape->medium.bytes_written > 0 && !has_partition_files(tape)))
        return FAIL(error,
                    "cartridge %s was written, but its files are missing from " CARTRIDGES_FOLDER
                    "/%s; "
                    "restore them, or delete the cartridge",
                    tape->barcode, tape->barcode);
    return true;
}

/* Clears a stale `first_encrypted`. That number is stored before its block is written, and an
 * overwrite doesn't update the stored one. So the object may be missing, or no longer encrypted. */
static void check_first_encrypted(struct tape *tape, unsigned partition)
{
    uint64_t *first = &tape->medium.first_encrypted[partition];
    struct reading reading = {0};
    if (*first == NO_OBJECT)
        return;
    struct mark at = tape_locate(tape, partition, *first);
    if (tape_examine(tape, partition, &at, &reading) < FOUND_DAMAGE)
        *first = NO_OBJECT;
}

static struct tape *open_as(int folder, const char *prefix, const char *barcode, bool written,
                            enum sync_mode sync, bool read_only, struct error *error)
{
    struct tape *tape = xcalloc(1, sizeof *tape);
    TEXT_COPY(tape->barcode, barcode);
    TEXT_APPEND(tape->name, "%s%s", prefix, barcode);
    tape->folder = folder;
    tape->sync = sync;
    tape->read_only = read_only;
    tape->reference_seen = true;
    tape->helper =
        (struct helper){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    for (unsigned i = 0; i < PARTITIONS_MAX; i++)
        tape->partitions[i] = (struct partition){tape, i, -1, -1};
    tape->fd = openat(folder, tape->name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool good = tape->fd >= 0 || errno == ENOENT || tape_fail(tape, "open its folder", error);
    good = good && medium_load(tape, error) && check_ownership(tape, error);
    for (unsigned i = 0; good && i < tape->medium.partition_count; i++)
        good = partition_open(&tape->partitions[i], error);
    for (unsigned i = 0; good && i < tape->medium.partition_count; i++)
        check_first_encrypted(tape, i);
    if (good && check_presence(tape, written, error))
        return tape;
    discard(tape);
    return NULL;
}

struct tape *tape_open(int folder, const char *barcode, bool written, enum sync_mode sync,
                       struct error *error)
{
    return open_as(folder, "", barcode, written, sync, false, error);
}

struct tape *tape_inspect(int folder, const char *barcode, bool written, struct error *error)
{
    /* A command that was killed may have left the folder set aside. A reader can't rename it back,
     * so it reads the files where they are. */
    const char *prefix = tape_is_aside(folder, barcode) ? ASIDE : "";
    return open_as(folder, prefix, barcode, written, SYNC_NEVER, true, error);
}

struct tape *tape_open_aside(int folder, const char *barcode, enum sync_mode sync,
                             struct error *error)
{
    return open_as(folder, ASIDE, barcode, false, sync, false, error);
}

bool tape_is_dirty(const struct tape *tape)
{
    FOR_EACH (partition, tape->partitions)
        if (partition->dirty)
            return true;
    return false;
}

bool tape_flush(struct tape *tape, struct error *error)
{
    bool good = true;
    FOR_EACH (partition, tape->partitions)
        good &= partition_flush(partition, error);
    return good;
}

bool tape_close(struct tape *tape, struct error *error)
{
    struct error minor;
    bool good = tape->read_only || !tape_is_dirty(tape) || tape_flush(tape, error);
    if (!tape->read_only && tape->counters_changed && !medium_save(tape, &tape->medium, &minor))
        log_line("%s", minor.text);
    discard(tape);
    return good;
}

const struct medium *tape_medium(const struct tape *tape)
{
    return &tape->medium;
}

bool tape_set_attributes(struct tape *tape, unsigned partition, const struct attributes *attributes,
                         struct error *error)
{
    struct medium medium = tape->medium;
    medium.attributes[partition] = *attributes;
    return medium_save(tape, &medium, error);
}

uint64_t tape_change_reference(struct tape *tape)
{
    tape->reference_seen = true;
    return tape->medium.change_reference;
}

struct mark tape_end(const struct tape *tape, unsigned partition)
{
    return tape->partitions[partition].end;
}

struct mark tape_locate(struct tape *tape, unsigned partition, uint64_t object)
{
    struct partition *files = &tape->partitions[partition];
    struct mark mark;
    if (!index_get(files, object, &mark)) {
        recover_index(files, &files->end);
        index_get(files, object, &mark);
    }
    return mark;
}

/* A binary search for the first position in a file, from object `low` on. */
static struct mark search_file(struct tape *tape, unsigned partition, uint64_t file, uint64_t low)
{
    struct mark high = tape_end(tape, partition);
    while (file <= high.file && low < high.object) {
        uint64_t object = low + (high.object - low) / 2;
        struct mark middle = tape_locate(tape, partition, object);
        if (middle.file >= file && middle.object < high.object)
            high = middle;
        else
            low = object + 1;
    }
    return high;
}

struct mark tape_locate_file(struct tape *tape, unsigned partition, uint64_t file)
{
    return file == 0 ? (struct mark){0} : search_file(tape, partition, file, file);
}

/* Entries are read in batches, so walking through a short file costs less than one search. */
struct mark tape_next_file(struct tape *tape, unsigned partition, const struct mark *from)
{
    uint64_t end = tape_end(tape, partition).object;
    uint64_t object = from->object + 1;
    for (; object <= from->object + INDEX_BATCH; object++) {
        struct mark at = tape_locate(tape, partition, object);
        if (at.file > from->file || object >= end)
            return at;
    }
    return search_file(tape, partition, from->file + 1, object);
}

enum found tape_read(struct tape *tape, unsigned partition, struct mark *at,
                     struct reading *reading, struct error *error)
{
    struct partition *files = &tape->partitions[partition];
    struct mark from = *at;
    const char *damage = NULL;
    reading->size = 0;
    reading->encrypted = false;
    if (from.object >= tape_end(tape, partition).object)
        return FOUND_END;
    *at = tape_locate(tape, partition, from.object + 1);

    enum found found = ahead_take(files, &from, reading)
                           ? FOUND_BLOCK
                           : record_read(files, &from, at, reading, &damage);
    if (found == FOUND_BLOCK && reading->data)
        ahead_start(files, at);
    if (found == FOUND_DAMAGE)
        error_set(error, FAILED, "cartridge %s, partition %u, block %" PRIu64 ": %s", tape->barcode,
                  partition, from.object, damage);
    if (found == FOUND_BLOCK) {
        tape->medium.bytes_read += at->bytes - from.bytes;
        tape->counters_changed = true;
    }
    return found;
}

enum found tape_examine(struct tape *tape, unsigned partition, const struct mark *at,
                        struct reading *reading)
{
    if (at->object >= tape_end(tape, partition).object)
        return FOUND_END;
    return record_examine(&tape->partitions[partition], at, reading);
}

bool tape_holds_encrypted(const struct tape *tape)
{
    FOR_EACH (first, tape->medium.first_encrypted)
        if (*first != NO_OBJECT)
            return true;
    return false;
}

/* Increments the volume change reference, if it may have been read since it last changed. LTFS
 * trusts the attributes that it wrote for as long as the reference is the same, so the new value is
 * stored before the data changes. */
static bool change_reference(struct tape *tape, struct error *error)
{
    if (!tape->reference_seen)
        return true;
    tape->medium.change_reference++;
    tape->reference_seen = !medium_save(tape, &tape->medium, error);
    return !tape->reference_seen;
}

bool tape_erase(struct tape *tape, unsigned partition, const struct mark *at, struct error *error)
{
    struct partition *files = &tape->partitions[partition];
    ahead_end(tape);
    errno = files->sync_errno;
    if (files->sync_errno)
        return tape_fail(tape, "write until it is loaded again, as a flush failed", error);
    errno = files->scan_errno;
    if (files->scan_errno)
        return tape_fail(tape, "write until it is loaded again, as a read failed", error);
    /* On a full disk, go on and store the reference afterwards: the truncation may make room. */
    if (!change_reference(tape, error) && errno != ENOSPC && errno != EDQUOT)
        return false;
    if (!partition_cut(files, at, error))
        return false;
    if (tape->medium.first_encrypted[partition] >= at->object)
        tape->medium.first_encrypted[partition] = NO_OBJECT;
    return change_reference(tape, error);
}

/* Updates the file "medium" before a write that needs a later format version, or that is the
 * partition's first encrypted block. The version must be on disk first, or an earlier release would
 * take the record for an unfinished write, and drop it. */
static bool prepare_medium(struct tape *tape, unsigned partition, const struct writing *writing,
                           struct error *error)
{
    unsigned version = record_version(writing);
    bool first_encrypted = writing->size > 0 && (writing->cipher || writing->external) &&
                           tape->medium.first_encrypted[partition] == NO_OBJECT;
    if (version <= tape->medium.version && !first_encrypted)
        return true;
    struct medium medium = tape->medium;
    medium.version = MAX(medium.version, version);
    if (first_encrypted)
        medium.first_encrypted[partition] = tape_end(tape, partition).object;
    return medium_save(tape, &medium, error);
}

bool tape_write(struct tape *tape, unsigned partition, struct mark *at,
                const struct writing *writing, struct error *error)
{
    struct partition *files = &tape->partitions[partition];
    struct mark next;
    if (!tape_erase(tape, partition, at, error) || !partition_create(files, error) ||
        !prepare_medium(tape, partition, writing, error))
        return false;
    if (!record_write(files, writing, &next)) {
        struct error ignored;
        tape_fail(tape, "write", error);
        partition_cut(files, &files->end, &ignored);
        return false;
    }
    tape->medium.bytes_written += next.bytes - files->end.bytes;
    index_append(files, &next);
    *at = next;
    files->dirty = tape->counters_changed = true;
    return tape->sync != SYNC_ALWAYS || partition_flush(files, error);
}

bool tape_format(struct tape *tape, unsigned count, const uint64_t sizes[PARTITIONS_MAX],
                 struct error *error)
{
    const struct mark start = {0};
    for (unsigned i = 0; i < tape->medium.partition_count; i++)
        if (!tape_erase(tape, i, &start, error))
            return false;
    struct medium medium = tape->medium;
    medium.version = FIRST_TAPE_FORMAT; /* a blank tape needs no later format */
    medium.partition_count = count;
    memcpy(medium.sizes, sizes, sizeof medium.sizes);
    for (unsigned i = 1; i < PARTITIONS_MAX; i++)
        medium.attributes[i].size = 0;
    return medium_save(tape, &medium, error);
}
