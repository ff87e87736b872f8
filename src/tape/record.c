/* One block or filemark in a data file. A header's checksum covers its own offset, so that a
 * cartridge file that was itself backed up to tape can't be mistaken for records. */
#include "internal.h"

#include <errno.h>
#include <unistd.h>

enum { KIND_BLOCK = 1, KIND_FILEMARK = 2 };
enum { ENCODING_PLAIN, ENCODING_LZ4 };
enum { NOT_ENCRYPTED, ENCRYPTED_BY_A_DRIVE, ENCRYPTED_BY_A_HOST };

static bool sizes_agree(const struct record *record)
{
    if (record->filemark != (record->size == 0) ||
        record->size > (record->version == FIRST_TAPE_FORMAT ? USUAL_BLOCK_MAX : BLOCK_MAX))
        return false;
    if (record->encrypted) /* its envelope says whether it is packed */
        return !record->filemark && !record->packed && record->stored > ENVELOPE_MIN &&
               record->stored <= record->size + ENVELOPE_MAX;
    return record->packed ? record->stored < record->size : record->stored == record->size;
}

bool record_decode(const uint8_t header[RECORD_HEADER], uint64_t offset, struct record *record)
{
    if (header[0] != 'V' || header[1] < FIRST_TAPE_FORMAT || header[1] > LATEST_TAPE_FORMAT ||
        !checksum_holds(header, RECORD_HEADER, offset))
        return false;
    *record = (struct record){
        .at = {get_be64(header + 16), get_be64(header + 24), get_be64(header + 32), offset},
        .version = header[1],
        .filemark = header[2] == KIND_FILEMARK,
        .packed = header[3] == ENCODING_LZ4,
        .encrypted = header[4] != NOT_ENCRYPTED,
        .external = header[4] == ENCRYPTED_BY_A_HOST,
        .size = get_be32(header + 8),
        .stored = get_be32(header + 12),
        .checksum = get_be32(header + 40),
    };
    return (header[2] == KIND_BLOCK || record->filemark) && header[3] <= ENCODING_LZ4 &&
           header[4] <=
               (record->version == FIRST_TAPE_FORMAT ? NOT_ENCRYPTED : ENCRYPTED_BY_A_HOST) &&
           get_be24(header + 5) == 0 && sizes_agree(record);
}

struct mark record_next(const struct record *record)
{
    const struct mark *at = &record->at;
    return (struct mark){at->object + 1, at->file + record->filemark, at->bytes + record->size,
                         at->offset + RECORD_HEADER + record->stored};
}

uint64_t tape_stored_bytes(const struct mark *from, const struct mark *to)
{
    return to->offset - from->offset - RECORD_HEADER * (to->object - from->object);
}

unsigned record_version(const struct writing *writing)
{
    bool encrypted = writing->size > 0 && (writing->cipher || writing->external);
    return encrypted || writing->size > USUAL_BLOCK_MAX ? LATEST_TAPE_FORMAT : FIRST_TAPE_FORMAT;
}

/* Compresses and encrypts the block as asked, fills in the record, and returns the content that
 * follows its header. An encrypted record's checksum covers that stored content, so it can be
 * checked without the key, and reveals nothing of the host's data. */
static const uint8_t *encode(struct tape *tape, const struct writing *writing,
                             struct record *record)
{
    const uint8_t *content = writing->data;
    size_t size = writing->size;
    struct envelope envelope = {.block_size = (uint32_t)size};
    record->external = writing->external && envelope_decode(content, size, &envelope);
    record->encrypted = record->external || writing->cipher;
    record->size = envelope.block_size;

    if (!record->external && writing->compress) {
        size_t packed_size = packing_pack(tape, content, size);
        envelope.packed = packed_size > 0;
        content = envelope.packed ? tape->scratch.packed.data : content;
        size = envelope.packed ? packed_size : size;
    }
    if (!record->external && writing->cipher) {
        envelope.notes = *writing->notes;
        size = cipher_seal(writing->cipher, &envelope, content, size,
                           buffer_reserve(&tape->scratch.sealed, size + ENVELOPE_MAX));
        content = tape->scratch.sealed.data;
    }
    record->packed = envelope.packed && !record->encrypted;
    record->stored = (uint32_t)size;
    record->checksum =
        record->encrypted ? checksum_of(content, size) : checksum_of(writing->data, writing->size);
    return content;
}

bool record_write(struct partition *partition, const struct writing *writing, struct mark *next)
{
    struct record record = {.at = partition->end, .filemark = writing->size == 0};
    const uint8_t *content = record.filemark ? NULL : encode(partition->tape, writing, &record);
    uint8_t header[RECORD_HEADER] = {'V', (uint8_t)record_version(writing),
                                     record.filemark ? KIND_FILEMARK : KIND_BLOCK,
                                     record.packed ? ENCODING_LZ4 : ENCODING_PLAIN,
                                     record.external ? ENCRYPTED_BY_A_HOST : record.encrypted};
    put_be32(header + 8, record.size);
    put_be32(header + 12, record.stored);
    put_be64(header + 16, record.at.object);
    put_be64(header + 24, record.at.file);
    put_be64(header + 32, record.at.bytes);
    put_be32(header + 40, record.checksum);
    checksum_seal(header, sizeof header, record.at.offset);

    *next = record_next(&record);
    partition->data_size = next->offset; /* even a failed write may leave that much */
    struct iovec parts[] = {{header, sizeof header}, {(uint8_t *)content, record.stored}};
    return pwritev_all(partition->data_fd, parts, 2, record.at.offset);
}

