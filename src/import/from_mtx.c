/* Turns a listing of `mtx status` into settings. */
#include "listing.h"

#include "vsmc/import.h"

#include <stdlib.h>
#include <string.h>

/* Works out the counts from the elements, for a listing that lacks its "Storage Changer" line. */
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

static bool check_entries(struct listing *listing)
{
    bool good = true;
    if (listing->drives < 1 || listing->drives > DRIVES_MAX ||
        listing->mailslots >= listing->slots ||
        (uint64_t)listing->slots + listing->drives >= UINT16_MAX)
        return listing_refuse(
            listing, listing->header_line ? listing->header_line : listing->entries[0].line,
            "a library needs 1 to 240 drives, a storage slot, and at most 65535 elements");
    for (struct listed *entry = listing->entries; good && entry < listing->entries + listing->count;
         entry++) {
        bool drive = entry->type == ELEMENT_DRIVE;
        bool among_mailslots = entry->number > listing->slots - listing->mailslots;
        if (drive ? entry->number >= listing->drives : entry->number > listing->slots)
            good = listing_refuse(listing, entry->line,
                                  "the \"Storage Changer\" line counts fewer elements than this");
        else if (!drive && among_mailslots != (entry->type == ELEMENT_MAILSLOT))
            good = listing_refuse(
                listing, entry->line,
                "the IMPORT/EXPORT elements must be the last, and as many as the first line says");
    }
    return good;
}

static void import_entry(const struct listing *listing, const struct listed *entry,
                         struct imported_inventory *inventory, FILE *out)
{
    unsigned first = entry->type == ELEMENT_MAILSLOT ? inventory->count[ELEMENT_SLOT] + 1
                                                     : entry->type == ELEMENT_SLOT;
    struct imported_cartridge cartridge = {{entry->type, entry->number - first}, entry->source};
    if (entry->type == ELEMENT_DRIVE)
        TEXT_COPY(inventory->drives[entry->number].overrides.serial, entry->serial);
    if (!entry->full)
        return;
    if (entry->source > listing->slots) {
        settings_write_comment(out, "Line %u names a source, %u, that the library doesn't have.",
                               entry->line, entry->source);
        cartridge.source = 0;
    }
    TEXT_COPY(cartridge.label, entry->label);
    TEXT_COPY(cartridge.alternate_tag, entry->alternate_tag);
    imported_add(inventory, &cartridge);
}

static void write_settings(const struct listing *listing, size_t passed_over, FILE *out)
{
    struct imported_inventory *inventory = xcalloc(1, sizeof *inventory);
    size_t missing = listing->drives + listing->slots - listing->count;
    if (missing > 0)
        settings_write_comment(out, "The listing leaves out %zu elements. They are empty here.",
                               missing);
    if (passed_over > 0 && (missing > 0 || !listing->header_line))
        settings_write_comment(
            out, "%zu elements follow other words on their lines, and were taken for prose.",
            passed_over);
    if (listing->ended)
        settings_write_comment(out, "The text has more than one listing. This is the first.");
    if (listing->unread_lines > 0)
        settings_write_comment(
            out, "Lines with text that was not understood: %u. The first is line %u: %s",
            listing->unread_lines, listing->unread_line, listing->unread);
    inventory->count[ELEMENT_SLOT] = listing->slots - listing->mailslots;
    inventory->count[ELEMENT_MAILSLOT] = listing->mailslots;
    inventory->count[ELEMENT_DRIVE] = listing->drives;
    for (size_t i = 0; i < listing->count; i++)
        import_entry(listing, &listing->entries[i], inventory, out);
    fputs("library = {", out);
    imported_write_shape(inventory, profile_named(DEFAULT_PROFILE), out);
    fputs(" };\n", out);
    imported_write(inventory, out);
    imported_free(inventory);
}

static bool finish_listing(struct listing *listing)
{
    if (listing->count == 0)
        return FAIL_USAGE(&listing->error,
                          "%s has no output of `mtx status`: no line looks like "
                          "\"Storage Element 1:Full\"",
                          listing->name);
    if (!listing->header_line)
        infer_counts(listing);
    return check_entries(listing);
}

/* Words before an element on its line may be prose about it, or a log's prefix. So the text is read
 * both without such lines and with them. They count only if there are no other elements, or if they
 * make the listing complete. */
char *settings_from_mtx(const char *name, const char *text, struct error *error)
{
    AUTO_FREE struct listing *strict = listing_read(name, text, false);
    AUTO_FREE struct listing *lenient = listing_read(name, text, true);
    bool completes = lenient->good && lenient->count > strict->count &&
                     lenient->count == (size_t)lenient->drives + lenient->slots;
    struct listing *listing = strict->good && (strict->count == 0 || completes) ? lenient : strict;
    char *settings = NULL;
    if (listing->good && finish_listing(listing)) {
        size_t size;
        FILE *out = xmemstream(&settings, &size);
        write_settings(listing, lenient->count - MIN(lenient->count, listing->count), out);
        fclose(out);
    } else {
        *error = listing->error;
    }
    free(strict->entries);
    free(lenient->entries);
    return settings;
}
