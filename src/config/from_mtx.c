/* Turns `mtx status`, as people paste it, into settings. */
#include "internal.h"

#include <ctype.h>
#include <search.h>
#include <stdlib.h>
#include <strings.h>

struct listed {
    enum element_type type;
    unsigned number, source, line; /* numbers as mtx prints them; source 0 is unknown */
    bool full;
    char barcode[BARCODE_MAX + 1];
};

struct listing {
    const char *name;
    struct error *error;
    unsigned line, header_line, drives, slots, mailslots;
    bool after_words; /* take elements that follow other words on their line, as in a log */
    bool ended;
    struct listed *entries;
    size_t count;
    uint8_t seen[2][UINT16_MAX + 1];
};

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

static bool refuse(struct listing *listing, unsigned line, const char *problem)
{
    return FAIL_USAGE(listing->error, "%s:%u: %s", listing->name, line, problem);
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

static bool take_barcode(struct listing *listing, const char **at, struct listed *entry)
{
    struct listed next;
    const char *start = skip_blanks(*at);
    const char *probe = start;
    if (starts_element(&probe, &next)) /* the paste lost its line ends */
        return true;
    size_t length = strcspn(start, " \t\n:\"'`<|\xc2\xe2&");
    *at = start + length;
    AUTO_FREE char *barcode = xprintf("%.*s", (int)MIN(length, 64), start);
    if (length > 0 && entry->full && !barcode_check(barcode, listing->error)) {
        error_prefix(listing->error, "%s:%u", listing->name, listing->line);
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
        return refuse(
            listing, entry->line,
            "can't read this line: it should say Full or Empty after the element's number");
    if (take(at, "(")) {
        bool known = take(at, "storage element") && take_number(at, &entry->source);
        if ((!known && !take(at, "unknown storage element")) || !take(at, "loaded )"))
            return refuse(listing, entry->line,
                          "can't read this line: expected \"(Storage Element N Loaded)\"");
    }
    bool colon = take(at, ":");
    if (take(at, "volumetag =")) {
        if (!take_barcode(listing, at, entry))
            return false;
    } else if (colon && entry->full && !take(at, "alternate")) {
        return refuse(listing, entry->line,
                      "can't read this line: expected \"VolumeTag=\" after the colon");
    }
    bool drive = entry->type == ELEMENT_DRIVE;
    if (entry->number > (drive ? DRIVES_MAX - 1 : UINT16_MAX) || (!drive && entry->number == 0))
        return refuse(listing, entry->line,
                      "drives count from 0 to 239, and slots from 1 to 65535");
    if (listing->seen[drive][entry->number]++)
        return refuse(listing, entry->line, "this element is listed twice; keep only one listing");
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
    listing->ended = listing->count > 0;
    if (!listing->ended) {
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

/* Without a first line, the counts are what the elements show. */
static void infer_counts(struct listing *listing)
{
    unsigned first_mailslot = UINT32_MAX;
    for (const struct listed *entry = listing->entries; entry < listing->entries + listing->count;
         entry++) {
        if (entry->type == ELEMENT_DRIVE)
            listing->drives = MAX(listing->drives, entry->number + 1);
        else
            listing->slots = MAX(listing->slots, entry->number);
        if (entry->type == ELEMENT_MAILSLOT)
            first_mailslot = MIN(first_mailslot, entry->number);
        listing->slots = MAX(listing->slots, entry->source);
    }
    listing->drives = MAX(listing->drives, 1);
    listing->slots = MAX(listing->slots, 1);
    listing->mailslots = first_mailslot <= listing->slots ? listing->slots + 1 - first_mailslot : 0;
}

static int by_text(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void keep(void *node)
{
    (void)node;
}

static bool check_entries(struct listing *listing)
{
    void *barcodes = NULL;
    bool good = true;
    if (listing->drives < 1 || listing->drives > DRIVES_MAX ||
        listing->mailslots >= listing->slots || listing->slots + listing->drives >= UINT16_MAX)
        return refuse(
            listing, listing->header_line ? listing->header_line : listing->entries[0].line,
            "a library needs 1 to 240 drives, a storage slot, and at most 65535 elements");
    for (struct listed *entry = listing->entries; good && entry < listing->entries + listing->count;
         entry++) {
        bool drive = entry->type == ELEMENT_DRIVE;
        bool among_mailslots = entry->number > listing->slots - listing->mailslots;
        char **first = entry->barcode[0] ? tsearch(entry->barcode, &barcodes, by_text) : NULL;
        if (drive ? entry->number >= listing->drives : entry->number > listing->slots)
            good = refuse(listing, entry->line,
                          "the \"Storage Changer\" line counts fewer elements than this");
        else if (!drive && among_mailslots != (entry->type == ELEMENT_MAILSLOT))
            good = refuse(
                listing, entry->line,
                "the IMPORT/EXPORT elements must be the last, and as many as the first line says");
        else if (first && *first != entry->barcode)
            good = refuse(listing, entry->line,
                          "an earlier line has the same barcode, and each may appear once");
    }
    tdestroy(barcodes, keep);
    return good;
}

static void write_cartridge(const struct listing *listing, const struct listed *entry, FILE *out)
{
    static const char *const keys[] = {
        [ELEMENT_SLOT] = "slot", [ELEMENT_MAILSLOT] = "mailslot", [ELEMENT_DRIVE] = "drive"};
    unsigned storage = listing->slots - listing->mailslots;
    if (entry->barcode[0])
        fprintf(out, "\n    { barcode = \"%s\";", entry->barcode);
    else
        fprintf(out, "\n    { barcode = \"NOLABEL-%s%u\"; label = false;",
                entry->type == ELEMENT_DRIVE ? "D" : "", entry->number);
    fprintf(out, " %s = %u;", keys[entry->type],
            entry->number - (entry->type == ELEMENT_MAILSLOT ? storage : 0));
    if (entry->source >= 1 && entry->source <= storage)
        fprintf(out, " source = %u;", entry->source);
    fputs(" }", out);
}

/* The newest drive that can write the most of these cartridges. */
static const char *best_model(const struct listing *listing)
{
    const struct drive_model *best = drive_model_at(0);
    size_t most = 0;
    for (size_t i = 0; drive_model_at(i); i++) {
        const struct drive_model *model = drive_model_at(i);
        size_t score = 0;
        for (const struct listed *entry = listing->entries;
             entry < listing->entries + listing->count; entry++) {
            unsigned media = media_of_barcode(entry->barcode, model);
            if (entry->full && !barcode_is_cleaner(entry->barcode))
                score += 2 * (model->writes >> media & 1) + (model->reads >> media & 1);
        }
        score = 2 * score + (model->native == LTO_8);
        if (score > most) {
            most = score;
            best = model;
        }
    }
    return best->name;
}

static void write_settings(const struct listing *listing, FILE *out)
{
    unsigned storage = listing->slots - listing->mailslots;
    size_t missing = listing->drives + listing->slots - listing->count;
    if (missing > 0)
        fprintf(out, "# The listing leaves out %zu elements. They are empty here.\n", missing);
    if (listing->ended)
        fputs("# The text has more than one listing. This is the first.\n", out);
    fprintf(out, "library = { slots = %u; mailslots = %u; drives = %u;", storage,
            listing->mailslots, listing->drives);
    if (listing->mailslots > 512 || storage > 60000) /* too many for the usual addresses */
        fprintf(
            out,
            "\n            first_robot = 0; first_drive = 1; first_mailslot = %u; first_slot = %u;",
            1 + listing->drives, 1 + listing->drives + listing->mailslots);
    fprintf(out, " };\ndrive = { model = \"%s\"; };\ncartridges = (", best_model(listing));
    const char *separator = "";
    for (const struct listed *entry = listing->entries; entry < listing->entries + listing->count;
         entry++) {
        if (entry->full) {
            fputs(separator, out);
            write_cartridge(listing, entry, out);
            separator = ",";
        }
    }
    fputs("\n);\n", out);
}

static bool read_listing(struct listing *listing, const char *text)
{
    if (!read_text(listing, text))
        return false;
    listing->after_words = listing->count == 0;
    if (listing->after_words && !read_text(listing, text))
        return false;
    if (listing->count == 0)
        return FAIL_USAGE(listing->error,
                          "%s has no output of `mtx status`: no line looks like "
                          "\"Storage Element 1:Full\"",
                          listing->name);
    if (!listing->header_line)
        infer_counts(listing);
    return check_entries(listing);
}

char *settings_from_mtx(const char *name, const char *text, struct error *error)
{
    AUTO_FREE struct listing *listing = xcalloc(1, sizeof *listing);
    listing->name = name;
    listing->error = error;
    char *settings = NULL;
    if (read_listing(listing, text)) {
        size_t size;
        FILE *out = xmemstream(&settings, &size);
        write_settings(listing, out);
        fclose(out);
    }
    free(listing->entries);
    return settings;
}
