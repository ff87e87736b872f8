/* CRC32C, by ISA-L or by tables, whichever is faster here. On hardware ISA-L wins many times over.
 * But an emulator, such as QEMU without KVM, works the processor's CRC instruction out bit by bit,
 * and it would then take most of a block's time. */
#include "internal.h"

#include <endian.h>
#include <isa-l/crc.h>

enum { SLICES = 8 };
static uint32_t tables[SLICES][256];
static uint32_t (*extend)(uint32_t crc, const uint8_t *data, size_t size);

static uint32_t by_instruction(uint32_t crc, const uint8_t *data, size_t size)
{
    return crc32_iscsi((uint8_t *)data, (int)size, crc);
}

static uint32_t by_tables(uint32_t crc, const uint8_t *data, size_t size)
{
    for (; size >= SLICES; data += SLICES, size -= SLICES) {
        uint64_t word;
        memcpy(&word, data, sizeof word);
        word = le64toh(word) ^ crc;
        crc = tables[7][word & 0xff] ^ tables[6][word >> 8 & 0xff] ^ tables[5][word >> 16 & 0xff] ^
              tables[4][word >> 24 & 0xff] ^ tables[3][word >> 32 & 0xff] ^
              tables[2][word >> 40 & 0xff] ^ tables[1][word >> 48 & 0xff] ^ tables[0][word >> 56];
    }
    return size > 0 ? by_instruction(crc, data, size) : crc;
}

/* Times a method by the fastest of a few runs, as any one run may be interrupted. */
static uint64_t time_of(uint32_t (*way)(uint32_t, const uint8_t *, size_t))
{
    uint64_t best = NEVER;
    for (int run = 0; run < 4; run++) {
        uint64_t started = clock_us();
        volatile uint32_t kept = way(0, (const uint8_t *)tables, sizeof tables);
        (void)kept;
        uint64_t taken = clock_us() - started;
        best = MIN(best, taken);
    }
    return best;
}

static void choose(void)
{
    for (unsigned value = 0; value < 256; value++) {
        uint8_t bytes[SLICES] = {(uint8_t)value};
        for (size_t slice = 0; slice < SLICES; slice++)
            tables[slice][value] = by_instruction(0, bytes, slice + 1);
    }
    extend = time_of(by_tables) < time_of(by_instruction) ? by_tables : by_instruction;
}

static uint32_t checksum_extend(uint32_t crc, const uint8_t *data, size_t size)
{
    static pthread_once_t chosen = PTHREAD_ONCE_INIT;
    pthread_once(&chosen, choose);
    return extend(crc, data, size);
}

uint32_t checksum_of(const uint8_t *data, size_t size)
{
    return ~checksum_extend(UINT32_MAX, data, size);
}

uint32_t checksum_by_tables(const uint8_t *data, size_t size)
{
    checksum_of(data, 0);
    return ~by_tables(UINT32_MAX, data, size);
}

static uint32_t trailer_of(const uint8_t *data, size_t size, uint64_t salt)
{
    uint8_t bytes[8];
    put_be64(bytes, salt);
    return ~checksum_extend(checksum_extend(UINT32_MAX, data, size - 4), bytes, sizeof bytes);
}

void checksum_seal(uint8_t *data, size_t size, uint64_t salt)
{
    put_be32(data + size - 4, trailer_of(data, size, salt));
}

bool checksum_holds(const uint8_t *data, size_t size, uint64_t salt)
{
    return get_be32(data + size - 4) == trailer_of(data, size, salt);
}
