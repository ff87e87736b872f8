/* The list of cartridges, and `vsmc cartridge list`. */
#include "catalog.h"

#include "vsmc/disc.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

static void read_field(struct catalog_entry *entry, struct span key, struct span value)
{
    if (span_is(key, "barcode")) {
        span_copy(value, entry->barcode, sizeof entry->barcode);
    } else if (span_is(key, "kind")) {
        entry->cleaner = span_is(value, "cleaner");
        entry->worm = span_is(value, "worm");
        entry->disc = span_is(value, "disc");
    } else if (span_is(key, "media")) {
        span_copy(value, entry->media, sizeof entry->media);
    } else if (span_is(key, "location")) {
        span_copy(value, entry->location, sizeof entry->location);
    } else if (span_is(key, "volume_tag") && !span_is(value, entry->barcode)) {
        entry->label = xprintf("%.*s", (int)(value.end - value.at), value.at);
    } else if (span_is(key, "capacity")) {
        entry->capacity = span_number(value);
    } else if (span_is(key, "uses")) {
        entry->uses = (unsigned)span_number(value);
    } else if (span_is(key, "protect")) {
        entry->protect = span_is_true(value);
    } else if (span_is(key, "written")) {
        entry->written = span_is_true(value);
    }
}

static struct catalog_entry read_entry(struct span cartridge)
{
    struct catalog_entry entry = {.barcode = ""};
    struct span rest = span_inside(cartridge);
    for (struct span key, value; span_next(&rest, &key) && span_next(&rest, &value);)
        read_field(&entry, key, value);
    return entry;
}

static void add_entry(struct catalog *catalog, const struct catalog_entry *entry)
{
    catalog->entries = xgrow(catalog->entries, catalog->count, sizeof *catalog->entries);
    catalog->entries[catalog->count++] = *entry;
}

static int by_barcode(const void *a, const void *b)
{
    return strcmp(a, b);
}

const struct catalog_entry *catalog_find(const struct catalog *catalog, const char *barcode)
{
    return catalog->entries ? bsearch(barcode, catalog->entries, catalog->count,
                                      sizeof *catalog->entries, by_barcode)
                            : NULL;
}

bool catalog_open(struct invocation *call, struct catalog *catalog,
                  void (*visit)(const struct catalog *, const struct catalog_entry *, struct span))
{
    AUTO_FREE char *dir = call_state_dir(call);
    AUTO_FREE char *path = xprintf("%s/" CARTRIDGES_FOLDER, dir);
    AUTO_FREE char *text = request_text(call, "cartridge-list", NULL, NULL);
    *catalog = (struct catalog){.out = call->out, .folder = -1};
    if (!text)
        return false;
    catalog->folder = call->daemon ? openat(daemon_state_dir(call->daemon)->fd, CARTRIDGES_FOLDER,
                                            O_RDONLY | O_DIRECTORY | O_CLOEXEC)
                                   : open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (catalog->folder < 0)
        return FAIL(&call->error, "can't open %s: %s", path, strerror(errno));

    for (struct span rest = span_inside(span_of(text)), cartridge; span_next(&rest, &cartridge);) {
        struct catalog_entry entry = read_entry(cartridge);
        if (visit) {
            visit(catalog, &entry, cartridge);
            catalog->visited++;
            free(entry.label);
        } else {
            add_entry(catalog, &entry);
        }
    }

    for (size_t i = 0; call_word(call, i); i++) {
        if (!barcode_check(call_word(call, i), &call->error))
            return false;
        if (!catalog_find(catalog, call_word(call, i)))
            return FAIL(&call->error,
                        "there is no cartridge %s; `vsmc cartridge list` shows them all",
                        call_word(call, i));
    }
    return true;
}

void catalog_close(struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->count; i++)
        free(catalog->entries[i].label);
    free(catalog->entries);
    close_fd(&catalog->folder);
}

struct tape *catalog_inspect(const struct catalog *catalog, const struct catalog_entry *entry,
                             struct error *error)
{
    return tape_inspect(catalog->folder, entry->barcode, entry->written, error);
}

