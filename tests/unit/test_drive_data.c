/* READ, WRITE, WRITE FILEMARKS and ERASE (SSC-4), with the sense that st and scsitape rely on. */
#include "support/spool.h"

enum { FIXED = 0x01, SILI = 0x02 };

static void blocks_of_1_byte_to_8_mib_come_back(void **state)
{
    static const size_t sizes[] = {1, 2, 127, 128, 513, 64512, 262144, 8 * MIB};
    struct rig *rig = spool_start(state, "");
    for (size_t i = 0; i < 2 * COUNT(sizes); i++)
        spool_expect(spool_write(rig, sizes[i / 2], i), "GOOD");
    spool_reload(rig);
    for (size_t i = 0; i < 2 * COUNT(sizes); i++)
        spool_expect_block(rig, sizes[i / 2], i);
    spool_expect(spool_read(rig, 512), "8/00/05 512");
}

static void the_block_limits_are_reported_and_kept(void **state)
{
    struct rig *rig = spool_start(state, "");
    struct result limits = spool_send(rig, OP_READ_BLOCK_LIMITS);
    assert_int_equal(limits.size, 6);
    assert_memory_equal(limits.data, ((uint8_t[]){0, 0x80, 0, 0, 0, 1}), 6);
    expect(spool_write(rig, 8 * MIB + 1, 0), "5/24/00");
    expect(spool_set_block_size(rig, 8 * MIB + 1), "5/26/00");
    expect(spool_set_block_size(rig, 8 * MIB), "GOOD");
    expect(spool_send(rig, OP_READ, FIXED, BE24(3)), "5/24/00"); /* more than one transfer holds */
    spool_expect_at(rig, "0:0:0");
}

static void the_information_field_is_the_request_less_the_block(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bbb");
    spool_good(rig, OP_REWIND);
    struct result result = spool_read(rig, 128 * KIB);
    spool_expect(result, "0/00/00 ILI 130972");
    assert_int_equal(result.size, SPOOL_BLOCK); /* so INFORMATION equals the residual, for LTFS */
    assert_memory_equal(result.data, spool_pattern(SPOOL_BLOCK, 0), SPOOL_BLOCK);

    result = spool_read(rig, 30);
    spool_expect(result, "0/00/00 ILI -70");
    assert_int_equal(result.size, 30);
    assert_memory_equal(result.data, spool_pattern(30, 1), 30);
    spool_expect_block(rig, SPOOL_BLOCK, 2); /* the rest of a long block is skipped */
}

static void sili_hides_a_long_block_only_in_variable_mode(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bbbb");
    spool_good(rig, OP_REWIND);
    struct result result = spool_send(rig, OP_READ, SILI, BE24(4096));
    spool_expect(result, "GOOD");
    assert_int_equal(result.size, SPOOL_BLOCK);
    spool_expect(spool_send(rig, OP_READ, SILI, BE24(30)), "GOOD");
    expect(spool_set_block_size(rig, 512), "GOOD");
    spool_expect(spool_send(rig, OP_READ, SILI, BE24(4096)), "GOOD");
    spool_expect(spool_send(rig, OP_READ, SILI, BE24(30)), "0/00/00 ILI -70");
    expect(spool_send(rig, OP_READ, SILI | FIXED, BE24(1)), "5/24/00");
}

static void a_read_passes_a_filemark_but_not_the_end_of_data(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "|");
    spool_good(rig, OP_REWIND);
    struct result result = spool_send(rig, OP_READ, SILI, BE24(512));
    spool_expect(result, "0/00/01 FILEMARK 512");
    assert_int_equal(result.size, 0);
    for (int twice = 0; twice < 2; twice++) {
        result = spool_read(rig, 512);
        spool_expect(result, "8/00/05 512");
        assert_int_equal(result.size, 0);
        spool_expect_at(rig, "0:1:1");
    }
}

static void fixed_transfers_count_in_blocks(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(spool_send(rig, OP_READ, FIXED, BE24(1)), "5/24/00");
    expect(spool_send(rig, OP_WRITE, FIXED, BE24(1)), "5/24/00");
    expect(spool_set_block_size(rig, 512), "GOOD");
    expect(spool_send_data(rig, spool_pattern(1536, 1), 1536, OP_WRITE, FIXED, BE24(3)), "GOOD");
    spool_record(rig, "|");
    expect(spool_write(rig, 512, 3), "GOOD");
    spool_record(rig, "b");
    expect(spool_write(rig, 512, 5), "GOOD");
    spool_good(rig, OP_REWIND);

    struct result result = spool_send(rig, OP_READ, FIXED, BE24(5));
    spool_expect(result, "0/00/01 FILEMARK 2");
    assert_int_equal(result.size, 1536);
    assert_memory_equal(result.data, spool_pattern(1536, 1), 1536);
    result = spool_send(rig, OP_READ, FIXED, BE24(5));
    spool_expect(result, "0/00/00 ILI 4"); /* the block of the wrong size doesn't count */
    assert_memory_equal(result.data, spool_pattern(512, 3), 512);
    spool_expect_at(rig, "0:6:1");
    result = spool_send(rig, OP_READ, FIXED, BE24(5));
    spool_expect(result, "8/00/05 4");
    assert_int_equal(result.size, 512);
}

