/* `vsmc cartridge dump` and `verify`. */
#include "catalog.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

/* Prints the entry for one file of a tape, and says whether a filemark ends it. All of this comes
 * from the index, so no block is read. */
static void print_file(FILE *out, bool json, unsigned partition, const struct mark *first,
                       const struct mark *next)
{
    bool closed = next->file > first->file;
    uint64_t blocks = next->object - first->object - closed;
    uint64_t bytes = next->bytes - first->bytes;
    uint64_t stored = tape_stored_bytes(first, next);
    if (json)
        fprintf(out,
                "\n {\n  \"partition\": %u,\n  \"file\": %" PRIu64 ",\n  \"first_block\": %" PRIu64
                ",\n  \"blocks\": %" PRIu64 ",\n  \"bytes\": %" PRIu64
                ",\n  \"stored_bytes\": %" PRIu64 ",\n  \"filemark\": %s\n }",
                partition, first->file, first->object, blocks, bytes, stored,
                closed ? "true" : "false");
    else
        fprintf(out, "%9u %5" PRIu64 " %12" PRIu64 " %11" PRIu64 " %14" PRIu64 " %14" PRIu64 "%s\n",
                partition, first->file, first->object, blocks, bytes, stored,
                closed ? "" : "  (no filemark)");
}

static uint64_t file_count(struct tape *tape, unsigned partition)
{
    struct mark end = tape_end(tape, partition);
    return end.file + (tape_locate_file(tape, partition, end.file).object < end.object);
}

static bool list_files(struct invocation *call, struct tape *tape, unsigned first)
{
    unsigned end = call_option(call, "partition") ? first + 1 : tape_medium(tape)->partition_count;
    bool json = call_option(call, "json");
    bool any = false;
    if (!json)
        paint(BOLD, "PARTITION  FILE  FIRST BLOCK      BLOCKS          BYTES         STORED\n");
    for (unsigned partition = first; partition < end; partition++) {
        for (struct mark at = {0}, next; at.object < tape_end(tape, partition).object; at = next) {
            next = tape_next_file(tape, partition, &at);
            if (next.object <= at.object)
                return FAIL(&call->error, "partition %u has a damaged index at block %" PRIu64,
                            partition, at.object);
            if (json)
                fputc(any ? ',' : '[', call->out);
            any = true;
            print_file(call->out, json, partition, &at, &next);
        }
    }
    if (json)
        fputs(any ? "\n]\n" : "[]\n", call->out);
    return true;
}

static bool copy_file(struct invocation *call, struct tape *tape, unsigned partition)
{
    uint64_t file = 0;
    uint64_t count = file_count(tape, partition);
    if (call_option(call, "json"))
        return FAIL_USAGE(&call->error, "--file writes raw data, so it doesn't go with --json");
    if (!parse_number(call_option(call, "file"), UINT64_MAX, &file) || file >= count)
        return FAIL_USAGE(&call->error,
                          "--file %.20s: the partition has %" PRIu64 " files, counted from 0",
                          call_option(call, "file"), count);
    if (isatty(STDOUT_FILENO))
        return FAIL_USAGE(&call->error, "--file writes raw data: send it to a file or a pipe");
    AUTO_FREE uint8_t *block = xcalloc(BLOCK_MAX, 1);
    struct mark at = tape_locate_file(tape, partition, file);
    struct reading reading = {block, BLOCK_MAX};
    enum found found;
    while ((found = tape_read(tape, partition, &at, &reading, &call->error)) == FOUND_BLOCK)
        if (fwrite(block, 1, reading.size, stdout) != reading.size)
            return FAIL(&call->error, "can't write the output: %s", strerror(errno));
    if (found == FOUND_NO_KEY)
        return FAIL(&call->error,
                    "block %" PRIu64 " is encrypted; only a drive that has its key can read it",
                    at.object - 1);
    return found != FOUND_DAMAGE;
}

static bool dump(struct invocation *call, struct tape *tape)
{
    const char *wanted = call_option(call, "partition");
    unsigned last = tape_medium(tape)->partition_count - 1;
    uint64_t partition = 0;
    if (wanted && !parse_number(wanted, last, &partition))
        return FAIL_USAGE(&call->error, "--partition %.20s: use 0 to %u", wanted, last);
    return (call_option(call, "file") ? copy_file : list_files)(call, tape, (unsigned)partition);
}