bool catalog_check_length(const struct catalog_entry *entry, struct tape *tape, struct error *error)
{
    return !entry->disc || disc_stored_size(tape) == entry->capacity ||
           FAIL(error,
                "disc %s is incomplete: its files hold %" PRIu64 " of its %" PRIu64
                " bytes%s; restore them, or create it again",
                entry->barcode, tape_end(tape, 0).bytes, entry->capacity,
                tape_end(tape, 0).file ? "" : ", and no end mark");
}

struct mark tape_totals(const struct tape *tape)
{
    struct mark total = {0};
    for (unsigned i = 0; i < tape_medium(tape)->partition_count; i++) {
        struct mark end = tape_end(tape, i);
        total = (struct mark){total.object + end.object, total.file + end.file,
                              total.bytes + end.bytes, 0};
    }
    return total;
}

/* The totals of what a cartridge holds. The error's outcome is DONE if its files could be read. */
static struct mark contents_of(const struct catalog *catalog, const struct catalog_entry *entry,
                               struct error *error)
{
    struct stat status;
    error->outcome = DONE;
    bool blank = !entry->written &&
                 fstatat(catalog->folder, entry->barcode, &status, AT_SYMLINK_NOFOLLOW) != 0 &&
                 errno == ENOENT;
    struct tape *tape = blank ? NULL : catalog_inspect(catalog, entry, error);
    struct mark total = tape ? tape_totals(tape) : (struct mark){0};
    if (tape) {
        catalog_check_length(entry, tape, error);
        tape_close(tape, error);
    }
    return total;
}

static void print_span(FILE *out, const char *before, struct span value)
{
    fputs_unlocked(before, out);
    fwrite_unlocked(value.at, 1, (size_t)(value.end - value.at), out);
}

/* Writes an element of the array: the library's fields, and then what the files say. */
static void print_json(const struct catalog *catalog, const struct catalog_entry *entry,
                       struct span cartridge)
{
    struct error error;
    struct mark total = contents_of(catalog, entry, &error);
    fputs(catalog->visited ? ",\n {" : "[\n {", catalog->out);
    struct span rest = span_inside(cartridge);
    for (struct span key, value; span_next(&rest, &key) && span_next(&rest, &value);) {
        print_span(catalog->out, "\n  ", key);
        print_span(catalog->out, ": ", value);
        fputc_unlocked(',', catalog->out);
    }
    fprintf(catalog->out,
            "\n  \"bytes\": %" PRIu64 ",\n  \"blocks\": %" PRIu64 ",\n  \"filemarks\": %" PRIu64
            ",\n  \"error\": ",
            total.bytes, total.object - total.file, total.file);
    json_auto_t *cause = error.outcome ? json_string(error.text) : json_null();
    json_dumpf(cause, catalog->out, JSON_ENCODE_ANY);
    fputs("\n }", catalog->out);
}

static void show_cartridge(const struct catalog *catalog, const struct catalog_entry *entry,
                           int width)
{
    struct error error;
    char used[24];
    char capacity[24];
    format_size(used, sizeof used, contents_of(catalog, entry, &error).bytes);
    format_size(capacity, sizeof capacity, entry->capacity);
    printf("%-*s  %-13s ", width, entry->barcode, entry->location);
    if (entry->cleaner)
        printf("%-9s  %u uses left", "cleaner", entry->uses);
    else
        printf("%-9s  %s of %s", entry->media, used, capacity);
    printf("%s%s", entry->worm ? ", WORM" : "", entry->protect ? ", write-protected" : "");
    if (entry->label && entry->label[0] == '"')
        printf(", labelled %s", entry->label);
    else if (entry->label)
        printf(", no label");
    if (error.outcome)
        paint(RED, " (%s)", error.text);
    putchar('\n');
}

bool run_cartridge_list(struct invocation *call)
{
    AUTO_CATALOG catalog;
    if (!catalog_open(call, &catalog, call_option(call, "json") ? print_json : NULL))
        return false;
    if (call_option(call, "json")) {
        fputs(catalog.visited ? "\n]\n" : "[]\n", call->out);
        return true;
    }
    int width = 8;
    for (size_t i = 0; i < catalog.count; i++)
        width = MAX(width, (int)strlen(catalog.entries[i].barcode));
    paint(BOLD, "%-*s  %-13s %-9s  %s\n", width, "BARCODE", "LOCATION", "MEDIA", "CONTENT");
    for (size_t i = 0; i < catalog.count; i++)
        show_cartridge(&catalog, &catalog.entries[i], width);
    return true;
}
