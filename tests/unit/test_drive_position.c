/* SPACE, LOCATE, READ POSITION, REWIND and LOAD UNLOAD (SSC-4). */
#include "support/spool.h"

/* Objects 0 to 9. The filemarks are 3, 6 and 7. */
static struct rig *start_recorded(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bbb|bb||bb");
    return rig;
}

static void both_forms_of_space_stop_where_the_standard_says(void **state)
{
    static const struct {
        unsigned from, code;
        int32_t count;
        const char *outcome, *position;
    } cases[] = {
        {1, SPACE_BLOCKS, 0, "GOOD", "0:1:0"},
        {0, SPACE_BLOCKS, 3, "GOOD", "0:3:0"},
        {0, SPACE_BLOCKS, 4, "0/00/01 FILEMARK 1", "0:4:1"},
        {1, SPACE_BLOCKS, 100, "0/00/01 FILEMARK 98", "0:4:1"},
        {8, SPACE_BLOCKS, 2, "GOOD", "0:10:3"},
        {8, SPACE_BLOCKS, 5, "8/00/05 3", "0:10:3"},
        {10, SPACE_BLOCKS, -2, "GOOD", "0:8:3"},
        {10, SPACE_BLOCKS, -9, "0/00/01 FILEMARK 7", "0:7:2"},
        {4, SPACE_BLOCKS, -1, "0/00/01 FILEMARK 1", "0:3:0"}, /* Proxmox's test for a filemark */
        {2, SPACE_BLOCKS, -2, "GOOD", "0:0:0"},
        {2, SPACE_BLOCKS, -5, "0/00/04 EOM 3", "0:0:0"},
        {5, SPACE_FILEMARKS, 0, "GOOD", "0:5:1"},
        {0, SPACE_FILEMARKS, 1, "GOOD", "0:4:1"},
        {3, SPACE_FILEMARKS, 3, "GOOD", "0:8:3"},
        {0, SPACE_FILEMARKS, 0x7fffff, "8/00/05 8388604", "0:10:3"}, /* st counts files so */
        {10, SPACE_FILEMARKS, 1, "8/00/05 1", "0:10:3"},
        {10, SPACE_FILEMARKS, -1, "GOOD", "0:7:2"},
        {7, SPACE_FILEMARKS, -2, "GOOD", "0:3:0"},
        {5, SPACE_FILEMARKS, -3, "0/00/04 EOM 2", "0:0:0"},
        {0, SPACE_FILEMARKS, -0x800000, "0/00/04 EOM 8388608", "0:0:0"},
        {2, SPACE_END_OF_DATA, -1, "GOOD", "0:10:3"},
        {2, SPACE_SEQUENTIAL_FILEMARKS, 2, "5/24/00", "0:2:0"},
    };
    struct rig *rig = start_recorded(state);
    FOR_EACH (row, cases) {
        expect(spool_locate(rig, 0, row->from), "GOOD");
        spool_expect(spool_space(rig, row->code, row->count), row->outcome);
        spool_expect_at(rig, row->position);
        expect(spool_locate(rig, 0, row->from), "GOOD");
        spool_expect(spool_send(rig, OP_SPACE_16, (uint8_t)row->code, 0, 0, SPOOL_64(row->count)),
                     row->outcome);
        spool_expect_at(rig, row->position);
    }
}

static void a_remainder_too_large_for_the_sense_is_not_valid(void **state)
{
    struct rig *rig = start_recorded(state);
    spool_expect(spool_send(rig, OP_SPACE_16, SPACE_BLOCKS, 0, 0, SPOOL_64(INT64_MAX)), "8/00/05");
    spool_expect(spool_send(rig, OP_SPACE_16, SPACE_FILEMARKS, 0, 0, SPOOL_64(INT64_MAX)),
                 "8/00/05");
    spool_expect(spool_send(rig, OP_SPACE_16, SPACE_FILEMARKS, 0, 0, SPOOL_64(INT64_MIN)),
                 "0/00/04 EOM");
    spool_expect_at(rig, "0:0:0");
}

