/* What stops a write: the end of the medium, write protection, WORM and append-only mode. */
#include "support/spool.h"

enum { EOP = 0x40, BPEW = 0x01, WP = 0x80, ALERT_WRITE_PROTECT = 9, ALERT_WORM_OVERWRITE = 60 };

static uint8_t position_flags(struct rig *rig)
{
    return spool_send(rig, OP_READ_POSITION, 6).data[0];
}

static void early_warning_comes_a_sixteenth_before_overflow(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"64K\";");
    for (unsigned i = 1; i <= 64; i++) {
        spool_expect(spool_write(rig, KIB, i), i < 60 ? "GOOD" : "0/00/02 EOM 0");
        assert_int_equal(position_flags(rig), i < 60 ? 0 : EOP);
    }
    spool_expect(spool_write(rig, 1, 0), "D/00/02 EOM 1");
    spool_expect(spool_send(rig, OP_WRITE_FILEMARKS, 0, BE24(2)), "0/00/02 EOM 0");
    spool_expect_at(rig, "0:66:2");

    /* btape's `fill` backs up and compares the last block. Reading gives no warning. */
    expect(spool_space(rig, SPACE_FILEMARKS, -2), "GOOD");
    expect(spool_space(rig, SPACE_BLOCKS, -1), "GOOD");
    spool_expect_block(rig, KIB, 64);
    spool_expect(spool_space(rig, SPACE_FILEMARKS, 3), "8/00/05 EOM 1");
    spool_good(rig, OP_REWIND);
    spool_expect(spool_write(rig, KIB, 0), "GOOD");
}

static void even_writes_are_warned_before_they_are_refused(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"64K\";");
    for (size_t size = 1000; size <= 64 * KIB; size += 3001) {
        bool warned = false;
        struct result result;
        size_t written = 0;
        spool_good(rig, OP_REWIND);
        for (; (result = spool_write(rig, size, 0)).sense.key == KEY_NO_SENSE; written += size)
            warned = result.sense.flags == SENSE_EOM;
        assert_true(warned);
        expect(result, "D/00/02");
        assert_int_equal(result.sense.information, size);
        assert_int_equal(written, 64 * KIB / size * size);
    }
}

static void a_fixed_write_that_overflows_counts_the_blocks_left(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"4K\";");
    expect(spool_set_block_size(rig, KIB), "GOOD");
    spool_expect(spool_send_data(rig, spool_pattern(7 * KIB, 1), 7 * KIB, OP_WRITE, 1, BE24(7)),
                 "D/00/02 EOM 3");
    spool_expect_at(rig, "0:4:0");
}

static void filemarks_cannot_fill_the_disk(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"4K\";");
    spool_expect(spool_send(rig, OP_WRITE_FILEMARKS, 0, BE24(2000)), "D/00/02 EOM 972");
    spool_expect_at(rig, "0:1028:1028");
}

static void the_programmable_warning_comes_once_and_stays_in_the_position(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"3200000\";"); /* early warning at 3 MB */
    expect(spool_change(rig, 0x10, 1, 7, 2), "GOOD");                /* PEWS: 2 MB before that */
    spool_expect(spool_write(rig, 999999, 0), "GOOD");
    assert_int_equal(position_flags(rig), 0);
    spool_expect(spool_write(rig, 1, 0), "0/00/07 EOM 0");
    spool_expect(spool_write(rig, 1, 0), "GOOD");
    assert_int_equal(position_flags(rig), BPEW);
}

static void expect_every_change_refused(struct rig *rig, const char *outcome)
{
    spool_good(rig, OP_REWIND);
    expect(spool_write(rig, 1, 0), outcome);
    expect(spool_send(rig, OP_WRITE_FILEMARKS, 0, BE24(1)), outcome);
    expect(spool_send(rig, OP_ERASE), outcome);
    expect(spool_send(rig, OP_FORMAT_MEDIUM), outcome);
    expect(spool_send(rig, OP_SET_CAPACITY, 0, 0, 0xff, 0xff), outcome);
    spool_good(rig, OP_WRITE_FILEMARKS); /* a flush */
    spool_expect_block(rig, SPOOL_BLOCK, 0);
}

