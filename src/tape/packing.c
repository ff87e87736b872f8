/* LZ4 compression of a block, which the code calls packing. Two threads each pack a part of a large
 * block, and the parts are joined into one ordinary LZ4 block. The result depends on the data
 * alone, never on timing. */
#include "internal.h"

#include <lz4.h>

enum { SAMPLE_SIZE = 2048, WORTH_PACKING = 128, WORTH_SHARING = 64 * 1024 };
enum { TRIAL_SIZE = 16 * 1024, TRIAL_EVERY = 64, FASTEST = 16 };
enum { MORE_FOLLOWS = 15 }; /* a length in an LZ4 token that continues in further bytes */

struct part {
    const uint8_t *data;
    size_t size;
    uint8_t *out;
    size_t room;
    int acceleration;
    size_t packed; /* 0 if it doesn't fit */
};

static void pack_part(void *argument)
{
    struct part *part = argument;
    part->packed = (size_t)LZ4_compress_fast((const char *)part->data, (char *)part->out,
                                             (int)part->size, (int)part->room, part->acceleration);
}

/* Returns the packed size, or 0 if packing saves less than a sixteenth. */
static size_t pack_whole(const uint8_t *data, size_t size, uint8_t *out, int acceleration)
{
    struct part part = {data, size, out, size - size / 16, acceleration};
    pack_part(&part);
    return part.packed;
}

/* A higher acceleration makes LZ4 faster, but it misses more matches. This picks the highest that
 * makes the packed sample at most 4% larger. */
static int choose_acceleration(const uint8_t *sample, uint8_t *out)
{
    size_t best = pack_whole(sample, TRIAL_SIZE, out, 1);
    int acceleration = 1;
    for (size_t packed; acceleration < FASTEST; acceleration *= 2)
        if (!(packed = pack_whole(sample, TRIAL_SIZE, out, 2 * acceleration)) ||
            packed > best + best / 25)
            break;
    return acceleration;
}

static size_t read_length(const uint8_t **at, size_t length)
{
    for (bool more = length == MORE_FOLLOWS; more; more = *(*at)++ == UINT8_MAX)
        length += **at;
    return length;
}

/* An LZ4 block ends with a sequence that has literals and no match. Returns that sequence's offset,
 * and sets `literals` to their number. */
static size_t find_last_sequence(const struct part *part, size_t *literals)
{
    for (const uint8_t *at = part->out;;) {
        const uint8_t *token = at++;
        *literals = read_length(&at, *token >> 4);
        at += *literals;
        if (at == part->out + part->packed)
            return (size_t)(token - part->out);
        at += 2; /* the match's offset */
        read_length(&at, *token & 0x0f);
    }
}

/* Appends the second part to the first, and returns the total size. Only a block's last sequence
 * may lack a match, so the first part's last literals are merged into the second's first
 * sequence. */
static size_t join(const struct part *first, size_t kept, size_t literals,
                   const struct part *second)
{
    const uint8_t *rest = second->out + 1;
    size_t length = literals + read_length(&rest, second->out[0] >> 4);
    size_t rest_size = second->packed - (size_t)(rest - second->out);
    uint8_t *out = first->out + kept;
    *out++ = (uint8_t)(MIN(length, MORE_FOLLOWS) << 4 | (second->out[0] & 0x0fU));
    if (length >= MORE_FOLLOWS) {
        size_t full = (length - MORE_FOLLOWS) / UINT8_MAX;
        out = (uint8_t *)memset(out, UINT8_MAX, full) + full;
        *out++ = (uint8_t)((length - MORE_FOLLOWS) % UINT8_MAX);
    }
    out = mempcpy(out, second->data - literals, literals);
    return (size_t)((uint8_t *)mempcpy(out, rest, rest_size) - first->out);
}

/* The helper gets less than half, as it has to wake up first. */
static size_t pack_shared(struct tape *tape, const uint8_t *data, size_t size, uint8_t *out)
{
    size_t own = size * 9 / 16;
    size_t room = LZ4_COMPRESSBOUND(own);
    size_t literals;
    struct part first = {data, own, out, room, tape->acceleration};
    struct part second = {data + own, size - own, buffer_reserve(&tape->scratch.plain, room), room,
                          tape->acceleration};
    helper_ask(&tape->helper, pack_part, &second);
    pack_part(&first);
    size_t kept = find_last_sequence(&first, &literals);
    if (!helper_finish_or_abort(&tape->helper))
        pack_part(&second);
    size_t packed = join(&first, kept, literals, &second);
    return packed <= size - size / 16 ? packed : 0;
}

size_t packing_pack(struct tape *tape, const uint8_t *data, size_t size)
{
    if (size < WORTH_PACKING)
        return 0;
    uint8_t *out = buffer_reserve(&tape->scratch.packed, size + size / 64);
    /* Two small samples decide for a large block, so that data that won't shrink costs little. */
    if (size / 8 >= SAMPLE_SIZE && !pack_whole(data + size / 3, SAMPLE_SIZE, out, 1) &&
        !pack_whole(data + size - SAMPLE_SIZE, SAMPLE_SIZE, out, 1))
        return 0;
    if (size < WORTH_SHARING)
        return pack_whole(data, size, out, 1);
    if (tape->blocks_packed++ % TRIAL_EVERY == 0)
        tape->acceleration = choose_acceleration(data + size / 2, out);
    return pack_shared(tape, data, size, out);
}

bool packing_unpack(const uint8_t *content, size_t stored, uint8_t *plain, size_t size)
{
    return LZ4_decompress_safe((const char *)content, (char *)plain, (int)stored, (int)size) ==
           (int)size;
}
