/* Reads a changer's element descriptors, a part at a time. */
#include "internal.h"

enum { HEADERS = 16, AT_A_TIME = 200, ROOM = UINT16_MAX, CURDATA = 0x02 };
enum { DESCRIPTOR_LONGEST = DESCRIPTOR_BASE + 2 * VOLUME_TAG_SIZE + DESCRIPTOR_TAIL_MAX };

/* CURDATA forbids the robot to move. A device that is too old for the bit answers from memory too.
 */
static size_t ask(struct probe *probe, enum form form, enum element_type type, unsigned start,
                  unsigned count)
{
    uint8_t cdb[CDB_MAX] = {OP_READ_ELEMENT_STATUS,
                            bit_if(form != FORM_IDENTIFIERS, 4) | (uint8_t)type,
                            TWO_BYTES(start),
                            TWO_BYTES(count),
                            CURDATA | (form != FORM_TAGS),
                            0,
                            TWO_BYTES(ROOM)};
    size_t size = probe_ask(probe, cdb, ROOM);
    if (size > 0 || sense_decode(probe->answer.sense).key != KEY_ILLEGAL_REQUEST)
        return size;
    cdb[6] ^= CURDATA;
    size = probe_ask(probe, cdb, ROOM);
    if (size > 0 || form != FORM_TAGS)
        return size;
    cdb[1] = (uint8_t)type; /* it has no barcode reader */
    return probe_ask(probe, cdb, ROOM);
}

/* Adds those that come next in order. Some devices cut the last one short, or count it wrongly. */
static void take_answer(struct probe *probe, size_t size, enum element_type type,
                        struct descriptors *set)
{
    const struct captured_replies *replies = probe->replies;
    const uint8_t *page = probe->data + 8;
    size_t each = get_be16(page + 2);
    unsigned tags = get_bit(page[1], 7) ? 1U + get_bit(page[1], 6) : 0;
    if (size < HEADERS || page[0] != type || each < DESCRIPTOR_BASE + tags * VOLUME_TAG_SIZE ||
        each > DESCRIPTOR_LONGEST || (set->data && (each != set->size || tags != set->tags)))
        return;
    if (!set->data)
        *set = (struct descriptors){xcalloc(replies->count[type], each), each, 0, tags};
    for (size_t at = HEADERS; at + DESCRIPTOR_BASE <= size && set->count < replies->count[type];
         at += each) {
        if (get_be16(probe->data + at) != replies->first[type] + set->count ||
            (at + each > size && size == ROOM))
            break;
        memcpy(set->data + set->count++ * each, probe->data + at, MIN(each, size - at));
    }
}

/* Returns whether it got them all. If not, it keeps none. */
static bool read_type(struct probe *probe, enum form form, enum element_type type)
{
    struct captured_replies *replies = probe->replies;
    struct descriptors *set = &replies->elements[form][type];
    for (size_t before = SIZE_MAX; set->count < replies->count[type] && set->count != before;) {
        before = set->count;
        unsigned count = MIN(replies->count[type] - (unsigned)before, AT_A_TIME);
        take_answer(probe, ask(probe, form, type, replies->first[type] + (unsigned)before, count),
                    type, set);
    }
    if (set->count == replies->count[type])
        return true;
    free(set->data);
    *set = (struct descriptors){0};
    return false;
}

static bool refused(struct probe *probe, const char *what)
{
    char words[160] = "";
    struct sense sense = sense_decode(probe->answer.sense);
    if (probe->answer.status == STATUS_CHECK_CONDITION)
        sense_describe(&sense, words, sizeof words);
    return !probe->lost &&
           FAIL(probe->error, "%s doesn't report %s (its last answer: %s%s%s)", probe->port->name,
                what, status_name(probe->answer.status), words[0] ? " " : "", words);
}

bool probe_elements(struct probe *probe)
{
    static const char *const gaps[] = {"", "the robot's status", "the slots' status",
                                       "the mail slots' status", "the drives' status"};
    struct captured_replies *replies = probe->replies;
    const struct bytes *addresses = captured_find(&replies->mode_pages, 0x1d, 0);
    if (!addresses || addresses->size < 18)
        return refused(probe, "its element addresses, in mode page 1Dh");
    for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        replies->first[type] = get_be16(addresses->data + 4 * (size_t)type - 2);
        replies->count[type] = get_be16(addresses->data + 4 * (size_t)type);
        if (!read_type(probe, FORM_TAGS, type))
            probe_note_gap(probe, gaps[type], UNSET);
        read_type(probe, FORM_TAGS_AND_IDENTIFIERS, type);
        if (type == ELEMENT_DRIVE)
            read_type(probe, FORM_IDENTIFIERS, type);
    }
    return true;
}