static void the_write_protect_switch_stops_every_change(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "b");
    assert_int_equal(operate(rig, "cartridge-protect " SPOOL_BARCODE), DONE);
    assert_int_equal(spool_sense(rig, 0, 0).data[3], WP | 0x10);
    expect_every_change_refused(rig, "7/27/00");
    expect(spool_write_attribute(rig, 0, 0x0805, 0, "", 1), "7/27/00");
    assert_int_equal(spool_counter(rig, 0x2e, ALERT_WRITE_PROTECT), 1);
    assert_int_equal(spool_counter(rig, 0x17, 0x0080), 1);
    assert_int_equal(operate(rig, "cartridge-protect " SPOOL_BARCODE " off"), DONE);
    spool_record(rig, "b");
}

static void software_write_protection_does_the_same(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "b");
    struct spool_modes before = spool_sense(rig, 0x3f, 0xff);
    expect(spool_change(rig, 0x10, 0, 10, 0x14), "GOOD");
    assert_true(spool_sense(rig, 0, 0).data[3] & WP);
    expect_every_change_refused(rig, "7/27/00");
    expect(spool_select(rig, &before), "GOOD");
    spool_record(rig, "b");
}

static void worm_takes_appends_and_gives_up_only_its_last_filemarks(void **state)
{
    struct rig *rig = spool_start(state, "worm = true;");
    spool_record(rig, "b|b||");
    expect_every_change_refused(rig, "7/30/0C");
    expect(spool_write(rig, 1, 0), "7/30/0C"); /* over a filemark that has data after it */
    assert_int_equal(spool_counter(rig, 0x2e, ALERT_WORM_OVERWRITE), 1);
    spool_good(rig, OP_ALLOW_OVERWRITE, 0, 1, 0, SPOOL_64(1));
    expect(spool_write(rig, 1, 0), "7/30/0C");
    expect(spool_locate(rig, 0, 4), "GOOD");
    spool_record(rig, "b");
    spool_expect_at(rig, "0:5:2");
}

static void append_only_mode_overwrites_once_where_it_is_allowed(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(spool_change(rig, 0x10, 1, 5, 0x12), "GOOD");
    spool_record(rig, "bbbb");
    expect_every_change_refused(rig, "7/5A/02");
    expect(spool_send(rig, OP_ALLOW_OVERWRITE, 0, 1, 0, SPOOL_64(2)), "5/3B/00");
    expect(spool_send(rig, OP_ALLOW_OVERWRITE, 0, 1, 1, SPOOL_64(1)), "5/3B/00");
    expect(spool_send(rig, OP_ALLOW_OVERWRITE, 0, 3), "5/24/00");

    spool_good(rig, OP_ALLOW_OVERWRITE, 0, 1, 0, SPOOL_64(1));
    spool_expect_block(rig, SPOOL_BLOCK, 1); /* moving ends the permission */
    expect(spool_write(rig, 1, 0), "7/5A/02");
    spool_good(rig, OP_ALLOW_OVERWRITE, 0, 1, 0, SPOOL_64(2));
    spool_record(rig, "bbb");

    spool_good(rig, OP_REWIND);
    spool_good(rig, OP_ALLOW_OVERWRITE, 0, 2);
    expect(spool_write(rig, 1, 0), "7/5A/02");
    spool_good(rig, OP_FORMAT_MEDIUM);
    spool_expect(spool_read(rig, 1), "8/00/05 1");
}

static void append_only_mode_ends_only_while_the_cartridge_is_unloaded(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(spool_change(rig, 0x10, 1, 5, 0x12), "GOOD");
    expect(spool_change(rig, 0x10, 1, 5, 0x02), "5/26/00");
    spool_good(rig, OP_LOAD_UNLOAD);
    expect(spool_change(rig, 0x10, 1, 5, 0x02), "GOOD");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(early_warning_comes_a_sixteenth_before_overflow),
        RIG_TEST(even_writes_are_warned_before_they_are_refused),
        RIG_TEST(a_fixed_write_that_overflows_counts_the_blocks_left),
        RIG_TEST(filemarks_cannot_fill_the_disk),
        RIG_TEST(the_programmable_warning_comes_once_and_stays_in_the_position),
        RIG_TEST(the_write_protect_switch_stops_every_change),
        RIG_TEST(software_write_protection_does_the_same),
        RIG_TEST(worm_takes_appends_and_gives_up_only_its_last_filemarks),
        RIG_TEST(append_only_mode_overwrites_once_where_it_is_allowed),
        RIG_TEST(append_only_mode_ends_only_while_the_cartridge_is_unloaded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
