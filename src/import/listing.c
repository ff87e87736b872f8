/* Finds the lines of `mtx status`, or of pmtx's listing, in a text. Pasting may have wrapped,
 * quoted, escaped or joined them. */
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

/* Moves `at` past a phrase, ignoring spacing and case. If the phrase isn't there, `at` stays. */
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
    start += *start == '\'';
    size_t digits = strspn(start, "0123456789");
    if (digits > 0) {
        *number = (unsigned)MIN(strtoull(start, NULL, 10), UINT32_MAX);
        *at = start + digits + (start[digits] == '\'');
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
    *entry = (struct listed){.type = ELEMENT_SLOT};
    if (take(&next, "data transfer element")) {
        entry->type = ELEMENT_DRIVE;
        take(&next, "(drive)");
    } else if (take(&next, "import/export")) {
        entry->type = ELEMENT_MAILSLOT;
    } else if (!take(&next, "storage element")) {
        return false;
    }
    /* mtx 1.1 knew of one drive, and gave it no number. */
    if (!take_number(&next, &entry->number) &&
        (entry->type != ELEMENT_DRIVE || *skip_blanks(next) != ':'))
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

/* Mail programs wrap a drive's line just before its barcode, which then has the next line to
 * itself. Returns that barcode, or NULL. */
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

/* Returns the length of the HTML tag or entity at `at`, or 0 if there is none. */
static size_t markup_length(const char *at)
{
    if (*at != '<' && *at != '&')
        return 0;
    size_t length = strspn(at + 1, "abcdefghijklmnopqrstuvwxyz/#0123456789ABCDEF");
    return at[length + 1] == (*at == '<' ? '>' : ';') ? length + 2 : 0;
}

/* Whether a label ends here: at padding, at quotes or markup round the pasted text, or at the start
 * of another line that was joined to this one. */
static bool ends_label(const char *at)
{
    struct listed next;
    return *at < ' ' || *at > '~' || strchr(":\"'`<|", *at) || markup_length(at) ||
           text_starts(at, "  ") || starts_element(&at, &next) || take(&at, "storage changer");
}

/* A label may contain spaces. A word after a space belongs to it if the word has only capitals,
 * digits, '_' and '-', or if mtx's padding follows the last word. */
static size_t label_length(const char *start)
{
    size_t whole = 0;
    while (whole <= BARCODE_MAX && !ends_label(start + whole))
        whole++;
    size_t length = MIN(strcspn(start, " "), whole);
    bool padded = text_starts(start + whole, "  ") && strchr("\n", *skip_blanks(start + whole));
    while (length + 1 < whole) {
        size_t word = MIN(strcspn(start + length + 1, " "), whole - length - 1);
        if (!padded && strspn(start + length + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-") < word)
            break;
        length += 1 + word;
    }
    return length;
}

static bool take_label(struct listing *listing, const char **at, char label[BARCODE_MAX + 1])
{
    const char *start = skip_blanks(*at);
    const char *wrapped = wrapped_barcode(start);
    size_t length = label_length(wrapped ? wrapped : start);
    *at = wrapped ? start : start + length;
    text_format(label, BARCODE_MAX + 1, "%.*s", (int)length, wrapped ? wrapped : start);
    return length <= BARCODE_MAX ||
           listing_refuse(listing, listing->line, "a label has at most 32 characters");
}

/* Reads pmtx's fields: VolumeTag("PMX001L8"), Source: 1, Serial: 1122334455 */
static bool take_pmtx_fields(struct listing *listing, const char **at, struct listed *entry)
{
    if (take(at, "volumetag(\"")) {
        size_t length = strcspn(*at, "\"\n");
        const char *end = *at + length;
        while (length > 0 && (*at)[length - 1] == ' ')
            length--;
        entry->full = true;
        bool fits = text_format(entry->label, sizeof entry->label, "%.*s", (int)length, *at);
        *at = end;
        if (!take(at, "\")") || !fits || (length > 0 && !label_is_legal(entry->label)))
            return listing_refuse(listing, entry->line,
                                  "expected up to 32 printable characters in VolumeTag(\"...\")");
    }
    if (take(at, ", source:"))
        take_number(at, &entry->source);
    return !take(at, ", serial:") || take_label(listing, at, entry->serial);
}

static bool take_mtx_fields(struct listing *listing, const char **at, struct listed *entry)
{
    if (take(at, "(")) {
        bool known = take(at, "storage element") && take_number(at, &entry->source);
        if ((!known && !take(at, "unknown storage element")) || !take(at, "loaded )"))
            return listing_refuse(listing, entry->line,
                                  "can't read this line: expected \"(Storage Element N Loaded)\"");
    }
    if ((take(at, ": volumetag =") || take(at, "volumetag =")) &&
        !take_label(listing, at, entry->label))
        return false;
    if (take(at, ": alternatevolumetag ="))
        return take_label(listing, at, entry->alternate_tag);
    return !entry->full || entry->label[0] || !take(at, ":") ||
           listing_refuse(listing, entry->line,
                          "can't read this line: expected \"VolumeTag=\" after the colon");
}

static bool read_element(struct listing *listing, const char **at, struct listed *entry)
{
    const char *probe = *at;
    entry->line = listing->line;
    entry->full = take(at, "full");
    if (!entry->full && !take(at, "empty") && !take(&probe, "volumetag(\""))
        return listing_refuse(
            listing, entry->line,
            "can't read this line: it should say Full or Empty after the element's number");
    if (!take_pmtx_fields(listing, at, entry) || !take_mtx_fields(listing, at, entry))
        return false;
    bool drive = entry->type == ELEMENT_DRIVE;
    if (entry->number > (drive ? DRIVES_MAX - 1 : UINT16_MAX) || (!drive && entry->number == 0))
        return listing_refuse(listing, entry->line,
                              "drives count from 0 to 239, and slots from 1 to 65535");
    if (listing->seen[drive][entry->number]++)
        return listing_refuse(listing, entry->line,
                              "this element is listed twice; keep only one listing");
    listing->entries = xgrow(listing->entries, listing->count, sizeof *entry);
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
        while (listing->count > 0) { /* elements before the header were only quotations */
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

static void note_unread(struct listing *listing, const char *at)
{
    if (listing->unread_lines++ > 0)
        return;
    listing->unread_line = listing->line;
    text_format(listing->unread, sizeof listing->unread, "%.*s", (int)strcspn(at, "\n"), at);
}

/* Whether this is the rest of an element's line whose beginning was lost. A bare "3:Full" counts
 * only without a header, because the header's counts already show that an element is missing. */
static bool is_remnant(const struct listing *listing, const char *at)
{
    if (!isdigit((unsigned char)*at))
        return take(&at, "volumetag =");
    at++;
    return !listing->header_line && (take(&at, ": full") || take(&at, ": empty"));
}

static bool read_line(struct listing *listing, const char *at)
{
    bool has_element = false;
    const char *unread = NULL;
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
            listed = has_element = true;
        } else if (take(&at, "transport element")) {
            /* pmtx lists the robot too. vsmc's robot can't hold a cartridge, so a tag there is
             * reported as not understood. */
            unread = memmem(at, strcspn(at, "\n"), "VolumeTag", strlen("VolumeTag"));
            at += strcspn(at, ":\n");
        } else if (markup_length(at)) {
            at += markup_length(at);
        } else if (*at && *at != '\n') {
            if (!unread && (has_element ? isalnum((unsigned char)*at) : is_remnant(listing, at)))
                unread = at;
            words |= isalpha((unsigned char)*at++) != 0;
        }
    }
    if (unread)
        note_unread(listing, unread);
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

/* Undoes the escapes of a listing from JSON or a log, where a line end is written \n. That becomes
 * blanks and not a line end, so that messages give the line numbers of the original text. */
static char *unescape(const char *text)
{
    char *copy = xstrdup(text);
    char *out = copy;
    bool escaped = strstr(text, "\\n") != NULL;
    for (const char *at = text; *at;) {
        size_t slashes = escaped ? strspn(at, "\\") : 0;
        if (slashes && at[slashes] && strchr("nrt", at[slashes])) {
            out = stpcpy(out, "  ");
            at += slashes + 1;
        } else {
            at += slashes && at[slashes] && strchr("\"/", at[slashes]) ? slashes : 0;
            *out++ = *at++;
        }
    }
    *out = '\0';
    return copy;
}

/* Mail programs wrap a slot's line at the space in "Full :VolumeTag". This joins the halves by
 * moving the line end behind the tag, so that later lines keep their numbers. */
static void unwrap_tags(char *text)
{
    for (char *end = text; (end = strchr(end, '\n')); end++) {
        size_t margin = strspn(end + 1, " \t>");
        if (!text_starts(end + 1 + margin, ":VolumeTag"))
            continue;
        size_t length = strcspn(end + 1, "\n");
        memset(end + 1, ' ', margin);
        memmove(end, end + 1, length);
        end += length;
        *end = '\n';
    }
}

struct listing *listing_read(const char *name, const char *text, bool after_words)
{
    AUTO_FREE char *plain = unescape(text);
    struct listing *listing = xcalloc(1, sizeof *listing);
    unwrap_tags(plain);
    listing->name = name;
    listing->after_words = after_words;
    listing->good = read_text(listing, plain);
    return listing;
}
