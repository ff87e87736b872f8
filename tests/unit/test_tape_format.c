/* A cartridge's files are those of docs/formats.md, and cost only what the data does. */
#include "support/spool_files.h"

#include <dirent.h>
#include <lz4.h>
#include <sys/stat.h>
#include <unistd.h>

static void expect_sealed(const uint8_t *found, uint8_t *expected, size_t size, uint64_t salt)
{
    spool_seal(expected, size, salt);
    assert_memory_equal(found, expected, size);
}

static void the_files_are_laid_out_as_documented(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(spool_send_data(rig, "123456789", 9, OP_WRITE, 0, BE24(9)), "GOOD");
    spool_record(rig, "|");
    expect(spool_write(rig, 1000, 0), "GOOD");
    expect(spool_write_attribute(rig, 0, 0x0805, 0, "\x81", 1), "GOOD");
    spool_good(rig, OP_LOAD_UNLOAD);
    struct spool_files files = spool_get_files(rig);

    const uint8_t *data = files.data.data;
    size_t stored = files.data.size - 153;
    uint32_t crc = spool_crc32c(spool_pattern(1000, 0), 1000);
    /* E3069283h is CRC32C's published check value. */
    expect_sealed(
        data, (uint8_t[48]){'V', 1, 1, 0, [8] = BE32(9), BE32(9), [40] = BE32(0xe3069283)}, 48, 0);
    assert_memory_equal(data + 48, "123456789", 9);
    expect_sealed(data + 57, (uint8_t[48]){'V', 1, 2, 0, [23] = 1, [39] = 9}, 48, 57);
    expect_sealed(data + 105,
                  (uint8_t[48]){'V', 1, 1, 1, [8] = BE32(1000),
                                BE32(stored), [23] = 2, [31] = 1, [39] = 9, BE32(crc)},
                  48, 105);
    char plain[1000];
    assert_int_equal(LZ4_decompress_safe((const char *)data + 153, plain, (int)stored, 1000), 1000);
    assert_memory_equal(plain, spool_pattern(1000, 0), 1000);

    const uint8_t *index = files.index.data;
    assert_int_equal(files.index.size, 64 + 3 * 32);
    expect_sealed(index,
                  (uint8_t[64]){'V', 'S', 'M', 'C', 'I', 'N', 'D', 'X', BE32(1), [16] = SPOOL_64(3),
                                SPOOL_64(1), SPOOL_64(1009), SPOOL_64(files.data.size)},
                  64, 0);
    expect_sealed(index + 64, (uint8_t[32]){0}, 32, 0);
    expect_sealed(index + 96, (uint8_t[32]){SPOOL_64(0), SPOOL_64(9), SPOOL_64(57)}, 32, 1);
    expect_sealed(index + 128, (uint8_t[32]){SPOOL_64(1), SPOOL_64(9), SPOOL_64(105)}, 32, 2);

    assert_int_equal(files.medium.size, 62);
    expect_sealed(files.medium.data,
                  (uint8_t[62]){'V', 'S', 'M', 'C', 'T', 'A', 'P', 'E', BE32(1), BE32(1),
                                SPOOL_64(1), SPOOL_64(1009), SPOOL_64(0), SPOOL_64(0), BE32(6),
                                BE16(0x0805), 0, BE16(1), 0x81},
                  62, 0);
}

static void a_later_version_is_refused_and_left_as_it_is(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bb|");
    const struct spool_files original = spool_get_files(rig);
    for (int in_index = 0; in_index < 2; in_index++) {
        struct spool_files later = original;
        struct spool_file *file = in_index ? &later.index : &later.medium;
        put_be32(file->data + 8, 2);
        spool_seal(file->data, in_index ? SPOOL_INDEX_HEADER : file->size, 0);
        later.data.size += 100; /* this version would take that for a torn tail */
        spool_load_files(rig, &later);
        expect(spool_send(rig, OP_TEST_UNIT_READY), "3/31/00");
        expect(spool_write(rig, 1, 0), "3/31/00");
        expect(spool_send(rig, OP_FORMAT_MEDIUM), "3/31/00");
        spool_good(rig, OP_LOAD_UNLOAD);
        struct spool_files after = spool_get_files(rig);
        assert_memory_equal(&after, &later, sizeof after);
    }
}

static void a_record_that_uses_the_reserved_fields_is_not_served_as_plain_data(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "b|");
    const struct spool_files original = spool_get_files(rig);
    for (size_t byte = 1; byte < 8; byte++) {
        struct spool_files files = original;
        files.data.data[byte] += 2;
        spool_seal(files.data.data, SPOOL_RECORD_HEADER, 0);
        spool_load_files(rig, &files);
        expect(spool_read(rig, SPOOL_BLOCK), "3/11/00");
    }
}

