/* INQUIRY and the vital product data pages (SPC-4 6.6, 7.8). */
#include "internal.h"

enum { STANDARD_SIZE = 96, NO_SUCH_LUN = 0x7f };
enum { VERSION_SAM_5 = 0x00a0, VERSION_SPC_4 = 0x0460 };
enum { VERSION_SMC_3 = 0x0480, VERSION_SSC_4 = 0x0520 };

static void standard_data(struct reply *reply, const struct identity *identity, bool exists)
{
    uint8_t data[STANDARD_SIZE] = {0};
    data[0] = exists ? (uint8_t)identity->type : NO_SUCH_LUN;
    data[1] = bit_if(exists, 7); /* RMB */
    data[2] = 0x06;              /* SPC-4 */
    data[3] = 0x02;              /* RESPONSE DATA FORMAT */
    data[4] = STANDARD_SIZE - 5;
    data[6] = bit_if(identity->attached_changer, 3); /* MCHNGR */
    data[7] = bit_if(true, 1);                       /* CMDQUE */
    put_text(data + 8, 8, identity->vendor);
    put_text(data + 16, 16, identity->product);
    put_text(data + 32, 4, identity->revision);
    data[55] = identity->barcode_reader; /* a vendor field that loaderinfo reads */
    put_be16(data + 58, VERSION_SAM_5);
    put_be16(data + 60, VERSION_SPC_4);
    put_be16(data + 62, identity->type == DEVICE_CHANGER ? VERSION_SMC_3 : VERSION_SSC_4);
    reply_add(reply, data, sizeof data);
}

static void unit_serial_number(struct reply *reply, const struct identity *identity)
{
    reply_add(reply, identity->serial, strlen(identity->serial));
}

static void device_identification(struct reply *reply, const struct identity *identity)
{
    enum { ASCII_T10_VENDOR_ID = 0x020100, BINARY_NAA = 0x010300, NAA_LOCALLY_ASSIGNED = 3 };
    uint8_t name[8 + 16 + sizeof identity->serial];
    size_t size = 24 + strlen(identity->serial);
    put_text(name, 8, identity->vendor);
    put_text(name + 8, 16, identity->product);
    put_text(name + 24, size - 24, identity->serial);
    reply_add_be(reply, 3, ASCII_T10_VENDOR_ID);
    reply_add_be(reply, 1, size);
    reply_add(reply, name, size);

    /* udev builds its by-id links from an NAA name. FNV-1a spreads the one above over 60 bits. */
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ name[i]) * 0x100000001b3;
    reply_add_be(reply, 3, BINARY_NAA);
    reply_add_be(reply, 1, 8);
    reply_add_be(reply, 8, (uint64_t)NAA_LOCALLY_ASSIGNED << 60 | (hash & UINT64_MAX >> 4));
}

static void sequential_access_capabilities(struct reply *reply, const struct identity *identity)
{
    (void)identity;
    reply_add_be(reply, 4, 1U << 24); /* WORM */
}

static void supported_pages(struct reply *reply, const struct identity *identity);

static const struct vpd_page {
    uint8_t code;
    uint8_t type; /* DEVICE_*, or 0 for both */
    void (*build)(struct reply *reply, const struct identity *identity);
} vpd_pages[] = {
    {0x00, 0, supported_pages},
    {0x80, 0, unit_serial_number},
    {0x83, 0, device_identification},
    {0xb0, DEVICE_TAPE, sequential_access_capabilities},
};

static bool has_page(const struct identity *identity, const struct vpd_page *page)
{
    return !page->type || page->type == identity->type;
}

static void supported_pages(struct reply *reply, const struct identity *identity)
{
    FOR_EACH (page, vpd_pages)
        if (has_page(identity, page))
            reply_add_be(reply, 1, page->code);
}

void inquiry_answer(struct task *task, const struct lun *lun, bool evpd, unsigned page_byte)
{
    const struct identity *identity = &lun->identity;
    uint8_t code = task->cdb[page_byte];
    if (!evpd && code == 0) {
        standard_data(&task->reply, identity, true);
        return;
    }
    FOR_EACH (page, vpd_pages) {
        if (evpd && page->code == code && has_page(identity, page)) {
            reply_add(&task->reply, (uint8_t[]){(uint8_t)identity->type, code, 0, 0}, 4);
            page->build(&task->reply, identity);
            reply_patch(&task->reply, 2, 2, task->reply.length - 4);
            return;
        }
    }
    task_bad_cdb(task, page_byte, WHOLE_BYTE);
}

void spc_inquiry(struct task *task)
{
    bool evpd = get_bit(task->cdb[1], 0);
    if (task->unit)
        inquiry_answer(task, task->unit, evpd, 2);
    else if (evpd || task->cdb[2])
        task_fail(task, KEY_ILLEGAL_REQUEST, ASC_LOGICAL_UNIT_NOT_SUPPORTED);
    else
        standard_data(&task->reply, &target_lun(task_target(task), 0)->identity, false);
}
