/* The `vsmc cartridge` commands that read cartridges. They do so in this process, and change
 * nothing, so they neither need the library nor slow it. */
#include "cli.h"

#include "vsmc/tape.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

struct catalog {
    json_t *list;
    int folder;
};

static bool catalog_open(struct invocation *call, struct catalog *catalog)
{
    AUTO_FREE char *dir = state_dir_of(call);
    AUTO_FREE char *path = xprintf("%s/" CARTRIDGES_FOLDER, dir);
    *catalog = (struct catalog){request_json(call, "cartridge-list"), -1};
    if (!catalog->list)
        return false;
    catalog->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (catalog->folder < 0)
        return FAIL(&call->error, "can't open %s: %s", path, strerror(errno));
    for (size_t i = 0; word_at(call, i); i++) {
        size_t index = 0;
        if (!barcode_check(word_at(call, i), &call->error))
            return false;
        while (index < json_array_size(catalog->list) &&
               strcmp(text_of(json_array_get(catalog->list, index), "barcode"), word_at(call, i)) !=
                   0)
            index++;
        if (index == json_array_size(catalog->list))
            return FAIL(&call->error,
                        "there is no cartridge %s; `vsmc cartridge list` shows them all",
                        word_at(call, i));
    }
    return true;
}

static void catalog_close(struct catalog *catalog)
{
    json_decref(catalog->list);
    close_fd(&catalog->folder);
}

#define AUTO_CATALOG __attribute__((cleanup(catalog_close))) struct catalog

static struct mark totals(const struct tape *tape)
{
    struct mark total = {0};
    for (unsigned i = 0; i < tape_medium(tape)->partition_count; i++) {
        struct mark end = tape_end(tape, i);
        total = (struct mark){total.object + end.object, total.file + end.file,
                              total.bytes + end.bytes, 0};
    }
    return total;
}

static void add_contents(const struct catalog *catalog, json_t *cartridge)
{
    struct error error = {0};
    const char *barcode = text_of(cartridge, "barcode");
    bool blank = faccessat(catalog->folder, barcode, F_OK, 0) != 0 && errno == ENOENT;
    struct tape *tape = blank ? NULL : tape_inspect(catalog->folder, barcode, &error);
    struct mark total = tape ? totals(tape) : (struct mark){0};
    json_object_update_new(
        cartridge, json_pack("{s:I, s:I, s:I, s:s?}", "bytes", (json_int_t)total.bytes, "blocks",
                             (json_int_t)(total.object - total.file), "filemarks",
                             (json_int_t)total.file, "error", error.outcome ? error.text : NULL));
    if (tape)
        tape_close(tape, &error);
}

static void show_cartridge(json_t *cartridge, int width)
{
    char used[24];
    char capacity[24];
    format_size(used, sizeof used, (uint64_t)number_of(cartridge, "bytes"));
    format_size(capacity, sizeof capacity, (uint64_t)number_of(cartridge, "capacity"));
    printf("%-*s  %-13s ", width, text_of(cartridge, "barcode"), text_of(cartridge, "location"));
    if (json_is_integer(json_object_get(cartridge, "uses")))
        printf("%-8s  %lld uses left", "cleaner", number_of(cartridge, "uses"));
    else
        printf("%-8s  %s of %s", text_of(cartridge, "media"), used, capacity);
    printf("%s%s", strcmp(text_of(cartridge, "kind"), "worm") == 0 ? ", WORM" : "",
           flag_of(cartridge, "protect") ? ", write-protected" : "");
    if (text_of(cartridge, "error")[0])
        paint(RED, " (%s)", text_of(cartridge, "error"));
    putchar('\n');
}

static bool print_json(json_t *json)
{
    json_dumpf(json, stdout, JSON_INDENT(1));
    putchar('\n');
    return true;
}

bool run_cartridge_list(struct invocation *call)
{
    AUTO_CATALOG catalog;
    if (!catalog_open(call, &catalog))
        return false;
    int width = 8;
    size_t index;
    json_t *cartridge;
    json_array_foreach (catalog.list, index, cartridge) {
        add_contents(&catalog, cartridge);
        width = MAX(width, (int)strlen(text_of(cartridge, "barcode")));
    }
    if (given(call, "json"))
        return print_json(catalog.list);
    paint(BOLD, "%-*s  %-13s %-8s  %s\n", width, "BARCODE", "LOCATION", "MEDIA", "CONTENT");
    json_array_foreach (catalog.list, index, cartridge)
        show_cartridge(cartridge, width);
    return true;
}

/* One file, with its filemark if it has one. The index alone tells all this. */
static json_t *describe_file(struct tape *tape, unsigned partition, uint64_t file)
{
    struct mark first = tape_locate_file(tape, partition, file);
    struct mark next = tape_locate_file(tape, partition, file + 1);
    bool closed = next.file > file;
    return json_pack("{s:i, s:I, s:I, s:I, s:I, s:I, s:b}", "partition", partition, "file",
                     (json_int_t)file, "first_block", (json_int_t)first.object, "blocks",
                     (json_int_t)(next.object - first.object - closed), "bytes",
                     (json_int_t)(next.bytes - first.bytes), "stored_bytes",
                     (json_int_t)tape_stored_bytes(&first, &next), "filemark", closed);
}

