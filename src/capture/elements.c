/* Reads a changer's element descriptors, a part at a time. */
#include "internal.h"

enum { HEADERS = 16, AT_A_TIME = 200, ROOM = UINT16_MAX, IDENTIFIER_HEADER = 4, LABEL_SIZE = 32 };
enum { VOLTAG = 0x10, CURDATA = 0x02, DVCID = 0x01, FULL = 0x01 };
enum { PASSES = 4 }; /* the most times to read an inventory that keeps changing */

static const char *const type_names[] = {"", "robots", "slots", "mail slots", "drives"};

struct reader {
    struct probe *probe;
    uint8_t curdata; /* the bit, or 0 for a changer that doesn't have it */
};

/* The result of reading one element type in one form. */
struct reading {
    struct descriptors set;
    enum response response;
    char why[WHY_SIZE];
    bool has_cut_identifier;
};

static enum response ask_with(const struct reader *reader, uint8_t tags_and_type, uint8_t dvcid,
                              unsigned start, unsigned count)
{
    return probe_ask(reader->probe,
                     CDB_OF(OP_READ_ELEMENT_STATUS, tags_and_type, TWO_BYTES(start),
                            TWO_BYTES(count), reader->curdata | dvcid, 0, TWO_BYTES(ROOM)),
                     ROOM);
}

static enum response ask(const struct reader *reader, enum form form, enum element_type type,
                         unsigned start, unsigned count)
{
    uint8_t tags = form == FORM_IDENTIFIERS ? 0 : VOLTAG;
    enum response response =
        ask_with(reader, tags | (uint8_t)type, form == FORM_TAGS ? 0 : DVCID, start, count);
    if (response == UNSUPPORTED && form == FORM_TAGS) /* it has no barcode reader */
        response = ask_with(reader, (uint8_t)type, 0, start, count);
    return response;
}

/* Decides whether to set CURDATA. The bit forbids the robot to move, so it is left out only if the
 * changer refuses it in the simplest requests. A changer that is too old for the bit answers from
 * memory anyway. */
static void settle_curdata(struct reader *reader)
{
    struct probe *probe = reader->probe;
    unsigned first = probe->replies->first[ELEMENT_SLOT];
    reader->curdata = CURDATA;
    if (ask_with(reader, ELEMENT_SLOT, 0, first, 1) != UNSUPPORTED ||
        ask_with(reader, VOLTAG | ELEMENT_SLOT, 0, first, 1) != UNSUPPORTED ||
        probe->replies->refuses[OP_READ_ELEMENT_STATUS])
        return;
    reader->curdata = 0;
    replies_note(probe->replies, NOTE_WARNING,
                 "it refuses CURDATA, so its elements were read without that bit");
}

/* Returns how many volume tags each descriptor has. mhVTL's MSL and Spectra models set AVolTag for
 * drives, and send no alternate tag. So the bit counts only if the descriptor has room for that
 * tag, and with DVCID for an identifier after it. */
static unsigned tags_in(const uint8_t *page, enum form form)
{
    size_t needed = DESCRIPTOR_BASE + 2 * VOLUME_TAG_SIZE;
    if (form != FORM_TAGS && page[0] == ELEMENT_DRIVE)
        needed += IDENTIFIER_HEADER;
    return get_bit(page[1], 7) ? 1U + (get_bit(page[1], 6) && get_be16(page + 2) >= needed) : 0;
}

/* Whether the first `size` bytes of a descriptor hold its labels and its identifier. Some changers
 * always cut their last descriptor short, and nothing is lost if those came. */
static bool has_its_names(const struct descriptors *set, const uint8_t *descriptor, size_t size,
                          enum form form)
{
    size_t tail = descriptor_tail_at(set);
    if (form == FORM_TAGS || set->size < tail + IDENTIFIER_HEADER)
        return size >= (set->tags ? tail - (VOLUME_TAG_SIZE - LABEL_SIZE) : tail);
    return size >= tail + IDENTIFIER_HEADER &&
           size >= tail + IDENTIFIER_HEADER + descriptor[tail + 3];
}

/* Appends a reply's descriptors for as long as their addresses follow in order. One that is cut
 * short is accepted only as the first of a reply, and is otherwise left to be asked for again. On
 * the last try, a partial identifier is accepted too. Returns NULL, or the reason if it added
 * none. */
static const char *take_reply(const struct probe *probe, enum form form, enum element_type type,
                              bool last_try, struct reading *reading)
{
    struct descriptors *set = &reading->set;
    const struct captured_replies *replies = probe->replies;
    const uint8_t *page = probe->data + 8;
    size_t each = get_be16(page + 2);
    unsigned tags = tags_in(page, form);
    size_t tail_at = DESCRIPTOR_BASE + tags * (size_t)VOLUME_TAG_SIZE;
    if (probe->size < HEADERS + DESCRIPTOR_BASE)
        return "the reply has no descriptor";
    if (page[0] != type || each < tail_at ||
        (set->count && (each != set->size || tags != set->tags)))
        return "the reply is malformed";
    if (each > tail_at + DESCRIPTOR_TAIL_MAX)
        return "a descriptor is longer than a profile's can be";
    if (set->count == 0) {
        free(set->data);
        *set = (struct descriptors){xcalloc(replies->count[type], each), each, 0, tags};
    }
    for (size_t at = HEADERS; at < probe->size && set->count < replies->count[type]; at += each) {
        const uint8_t *descriptor = probe->data + at;
        size_t size = MIN(each, probe->size - at);
        if (size < each && at > HEADERS)
            return NULL;
        bool cut = size < each && !has_its_names(set, descriptor, size, form);
        if (cut && (form == FORM_TAGS || !last_try || size < tail_at + IDENTIFIER_HEADER))
            return "the reply is cut short";
        if (get_be16(descriptor) != replies->first[type] + set->count)
            return at > HEADERS ? NULL : "the reply has another element's address";
        reading->has_cut_identifier |= cut;
        memcpy(set->data + set->count++ * each, descriptor, size);
    }
    return NULL;
}

