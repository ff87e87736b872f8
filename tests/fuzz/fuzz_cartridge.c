/* Damaged and forged cartridge files. The target writes a good cartridge, changes its files as the
 * input says, and then reads and writes it.
 *
 * Each record is one change: a file and an enum edit (a byte each), an offset (2 bytes), and the
 * bytes to put there. FORGE then fixes the checksums, so that the change gets past them. */
#include "support/fuzz.h"

#include "../../src/tape/internal.h"

#include <fcntl.h>
#include <unistd.h>

#define BARCODE "FUZ001L8"
enum edit { OVERWRITE, FORGE, CUT, REMOVE, CHANGE_COUNT };
enum { PARTITIONS = 2, INDEX_HEADER = 64, OBJECTS_READ = 24, FILE_ROOM = 66 * KIB };

static const char *const files[] = {"medium", "0.data", "0.index", "1.data", "1.index"};
/* Each partition holds these; 0 is a filemark. The first is compressed. Partition 1 is encrypted.
 */
static const size_t sizes[] = {600, 5, 0, 200, 0, 0, 33};
static uint64_t record_offsets[COUNT(sizes)];

static struct cipher *cipher(void)
{
    static struct cipher *only;
    if (!only)
        only = cipher_create((uint8_t[CIPHER_KEY_SIZE]){1});
    return only;
}

static void fill(uint8_t *block, uint64_t object)
{
    for (size_t i = 0; i < sizes[object]; i++)
        block[i] = (uint8_t)(object + i % 7);
}

static void write_cartridge(int folder)
{
    static const struct attributes attributes = {7, {0x14, 0, 0, 0, 2, 'h', 'i'}};
    static const struct key_metadata notes = {.kads_size = 6, .kads = {0, 0, 0, 2, 'i', 'd'}};
    struct error error;
    uint8_t block[KIB];
    struct tape *tape = tape_open(folder, BARCODE, false, SYNC_NEVER, &error);
    bool good = tape &&
                tape_format(tape, PARTITIONS, (uint64_t[PARTITIONS_MAX]){MIB, MIB}, &error) &&
                tape_set_attributes(tape, 0, &attributes, &error);
    for (unsigned partition = 0; partition < PARTITIONS; partition++) {
        struct mark at = {0};
        for (size_t i = 0; good && i < COUNT(sizes); i++) {
            fill(block, i);
            record_offsets[i] = at.offset;
            struct writing writing = {block, sizes[i], i == 0,
                                      partition && sizes[i] ? cipher() : NULL, &notes};
            good = tape_write(tape, partition, &at, &writing, &error);
        }
    }
    if (!good || !tape_close(tape, &error))
        broken("%s", error.text);
}

static void fix_checksums(int fd, const char *name)
{
    static uint8_t content[FILE_ROOM];
    ssize_t got = pread(fd, content, sizeof content, 0);
    size_t size = got > 0 ? (size_t)got : 0;
    if (strstr(name, "data")) {
        FOR_EACH (offset, record_offsets)
            checksum_seal(content + *offset, RECORD_HEADER, *offset);
    } else if (strstr(name, "index")) {
        checksum_seal(content, INDEX_HEADER, (uint64_t)(name[0] - '0'));
        for (size_t i = 0; INDEX_HEADER + (i + 1) * INDEX_ENTRY <= size; i++)
            checksum_seal(content + INDEX_HEADER + i * INDEX_ENTRY, INDEX_ENTRY, i);
    } else if (size >= 4) {
        checksum_seal(content, size, 0);
    }
    pwrite_all(fd, content, size, 0);
}

/* Returns whether it was a forgery. */
static bool apply(int folder, struct input record)
{
    const char *name = files[take_number(&record, 1) % COUNT(files)];
    enum edit change = take_number(&record, 1) % CHANGE_COUNT;
    uint64_t offset = take_number(&record, 2);
    AUTO_FREE char *path = xprintf(BARCODE "/%s", name);
    AUTO_CLOSE int fd = openat(folder, path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    bool done = change == REMOVE ? unlinkat(folder, path, 0) == 0
                : change == CUT  ? ftruncate(fd, (off_t)offset) == 0
                                 : pwrite_all(fd, record.data, record.size, offset);
    if (!done)
        broken("can't change %s", path);
    if (change == FORGE)
        fix_checksums(fd, name);
    return change == FORGE;
}

/* Whatever the damage, a block that is read is the one that was written there. */
static void read_partition(struct tape *tape, unsigned partition, bool forged)
{
    struct mark at = {0};
    struct error error;
    uint8_t block[KIB];
    uint8_t written[KIB];
    for (unsigned i = 0; i < OBJECTS_READ; i++) {
        struct reading reading = {block, sizeof block, cipher()};
        uint64_t object = at.object;
        enum found found = tape_read(tape, partition, &at, &reading, &error);
        size_t size = reading.size;
        if (forged || (found != FOUND_BLOCK && found != FOUND_FILEMARK))
            continue;
        if (object >= COUNT(sizes) || size != sizes[object])
            broken("object %u of partition %u was not written so", i, partition);
        fill(written, object);
        if (memcmp(block, written, size) != 0)
            broken("block %u of partition %u has wrong data", i, partition);
    }
    for (uint64_t file = 0; file < 5; file++)
        tape_locate_file(tape, partition, file);
}

/* A block that is accepted on a damaged cartridge must be there at the next load. */
static void write_and_reload(int folder, struct tape *tape, uint64_t object)
{
    static const uint8_t block[] = "written after the damage";
    uint8_t back[sizeof block];
    struct reading reading = {back, sizeof back};
    struct error error;
    struct mark at = tape_locate(tape, 0, object);
    object = at.object;
    bool written = tape_write(tape, 0, &at, &(struct writing){block, sizeof block}, &error);
    if (!tape_close(tape, &error) || !written)
        return;
    tape = tape_inspect(folder, BARCODE, false, &error);
    if (!tape)
        broken("%s", error.text);
    at = tape_locate(tape, 0, object);
    if (tape_read(tape, 0, &at, &reading, &error) != FOUND_BLOCK || reading.size != sizeof block ||
        memcmp(back, block, sizeof block) != 0)
        broken("a block written after the damage is lost");
    tape_close(tape, &error);
}

static void read_cartridge(struct tape *tape, bool forged)
{
    for (unsigned i = 0; i < tape_medium(tape)->partition_count; i++)
        read_partition(tape, i, forged);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    struct input record;
    struct error error;
    bool forged = false;
    AUTO_CLOSE int folder = open(scratch_folder(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    write_cartridge(folder);
    while (next_record(&input, &record))
        forged |= apply(folder, record);

    struct tape *tape = tape_inspect(folder, BARCODE, false, &error);
    if (tape) {
        read_cartridge(tape, forged);
        tape_close(tape, &error);
    }
    tape = tape_open(folder, BARCODE, false, SYNC_NEVER, &error);
    if (!tape)
        return 0;
    read_cartridge(tape, forged);
    if (!forged) {
        write_and_reload(folder, tape, size % (COUNT(sizes) + 2));
        return 0;
    }
    struct mark at = tape_locate(tape, 0, size % (COUNT(sizes) + 2));
    tape_write(tape, 0, &at, &(struct writing){0}, &error);
    tape_close(tape, &error);
    return 0;
}