static uint64_t file_count(struct tape *tape, unsigned partition)
{
    struct mark end = tape_end(tape, partition);
    return end.file + (tape_locate_file(tape, partition, end.file).object < end.object);
}

static bool list_files(struct invocation *call, struct tape *tape, unsigned first)
{
    unsigned end = given(call, "partition") ? first + 1 : tape_medium(tape)->partition_count;
    json_auto_t *files = json_array();
    if (!given(call, "json"))
        paint(BOLD, "PARTITION  FILE  FIRST BLOCK      BLOCKS          BYTES         STORED\n");
    for (unsigned partition = first; partition < end; partition++) {
        for (uint64_t i = 0, count = file_count(tape, partition); i < count; i++) {
            json_auto_t *file = describe_file(tape, partition, i);
            if (given(call, "json"))
                json_array_append(files, file);
            else
                printf("%9u %5" PRIu64 " %12lld %11lld %14lld %14lld%s\n", partition, i,
                       number_of(file, "first_block"), number_of(file, "blocks"),
                       number_of(file, "bytes"), number_of(file, "stored_bytes"),
                       flag_of(file, "filemark") ? "" : "  (no filemark)");
        }
    }
    return !given(call, "json") || print_json(files);
}

static bool copy_file(struct invocation *call, struct tape *tape, unsigned partition)
{
    uint64_t file = 0;
    uint64_t count = file_count(tape, partition);
    if (given(call, "json"))
        return FAIL_USAGE(&call->error, "--file writes raw data, so it doesn't go with --json");
    if (!parse_number(given(call, "file"), UINT64_MAX, &file) || file >= count)
        return FAIL_USAGE(&call->error,
                          "--file %.20s: the partition has %" PRIu64 " files, counted from 0",
                          given(call, "file"), count);
    if (isatty(STDOUT_FILENO))
        return FAIL_USAGE(&call->error, "--file writes raw data: send it to a file or a pipe");
    AUTO_FREE uint8_t *block = xcalloc(BLOCK_MAX, 1);
    struct mark at = tape_locate_file(tape, partition, file);
    size_t size;
    enum found found;
    while ((found = tape_read(tape, partition, &at, block, BLOCK_MAX, &size, &call->error)) ==
           FOUND_BLOCK)
        if (fwrite(block, 1, size, stdout) != size)
            return FAIL(&call->error, "can't write the output: %s", strerror(errno));
    return found != FOUND_DAMAGE;
}

static bool dump(struct invocation *call, struct tape *tape)
{
    const char *wanted = given(call, "partition");
    unsigned last = tape_medium(tape)->partition_count - 1;
    uint64_t partition = 0;
    if (wanted && !parse_number(wanted, last, &partition))
        return FAIL_USAGE(&call->error, "--partition %.20s: use 0 to %u", wanted, last);
    return (given(call, "file") ? copy_file : list_files)(call, tape, (unsigned)partition);
}

bool run_cartridge_dump(struct invocation *call)
{
    AUTO_CATALOG catalog;
    struct error unused;
    struct tape *tape = catalog_open(call, &catalog)
                            ? tape_inspect(catalog.folder, word_at(call, 0), &call->error)
                            : NULL;
    if (!tape)
        return false;
    bool done = dump(call, tape);
    tape_close(tape, &unused);
    return done;
}

static uint64_t count_damage(struct tape *tape, const char *barcode)
{
    enum { REPORTED = 20 };
    uint64_t total = totals(tape).bytes;
    uint64_t done = 0;
    uint64_t damaged = 0;
    for (unsigned partition = 0; partition < tape_medium(tape)->partition_count; partition++) {
        struct mark at = {0};
        struct error error;
        size_t size;
        for (enum found found;
             (found = tape_read(tape, partition, &at, NULL, 0, &size, &error)) != FOUND_END;) {
            progress(barcode, done + at.bytes, total);
            if (found == FOUND_DAMAGE && damaged++ < REPORTED) {
                progress(NULL, 0, 0);
                puts(error.text);
            }
        }
        done += at.bytes;
    }
    progress(NULL, 0, 0);
    return damaged;
}

static bool verify(const struct catalog *catalog, const char *barcode)
{
    struct error error;
    struct tape *tape = tape_inspect(catalog->folder, barcode, &error);
    if (!tape) {
        puts(error.text);
        return false;
    }
    uint64_t damaged = count_damage(tape, barcode);
    struct mark total = totals(tape);
    printf("%s: ", barcode);
    if (damaged)
        paint(RED, "%" PRIu64 " damaged", damaged);
    else
        paint(GREEN, "ok");
    printf(" (blocks %" PRIu64 ", filemarks %" PRIu64 ", bytes %" PRIu64 ")\n",
           total.object - total.file, total.file, total.bytes);
    tape_close(tape, &error);
    return damaged == 0;
}

bool run_cartridge_verify(struct invocation *call)
{
    AUTO_CATALOG catalog;
    if (!catalog_open(call, &catalog))
        return false;
    bool named = word_at(call, 0) != NULL;
    size_t count = json_array_size(named ? call->words : catalog.list);
    size_t bad = 0;
    for (size_t i = 0; i < count; i++)
        bad += !verify(&catalog, named ? word_at(call, i)
                                       : text_of(json_array_get(catalog.list, i), "barcode"));
    fflush(stdout);
    return bad == 0 || FAIL(&call->error, "damage was found on %zu of %zu cartridges", bad, count);
}
