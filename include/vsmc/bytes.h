/* Big-endian fields, the only way that numbers enter or leave a CDB, a PDU or a file. */
#ifndef VSMC_BYTES_H
#define VSMC_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline uint64_t get_be(const uint8_t *at, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | at[i];
    return value;
}

static inline uint16_t get_be16(const uint8_t *at)
{
    return (uint16_t)get_be(at, 2);
}

static inline uint32_t get_be24(const uint8_t *at)
{
    return (uint32_t)get_be(at, 3);
}

static inline uint32_t get_be32(const uint8_t *at)
{
    return (uint32_t)get_be(at, 4);
}

static inline uint64_t get_be64(const uint8_t *at)
{
    return get_be(at, 8);
}

/* A two's-complement field of `size` bytes. */
static inline int64_t get_signed(const uint8_t *at, size_t size)
{
    uint64_t sign = (uint64_t)1 << (8 * size - 1);
    return (int64_t)((get_be(at, size) ^ sign) - sign);
}

static inline void put_be(uint8_t *at, size_t size, uint64_t value)
{
    for (size_t i = size; i-- > 0; value >>= 8)
        at[i] = (uint8_t)value;
}

static inline void put_be16(uint8_t *at, uint64_t value)
{
    put_be(at, 2, value);
}

static inline void put_be24(uint8_t *at, uint64_t value)
{
    put_be(at, 3, value);
}

static inline void put_be32(uint8_t *at, uint64_t value)
{
    put_be(at, 4, value);
}

static inline void put_be64(uint8_t *at, uint64_t value)
{
    put_be(at, 8, value);
}

/* An ASCII field: left-aligned, padded with spaces, cut to fit. */
static inline void put_text(uint8_t *at, size_t size, const char *text)
{
    memset(at, ' ', size);
    memcpy(at, text, strnlen(text, size));
}

static inline bool get_bit(uint8_t byte, unsigned number)
{
    return byte >> number & 1;
}

static inline uint8_t bit_if(bool set, unsigned number)
{
    return (uint8_t)(set ? 1U << number : 0);
}

#endif
