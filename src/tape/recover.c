/* Finding a partition's records again, after a crash or after damage to its index. */
#include "internal.h"

#include <errno.h>
#include <inttypes.h>

enum { SEARCH_WINDOW = 64 * KIB };

static bool same_place(const struct mark *a, const struct mark *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* Records an I/O error. ENODATA means only that the file ends early, so it doesn't count. */
static void note_failure(struct partition *partition)
{
    if (errno != 0 && errno != ENODATA && partition->data_fd >= 0)
        partition->scan_errno = errno;
}

static bool scan(struct partition *partition, uint8_t *data, size_t size, uint64_t offset)
{
    if (pread_all(partition->data_fd, data, size, offset))
        return true;
    note_failure(partition);
    return false;
}

/* Looks at the record that starts at the partition's end, and returns whether its header is good
 * and all of it is in the file. If the header is good, `next` is set to the position after it. */
static bool peek(struct partition *partition, struct mark *next)
{
    uint8_t header[RECORD_HEADER];
    struct record record;
    if (!scan(partition, header, sizeof header, partition->end.offset) ||
        !record_decode(header, partition->end.offset, &record) ||
        !same_place(&record.at, &partition->end))
        return false;
    *next = record_next(&record);
    return next->offset <= partition->data_size;
}

/* Whether damaged records could lie between two positions. */
static bool could_follow(const struct mark *from, const struct mark *to)
{
    uint64_t lost = to->object - from->object;
    return to->object > from->object && to->offset > from->offset &&
           lost <= (to->offset - from->offset) / RECORD_HEADER && to->file - from->file <= lost &&
           to->bytes - from->bytes <= lost * BLOCK_MAX;
}

/* Searches past damage, up to offset `limit`, for the next good header that could follow the
 * end. */
static bool search_onward(struct partition *partition, uint64_t limit, struct mark *found)
{
    uint8_t window[SEARCH_WINDOW + RECORD_HEADER];
    struct record record;
    for (uint64_t start = partition->end.offset + 1; start < limit; start += SEARCH_WINDOW) {
        size_t size = MIN(sizeof window, limit - start);
        if (!scan(partition, window, size, start))
            continue;
        for (size_t i = 0; i + RECORD_HEADER <= size; i++) {
            if (window[i] == 'V' && record_decode(window + i, start + i, &record) &&
                could_follow(&partition->end, &record.at)) {
                *found = record.at;
                return true;
            }
        }
    }
    return false;
}

/* Adds entries for the damaged objects between the partition's end and `to`, so that later objects
 * keep their numbers. They read as errors. Which of them were filemarks is not known. */
static void index_lost_objects(struct partition *partition, const struct mark *to)
{
    while (partition->end.object + 1 < to->object) {
        struct mark next = partition->end;
        next.object++;
        next.offset += RECORD_HEADER;
        next.file += to->file - next.file > to->object - next.object;
        index_append(partition, &next);
    }
    index_append(partition, to);
}

/* Whether the bytes after the last good record are damage, and not a torn write. A torn write
 * leaves a good header, or less than a header. Anything else may be data that a host was told is
 * written, so without a checkpoint to say otherwise it must not pass for the end of the data. */
static bool ends_in_damage(struct partition *partition)
{
    struct mark next = {0};
    return partition->data_size - partition->end.offset >= RECORD_HEADER &&
           !peek(partition, &next) && next.offset == 0;
}

/* Indexes the rest of the data file as one object, which reads as an error. */
static void index_rest_as_damaged(struct partition *partition)
{
    struct mark next = partition->end;
    next.object++;
    next.offset = partition->data_size;
    index_append(partition, &next);
}

void recover_index(struct partition *partition, const struct mark *known_end)
{
    struct mark goal = known_end ? *known_end : (struct mark){.offset = partition->data_size};
    uint64_t limit = MIN(goal.offset, partition->data_size);
    if (limit > 0 && (known_end || !partition->tape->read_only))
        log_line("cartridge %s: the index of partition %u is missing or damaged; rebuilding it",
                 partition->tape->barcode, partition->number);
    partition->end = (struct mark){0};
    partition->indexed = partition->cache_count = 0;
    while (partition->end.offset < limit) {
        struct mark next;
        if (peek(partition, &next))
            index_append(partition, &next);
        else if (search_onward(partition, limit, &next))
            index_lost_objects(partition, &next);
        else
            break;
    }
    if (known_end && could_follow(&partition->end, &goal)) {
        if (goal.offset > partition->data_size) { /* one error stands for all that is gone */
            goal = partition->end;
            goal.object++;
            goal.offset += RECORD_HEADER;
        }
        index_lost_objects(partition, &goal);
    } else if (!known_end && ends_in_damage(partition)) {
        index_rest_as_damaged(partition);
    }
    partition->dirty = partition->end.object > 0;
}

void recover_tail(struct partition *partition)
{
    struct mark next;
    while (partition->end.offset < partition->data_size && peek(partition, &next)) {
        errno = 0;
        const char *damage;
        if (record_read(partition, &partition->end, &next, &(struct reading){0}, &damage) ==
            FOUND_DAMAGE) {
            note_failure(partition);
            break;
        }
        index_append(partition, &next);
        partition->dirty = true;
    }
    if (partition->scan_errno && partition->end.offset + RECORD_HEADER <= partition->data_size)
        index_rest_as_damaged(partition);
    if (partition->data_size > partition->end.offset && !partition->tape->read_only)
        log_line("cartridge %s: partition %u ends at block %" PRIu64 "; %" PRIu64
                 " bytes of an unfinished write after it are dropped",
                 partition->tape->barcode, partition->number, partition->end.object,
                 partition->data_size - partition->end.offset);
}
