/* One block or filemark in a data file. A header's checksum covers its own offset, so that a
 * cartridge file that was itself backed up to tape can't be mistaken for records. */
#include "partition.h"

#include <errno.h>
#include <lz4.h>
#include <unistd.h>

enum { KIND_BLOCK = 1, KIND_FILEMARK = 2 };
enum { ENCODING_PLAIN, ENCODING_LZ4 };
enum { SAMPLE_SIZE = 2048, WORTH_PACKING = 128 };

bool record_decode(const uint8_t header[RECORD_HEADER], uint64_t offset, struct record *record)
{
    if (header[0] != 'V' || header[1] != TAPE_FORMAT_VERSION ||
        !is_sealed(header, RECORD_HEADER, offset))
        return false;
    *record = (struct record){
        .at = {get_be64(header + 16), get_be64(header + 24), get_be64(header + 32), offset},
        .filemark = header[2] == KIND_FILEMARK,
        .packed = header[3] == ENCODING_LZ4,
        .size = get_be32(header + 8),
        .stored = get_be32(header + 12),
        .checksum = get_be32(header + 40),
    };
    /* Bytes 4 to 7 are kept for encryption and block protection. */
    return (header[2] == KIND_BLOCK || record->filemark) && header[3] <= ENCODING_LZ4 &&
           get_be32(header + 4) == 0 && record->size <= BLOCK_MAX &&
           record->filemark == (record->size == 0) &&
           (record->packed ? record->stored < record->size : record->stored == record->size);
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

/* The packed size, or 0 unless it saves a sixteenth. */
static size_t pack(const uint8_t *data, size_t size, uint8_t *out)
{
    return (size_t)LZ4_compress_default((const char *)data, (char *)out, (int)size,
                                        (int)(size - size / 16));
}

/* Two small samples decide for a large block, so that data that won't shrink costs little. */
static size_t try_packing(const uint8_t *data, size_t size, uint8_t *out)
{
    if (size / 8 >= SAMPLE_SIZE && !pack(data + size / 3, SAMPLE_SIZE, out) &&
        !pack(data + size - SAMPLE_SIZE, SAMPLE_SIZE, out))
        return 0;
    return pack(data, size, out);
}

bool record_write(struct partition *partition, const uint8_t *data, size_t size, bool compress,
                  struct mark *next)
{
    struct record record = {.at = partition->end, .filemark = size == 0, .size = (uint32_t)size};
    struct buffer *packed = &partition->tape->packed;
    size_t packed_size = compress && size >= WORTH_PACKING
                             ? try_packing(data, size, buffer_reserve(packed, size))
                             : 0;
    record.stored = (uint32_t)(packed_size ? packed_size : size);

    uint8_t header[RECORD_HEADER] = {'V', TAPE_FORMAT_VERSION, size ? KIND_BLOCK : KIND_FILEMARK,
                                     packed_size ? ENCODING_LZ4 : ENCODING_PLAIN};
    put_be32(header + 8, record.size);
    put_be32(header + 12, record.stored);
    put_be64(header + 16, record.at.object);
    put_be64(header + 24, record.at.file);
    put_be64(header + 32, record.at.bytes);
    put_be32(header + 40, size ? checksum(data, size) : 0);
    seal(header, sizeof header, record.at.offset);

    *next = record_next(&record);
    partition->data_size = next->offset; /* even a failed write may leave that much */
    struct iovec parts[] = {{header, sizeof header},
                            {packed_size ? packed->data : (uint8_t *)data, record.stored}};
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

const char *record_read(struct partition *partition, const struct mark *at, const struct mark *next,
                        uint8_t *data, size_t room)
{
    struct tape *tape = partition->tape;
    uint64_t size = next->bytes - at->bytes;
    uint64_t stored = tape_stored_bytes(at, next);
    if (size > BLOCK_MAX || stored > size)
        return "its header is damaged";
    if (partition->data_fd < 0)
        return "its data file is missing";
    uint8_t *plain = size <= room ? data : buffer_reserve(&tape->plain, size);
    uint8_t *content = stored < size ? buffer_reserve(&tape->packed, stored) : plain;
    uint8_t header[RECORD_HEADER];
    if (!fetch(partition->data_fd, header, content, stored, at->offset))
        return errno == ENODATA ? "its data file is cut short" : strerror(errno);

    struct record record;
    if (!record_decode(header, at->offset, &record) || record.at.object != at->object ||
        record.size != size || record.stored != stored ||
        record.filemark != (next->file > at->file))
        return "its header is damaged";
    if (record.filemark)
        return NULL;
    if ((record.packed && LZ4_decompress_safe((char *)content, (char *)plain, (int)stored,
                                              (int)size) != (int)size) ||
        checksum(plain, size) != record.checksum)
        return "its data doesn't match its checksum";
    if (plain != data && room > 0)
        memcpy(data, plain, room);
    return NULL;
}