static void a_length_of_zero_neither_moves_nor_erases(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bb");
    spool_good(rig, OP_REWIND);
    spool_good(rig, OP_READ);
    spool_good(rig, OP_WRITE);
    spool_good(rig, OP_WRITE_FILEMARKS);
    spool_expect_block(rig, SPOOL_BLOCK, 0);
}

static void a_write_with_too_little_data_writes_nothing(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(spool_send_data(rig, spool_pattern(99, 1), 99, OP_WRITE, 0, BE24(100)), "5/0E/03");
    spool_expect_at(rig, "0:0:0");
}

static void writing_or_erasing_ends_the_data_there(void **state)
{
    static const uint8_t cdbs[][CDB_MAX] = {
        {OP_WRITE, 0, BE24(1)}, {OP_WRITE_FILEMARKS, 1, BE24(3)}, {OP_ERASE}, {OP_ERASE, 3}};
    static const char *const ends[] = {"0:3:1", "0:5:4", "0:2:1", "0:2:1"};
    struct rig *rig = spool_start(state, "");
    for (size_t i = 0; i < COUNT(cdbs); i++) {
        spool_good(rig, OP_REWIND);
        spool_record(rig, "b|bbbb|b|");
        expect(spool_locate(rig, 0, 2), "GOOD");
        expect(send_data(rig, A, DRIVE_0, cdbs[i], "x", i == 0), "GOOD");
        spool_expect_at(rig, ends[i]);
        spool_reload(rig);
        spool_expect_block(rig, SPOOL_BLOCK, 0);
        expect(spool_space(rig, SPACE_END_OF_DATA, 0), "GOOD");
        spool_expect_at(rig, ends[i]);
    }
}

static void an_empty_drive_is_not_ready_for_any_tape_command(void **state)
{
    static const uint8_t opcodes[] = {
        OP_TEST_UNIT_READY, OP_REWIND,         OP_FORMAT_MEDIUM,   OP_READ,
        OP_WRITE,           OP_SPACE_6,        OP_WRITE_FILEMARKS, OP_ERASE,
        OP_LOCATE_10,       OP_READ_POSITION,  OP_ALLOW_OVERWRITE, OP_SPACE_16,
        OP_LOCATE_16,       OP_READ_ATTRIBUTE, OP_WRITE_ATTRIBUTE, OP_LOAD_UNLOAD};
    struct rig *rig = spool_start(state, "");
    FOR_EACH (opcode, opcodes)
        expect(send_cdb(rig, A, DRIVE_1, CDB(*opcode)), "2/3A/00");
    expect(send_cdb(rig, A, DRIVE_1, CDB(OP_READ_BLOCK_LIMITS)), "GOOD");
}

static void data_follows_the_cartridge_to_another_drive_and_through_a_restart(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bb"); /* no flush and no UNLOAD, as with Amanda */
    const unsigned *first = rig->config->library.first;
    const uint8_t *there =
        CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(first[ELEMENT_DRIVE]), BE16(first[ELEMENT_DRIVE] + 1));
    expect(send_cdb(rig, A, CHANGER, there), "GOOD");
    expect(send_cdb(rig, A, DRIVE_1, CDB(OP_TEST_UNIT_READY)), "6/28/00");
    for (int round = 0; round < 2; round++) {
        struct result result = send_cdb(rig, A, DRIVE_1, CDB(OP_READ, 0, BE24(SPOOL_BLOCK)));
        expect(result, "GOOD");
        assert_memory_equal(result.data, spool_pattern(SPOOL_BLOCK, 0), SPOOL_BLOCK);
        spool_start(state, "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(blocks_of_1_byte_to_8_mib_come_back),
        RIG_TEST(the_block_limits_are_reported_and_kept),
        RIG_TEST(the_information_field_is_the_request_less_the_block),
        RIG_TEST(sili_hides_a_long_block_only_in_variable_mode),
        RIG_TEST(a_read_passes_a_filemark_but_not_the_end_of_data),
        RIG_TEST(fixed_transfers_count_in_blocks),
        RIG_TEST(a_length_of_zero_neither_moves_nor_erases),
        RIG_TEST(a_write_with_too_little_data_writes_nothing),
        RIG_TEST(writing_or_erasing_ends_the_data_there),
        RIG_TEST(an_empty_drive_is_not_ready_for_any_tape_command),
        RIG_TEST(data_follows_the_cartridge_to_another_drive_and_through_a_restart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