/* Whether the reply says, in a whole header, that it has no elements. */
static bool reports_no_elements(const struct probe *probe)
{
    return probe->size >= 8 && get_be16(probe->data + 2) == 0 && get_be24(probe->data + 5) == 0;
}

/* Reads all the descriptors of one type. After a request that brought none, it asks for the next
 * element alone, and gives up if that fails too. */
static struct reading read_type(const struct reader *reader, enum form form, enum element_type type)
{
    struct probe *probe = reader->probe;
    const struct captured_replies *replies = probe->replies;
    struct reading reading = {.response = ANSWERED};
    struct descriptors *set = &reading.set;
    for (bool alone = false; set->count < replies->count[type];) {
        unsigned done = (unsigned)set->count;
        unsigned count = alone ? 1 : MIN(replies->count[type] - done, AT_A_TIME);
        reading.response = ask(reader, form, type, replies->first[type] + done, count);
        if (reading.response == ANSWERED && form != FORM_TAGS && reports_no_elements(probe))
            reading.response = UNSUPPORTED;
        const char *fault =
            reading.response == ANSWERED ? take_reply(probe, form, type, alone, &reading) : NULL;
        if (fault)
            reading.response = probe_reject(probe, fault);
        if (reading.response != ANSWERED && alone)
            break;
        alone = reading.response != ANSWERED;
    }
    /* A changer may not support identifiers at all. Any other refusal means that data is
     * missing. */
    if (reading.response == UNSUPPORTED && (set->count > 0 || form == FORM_TAGS))
        reading.response = UNANSWERED;
    set->incomplete = reading.response == UNANSWERED;
    TEXT_COPY(reading.why, probe->why);
    return reading;
}

static void keep(struct captured_replies *replies, enum form form, enum element_type type,
                 const struct reading *reading)
{
    static const char *const forms[] = {"status", "identifiers", "identifiers without tags"};
    replies->elements[form][type] = reading->set;
    if (reading->has_cut_identifier)
        replies_note(replies, NOTE_MISSING,
                     "the end of an identifier of the %s (the reply is cut short)",
                     type_names[type]);
    if (reading->response == UNANSWERED)
        replies_note(replies, NOTE_MISSING, "the %s of %zu of the %u %s (%s)", forms[form],
                     replies->count[type] - reading->set.count, replies->count[type],
                     type_names[type], reading->why);
}

static bool hold_the_same(const struct descriptors *one, const struct descriptors *other)
{
    size_t tags = MIN(one->tags, other->tags) * (size_t)VOLUME_TAG_SIZE;
    for (size_t i = 0; i < MIN(one->count, other->count); i++) {
        const uint8_t *a = descriptor_at(one, i);
        const uint8_t *b = descriptor_at(other, i);
        if ((a[2] ^ b[2]) & FULL ||
            (a[2] & FULL && memcmp(a + DESCRIPTOR_BASE, b + DESCRIPTOR_BASE, tags) != 0))
            return false;
    }
    return true;
}

/* A cartridge that another host moves between two of these commands would be seen twice or never,
 * so the inventory is read until two passes agree. */
static void read_inventory(const struct reader *reader)
{
    struct captured_replies *replies = reader->probe->replies;
    struct reading readings[ELEMENT_TYPES] = {{.response = ANSWERED}};
    bool settled = false;
    for (unsigned pass = 0; pass < PASSES && !settled; pass++) {
        settled = pass > 0;
        for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
            struct reading reading = read_type(reader, FORM_TAGS, type);
            bool same = hold_the_same(&reading.set, &readings[type].set);
            settled &= same;
            if (same && reading.set.count < readings[type].set.count) {
                free(reading.set.data);
                continue;
            }
            free(readings[type].set.data);
            readings[type] = reading;
        }
    }
    for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++)
        keep(replies, FORM_TAGS, type, &readings[type]);
    if (!settled)
        replies_note(replies, NOTE_MISSING,
                     "a consistent inventory (cartridges kept moving while it was read)");
    const struct descriptors *robots = &replies->elements[FORM_TAGS][ELEMENT_ROBOT];
    for (size_t i = 0; i < robots->count; i++)
        if (descriptor_at(robots, i)[2] & FULL)
            replies_note(replies, NOTE_MISSING,
                         "the place of a cartridge (the robot is holding it)");
}

void probe_elements(struct probe *probe)
{
    struct reader reader = {probe};
    settle_curdata(&reader);
    if (probe->replies->refuses[OP_READ_ELEMENT_STATUS]) {
        replies_note(probe->replies, NOTE_ABSENT, "READ ELEMENT STATUS");
        replies_note(probe->replies, NOTE_WARNING,
                     "it doesn't have READ ELEMENT STATUS, so it shows no cartridges");
        return;
    }
    read_inventory(&reader);
    for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        enum form last = type == ELEMENT_DRIVE ? FORM_IDENTIFIERS : FORM_TAGS_AND_IDENTIFIERS;
        for (enum form form = FORM_TAGS_AND_IDENTIFIERS; form <= last; form++) {
            struct reading reading = read_type(&reader, form, type);
            keep(probe->replies, form, type, &reading);
        }
    }
}
