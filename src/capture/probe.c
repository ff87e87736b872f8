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

void probe_keep_page(struct probe *probe, struct captured_pages *pages, struct captured_page page)
{
    if (captured_find(pages, page.code, page.subpage))
        return;
    if (pages->count == PAGES_MAX) {
        pages->incomplete = true;
        replies_note(probe->replies, NOTE_MISSING, "%s page %02Xh (a profile holds %d pages)",
                     pages == &probe->replies->vpd_pages ? "VPD" : "mode", page.code, PAGES_MAX);
        return;
    }
    page.bytes = keep(page.bytes.data, page.bytes.size);
    pages->list[pages->count++] = page;
}

/* Where a reply says how many bytes follow. */
struct length_field {
    size_t at, size;
};

static size_t stated_size(const struct probe *probe, struct length_field length)
{
    return length.at + length.size + (size_t)get_be(probe->data + length.at, length.size);
}

/* Asks once more if the reply is shorter than it says, and leaves out any padding after it. */
static enum response ask_for_all(struct probe *probe, const uint8_t cdb[CDB_MAX], size_t room,
                                 struct length_field length)
{
    enum response response = probe_ask(probe, cdb, room);
    if (response == ANSWERED && probe->size < MIN(stated_size(probe, length), room))
        response = probe_ask(probe, cdb, room);
    if (response == ANSWERED && probe->size < length.at + length.size)
        return probe_reject(probe, "the reply has no header");
    probe->size = MIN(probe->size, stated_size(probe, length));
    return response;
}

/* Adds a note if the last reply was shorter than its header says, and returns whether it was. */
static bool note_if_cut(struct probe *probe, const char *what, struct length_field length)
{
    size_t whole = stated_size(probe, length);
    if (probe->size < whole)
        replies_note(probe->replies, NOTE_MISSING, "the end of %s (%zu of %zu bytes came)", what,
                     probe->size, whole);
    return probe->size < whole;
}

/* Adds a note that `what` is missing if the command went unanswered, and returns whether it did. */
static bool note_if_unanswered(struct probe *probe, enum response response, const char *what)
{
    if (response == UNANSWERED)
        replies_note(probe->replies, NOTE_MISSING, "%s (%s)", what, probe->why);
    return response == UNANSWERED;
}

static bool read_inquiry(struct probe *probe, enum device_type type)
{
    enum { SHORTEST = 36 };
    const struct length_field length = {4, 1};
    const uint8_t *shortest = CDB_OF(OP_INQUIRY, 0, 0, 0, SHORTEST);
    enum response response = probe_ask(probe, shortest, SHORTEST);
    if (response == ANSWERED && probe->size < SHORTEST)
        response = probe_ask(probe, shortest, SHORTEST);
    size_t whole = stated_size(probe, length);
    /* Old devices hang if asked for more than they have. */
    if (probe->size == SHORTEST && whole > SHORTEST)
        response = ask_for_all(probe, CDB_OF(OP_INQUIRY, 0, 0, TWO_BYTES(whole)), whole, length);
    if (probe->lost)
        return false;
    if (probe->size < SHORTEST)
        return FAIL(probe->error, "%s doesn't answer INQUIRY (%s)", probe->port->name,
                    response == ANSWERED ? "the reply is too short" : probe->why);
    if (probe->data[0] != type && (type != DEVICE_TAPE || probe->data[0] != DEVICE_OPTICAL))
        return FAIL_USAGE(
            probe->error, "%s is not a %s: its device type is %02Xh", probe->port->name,
            type == DEVICE_CHANGER ? "medium changer" : "tape or optical drive", probe->data[0]);
    probe->replies->inquiry = keep(probe->data, probe->size);
    note_if_cut(probe, "the INQUIRY data", length);
    return true;
}

/* A page code without EVPD is always refused, which shows how long the sense data is. */
static void read_sense_size(struct probe *probe)
{
    enum { ROOM = 36 };
    struct captured_replies *replies = probe->replies;
    enum response response = probe_ask(probe, CDB_OF(OP_INQUIRY, 0, 1, 0, ROOM), ROOM);
    replies->sense_size = MIN(MAX(8U + probe->answer.sense[7], SENSE_SIZE), SENSE_MAX);
    if (probe->sense.key != KEY_ILLEGAL_REQUEST)
        replies->missing_sense_size =
            note_if_unanswered(probe, response, "the length of the sense data");
}

/* Leaves the page, with its header, in probe->data. */
static enum response read_vpd_page(struct probe *probe, uint8_t code, const char *what)
{
    const struct length_field length = {2, 2};
    enum response response =
        ask_for_all(probe, CDB_OF(OP_INQUIRY, 1, code, 0, SHORT_ROOM), SHORT_ROOM, length);
    size_t whole = stated_size(probe, length);
    if (probe->size == SHORT_ROOM && whole > SHORT_ROOM && whole <= PAGE_HEADER + TEMPLATE_MAX)
        response = ask_for_all(probe, CDB_OF(OP_INQUIRY, 1, code, TWO_BYTES(whole)), whole, length);
    if (response == ANSWERED && probe->data[1] != code)
        response = probe_reject(probe, "the reply is another page");
    if (response == ANSWERED && stated_size(probe, length) > PAGE_HEADER + TEMPLATE_MAX)
        response = probe_reject(probe, "it is longer than a profile's page can be");
    if (note_if_unanswered(probe, response, what) ||
        (response == ANSWERED && note_if_cut(probe, what, length)))
        probe->replies->vpd_pages.incomplete = true;
    return response;
}

