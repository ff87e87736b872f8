/* Finds the lines of `mtx status` in a text, whatever the paste has done to them. */
#include "listing.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char *skip_blanks(const char *at)
{
    static const char *const blanks[] = {" ", "\t", "\xc2\xa0", "&nbsp;"};
    for (size_t i = 0; i < COUNT(blanks);) {
        bool found = text_starts(at, blanks[i]);
        at += found ? strlen(blanks[i]) : 0;
        i = found ? 0 : i + 1;
    }
    return at;
}

/* Moves past a phrase, whatever its spacing and case, or leaves `at` alone. */
static bool take(const char **at, const char *phrase)
{
    const char *next = *at;
    for (; *phrase; phrase++) {
        next = skip_blanks(next);
        if (*phrase != ' ' && tolower((unsigned char)*next++) != *phrase)
            return false;
    }
    *at = next;
    return true;
}

static bool take_number(const char **at, unsigned *number)
{
    const char *start = skip_blanks(*at);
    size_t digits = strspn(start, "0123456789");
    if (digits > 0) {
        *number = (unsigned)MIN(strtoull(start, NULL, 10), UINT32_MAX);
        *at = start + digits;
    }
    return digits > 0;
}

bool listing_refuse(struct listing *listing, unsigned line, const char *problem)
{
    return FAIL_USAGE(&listing->error, "%s:%u: %s", listing->name, line, problem);
}

static bool starts_element(const char **at, struct listed *entry)
{
    const char *next = *at;
    *entry = (struct listed){.type = take(&next, "data transfer element") ? ELEMENT_DRIVE
                                                                          : ELEMENT_SLOT};
    if ((entry->type == ELEMENT_SLOT && !take(&next, "storage element")) ||
        !take_number(&next, &entry->number))
        return false;
    if (entry->type == ELEMENT_SLOT && take(&next, "import/export"))
        entry->type = ELEMENT_MAILSLOT;
    /* Without the colon it is a message, such as "Storage Element 3 is Already Full". */
    const char *after = skip_blanks(next);
    if (!take(&next, ":") && *after && *after != '\n' && !take(&after, "full") &&
        !take(&after, "empty"))
        return false;
    *at = next;
    return true;
}

/* Mail wraps a drive's line just before its barcode, which then has the next line to itself. */
static const char *wrapped_barcode(const char *at)
{
    if (*at != '\n')
        return NULL;
    const char *start = at + 1 + strspn(at + 1, " \t>");
    size_t length = strcspn(start, " \t\n");
    const char *after = skip_blanks(start + length);
    bool has_digit = strcspn(start, "0123456789\n") < length;
    return has_digit && isalnum((unsigned char)*start) && (!*after || *after == '\n') ? start
                                                                                      : NULL;
}

static bool take_barcode(struct listing *listing, const char **at, struct listed *entry)
{
    struct listed next;
    const char *start = skip_blanks(*at);
    const char *probe = start;
    if (starts_element(&probe, &next)) /* the paste lost its line ends */
        return true;
    const char *wrapped = wrapped_barcode(start);
    size_t length = strcspn(wrapped ? wrapped : start, " \t\n:\"'`<|\xc2\xe2&");
    *at = wrapped ? start : start + length;
    start = wrapped ? wrapped : start;
    AUTO_FREE char *barcode = xprintf("%.*s", (int)MIN(length, 64), start);
    if (length > 0 && entry->full && !barcode_check(barcode, &listing->error)) {
        error_prefix(&listing->error, "%s:%u", listing->name, listing->line);
        return false;
    }
    TEXT_COPY(entry->barcode, entry->full ? barcode : "");
    return true;
}

static bool read_element(struct listing *listing, const char **at, struct listed *entry)
{
    entry->line = listing->line;
    entry->full = take(at, "full");
    if (!entry->full && !take(at, "empty"))
        return listing_refuse(
            listing, entry->line,
            "can't read this line: it should say Full or Empty after the element's number");
    if (take(at, "(")) {
        bool known = take(at, "storage element") && take_number(at, &entry->source);
        if ((!known && !take(at, "unknown storage element")) || !take(at, "loaded )"))
            return listing_refuse(listing, entry->line,
                                  "can't read this line: expected \"(Storage Element N Loaded)\"");
    }
    bool colon = take(at, ":");
    if (take(at, "volumetag =")) {
        if (!take_barcode(listing, at, entry))
            return false;
    } else if (colon && entry->full && !take(at, "alternate")) {
        return listing_refuse(listing, entry->line,
                              "can't read this line: expected \"VolumeTag=\" after the colon");
    }
    bool drive = entry->type == ELEMENT_DRIVE;
    if (entry->number > (drive ? DRIVES_MAX - 1 : UINT16_MAX) || (!drive && entry->number == 0))
        return listing_refuse(listing, entry->line,
                              "drives count from 0 to 239, and slots from 1 to 65535");
    if (listing->seen[drive][entry->number]++)
        return listing_refuse(listing, entry->line,
                              "this element is listed twice; keep only one listing");
    if ((listing->count & (listing->count - 1)) == 0)
        listing->entries = xrealloc(listing->entries, 2 * listing->count + 1, sizeof *entry);
    listing->entries[listing->count++] = *entry;
    return true;
}

static bool read_header(struct listing *listing, const char **at)
{
    const char *next = *at;
    unsigned drives = 0;
    unsigned slots = 0;
    if (!take_number(&next, &drives) || !take(&next, "drives ,") || !take_number(&next, &slots) ||
        !take(&next, "slots"))
        return false;
    listing->ended = listing->header_line && listing->count > 0;
    if (!listing->ended) {
        while (listing->count > 0) { /* what came before was only quoted from the listing */
            const struct listed *quoted = &listing->entries[--listing->count];
            listing->seen[quoted->type == ELEMENT_DRIVE][quoted->number] = 0;
        }
        listing->header_line = listing->line;
        listing->drives = drives;
        listing->slots = slots;
        if (take(&next, "(") && take_number(&next, &listing->mailslots))
            take(&next, "import/export )");
    }
    *at = next;
    return true;
}

static bool read_line(struct listing *listing, const char *at)
{
    bool changer = false;
    bool words = false;
    bool listed = false;
    while (*at && *at != '\n' && !listing->ended) {
        struct listed entry;
        at = skip_blanks(at);
        if (take(&at, "storage changer")) {
            changer = true;
        } else if (changer && take(&at, ":")) {
            listed |= read_header(listing, &at);
        } else if ((!words || listed || listing->after_words) && starts_element(&at, &entry)) {
            if (!read_element(listing, &at, &entry))
                return false;
            listed = true;
        } else if (!take(&at, "&gt;") && *at && *at != '\n') {
            words |= isalpha((unsigned char)*at++) != 0;
        }
    }
    return true;
}

static bool read_text(struct listing *listing, const char *text)
{
    listing->line = 0;
    for (const char *line = text; line && !listing->ended; line = strchr(line, '\n')) {
        line += listing->line++ > 0;
        if (!read_line(listing, line))
            return false;
    }
    return true;
}

struct listing *listing_read(const char *name, const char *text, bool after_words)
{
    struct listing *listing = xcalloc(1, sizeof *listing);
    listing->name = name;
    listing->after_words = after_words;
    listing->good = read_text(listing, text);
    return listing;
}
