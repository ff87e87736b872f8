/* READ ELEMENT STATUS (SMC-3 6.11). Only whole descriptors are sent, yet the headers count all
 * that the CDB selected, since hosts size their next request from them. */
#include "internal.h"

/* '?' stands for one character, and '*' for all the rest. */
static bool label_matches(const char *pattern, const char *barcode)
{
    for (; *pattern != '*'; pattern++, barcode++) {
        if (!*pattern || !*barcode)
            return *pattern == *barcode;
        if (*pattern != '?' && *pattern != *barcode)
            return false;
    }
    return true;
}

enum { HEADER_SIZE = 8 };

struct report {
    const struct changer *changer;
    const struct library *library;
    const struct selection *selection;
    struct descriptor_options options;
    struct reply *reply;
    unsigned count, lowest, after_last_sent;
    size_t bytes;
    bool cut; /* a descriptor didn't fit, so nothing more is sent */
};

void types_by_address(const struct library_settings *settings, enum element_type types[4])
{
    for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        unsigned at = type - ELEMENT_ROBOT;
        for (; at > 0 && settings->first[types[at - 1]] > settings->first[type]; at--)
            types[at] = types[at - 1];
        types[at] = type;
    }
}

static bool matches(const struct report *report, struct place place)
{
    const struct selection *selection = report->selection;
    const struct cartridge *cartridge = visible_cartridge(report->library, place);
    if (!cartridge || !library_label_readable(report->library, cartridge))
        return false;
    return ((selection->searched & PRIMARY_TAGS) &&
            label_matches(selection->pattern, cartridge_label(cartridge))) ||
           ((selection->searched & ALTERNATE_TAGS) && cartridge->alternate_tag[0] &&
            label_matches(selection->pattern, cartridge->alternate_tag));
}

static bool add_descriptor(struct report *report, struct place place, size_t size)
{
    struct reply *reply = report->reply;
    report->cut = report->cut || reply->length + size > reply->limit;
    if (report->cut)
        return false;
    uint8_t spare[DESCRIPTOR_MAX];
    bool in_place = reply->length + size <= reply->capacity;
    uint8_t *out = memset(in_place ? reply->data + reply->length : spare, 0, size);
    descriptor_build(report->changer, place, report->options, out);
    if (in_place)
        reply->length += size;
    else
        reply_add(reply, spare, size);
    return true;
}

/* A fast path for runs of empty slots, whose descriptors differ only in their addresses while their
 * magazines are in. If the descriptor just added is such a slot's, this copies it for the empty
 * slots that follow. Returns the number of copies. */
static unsigned repeat_empty_slot(struct report *report, struct place place, size_t size)
{
    const struct library *library = report->library;
    const struct element *slots = library->elements[ELEMENT_SLOT];
    struct reply *reply = report->reply;
    size_t end = MIN(reply->limit, reply->capacity);
    if (place.type != ELEMENT_SLOT || slots[place.index].cartridge || reply->length > end ||
        library_slot_is_out(library, place.index))
        return 0;
    size_t most = MIN(library->settings.count[ELEMENT_SLOT] - place.index - 1,
                      MIN(report->selection->count - report->count, (end - reply->length) / size));
    unsigned count = 0;
    while (count < most && !slots[place.index + 1 + count].cartridge &&
           !library_slot_is_out(library, place.index + 1 + count))
        count++;

    uint8_t *original = reply->data + reply->length - size;
    for (size_t done = 1; done <= count; done *= 2)
        memcpy(original + done * size, original, MIN(done, count + 1 - done) * size);
    for (unsigned i = 1, address = get_be16(original); i <= count; i++)
        put_be16(original + i * size, address + i);
    reply->length += count * size;
    return count;
}

static void add_page(struct report *report, enum element_type type)
{
    const struct selection *selection = report->selection;
    const struct library *library = report->library;
    unsigned first = library->settings.first[type];
    size_t size = descriptor_size(report->changer, type, report->options);
    size_t header_at = SIZE_MAX;
    unsigned count = 0;
    struct place place = {type, MAX(selection->start, first) - first};
    for (; place.index < library->settings.count[type] && report->count < selection->count;
         place.index++) {
        if (selection->pattern && !matches(report, place))
            continue;
        if (report->count++ == 0)
            report->lowest = first + place.index;
        if (count++ == 0 && !report->cut) {
            header_at = report->reply->length;
            uint8_t header[HEADER_SIZE] = {(uint8_t)type,
                                           bit_if(report->options.tags, 7) |
                                               bit_if(report->options.alternate_tags, 6)};
            put_be16(header + 2, size);
            reply_add(report->reply, header, sizeof header);
        }
        if (!add_descriptor(report, place, size))
            continue;
        unsigned repeats = repeat_empty_slot(report, place, size);
        report->count += repeats;
        count += repeats;
        place.index += repeats;
        report->after_last_sent = first + place.index + 1;
    }
    if (header_at != SIZE_MAX)
        reply_patch(report->reply, header_at + 5, 3, count * size);
    if (count > 0)
        report->bytes += HEADER_SIZE + count * size;
}

unsigned report_elements(struct task *task, const struct selection *selection)
{
    const struct library *library = library_of(task->unit);
    struct report report = {changer_of(task),   library,      selection,
                            selection->options, &task->reply, .after_last_sent = selection->start};
    report.options.alternate_tags =
        report.options.tags &&
        (library->alternate_tag_count > 0 || library->settings.profile->descriptors.alternate_tags);
    enum element_type types[4];
    types_by_address(&library->settings, types);
    reply_add_be(&task->reply, HEADER_SIZE, 0);
    FOR_EACH (type, types)
        if (selection->type == ELEMENT_NONE || selection->type == *type)
            add_page(&report, *type);
    reply_patch(&task->reply, 0, 2, report.lowest);
    reply_patch(&task->reply, 2, 2, report.count);
    reply_patch(&task->reply, 5, 3, report.bytes);
    return report.after_last_sent;
}

void smc_read_element_status(struct task *task)
{
    struct selection selection = {
        .type = task->cdb[1] & 0x0f,
        .start = get_be16(task->cdb + 2),
        .count = get_be16(task->cdb + 4),
        .options = {.tags = get_bit(task->cdb[1], 4), .identifiers = get_bit(task->cdb[6], 0)},
    };
    /* With the door open, only CURDATA gets an answer: what the library last knew. */
    bool curdata = get_bit(task->cdb[6], 1);
    bool only_for_drives =
        library_of(task->unit)->settings.profile->descriptors.identifiers_hide_status &&
        selection.options.identifiers && !selection.options.tags;
    if (selection.type >= ELEMENT_TYPES || (only_for_drives && selection.type != ELEMENT_DRIVE))
        task_bad_cdb(task, 1, 3);
    else if (curdata || !library_of(task->unit)->frame.door_open || task->unit->ops->ready(task))
        report_elements(task, &selection);
}
