/* A partition's index: the position before each object, and a checkpoint that says how far the
 * data is known to be on disk. Every entry has a checksum, so the file needs no sync to be safe. */
#include "internal.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAGIC "VSMCINDX"
enum { HEADER_SIZE = 64 };

static uint64_t entry_offset(uint64_t object)
{
    return HEADER_SIZE + object * INDEX_ENTRY;
}

static void put_mark(uint8_t *at, const struct mark *mark)
{
    put_be64(at, mark->file);
    put_be64(at + 8, mark->bytes);
    put_be64(at + 16, mark->offset);
}

static struct mark get_mark(const uint8_t *at, uint64_t object)
{
    return (struct mark){object, get_be64(at), get_be64(at + 8), get_be64(at + 16)};
}

static bool is_possible(const struct mark *mark)
{
    return mark->file <= mark->object && mark->offset <= INT64_MAX / 2 &&
           mark->bytes <= INT64_MAX && mark->object <= mark->offset;
}

enum index_state index_load(struct partition *partition)
{
    uint8_t header[HEADER_SIZE];
    struct stat status;
    if (partition->index_fd < 0 || fstat(partition->index_fd, &status) != 0 ||
        !pread_all(partition->index_fd, header, sizeof header, 0) ||
        memcmp(header, MAGIC, 8) != 0 || !checksum_holds(header, sizeof header, partition->number))
        return INDEX_LOST;
    if (get_be32(header + 8) != FIRST_TAPE_FORMAT)
        return INDEX_NEWER;
    struct mark checkpoint = get_mark(header + 24, get_be64(header + 16));
    if (!is_possible(&checkpoint))
        return INDEX_LOST;
    partition->end = partition->checkpoint = checkpoint;
    partition->indexed = checkpoint.object;
    uint64_t entries = ((uint64_t)status.st_size - HEADER_SIZE) / INDEX_ENTRY;
    return entries >= checkpoint.object ? INDEX_GOOD : INDEX_SHORT;
}

static const uint8_t *find_entry(struct partition *partition, uint64_t object)
{
    if (object >= partition->indexed)
        return partition->pending + (object - partition->indexed) * INDEX_ENTRY;
    if (object - partition->cache_first >= partition->cache_count) {
        /* Sequential reading fetches a batch of entries. A binary search would waste them, so any
         * other access fetches two. */
        bool onward = object == partition->cache_first + partition->cache_count;
        uint64_t count = MIN(onward ? INDEX_BATCH : 2, partition->indexed - object);
        partition->cache_count = 0;
        if (!pread_all(partition->index_fd, partition->cache, count * INDEX_ENTRY,
                       entry_offset(object)))
            return NULL;
        partition->cache_first = object;
        partition->cache_count = count;
    }
    return partition->cache + (object - partition->cache_first) * INDEX_ENTRY;
}

bool index_get(struct partition *partition, uint64_t object, struct mark *mark)
{
    *mark = partition->end;
    if (object >= partition->end.object)
        return true;
    const uint8_t *entry = find_entry(partition, object);
    if (!entry || !checksum_holds(entry, INDEX_ENTRY, object))
        return false;
    struct mark found = get_mark(entry, object);
    if (!is_possible(&found) || found.offset > mark->offset || found.file > mark->file ||
        found.bytes > mark->bytes)
        return false;
    *mark = found;
    return true;
}

static bool write_pending(struct partition *partition)
{
    uint64_t count = partition->end.object - partition->indexed;
    errno = EBADF;
    if (partition->tape->read_only || partition->scan_errno || partition->index_fd < 0 ||
        !pwrite_all(partition->index_fd, partition->pending, count * INDEX_ENTRY,
                    entry_offset(partition->indexed)))
        return false;
    partition->indexed += count;
    partition->index_dirty = true;
    return true;
}

/* Entries that can't be written, as on a full disk, wait in memory for the next try. */
void index_append(struct partition *partition, const struct mark *next)
{
    size_t count = partition->end.object - partition->indexed;
    if (count == partition->pending_room) {
        partition->pending_room = MAX(2 * count, INDEX_BATCH);
        partition->pending = xrealloc(partition->pending, partition->pending_room, INDEX_ENTRY);
    }
    uint8_t *entry = partition->pending + count * INDEX_ENTRY;
    put_mark(entry, &partition->end);
    put_be32(entry + 24, 0);
    checksum_seal(entry, INDEX_ENTRY, partition->end.object);
    partition->end = *next;
    if ((count + 1) % INDEX_BATCH == 0)
        write_pending(partition);
}

static bool write_header(struct partition *partition, const struct mark *checkpoint)
{
    uint8_t header[HEADER_SIZE] = MAGIC;
    put_be32(header + 8, FIRST_TAPE_FORMAT);
    put_be64(header + 16, checkpoint->object);
    put_mark(header + 24, checkpoint);
    checksum_seal(header, sizeof header, partition->number);
    if (!pwrite_all(partition->index_fd, header, sizeof header, 0))
        return false;
    partition->checkpoint = *checkpoint;
    partition->index_dirty = true;
    return true;
}

bool index_checkpoint(struct partition *partition)
{
    return write_pending(partition) && write_header(partition, &partition->end);
}

/* Truncates the index. Unlike its other writes, this one is synced: a stale entry that came back
 * after a power cut would pass its checksum. */
static bool shorten(struct partition *partition)
{
    return ftruncate(partition->index_fd, (off_t)entry_offset(partition->indexed)) == 0 &&
           tape_sync_file(partition->tape, partition->index_fd);
}

bool index_trim(struct partition *partition)
{
    struct stat status;
    return fstat(partition->index_fd, &status) == 0 &&
           ((uint64_t)status.st_size <= entry_offset(partition->indexed) || shorten(partition));
}

bool index_cut(struct partition *partition, const struct mark *at)
{
    if (partition->checkpoint.object > at->object && !write_header(partition, at))
        return false;
    partition->end = *at;
    partition->indexed = MIN(partition->indexed, at->object);
    partition->cache_count = 0;
    return shorten(partition);
}