static bool fetch(int fd, uint8_t *header, uint8_t *content, size_t stored, uint64_t offset)
{
    struct iovec parts[] = {{header, RECORD_HEADER}, {content, stored}};
    if (preadv(fd, parts, 2, (off_t)offset) == (ssize_t)(RECORD_HEADER + stored))
        return true;
    return pread_all(fd, header, RECORD_HEADER, offset) &&
           pread_all(fd, content, stored, offset + RECORD_HEADER);
}

/* Decides from an encrypted block's envelope whether this read may have the block, and reports the
 * envelope's notes in `reading`. */
static enum found check_envelope(const struct record *record, const uint8_t *sealed,
                                 struct envelope *envelope, struct reading *reading)
{
    if (!envelope_decode(sealed, record->stored, envelope) || envelope->block_size != record->size)
        return FOUND_DAMAGE;
    reading->encrypted = true;
    reading->external = record->external;
    reading->notes = envelope->notes;
    if (reading->raw)
        return envelope->notes.raw_forbidden ? FOUND_RAW_FORBIDDEN : FOUND_BLOCK;
    if (!reading->cipher)
        return FOUND_NO_KEY;
    return cipher_key_matches(reading->cipher, sealed) ? FOUND_BLOCK : FOUND_OTHER_KEY;
}

/* `sealed` and `plain` may be the same buffer. */
static enum found decrypt(struct scratch *scratch, const struct record *record, uint8_t *sealed,
                          uint8_t *plain, struct reading *reading)
{
    struct envelope envelope;
    enum found found = scratch->fetched || checksum_of(sealed, record->stored) == record->checksum
                           ? check_envelope(record, sealed, &envelope, reading)
                           : FOUND_DAMAGE;
    if (found != FOUND_BLOCK)
        return found;
    if (reading->raw) {
        reading->size = record->stored;
        if (reading->data)
            memmove(reading->data, sealed, MIN(reading->room, reading->size));
        return found;
    }

    size_t size = record->stored - envelope_size(&envelope);
    uint8_t *content =
        envelope.packed || sealed == plain ? buffer_reserve(&scratch->sealed, size) : plain;
    if (!cipher_open(reading->cipher, sealed, record->stored, content) ||
        (envelope.packed && !packing_unpack(content, size, plain, record->size)))
        return FOUND_FORGERY;
    if (!envelope.packed && content != plain)
        memcpy(plain, content, size);
    return FOUND_BLOCK;
}

static enum found damaged(const char **damage, const char *cause)
{
    *damage = cause;
    return FOUND_DAMAGE;
}

enum found record_read_apart(int fd, struct scratch *scratch, const struct mark *at,
                             const struct mark *next, struct reading *reading, const char **damage)
{
    uint64_t size = next->bytes - at->bytes;
    uint64_t stored = tape_stored_bytes(at, next);
    if (size > BLOCK_MAX || stored > size + ENVELOPE_MAX)
        return damaged(damage, "its header is damaged");
    if (fd < 0)
        return damaged(damage, "its data file is missing");

    bool direct = reading->data && size <= reading->room;
    uint8_t *plain = direct ? reading->data : buffer_reserve(&scratch->plain, size);
    uint8_t *content = stored == size ? plain : buffer_reserve(&scratch->packed, stored);
    uint8_t *header = scratch->header;
    if (!scratch->fetched && !fetch(fd, header, content, stored, at->offset))
        return damaged(damage, errno == ENODATA ? "its data file is cut short" : strerror(errno));

    struct record record;
    if (!record_decode(header, at->offset, &record) || record.at.object != at->object ||
        record.size != size || record.stored != stored ||
        record.filemark != (next->file > at->file))
        return damaged(damage, "its header is damaged");
    if (record.filemark)
        return FOUND_FILEMARK;

    scratch->version = record.version;
    reading->size = size;
    enum found found = FOUND_BLOCK;
    if (record.encrypted)
        found = decrypt(scratch, &record, content, plain, reading);
    else if ((record.packed && !packing_unpack(content, stored, plain, size)) ||
             checksum_of(plain, size) != record.checksum)
        found = FOUND_DAMAGE;
    if (found == FOUND_DAMAGE)
        return damaged(damage, "its data doesn't match its checksum");
    if (found == FOUND_BLOCK && !direct && reading->data && !(record.encrypted && reading->raw))
        memcpy(reading->data, plain, reading->room);
    return found;
}

enum found record_read(struct partition *partition, const struct mark *at, const struct mark *next,
                       struct reading *reading, const char **damage)
{
    struct tape *tape = partition->tape;
    tape->scratch.version = 0;
    enum found found =
        record_read_apart(partition->data_fd, &tape->scratch, at, next, reading, damage);
    tape->scratch.fetched = false;
    /* If the file "medium" was lost, only the records still show the format version. */
    tape->medium.version = MAX(tape->medium.version, tape->scratch.version);
    return found;
}

enum found record_examine(struct partition *partition, const struct mark *at,
                          struct reading *reading)
{
    uint8_t start[RECORD_HEADER + ENVELOPE_MAX];
    struct record record;
    struct envelope envelope;
    if (!pread_all(partition->data_fd, start, RECORD_HEADER, at->offset) ||
        !record_decode(start, at->offset, &record))
        return FOUND_DAMAGE;
    reading->size = record.size;
    if (!record.encrypted)
        return record.filemark ? FOUND_FILEMARK : FOUND_BLOCK;
    if (!pread_all(partition->data_fd, start, MIN(record.stored, ENVELOPE_MAX),
                   at->offset + RECORD_HEADER))
        return FOUND_DAMAGE;
    return check_envelope(&record, start, &envelope, reading);
}
