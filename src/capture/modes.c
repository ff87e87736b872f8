/*
 * Reads a device's mode pages. It asks for all at once, and for one at a time if that reply fails
 * or can't be taken apart. mhVTL, for one, sends its subpages without SPF, so that in a list they
 * look like pages of other lengths.
 */
#include "internal.h"

enum { ALL_PAGES = 0x3f, ALL_SUBPAGES = 0xff, CHANGEABLE = 0x40, SPF = 0x40 };
enum { SHORT_ROOM = 255, LONG_ROOM = 8192, SUBPAGE_HEADER = 4 };
enum { FAILURES_IN_A_ROW = 3 }; /* after this many, no further page is asked for */

/* The part of a reply that follows its header and block descriptors. It lies in probe->data. */
struct mode_reply {
    enum response response;
    uint8_t *data;
    size_t size;
    bool cut;
};

static struct mode_reply ask_with(struct probe *probe, bool ten, uint8_t code, uint8_t subpage)
{
    uint8_t *data = probe->data;
    if (probe->replies->refuses[ten ? OP_MODE_SENSE_10 : OP_MODE_SENSE_6])
        return (struct mode_reply){UNSUPPORTED, data};
    enum response response =
        ten ? probe_ask(probe,
                        CDB_OF(OP_MODE_SENSE_10, 0, code, subpage, 0, 0, 0, TWO_BYTES(LONG_ROOM)),
                        LONG_ROOM)
            : probe_ask(probe, CDB_OF(OP_MODE_SENSE_6, 0, code, subpage, SHORT_ROOM), SHORT_ROOM);
    if (response != ANSWERED)
        return (struct mode_reply){response, data};
    size_t descriptors = ten ? get_be16(data + 6) : data[3];
    size_t start = (ten ? 8 : 4) + descriptors;
    size_t stated = ten ? 2U + get_be16(data) : 1U + data[0];
    size_t end = MIN(probe->size, stated);
    if (end < start)
        return (struct mode_reply){probe_reject(probe, "the reply has no whole header"), data};
    probe->replies->block_descriptor |= descriptors > 0;
    return (struct mode_reply){ANSWERED, data + start, end - start, end < stated};
}

/* Asks with MODE SENSE(10), and then with MODE SENSE(6). */
static struct mode_reply ask(struct probe *probe, uint8_t code, uint8_t subpage)
{
    char why[WHY_SIZE];
    struct mode_reply ten = ask_with(probe, true, code, subpage);
    if (ten.response == ANSWERED && ten.cut)
        ten = ask_with(probe, true, code, subpage);
    if (ten.response == ANSWERED)
        return ten;
    TEXT_COPY(why, probe->why);
    struct mode_reply six = ask_with(probe, false, code, subpage);
    if (six.response != UNSUPPORTED || ten.response == UNSUPPORTED)
        return six;
    TEXT_COPY(probe->why, why);
    return ten;
}

static bool is_padding(const struct mode_reply *reply, size_t at)
{
    while (at < reply->size && reply->data[at] == 0)
        at++;
    return at == reply->size;
}

/* Returns whether a whole page with valid codes starts at this offset. */
static bool page_at(const struct mode_reply *reply, size_t at, struct captured_page *page)
{
    uint8_t *data = reply->data + at;
    size_t left = reply->size - at;
    bool long_form = left > 0 && data[0] & SPF;
    if (left < (long_form ? SUBPAGE_HEADER : 2))
        return false;
    *page = (struct captured_page){data[0] & ALL_PAGES,
                                   long_form ? data[1] : 0,
                                   {data, long_form ? 4U + get_be16(data + 2) : 2U + data[1]}};
    return page->bytes.size <= left && page->code != 0 && page->code != ALL_PAGES &&
           (!long_form || (page->subpage != 0 && page->subpage != ALL_SUBPAGES));
}

static void note_missing(struct probe *probe, unsigned code, unsigned subpage, const char *why)
{
    char what[48];
    text_format(what, sizeof what, "%smode page %02Xh",
                subpage == ALL_SUBPAGES ? "subpages of " : "", code);
    if (subpage != 0 && subpage != ALL_SUBPAGES)
        TEXT_APPEND(what, "/%02Xh", subpage);
    replies_note(probe->replies, NOTE_MISSING, "%s (%s)", what, why);
    probe->replies->mode_pages.incomplete = true;
}

static void keep(struct probe *probe, struct captured_page page)
{
    if (page.bytes.size > MODE_PAGE_MAX)
        note_missing(probe, page.code, page.subpage, "it is longer than a profile's page can be");
    else
        probe_keep_page(probe, &probe->replies->mode_pages, page);
}

/* tgt starts its list with a page 00h that has no content. */
static size_t first_page_in(const struct mode_reply *reply)
{
    return reply->size >= 2 && get_be16(reply->data) == 0 ? 2 : 0;
}

/* Keeps all the reply's pages if the whole reply parses, and otherwise none. With
 * `only_adds_subpages`, the plain pages are known already, so a new one must be a subpage that
 * lacks SPF, and the reply is rejected. */