static void locate_finds_an_object_a_file_or_the_end(void **state)
{
    enum { TO_FILE = 0x08, TO_END = 0x18 };
    struct rig *rig = start_recorded(state);
    spool_good(rig, OP_LOCATE_10, 0, 0, BE32(5));
    spool_expect_block(rig, SPOOL_BLOCK, 5);
    spool_good(rig, OP_LOCATE_16, TO_END);
    spool_expect_at(rig, "0:10:3");
    static const char *const files[] = {"0:0:0", "0:4:1", "0:7:2", "0:8:3"};
    for (size_t file = 0; file < COUNT(files); file++) {
        spool_good(rig, OP_LOCATE_16, TO_FILE, 0, 0, SPOOL_64(file));
        spool_expect_at(rig, files[file]);
    }
    spool_expect(spool_send(rig, OP_LOCATE_16, TO_FILE, 0, 0, SPOOL_64(4)), "8/00/05");
    spool_expect_at(rig, "0:10:3");
    expect(spool_locate(rig, 0, 10), "GOOD");
    spool_good(rig, OP_REWIND);
    spool_expect(spool_locate(rig, 0, 11), "8/00/05");
    spool_expect_at(rig, "0:10:3");
}

static void a_refused_locate_does_not_move(void **state)
{
    struct rig *rig = start_recorded(state);
    expect(spool_send(rig, OP_LOCATE_16, 0x10), "5/24/00"); /* setmarks */
    expect(spool_locate(rig, 1, 0), "5/24/00");
    expect(spool_send(rig, OP_LOCATE_10, 0x02, 0, BE32(0), 0, 1), "5/24/00");
    spool_expect_at(rig, "0:10:3");
    spool_good(rig, OP_LOCATE_10, 0, 0, BE32(1), 0, 1); /* without CP the partition is ignored */
}

static void st_seeks_and_tells_in_the_vendor_forms(void **state)
{
    struct rig *rig = start_recorded(state);
    spool_good(rig, OP_LOCATE_10, 0x04, 0, BE32(8));
    for (uint8_t form = 0; form <= 1; form++) {
        struct result result = spool_send(rig, OP_READ_POSITION, form);
        assert_int_equal(result.size, 20);
        assert_memory_equal(result.data, ((uint8_t[20]){0, 0, 0, 0, BE32(8), BE32(8)}), 20);
    }
}

static void the_long_and_extended_positions_are_laid_out_as_in_ssc(void **state)
{
    struct rig *rig = start_recorded(state);
    struct result result = spool_send(rig, OP_READ_POSITION, 6);
    assert_memory_equal(result.data, ((uint8_t[32]){[15] = 10, [23] = 3}), 32);
    result = spool_send(rig, OP_READ_POSITION, 8, 0, 0, 0, 0, 0, BE16(32));
    assert_int_equal(result.size, 32);
    assert_memory_equal(result.data, ((uint8_t[32]){[3] = 0x1c, [15] = 10, [23] = 10}), 32);
    assert_int_equal(spool_send(rig, OP_READ_POSITION, 8, 0, 0, 0, 0, 0, BE16(5)).size, 5);
    expect(spool_send(rig, OP_READ_POSITION, 2), "5/24/00");
    spool_good(rig, OP_REWIND, 1);
    assert_int_equal(spool_send(rig, OP_READ_POSITION).data[0], 0x80); /* BOP */
}

