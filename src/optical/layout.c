/* The commands that report a disc's layout: one layer, with one finished session of one data
 * track. */
#include "internal.h"

enum { DATA_TRACK = 0x14, LEAD_OUT = 0xaa, FIRST_PHYSICAL_SECTOR = 0x30000 };

static void add_track(struct task *task, uint8_t track, uint32_t sector)
{
    enum { FRAMES = 75, FRAMES_A_MINUTE = 60 * FRAMES, PREGAP = 2 * FRAMES };
    uint32_t frame = MIN(sector + PREGAP, 256 * FRAMES_A_MINUTE - 1);
    uint32_t time = frame / FRAMES_A_MINUTE << 16 | frame / FRAMES % 60 << 8 | frame % FRAMES;
    reply_add(&task->reply, (uint8_t[]){0, DATA_TRACK, track, 0}, 4);
    reply_add_be(&task->reply, 4, get_bit(task->cdb[1], 1) ? time : sector);
}

void mmc_read_toc(struct task *task)
{
    enum { TRACKS, SESSIONS };
    /* Linux still puts the format in the top bits of byte 9, where SFF-8020i had it. */
    unsigned format = task->cdb[2] ? task->cdb[2] : task->cdb[9] >> 6;
    uint8_t start = format == TRACKS ? task->cdb[6] : 0;
    if (format > SESSIONS || (start > 1 && start != LEAD_OUT)) {
        task_bad_cdb(task, format > SESSIONS ? 2 : 6, WHOLE_BYTE);
        return;
    }
    reply_add(&task->reply, (uint8_t[]){0, 0, 1, 1}, 4);
    if (start != LEAD_OUT)
        add_track(task, 1, 0);
    if (format == TRACKS)
        add_track(task, LEAD_OUT, optical_sectors(optical_of(task)));
    reply_patch(&task->reply, 0, 2, task->reply.length - 2);
}

void mmc_read_disc_information(struct task *task)
{
    enum { FINALIZED = 0x0e, UNRESTRICTED_USE = 0x20 };
    static const uint8_t data[34] = {0, sizeof data - 2, FINALIZED, 1, 1, 1, 1, UNRESTRICTED_USE};
    if (task->cdb[1] & 0x07)
        task_bad_cdb(task, 1, 2); /* the other types are for discs that can be written */
    else
        reply_add(&task->reply, data, sizeof data);
}

void mmc_read_track_information(struct task *task)
{
    enum { BY_SECTOR, BY_TRACK, BY_SESSION, DATA_MODE = 0x04, MODE_1 = 0x01, ECC_BLOCK = 16 };
    uint32_t sectors = optical_sectors(optical_of(task));
    uint32_t number = get_be32(task->cdb + 2);
    unsigned type = task->cdb[1] & 0x03;
    uint8_t data[36] = {0, sizeof data - 2, 1, 1, 0, DATA_MODE, MODE_1, [23] = ECC_BLOCK};
    put_be32(data + 24, sectors);
    if (type > BY_SESSION)
        task_bad_cdb(task, 1, 1);
    else if (type == BY_SECTOR ? number >= sectors : number != 1)
        task_bad_cdb_code(task,
                          type == BY_SECTOR ? ASC_LOGICAL_BLOCK_ADDRESS_OUT_OF_RANGE
                                            : ASC_INVALID_FIELD_IN_CDB,
                          2, WHOLE_BYTE);
    else
        reply_add(&task->reply, data, sizeof data);
}

void mmc_read_disc_structure(struct task *task)
{
    enum { PHYSICAL = 0x00, COPYRIGHT = 0x01, MANUFACTURER = 0x04, LIST = 0xff, READABLE = 0x40 };
    enum { DVD_ROM_BOOK = 0x01, FULL_RATE = 0x02, EMBOSSED = 0x01 };
    static const uint8_t list[] = {PHYSICAL,     READABLE, 0x08, 0x04, COPYRIGHT, READABLE, 0, 8,
                                   MANUFACTURER, READABLE, 0x08, 0x04, LIST,      READABLE, 0, 20};
    uint8_t data[DISC_SECTOR] = {0}; /* no copy protection, and nothing from a manufacturer */
    uint8_t format = task->cdb[7];
    size_t size = format == COPYRIGHT ? 4 : sizeof data;
    if (format == PHYSICAL) {
        memcpy(data, (uint8_t[]){DVD_ROM_BOOK, FULL_RATE, EMBOSSED}, 3);
        put_be32(data + 4, FIRST_PHYSICAL_SECTOR);
        put_be32(data + 8, FIRST_PHYSICAL_SECTOR + optical_sectors(optical_of(task)) - 1);
    } else if (format == LIST) {
        memcpy(data, list, size = sizeof list);
    }
    if (task->cdb[1] & 0x0f) {
        task_bad_cdb(task, 1, 3);
    } else if (task->cdb[6] != 0) {
        task_bad_cdb(task, 6, WHOLE_BYTE);
    } else if (format > COPYRIGHT && format != MANUFACTURER && format != LIST) {
        task_bad_cdb(task, 7, WHOLE_BYTE);
    } else {
        reply_add_be(&task->reply, 4, (size + 2) << 16);
        reply_add(&task->reply, data, size);
    }
}