static bool keep_list(struct probe *probe, const struct mode_reply *reply, uint8_t code,
                      bool only_adds_subpages)
{
    bool seen[ALL_PAGES] = {false};
    struct captured_page page;
    if (reply->response != ANSWERED || reply->cut)
        return false;
    for (size_t at = first_page_in(reply); !is_padding(reply, at); at += page.bytes.size) {
        if (!page_at(reply, at, &page) || (code != ALL_PAGES && page.code != code))
            return false;
        if (page.subpage != 0)
            continue;
        if (seen[page.code] || (only_adds_subpages && page.bytes.size <= MODE_PAGE_MAX &&
                                !captured_find(&probe->replies->mode_pages, page.code, 0)))
            return false;
        seen[page.code] = true;
    }
    for (size_t at = first_page_in(reply); page_at(reply, at, &page); at += page.bytes.size)
        keep(probe, page);
    return true;
}

/* Gives the standard header to a subpage that came without SPF. That is possible when just one
 * subpage was asked for, since the request gives its code and the reply's size gives its length. */
static void restore_subpage_header(struct probe *probe, const struct mode_reply *reply,
                                   uint8_t code, uint8_t subpage)
{
    uint8_t *data = reply->data;
    if (reply->cut || reply->size < SUBPAGE_HEADER || (data[0] & (SPF | ALL_PAGES)) != code)
        return;
    data[0] |= SPF;
    data[1] = subpage;
    put_be16(data + 2, reply->size - SUBPAGE_HEADER);
    replies_note(probe->replies, NOTE_WARNING,
                 "it sends mode subpages without SPF, and vsmc gives them the standard header");
}

/* Whether the reply is just the plain page again. A device that is older than subpages may ignore
 * the CDB's subpage code. */
static bool repeats_the_page(const struct probe *probe, const struct mode_reply *reply,
                             uint8_t code)
{
    const struct bytes *page = captured_find(&probe->replies->mode_pages, code, 0);
    return page && reply->size >= page->size && memcmp(reply->data, page->data, page->size) == 0;
}

static enum response read_page(struct probe *probe, uint8_t code, uint8_t subpage)
{
    struct captured_page page;
    if (captured_find(&probe->replies->mode_pages, code, subpage))
        return ANSWERED;
    struct mode_reply reply = ask(probe, code, subpage);
    if (reply.response != ANSWERED)
        return reply.response;
    if ((!reply.cut && is_padding(&reply, 0)) || (subpage && repeats_the_page(probe, &reply, code)))
        return UNSUPPORTED;
    if (subpage)
        restore_subpage_header(probe, &reply, code, subpage);
    if (!page_at(&reply, 0, &page) || page.code != code || page.subpage != subpage)
        return probe_reject(probe, reply.cut ? "the reply is cut short" : "the reply is malformed");
    keep(probe, page);
    return ANSWERED;
}

/* Returns how many bytes have been kept of one page and its subpages, or of ALL_PAGES. */
static size_t size_kept(const struct probe *probe, uint8_t code)
{
    const struct captured_pages *pages = &probe->replies->mode_pages;
    size_t size = 0;
    for (unsigned i = 0; i < pages->count; i++)
        size += code == ALL_PAGES || pages->list[i].code == code ? pages->list[i].bytes.size : 0;
    return size;
}

/* Reads a page's subpages. If the reply with all of them doesn't parse, it asks for each subpage
 * code in turn, until it has as many bytes as that reply had. */
static enum response read_subpages(struct probe *probe, uint8_t code)
{
    struct mode_reply reply = ask(probe, code, ALL_SUBPAGES);
    if (reply.response != ANSWERED || keep_list(probe, &reply, code, true))
        return reply.response;
    if (reply.cut)
        return probe_reject(probe, "the reply is cut short");
    for (unsigned subpage = 1; subpage < ALL_SUBPAGES && size_kept(probe, code) < reply.size;
         subpage++)
        if (read_page(probe, code, (uint8_t)subpage) == UNANSWERED)
            return UNANSWERED;
    return size_kept(probe, code) < reply.size ? probe_reject(probe, "the reply is malformed")
                                               : ANSWERED;
}

static void read_singly(struct probe *probe, bool subpages)
{
    unsigned failures = 0;
    for (unsigned code = 1; code < ALL_PAGES; code++) {
        bool failed = read_page(probe, (uint8_t)code, 0) == UNANSWERED;
        if (failed)
            note_missing(probe, code, 0, probe->why);
        if (!failed && subpages && (failed = read_subpages(probe, (uint8_t)code) == UNANSWERED))
            note_missing(probe, code, ALL_SUBPAGES, probe->why);
        failures = failed ? failures + 1 : 0;
        if (failures == FAILURES_IN_A_ROW) {
            replies_note(probe->replies, NOTE_MISSING, "any %s after page %02Xh (%s)",
                         subpages ? "mode pages or subpages" : "mode pages", code, probe->why);
            return;
        }
    }
}

