/*
 * REPORT ELEMENT INFORMATION, as Quantum's Scalar libraries have it. Their page 04h, which gives
 * each element's place in the rack, is left out: this library has no rack.
 */
#include "internal.h"

enum { SUPPORTED = 0x00, STATIC_PAGE = 0x02, STATE_PAGE = 0x03, ALL_PAGES = 0x7f };
enum { HEADER_SIZE = 8, DESCRIPTOR_SIZE = 12 };

/* Elements of one type with consecutive addresses. */
struct run {
    struct place first;
    unsigned count;
};

static void add_static(const struct library *library, struct run run, struct reply *reply)
{
    enum { MOVES_DURING_OPERATION = 0x04, CAN_BE_DISABLED = 0x01 };
    enum element_type type = run.first.type;
    uint8_t data[DESCRIPTOR_SIZE] = {[8] = (uint8_t)type};
    put_be32(data, library->settings.first[type] + run.first.index);
    put_be32(data + 4, run.count);
    if (type != ELEMENT_MAILSLOT)
        data[9] = type == ELEMENT_ROBOT ? MOVES_DURING_OPERATION : CAN_BE_DISABLED;
    reply_add(reply, data, sizeof data);
}

/* The state page has the same facts as READ ELEMENT STATUS, so it is recoded from the first bytes
 * of that command's descriptors. */
static void add_states(const struct library *library, struct run run, struct reply *reply)
{
    enum { PRESENT = 0x40, ABSENT = 0x80, BY_THE_ROBOT = 0x10, BY_HAND = 0x20 };
    for (struct place place = run.first; place.index < run.first.index + run.count; place.index++) {
        uint8_t status[DESCRIPTOR_MAX] = {0};
        descriptor_begin(library, place, status);
        uint8_t data[DESCRIPTOR_SIZE] = {
            0, 0, status[0], status[1], (uint8_t)place.type, ABSENT, status[4], status[5]};
        if (get_bit(status[2], 0))
            data[5] = PRESENT | (get_bit(status[2], 1) ? BY_HAND : BY_THE_ROBOT);
        data[5] |= bit_if(get_bit(status[2], 7), 3) | bit_if(get_bit(status[9], 3), 2) |
                   bit_if(place.type != ELEMENT_ROBOT && !get_bit(status[2], 3), 1) |
                   bit_if(get_bit(status[2], 2), 0);
        reply_add(reply, data, sizeof data);
    }
}

static void add_elements(struct task *task, uint8_t code)
{
    const struct library *library = library_of(task->unit);
    unsigned wanted = task->cdb[3] & 0x0f;
    unsigned start = get_be32(task->cdb + 6);
    unsigned left = get_bit(task->cdb[3], 5) ? task->cdb[14] : UINT32_MAX; /* NEV */
    enum element_type types[4];
    types_by_address(&library->settings, types);
    FOR_EACH (type, types) {
        unsigned first = library->settings.first[*type];
        unsigned count = library->settings.count[*type];
        unsigned skipped = MIN(MAX(start, first) - first, count);
        struct run run = {{*type, skipped}, MIN(count - skipped, left)};
        if (run.count == 0 || (wanted != ELEMENT_NONE && wanted != *type))
            continue;
        (code == STATIC_PAGE ? add_static : add_states)(library, run, &task->reply);
        left -= run.count;
    }
}

static void add_page(struct task *task, uint8_t code)
{
    struct reply *reply = &task->reply;
    size_t start = reply->length;
    unsigned wanted = task->cdb[3] & 0x0f;
    reply_add(reply, (uint8_t[HEADER_SIZE]){code, [3] = code == SUPPORTED ? 0 : DESCRIPTOR_SIZE},
              HEADER_SIZE);
    for (uint8_t type = ELEMENT_ROBOT; code == SUPPORTED && type < ELEMENT_TYPES; type++)
        if (wanted == ELEMENT_NONE || wanted == type)
            reply_add(reply,
                      (uint8_t[]){type, 0, 0, 4, SUPPORTED, STATIC_PAGE, STATE_PAGE, ALL_PAGES}, 8);
    if (code != SUPPORTED)
        add_elements(task, code);
    reply_patch(reply, start + 4, 4, reply->length - start - HEADER_SIZE);
}

void smc_report_element_information(struct task *task)
{
    static const uint8_t pages[] = {SUPPORTED, STATIC_PAGE, STATE_PAGE};
    uint8_t code = task->cdb[2];
    if (code != ALL_PAGES && !memchr(pages, code, sizeof pages)) {
        task_bad_cdb(task, 2, WHOLE_BYTE);
    } else if ((task->cdb[3] & 0x0f) >= ELEMENT_TYPES) {
        task_bad_cdb(task, 3, 3);
    } else {
        FOR_EACH (page, pages)
            if (code == ALL_PAGES || code == *page)
                add_page(task, *page);
    }
}