bool run_cartridge_dump(struct invocation *call)
{
    AUTO_CATALOG catalog;
    struct error unused;
    if (!catalog_open(call, &catalog, NULL))
        return false;
    const struct catalog_entry *entry = catalog_find(&catalog, call_word(call, 0));
    struct tape *tape = catalog_inspect(&catalog, entry, &call->error);
    if (!tape)
        return false;
    bool done = dump(call, tape);
    done &= catalog_check_length(entry, tape, &call->error);
    tape_close(tape, &unused);
    return done;
}

/* Reads every block, and returns how many are damaged. It stops early if an HTTP caller has
 * gone. */
static uint64_t count_damage(const struct invocation *call, struct tape *tape, const char *barcode,
                             uint64_t *encrypted)
{
    enum { REPORTED = 20, LOOK_EVERY_BLOCKS = 16 };
    FILE *out = call->out;
    uint64_t total = tape_totals(tape).bytes;
    uint64_t done = 0;
    uint64_t damaged = 0;
    for (unsigned partition = 0; partition < tape_medium(tape)->partition_count; partition++) {
        struct mark at = {0};
        struct error error;
        for (enum found found; (found = tape_read(tape, partition, &at, &(struct reading){0},
                                                  &error)) != FOUND_END;) {
            if (call->daemon && at.object % LOOK_EVERY_BLOCKS == 0 && client_has_gone(call->socket))
                break;
            *encrypted += found == FOUND_NO_KEY;
            terminal_progress(out, barcode, done + at.bytes, total);
            if (found == FOUND_DAMAGE && damaged++ < REPORTED) {
                terminal_progress(out, NULL, 0, 0);
                fprintf(out, "%s\n", error.text);
            }
        }
        done += at.bytes;
    }
    terminal_progress(out, NULL, 0, 0);
    return damaged;
}

static bool verify(const struct invocation *call, const struct catalog *catalog,
                   const struct catalog_entry *entry)
{
    FILE *out = call->out;
    const char *barcode = entry->barcode;
    struct error error;
    struct tape *tape = catalog_inspect(catalog, entry, &error);
    if (!tape) {
        fprintf(out, "%s\n", error.text);
        return false;
    }
    uint64_t encrypted = 0;
    uint64_t damaged = count_damage(call, tape, barcode, &encrypted);
    struct mark total = tape_totals(tape);
    bool whole = catalog_check_length(entry, tape, &error);
    if (!whole)
        fprintf(out, "%s\n", error.text);
    fprintf(out, "%s: ", barcode);
    if (damaged)
        terminal_paint(out, RED, "%" PRIu64 " damaged", damaged);
    else if (!whole)
        terminal_paint(out, RED, "incomplete");
    else
        terminal_paint(out, GREEN, "ok");
    fprintf(out, " (blocks %" PRIu64 ", filemarks %" PRIu64 ", bytes %" PRIu64,
            total.object - total.file, total.file, total.bytes);
    if (encrypted)
        fprintf(out, ", encrypted blocks %" PRIu64, encrypted);
    fputs(")\n", out);
    tape_close(tape, &error);
    return whole && damaged == 0;
}

bool run_cartridge_verify(struct invocation *call)
{
    AUTO_CATALOG catalog;
    if (!catalog_open(call, &catalog, NULL))
        return false;
    bool named = call_word(call, 0) != NULL;
    size_t count = named ? json_array_size(call->words) : catalog.count;
    size_t bad = 0;
    const char *first = NULL;
    for (size_t i = 0; i < count; i++) {
        const struct catalog_entry *entry =
            named ? catalog_find(&catalog, call_word(call, i)) : &catalog.entries[i];
        if (!verify(call, &catalog, entry) && bad++ == 0)
            first = entry->barcode;
        if (call->daemon && !work_is_wanted(call->socket, &call->error))
            return false;
    }
    fflush(call->out);
    return !first || FAIL(&call->error, "damage was found on %zu of %zu cartridges, first on %s",
                          bad, count, first);
}