static void load_rewinds_and_only_other_hosts_hear_of_a_new_load(void **state)
{
    struct rig *rig = start_recorded(state);
    spool_good(rig, OP_LOAD_UNLOAD, 0, 0, 0, 1);
    spool_expect_at(rig, "0:0:0");
    expect(send_cdb(rig, B, DRIVE_0, CDB(OP_TEST_UNIT_READY)), "GOOD");
    expect(spool_send(rig, OP_LOAD_UNLOAD, 0, 0, 0, 5), "5/24/00"); /* EOT with LOAD */
    spool_good(rig, OP_LOAD_UNLOAD, 0, 0, 0, 2);                    /* mtx eject */
    expect(spool_read(rig, 1), "2/3A/00");
    spool_good(rig, OP_LOAD_UNLOAD, 0, 0, 0, 1);
    expect(send_cdb(rig, B, DRIVE_0, CDB(OP_TEST_UNIT_READY)), "6/28/00");
    spool_expect_block(rig, SPOOL_BLOCK, 0);
}

static void a_refused_unload_or_move_keeps_the_position(void **state)
{
    struct rig *rig = start_recorded(state);
    expect(spool_locate(rig, 0, 4), "GOOD");
    spool_good(rig, OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, 1);
    expect(spool_send(rig, OP_LOAD_UNLOAD), "5/53/02");
    spool_expect_block(rig, SPOOL_BLOCK, 4);
    expect(spool_put_away(rig, 1), "5/53/03");
    spool_expect_block(rig, SPOOL_BLOCK, 5);
}

static void only_a_loss_of_power_rewinds(void **state)
{
    static const char *const resets[][2] = {
        {"1", "0:10:3"}, {"hard", "0:10:3"}, {"power", "0:0:0"}};
    struct rig *rig = start_recorded(state);
    FOR_EACH (row, resets) {
        assert_int_equal(operate(rig, "reset %s", (*row)[0]), DONE);
        assert_int_equal(spool_read(rig, 1).sense.code >> 8, 0x29);
        clear_attentions(rig);
        spool_expect_at(rig, (*row)[1]);
    }
    expect(spool_locate(rig, 0, 10), "GOOD");
}

/* The shape of Bacula's `btape test`, with smaller blocks. */
static void btape_rereads_positions_and_appends(void **state)
{
    enum { BLOCKS = 1000 };
    struct rig *rig = spool_start(state, "");
    for (unsigned i = 0; i < 2 * BLOCKS; i++) {
        expect(spool_write(rig, 200, i), "GOOD");
        if (i % BLOCKS == BLOCKS - 1)
            spool_record(rig, "|");
    }
    spool_good(rig, OP_REWIND);
    expect(spool_space(rig, SPACE_BLOCKS, 200), "GOOD");
    spool_expect_block(rig, 200, 200);
    expect(spool_space(rig, SPACE_FILEMARKS, 1), "GOOD");
    expect(spool_space(rig, SPACE_BLOCKS, BLOCKS - 1), "GOOD");
    spool_expect_block(rig, 200, 2 * BLOCKS - 1);
    spool_reload(rig);
    spool_expect(spool_space(rig, SPACE_FILEMARKS, 0x7fffff), "8/00/05 8388605");
    spool_record(rig, "b|");
    spool_expect_at(rig, "0:2004:3");
    expect(spool_space(rig, SPACE_FILEMARKS, -1), "GOOD");
    expect(spool_space(rig, SPACE_BLOCKS, -1), "GOOD");
    spool_expect_block(rig, SPOOL_BLOCK, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(both_forms_of_space_stop_where_the_standard_says),
        RIG_TEST(a_remainder_too_large_for_the_sense_is_not_valid),
        RIG_TEST(locate_finds_an_object_a_file_or_the_end),
        RIG_TEST(a_refused_locate_does_not_move),
        RIG_TEST(st_seeks_and_tells_in_the_vendor_forms),
        RIG_TEST(the_long_and_extended_positions_are_laid_out_as_in_ssc),
        RIG_TEST(load_rewinds_and_only_other_hosts_hear_of_a_new_load),
        RIG_TEST(a_refused_unload_or_move_keeps_the_position),
        RIG_TEST(only_a_loss_of_power_rewinds),
        RIG_TEST(btape_rereads_positions_and_appends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