static size_t file_size(const struct rig *rig, const char *name)
{
    struct stat status;
    assert_int_equal(stat(spool_path(rig, name), &status), 0);
    return (size_t)status.st_size;
}

static void space_grows_and_shrinks_with_the_data(void **state)
{
    struct rig *rig = spool_start(state, ""); /* 12 TB */
    spool_read(rig, 1);
    spool_attribute(rig, 0, 0);
    spool_reload(rig);
    assert_int_equal(access(spool_path(rig, ""), F_OK), -1);
    for (unsigned i = 0; i < 300; i++)
        expect(spool_write(rig, 1000, 1), "GOOD");
    for (size_t kept = 300; kept > 0; kept /= 10) {
        expect(spool_locate(rig, 0, kept), "GOOD");
        spool_good(rig, OP_ERASE);
        assert_int_equal(file_size(rig, "0.data"), kept * (1000 + SPOOL_RECORD_HEADER));
        assert_int_equal(file_size(rig, "0.index"), SPOOL_INDEX_HEADER + kept * SPOOL_INDEX_ENTRY);
    }
}

static unsigned open_cartridge_files(void)
{
    unsigned count = 0;
    DIR *stream = opendir("/proc/self/fd");
    for (const struct dirent *entry; stream && (entry = readdir(stream));) {
        char target[512] = "";
        if (readlinkat(dirfd(stream), entry->d_name, target, sizeof target - 1) > 0)
            count += strstr(target, "/cartridges/") != NULL;
    }
    assert_true(stream && closedir(stream) == 0);
    return count;
}

static void no_file_stays_open_however_a_cartridge_leaves_its_drive(void **state)
{
    enum { ROBOT, UNLOAD, EJECT_BUTTON, EXCHANGE };
    struct rig *rig = spool_start(state, "");
    const unsigned *first = rig->config->library.first;
    assert_int_equal(operate(rig, "cartridge-create OTHER --slot=2"), DONE);
    for (int way = ROBOT; way <= EXCHANGE; way++) {
        clear_attentions(rig);
        spool_record(rig, "b");
        assert_true(open_cartridge_files() > 0);
        if (way == ROBOT)
            expect(spool_put_away(rig, 1), "GOOD");
        else if (way == UNLOAD)
            spool_good(rig, OP_LOAD_UNLOAD);
        else if (way == EJECT_BUTTON)
            assert_int_equal(operate(rig, "drive 0 eject"), DONE);
        else
            expect(send_cdb(rig, A, CHANGER,
                            CDB(OP_EXCHANGE_MEDIUM, 0, 0, 0, BE16(first[ELEMENT_SLOT] + 1),
                                BE16(first[ELEMENT_DRIVE]), BE16(first[ELEMENT_SLOT]))),
                   "GOOD");
        assert_int_equal(open_cartridge_files(), 0);
        if (way == UNLOAD || way == EJECT_BUTTON)
            expect(spool_put_away(rig, 1), "GOOD");
        if (way != EXCHANGE)
            assert_int_equal(operate(rig, "drive-load 0 " SPOOL_BARCODE), DONE);
    }
}

/* With every record's header destroyed, only the index can know these positions. */
static void load_locate_and_space_do_not_read_the_data(void **state)
{
    struct rig *rig = spool_start(state, "");
    for (unsigned file = 0; file < 40; file++)
        spool_record(rig, "bbbb|");
    struct spool_files files = spool_get_files(rig);
    memset(files.data.data, 0, files.data.size);
    spool_load_files(rig, &files);
    expect(spool_space(rig, SPACE_FILEMARKS, 31), "GOOD");
    spool_expect_at(rig, "0:155:31");
    expect(spool_locate(rig, 0, 17), "GOOD");
    spool_expect(spool_space(rig, SPACE_BLOCKS, 9), "0/00/01 FILEMARK 7");
    expect(spool_space(rig, SPACE_END_OF_DATA, 0), "GOOD");
    spool_expect_at(rig, "0:200:40");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_files_are_laid_out_as_documented),
        RIG_TEST(a_later_version_is_refused_and_left_as_it_is),
        RIG_TEST(a_record_that_uses_the_reserved_fields_is_not_served_as_plain_data),
        RIG_TEST(space_grows_and_shrinks_with_the_data),
        RIG_TEST(no_file_stays_open_however_a_cartridge_leaves_its_drive),
        RIG_TEST(load_locate_and_space_do_not_read_the_data),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
