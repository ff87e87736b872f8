/*
 * Logical block protection (SSC-4 4.2.23): four bytes after each block, between the host and the
 * drive. They are not stored, so any block can be read with either method, or with none.
 */
#include "internal.h"

#include <isa-l/crc.h>
#include <isa-l/erasure_code.h>

static uint32_t remainders[256];

/* The generator is x^4 + 38h x^3 + CFh x^2 + 38h x + 1, over the field that ISA-L uses. */
static void tabulate(void)
{
    static const uint8_t generator[] = {0x38, 0xcf, 0x38, 0x01};
    for (unsigned byte = 0; byte < COUNT(remainders); byte++)
        FOR_EACH (coefficient, generator)
            remainders[byte] = remainders[byte] << 8 | gf_mul((uint8_t)byte, *coefficient);
}

static uint32_t reed_solomon(const uint8_t *data, size_t size)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, tabulate);
    uint32_t remainder = 0;
    for (size_t i = 0; i < size; i++)
        remainder = remainder << 8 ^ remainders[data[i] ^ remainder >> 24];
    return remainder;
}

void protection_compute(enum protection method, const uint8_t *data, size_t size,
                        uint8_t value[CHECK_VALUE_SIZE])
{
    if (method == PROTECTION_REED_SOLOMON)
        put_be32(value, reed_solomon(data, size));
    else /* CRC32C, with its lowest byte first */
        put_be32(value, __builtin_bswap32(~crc32_iscsi((uint8_t *)data, (int)size, UINT32_MAX)));
}

void protection_page_show(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct block_protection *protection = &((struct drive *)lun->device)->host->protection;
    if (control == PAGE_CHANGEABLE) {
        memcpy(page + 4, (uint8_t[]){0xff, 0x3f, 0xc0}, 3);
    } else if (control == PAGE_CURRENT) {
        page[4] = (uint8_t)protection->method;
        page[5] = protection->method ? CHECK_VALUE_SIZE : 0;
        page[6] = bit_if(protection->on_writes, 7) | bit_if(protection->on_reads, 6);
    }
}

size_t protection_page_check(const struct lun *lun, const uint8_t *page)
{
    const struct drive *drive = lun->device;
    if (page[4] == PROTECTION_NONE)
        return page[6] & 0xc0 ? 6 : 0;
    if (page[4] >= PROTECTIONS || !(drive->model->protections >> page[4] & 1))
        return 4;
    return (page[5] & 0x3f) == CHECK_VALUE_SIZE ? 0 : 5;
}

void protection_page_apply(struct lun *lun, const uint8_t *page)
{
    struct drive *drive = lun->device;
    drive->host->protection =
        (struct block_protection){page[4], get_bit(page[6], 7), get_bit(page[6], 6)};
    drive_pin_hosts(drive);
}
