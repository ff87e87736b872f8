/* Read-ahead. While a host receives one large block, the helper thread reads, decompresses and
 * checks the next. The helper has no key, so an encrypted block is left for tape_read() to decrypt.
 * A damaged block is left too: tape_read() reads it again and reports the damage. */
#include "internal.h"

enum { WORTH_READING_AHEAD = 128 * 1024 };

static void read_block(void *argument)
{
    struct ahead *ahead = argument;
    struct reading reading = {0};
    const char *damage;
    ahead->found =
        record_read_apart(ahead->fd, &ahead->scratch, &ahead->at, &ahead->next, &reading, &damage);
}

void ahead_start(struct partition *partition, const struct mark *at)
{
    struct tape *tape = partition->tape;
    struct ahead *ahead = &tape->ahead;
    if (at->object >= partition->end.object || !index_get(partition, at->object + 1, &ahead->next))
        return;
    uint64_t size = ahead->next.bytes - at->bytes;
    if (size < WORTH_READING_AHEAD || size > USUAL_BLOCK_MAX)
        return;
    ahead->started = true;
    ahead->fd = partition->data_fd;
    ahead->at = *at;
    helper_ask(&tape->helper, read_block, ahead);
}

bool ahead_end(struct tape *tape)
{
    bool started = tape->ahead.started;
    tape->ahead.started = false;
    return started && helper_finish_or_abort(&tape->helper);
}

/* Swaps the two threads' buffers, so that record_read() finds the encrypted record already
 * fetched. */
static void hand_over_sealed(struct tape *tape)
{
    struct scratch own = tape->scratch;
    tape->scratch = tape->ahead.scratch;
    tape->scratch.fetched = true;
    tape->ahead.scratch = own;
}

bool ahead_take(struct partition *partition, const struct mark *at, struct reading *reading)
{
    struct ahead *ahead = &partition->tape->ahead;
    if (!ahead_end(partition->tape) || ahead->fd != partition->data_fd ||
        ahead->at.object != at->object)
        return false;
    size_t size = ahead->next.bytes - at->bytes;
    /* If the stored size equals the block's size, record_read() expects the content in the host's
     * buffer and not in the scratch buffers, so it has to read the record again. */
    if (ahead->found == FOUND_NO_KEY && tape_stored_bytes(at, &ahead->next) != size)
        hand_over_sealed(partition->tape);
    if (ahead->found != FOUND_BLOCK)
        return false;
    reading->size = size;
    struct buffer block = ahead->scratch.plain;
    if (reading->buffer && block.size >= reading->room) {
        ahead->scratch.plain = *reading->buffer;
        *reading->buffer = block;
        reading->data = block.data;
    } else if (reading->data) {
        memcpy(reading->data, block.data, MIN(reading->room, reading->size));
    }
    return true;
}
