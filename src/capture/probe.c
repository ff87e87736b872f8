/*
 * Asks a device about itself. It may be in production, so nothing here moves, reserves or sets
 * anything. Of the log pages only the list is read, since reading TapeAlert would clear its flags.
 */
#include "internal.h"

enum { SHORT_ROOM = 255, LONG_ROOM = 8192, PAGE_HEADER = 4 };

static struct bytes keep(const uint8_t *data, size_t size)
{
    return (struct bytes){memcpy(xcalloc(size + 1, 1), data, size), size};
}

static void keep_page(struct probe *probe, struct captured_pages *pages, struct captured_page page)
{
    if (captured_find(pages, page.code, page.subpage))
        return;
    if (pages->count == PAGES_MAX) {
        probe_note_gap(probe, "for lack of room, page", page.code);
        return;
    }
    page.bytes = keep(page.bytes.data, page.bytes.size);
    pages->list[pages->count++] = page;
}

static bool read_inquiry(struct probe *probe, enum device_type type)
{
    enum { SHORTEST = 36 };
    size_t size = probe_ask(probe, CDB_OF(OP_INQUIRY, 0, 0, 0, SHORTEST), SHORTEST);
    size_t whole = 5U + probe->data[4];
    if (size >= SHORTEST &&
        whole > SHORTEST) /* old devices hang if asked for more than they have */
        size = probe_ask(probe, CDB_OF(OP_INQUIRY, 0, 0, TWO_BYTES(whole)), whole);
    if (probe->lost)
        return false;
    if (size < SHORTEST)
        return FAIL(probe->error, "%s doesn't answer INQUIRY", probe->port->name);
    if (probe->data[0] != type && (type != DEVICE_TAPE || probe->data[0] != DEVICE_OPTICAL))
        return FAIL_USAGE(
            probe->error, "%s is not a %s: its device type is %02Xh", probe->port->name,
            type == DEVICE_CHANGER ? "medium changer" : "tape or optical drive", probe->data[0]);
    probe->replies->inquiry = keep(probe->data, size);

    /* A page code without EVPD is always refused, which shows how long its sense data is. */
    probe_ask(probe, CDB_OF(OP_INQUIRY, 0, 1, 0, SHORTEST), SHORTEST);
    probe->replies->sense_size = MIN(MAX(8U + probe->answer.sense[7], SENSE_SIZE), SENSE_MAX);
    return true;
}

/* Returns the size of what follows the header, or SIZE_MAX. */
static size_t read_vpd_page(struct probe *probe, uint8_t code)
{
    size_t size = probe_ask(probe, CDB_OF(OP_INQUIRY, 1, code, 0, SHORT_ROOM), SHORT_ROOM);
    size_t whole = PAGE_HEADER + (size_t)get_be16(probe->data + 2);
    if (size == SHORT_ROOM && whole > size && whole <= PAGE_HEADER + TEMPLATE_MAX)
        size = probe_ask(probe, CDB_OF(OP_INQUIRY, 1, code, TWO_BYTES(whole)), whole);
    bool good =
        size >= PAGE_HEADER && probe->data[1] == code && whole <= PAGE_HEADER + TEMPLATE_MAX;
    return good ? MIN(size, whole) - PAGE_HEADER : SIZE_MAX;
}

static void read_vpd_pages(struct probe *probe)
{
    uint8_t codes[SHORT_ROOM] = {0x80, 0x83}; /* some that have no list have these */
    size_t listed = read_vpd_page(probe, 0);
    size_t count = listed == SIZE_MAX ? 2 : MIN(listed, sizeof codes);
    if (listed != SIZE_MAX)
        memcpy(codes, probe->data + PAGE_HEADER, count);
    for (size_t i = 0; i < count; i++) {
        size_t size = codes[i] ? read_vpd_page(probe, codes[i]) : 0;
        if (size == SIZE_MAX)
            probe_note_gap(probe, "VPD page", codes[i]);
        else if (codes[i])
            keep_page(probe, &probe->replies->vpd_pages,
                      (struct captured_page){codes[i], 0, {probe->data + PAGE_HEADER, size}});
    }
}