/* The result of asking for all pages with either MODE SENSE(6) or MODE SENSE(10). */
struct listing {
    bool pages, subpages;   /* whether all pages, and all subpages, were kept */
    bool may_have_subpages; /* the request for subpages was not refused as unsupported */
    size_t size;            /* of the longest reply that didn't parse */
    char why[WHY_SIZE];     /* empty unless a request went unanswered */
};

static struct listing read_all(struct probe *probe, bool ten)
{
    struct listing listing = {false};
    for (int subpages = 0; subpages < 2; subpages++) {
        struct mode_reply reply = ask_with(probe, ten, ALL_PAGES, subpages ? ALL_SUBPAGES : 0);
        bool kept = keep_list(probe, &reply, ALL_PAGES, listing.pages);
        listing.pages |= kept;
        listing.subpages = subpages && kept;
        listing.may_have_subpages = subpages && reply.response != UNSUPPORTED;
        listing.size = kept ? listing.size : MAX(listing.size, reply.size - first_page_in(&reply));
        if (reply.response == UNANSWERED)
            TEXT_COPY(listing.why, probe->why);
    }
    return listing;
}

static void read_pages(struct probe *probe)
{
    struct captured_pages *pages = &probe->replies->mode_pages;
    struct listing ten = read_all(probe, true);
    struct listing six = read_all(probe, false);
    bool subpages = !ten.subpages && (ten.may_have_subpages || six.may_have_subpages);
    bool conflict = probe->answer.status == STATUS_RESERVATION_CONFLICT && pages->count == 0;
    /* MODE SENSE(6) has room for 255 bytes, and a device may leave out what doesn't fit. */
    if ((!ten.pages || subpages) && !conflict)
        read_singly(probe, subpages);
    if (pages->incomplete)
        return;
    const char *why = ten.why[0] ? ten.why : six.why;
    size_t listed = MAX(ten.size, ten.pages ? 0 : six.size);
    size_t kept = size_kept(probe, ALL_PAGES);
    if (kept == 0 && why[0])
        replies_note(probe->replies, NOTE_MISSING, "the mode pages (%s)", why);
    else if (kept < listed)
        replies_note(probe->replies, NOTE_MISSING,
                     "%zu bytes of the mode pages (they are malformed, or the vendor's page 00h)",
                     listed - kept);
    pages->incomplete = (kept == 0 && why[0]) || kept < listed;
}

static void read_changeable_mvprv(struct probe *probe)
{
    struct captured_replies *replies = probe->replies;
    struct mode_reply reply = ask(probe, CHANGEABLE | 0x1f, 0x41);
    if (reply.response == ANSWERED && reply.size <= SUBPAGE_HEADER && reply.cut)
        reply.response = probe_reject(probe, "the reply is cut short");
    replies->changeable_modes = reply.size > SUBPAGE_HEADER && get_bit(reply.data[4], 5);
    replies->missing_changeable_modes = reply.response == UNANSWERED;
    if (reply.response == UNANSWERED)
        replies_note(replies, NOTE_MISSING, "the changeable bits of mode page 1Fh/41h (%s)",
                     probe->why);
}

/* Reads pages 1Dh to 1Fh one by one, since a changer may leave them out of its list of all
 * pages. */
static bool read_changer_pages(struct probe *probe)
{
    struct captured_replies *replies = probe->replies;
    enum response response = read_page(probe, 0x1d, 0);
    const struct bytes *addresses = captured_find(&replies->mode_pages, 0x1d, 0);
    if (!addresses || addresses->size < 18)
        return !probe->lost &&
               FAIL(probe->error, "%s doesn't report its element addresses, in mode page 1Dh (%s)",
                    replies->name,
                    response == UNANSWERED ? probe->why : "it has no such page that can be used");
    for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        replies->first[type] = get_be16(addresses->data + 4 * (size_t)type - 2);
        replies->count[type] = get_be16(addresses->data + 4 * (size_t)type);
    }
    for (uint8_t code = 0x1e; code <= 0x1f; code++) {
        response = read_page(probe, code, 0);
        if (response == UNANSWERED)
            note_missing(probe, code, 0, probe->why);
        if (response == UNSUPPORTED)
            replies_note(replies, NOTE_ABSENT, "mode page %02Xh", code);
    }
    if (captured_find(&replies->mode_pages, 0x1f, 0x41))
        read_changeable_mvprv(probe);
    else
        replies->missing_changeable_modes = replies->mode_pages.incomplete;
    return true;
}

static int by_codes(const void *a, const void *b)
{
    const struct captured_page *one = a;
    const struct captured_page *other = b;
    return (one->code << 8 | one->subpage) - (other->code << 8 | other->subpage);
}

bool probe_modes(struct probe *probe, enum device_type type)
{
    struct captured_pages *pages = &probe->replies->mode_pages;
    read_pages(probe);
    bool good = type != DEVICE_CHANGER || read_changer_pages(probe);
    qsort(pages->list, pages->count, sizeof *pages->list, by_codes);
    return good;
}