static void read_vpd_pages(struct probe *probe)
{
    uint8_t codes[UINT8_MAX + 1] = {0x80, 0x83}; /* tried if the device has no list */
    size_t count = 2;
    if (read_vpd_page(probe, 0, "the list of VPD pages") == ANSWERED) {
        count = MIN(probe->size - PAGE_HEADER, sizeof codes);
        memcpy(codes, probe->data + PAGE_HEADER, count);
    }
    for (size_t i = 0; i < count; i++) {
        char what[16];
        if (codes[i] == 0)
            continue;
        text_format(what, sizeof what, "VPD page %02Xh", codes[i]);
        enum response response = read_vpd_page(probe, codes[i], what);
        if (response == UNSUPPORTED)
            replies_note(probe->replies, NOTE_ABSENT, "%s", what);
        if (response == ANSWERED)
            probe_keep_page(
                probe, &probe->replies->vpd_pages,
                (struct captured_page){
                    codes[i], 0, {probe->data + PAGE_HEADER, probe->size - PAGE_HEADER}});
    }
}

static void read_limits(struct probe *probe)
{
    enum { SIZE = 6 };
    enum response response = probe_ask(probe, CDB_OF(OP_READ_BLOCK_LIMITS), SIZE);
    if (response == ANSWERED && probe->size < SIZE)
        response = probe_ask(probe, CDB_OF(OP_READ_BLOCK_LIMITS), SIZE);
    if (response == ANSWERED && probe->size < SIZE)
        response = probe_reject(probe, "the reply is too short");
    if (response == ANSWERED)
        probe->replies->limits = keep(probe->data, SIZE);
    probe->replies->missing_limits = note_if_unanswered(probe, response, "the block limits");
}

static void read_log_list(struct probe *probe)
{
    static const char what[] = "the list of log pages";
    const struct length_field length = {2, 2};
    enum response response = ask_for_all(
        probe, CDB_OF(OP_LOG_SENSE, 0, 0x40, 0, 0, 0, 0, 0, SHORT_ROOM), SHORT_ROOM, length);
    if (response == ANSWERED && (probe->data[0] & 0x3f) != 0)
        response = probe_reject(probe, "the reply is another page");
    probe->replies->missing_log_list = note_if_unanswered(probe, response, what) ||
                                       (response == ANSWERED && note_if_cut(probe, what, length));
    if (response == ANSWERED)
        probe->replies->log_list = keep(probe->data + PAGE_HEADER, probe->size - PAGE_HEADER);
}

static void read_commands(struct probe *probe)
{
    enum { HEADER = 4, ROW = 8, HAS_ACTION = 0x01 };
    static const char what[] = "the list of commands";
    const struct length_field length = {0, HEADER};
    struct captured_replies *replies = probe->replies;
    enum response response =
        ask_for_all(probe,
                    CDB_OF(OP_MAINTENANCE_IN, SA_REPORT_SUPPORTED_OPERATION_CODES, 0, 0, 0, 0, 0, 0,
                           TWO_BYTES(LONG_ROOM)),
                    LONG_ROOM, length);
    replies->missing_commands = note_if_unanswered(probe, response, what) ||
                                (response == ANSWERED && note_if_cut(probe, what, length));
    /* A partial list is not used, because the settings would then refuse the other commands. */
    replies->lists_commands = !replies->missing_commands && probe->size >= HEADER + ROW;
    for (size_t at = HEADER; replies->lists_commands && at + ROW <= probe->size; at += ROW) {
        const uint8_t *row = probe->data + at;
        replies->commands.actions[row[0]] |=
            row[5] & HAS_ACTION ? 1U << (row[3] & 0x1f) : UINT32_MAX;
    }
}

static void free_pages(struct captured_pages *pages)
{
    for (unsigned i = 0; i < pages->count; i++)
        free(pages->list[i].bytes.data);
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
    text_make_printable(replies->name);
    replies->lun = port->lun;
    bool good = read_inquiry(probe, type);
    if (good) {
        read_sense_size(probe);
        read_vpd_pages(probe);
        good = probe_modes(probe, type);
    }
    if (good) {
        if (type == DEVICE_CHANGER)
            probe_elements(probe);
        else if (replies->inquiry.data[0] == DEVICE_TAPE)
            read_limits(probe);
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
    for (size_t i = 0; i < replies->note_count; i++)
        free(replies->notes[i].text);
    free(replies->notes);
    free(replies);
}