/* Returns whether the device answered. */
static bool read_modes(struct probe *probe, bool ten, uint8_t code, uint8_t subpage,
                       struct captured_pages *pages)
{
    size_t header = ten ? 8 : 4;
    size_t size =
        ten ? probe_ask(probe,
                        CDB_OF(OP_MODE_SENSE_10, 0, code, subpage, 0, 0, 0, TWO_BYTES(LONG_ROOM)),
                        LONG_ROOM)
            : probe_ask(probe, CDB_OF(OP_MODE_SENSE_6, 0, code, subpage, SHORT_ROOM), SHORT_ROOM);
    uint8_t *data = probe->data;
    if (size < header)
        return false;
    size_t descriptors = ten ? get_be16(data + 6) : data[3];
    size_t end = MIN(size, ten ? 2U + get_be16(data) : 1U + data[0]);
    probe->replies->block_descriptor |= descriptors > 0;
    for (size_t at = header + descriptors; at + 2 <= end;) {
        bool long_form = get_bit(data[at], 6);
        struct captured_page page = {
            data[at] & 0x3f,
            long_form ? data[at + 1] : 0,
            {data + at, long_form ? 4U + get_be16(data + at + 2) : 2U + data[at + 1]}};
        at += page.bytes.size;
        if (at > end || page.code == 0) /* cut short, or a vendor's page with no form */
            break;
        if (page.bytes.size > MODE_PAGE_MAX || page.code == 0x3f ||
            (long_form && (page.subpage == 0 || page.subpage == 0xff)))
            probe_note_gap(probe, "mode page", page.code);
        else
            keep_page(probe, pages, page);
    }
    return true;
}

static void free_pages(struct captured_pages *pages)
{
    for (unsigned i = 0; i < pages->count; i++)
        free(pages->list[i].bytes.data);
}

static void read_mode_pages(struct probe *probe, enum device_type type)
{
    enum { ALL = 0x3f, CHANGEABLE = 0x40 };
    struct captured_replies *replies = probe->replies;
    struct captured_pages *pages = &replies->mode_pages;
    for (int ten = 1; ten >= 0; ten--)
        if (!read_modes(probe, ten, ALL, 0xff, pages))
            read_modes(probe, ten, ALL, 0, pages);
    if (type != DEVICE_CHANGER)
        return;
    for (uint8_t code = 0x1d; code <= 0x1f; code++)
        if (!captured_find(pages, code, 0) && !read_modes(probe, false, code, 0, pages) &&
            !read_modes(probe, true, code, 0, pages))
            probe_note_gap(probe, "mode page", code);
    struct captured_pages masks = {.count = 0};
    read_modes(probe, false, CHANGEABLE | 0x1f, 0x41, &masks);
    const struct bytes *mask = captured_find(&masks, 0x1f, 0x41);
    replies->changeable_modes = mask && mask->size > 4 && get_bit(mask->data[4], 5); /* MVPRV */
    free_pages(&masks);
}

static void read_log_list(struct probe *probe)
{
    size_t size =
        probe_ask(probe, CDB_OF(OP_LOG_SENSE, 0, 0x40, 0, 0, 0, 0, 0, SHORT_ROOM), SHORT_ROOM);
    if (size >= PAGE_HEADER)
        probe->replies->log_list =
            keep(probe->data + PAGE_HEADER, MIN(size - PAGE_HEADER, get_be16(probe->data + 2)));
}

static void read_commands(struct probe *probe)
{
    enum { ROW = 8, HAS_ACTION = 0x01 };
    size_t size = probe_ask(probe,
                            CDB_OF(OP_MAINTENANCE_IN, SA_REPORT_SUPPORTED_OPERATION_CODES, 0, 0, 0,
                                   0, 0, 0, TWO_BYTES(LONG_ROOM)),
                            LONG_ROOM);
    size = MIN(size, 4 + (size_t)get_be32(probe->data));
    probe->replies->lists_commands = size >= 4 + ROW;
    for (const uint8_t *row = probe->data + 4; row + ROW <= probe->data + size; row += ROW)
        probe->replies->commands.actions[row[0]] |=
            row[5] & HAS_ACTION ? 1U << (row[3] & 0x1f) : UINT32_MAX;
}

struct captured_replies *replies_capture(const struct port *port, enum device_type type,
                                         struct error *error)
{
    struct captured_replies *replies = xcalloc(1, sizeof *replies);
    AUTO_FREE struct probe *probe = xcalloc(1, sizeof *probe);
    probe->port = port;
    probe->replies = replies;
    probe->error = error;
    TEXT_COPY(replies->name, port->name);
    replies->lun = port->lun;
    bool good = read_inquiry(probe, type);
    if (good) {
        read_vpd_pages(probe);
        read_mode_pages(probe, type);
        if (type == DEVICE_CHANGER)
            good = probe_elements(probe);
        else if (replies->inquiry.data[0] == DEVICE_TAPE &&
                 probe_ask(probe, CDB_OF(OP_READ_BLOCK_LIMITS), 6) == 6)
            replies->limits = keep(probe->data, 6);
        read_log_list(probe);
        read_commands(probe);
    }
    if (good && !probe->lost)
        return replies;
    replies_free(replies);
    return NULL;
}

void replies_free(struct captured_replies *replies)
{
    if (!replies)
        return;
    free(replies->inquiry.data);
    free(replies->log_list.data);
    free(replies->limits.data);
    free_pages(&replies->vpd_pages);
    free_pages(&replies->mode_pages);
    FOR_EACH (form, replies->elements)
        FOR_EACH (set, *form)
            free(set->data);
    free(replies);
}
