/* Mode page 11h and FORMAT MEDIUM (SSC-4). */
#include "support/spool.h"

enum { REST = 0xffff, KILOBYTES = 3, MEGABYTES = 6, GIGABYTES = 9, FDP = 0x80, SDP = 0x40 };

/* The partitions' sizes in megabytes, from log page 17h. */
static void expect_sizes(struct rig *rig, const char *expected)
{
    char text[64] = "";
    struct result records = spool_parameter(rig, 0x17, 0x0202);
    for (size_t at = 0; at < records.size; at += 8) {
        assert_memory_equal(records.data + at, ((uint8_t[]){7, 0, BE16(at / 8)}), 4);
        TEXT_APPEND(text, "%s%u", at ? " " : "", get_be32(records.data + at + 4));
    }
    assert_string_equal(text, expected);
}

static struct rig *start_with_two(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"100000000\";");
    expect(spool_partition(rig, MEGABYTES, 2, (uint16_t[]){10, REST}), "GOOD");
    return rig;
}

static void partitions_keep_their_own_data_and_positions(void **state)
{
    struct rig *rig = start_with_two(state);
    spool_record(rig, "b|");
    expect(spool_locate(rig, 1, 0), "GOOD");
    spool_record(rig, "||bbb");
    spool_good(rig, OP_LOCATE_10, 0x02, 0, BE32(1), 0, 0);
    spool_good(rig, OP_ERASE);
    spool_start(state, "");
    expect_sizes(rig, "10 90");
    spool_expect_block(rig, SPOOL_BLOCK, 0);
    spool_expect(spool_read(rig, 1), "8/00/05 1");
    expect(spool_locate(rig, 1, 4), "GOOD");
    spool_expect_block(rig, SPOOL_BLOCK, 4);
    spool_expect_at(rig, "1:5:2");
    assert_int_equal(spool_sense(rig, 0x10, 0).data[SPOOL_PAGE + 3], 1); /* ACTIVE PARTITION */
    assert_int_equal(spool_send(rig, OP_READ_POSITION).data[1], 1);
    assert_int_equal(spool_send(rig, OP_READ_POSITION, 8, 0, 0, 0, 0, 0, BE16(32)).data[1], 1);
}

/* After a rewind st believes that it is still in the same partition, and writes there. */
static void rewind_stays_in_the_partition_and_load_leaves_it(void **state)
{
    struct rig *rig = start_with_two(state);
    expect(spool_locate(rig, 1, 0), "GOOD");
    spool_record(rig, "b|");
    spool_good(rig, OP_REWIND);
    spool_expect_at(rig, "1:0:0");
    spool_expect(spool_space(rig, SPACE_BLOCKS, -1), "0/00/04 EOM 1");
    spool_expect_at(rig, "1:0:0");
    spool_good(rig, OP_LOAD_UNLOAD, 0, 0, 0, 1);
    spool_expect_at(rig, "0:0:0");
}

static void each_partition_has_its_own_end(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"1M\";");
    expect(spool_partition(rig, KILOBYTES, 2, (uint16_t[]){16, REST}), "GOOD");
    spool_expect(spool_write(rig, 15000, 0), "0/00/02 EOM 0");
    spool_expect(spool_write(rig, 1001, 0), "D/00/02 EOM 1001");
    expect(spool_locate(rig, 1, 0), "GOOD");
    spool_expect(spool_write(rig, 20000, 0), "GOOD");
}

static void select_alone_changes_nothing_on_the_cartridge(void **state)
{
    struct rig *rig = start_with_two(state);
    spool_record(rig, "b");
    expect(spool_change(rig, 0x11, 0, 3, 0), "GOOD");
    assert_int_equal(spool_sense(rig, 0x11, 0).data[SPOOL_PAGE + 3], 0);
    spool_reload(rig);
    assert_int_equal(spool_sense(rig, 0x11, 0).data[SPOOL_PAGE + 3], 1);
    spool_expect_block(rig, SPOOL_BLOCK, 0);
}

static void format_needs_the_beginning_of_partition_0_and_erases_all(void **state)
{
    struct rig *rig = start_with_two(state);
    spool_record(rig, "b");
    expect(spool_send(rig, OP_FORMAT_MEDIUM), "5/3B/0C");
    expect(spool_locate(rig, 1, 0), "GOOD");
    expect(spool_send(rig, OP_FORMAT_MEDIUM), "5/3B/0C");
    spool_record(rig, "b");
    expect(spool_locate(rig, 0, 0), "GOOD");
    expect(spool_send(rig, OP_FORMAT_MEDIUM, 0, 3), "5/24/00");

    spool_good(rig, OP_FORMAT_MEDIUM, 0, 1); /* with no MODE SELECT, the partitions stay */
    expect_sizes(rig, "10 90");
    for (unsigned partition = 2; partition-- > 0;)
        spool_expect(spool_locate(rig, partition, 1), "8/00/05");
    spool_good(rig, OP_FORMAT_MEDIUM);
    expect_sizes(rig, "100");
}

static void set_capacity_gives_back_the_whole_cartridge_and_no_less(void **state)
{
    struct rig *rig = start_with_two(state);
    spool_record(rig, "b");
    expect(spool_send(rig, OP_SET_CAPACITY, 0, 0, BE16(0xffff)), "5/3B/0C");
    spool_good(rig, OP_REWIND);
    expect(spool_send(rig, OP_SET_CAPACITY, 0, 0, BE16(0x8000)), "5/24/00");
    expect_sizes(rig, "10 90");
    spool_good(rig, OP_SET_CAPACITY, 0, 0, BE16(0xffff));
    expect_sizes(rig, "100");
    expect(spool_read(rig, 1), "8/00/05");
}

static void a_partition_that_comes_back_is_blank(void **state)
{
    struct rig *rig = start_with_two(state);
    expect(spool_locate(rig, 1, 0), "GOOD");
    spool_record(rig, "bb|");
    expect(spool_write_attribute(rig, 1, 0x0805, 0, "", 1), "GOOD");
    spool_reload(rig);
    spool_good(rig, OP_FORMAT_MEDIUM);
    spool_reload(rig);
    expect(spool_partition(rig, MEGABYTES, 2, (uint16_t[]){REST, 10}), "GOOD");
    spool_reload(rig);
    spool_expect(spool_locate(rig, 1, 1), "8/00/05");
    expect(spool_send(rig, OP_READ_ATTRIBUTE, 0, 0, 0, 0, 0, 0, 1, BE16(0x0805), BE32(99)),
           "5/24/00");
}

static void sizes_are_given_shared_or_fixed(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"120000000\";");
    expect(spool_partition(rig, MEGABYTES, 4, (uint16_t[]){10, REST, 70, 20}), "GOOD");
    expect_sizes(rig, "10 20 70 20");
    expect(spool_change(rig, 0x11, 0, 4, SDP | 0x1c), "GOOD");
    spool_good(rig, OP_FORMAT_MEDIUM, 0, 2);
    expect_sizes(rig, "30 30 30 30");
    expect(spool_change(rig, 0x11, 0, 4, FDP | 0x1c), "GOOD");
    spool_good(rig, OP_FORMAT_MEDIUM, 0, 1);
    expect_sizes(rig, "60 60");
    expect(spool_change(rig, 0x11, 0, 4, FDP | SDP | 0x1c), "5/26/00");
}

/* What `mt mkpartition 10` sends: a page with two sizes, though the drive's own has four. */
static void st_partitions_with_a_short_page(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"100000000\";");
    const uint8_t list[] = {0, 0, 0x10, 0, 0x11, 0x0a, 3, 1, 0x34, 3, 0, 0, BE16(REST), BE16(10)};
    expect(spool_send_data(rig, list, sizeof list, OP_MODE_SELECT_6, 0x10, 0, 0, sizeof list),
           "GOOD");
    spool_good(rig, OP_FORMAT_MEDIUM, 0, 1);
    expect_sizes(rig, "90 10");
}

static void sizes_that_do_not_fit_leave_the_data(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"100000000\";");
    spool_record(rig, "b");
    spool_good(rig, OP_REWIND);
    expect(spool_partition(rig, MEGABYTES, 2, (uint16_t[]){60, 60}), "5/26/02");
    expect(spool_partition(rig, 15, 2, (uint16_t[]){0xfffe, REST}), "5/26/02");
    spool_expect_block(rig, SPOOL_BLOCK, 0);
}

static void the_smallest_size_leaves_most_of_a_small_cartridge_for_data(void **state)
{
    static const char *const cases[][2] = {{"--capacity=200000000", "50 150"},
                                           {"--capacity=1200000000", "300 900"},
                                           {"--capacity=9000000000", "1000 8000"},
                                           {"", "1000 11999000"}};
    struct rig *rig = spool_start(state, "");
    FOR_EACH (row, cases) {
        spool_swap(rig, "L8", (*row)[0]);
        expect(spool_partition(rig, GIGABYTES, 2, (uint16_t[]){1, REST}), "GOOD");
        expect_sizes(rig, (*row)[1]);
    }
}

static void the_media_limits_the_number_of_partitions(void **state)
{
    static const struct {
        const char *model, *suffix;
        uint8_t additional, page_length;
    } cases[] = {{"ibm-lto5", "L4", 0, 0x0a},
                 {"ibm-lto5", "L5", 1, 0x0a},
                 {"ibm-lto6", "L5", 1, 0x0e},
                 {"hpe-lto9", "L9", 3, 0x0e}};
    FOR_EACH (row, cases) {
        struct rig *rig = spool_start_model(state, row->model, "PLAIN", "");
        spool_swap(rig, row->suffix, "");
        assert_memory_equal(spool_sense(rig, 0x11, 0).data + SPOOL_PAGE,
                            ((uint8_t[]){0x11, row->page_length, row->additional, 0, 0x3c}), 5);
        expect(spool_change(rig, 0x11, 0, 3, row->additional + 1), "5/26/00");
        expect(spool_change(rig, 0x11, 0, 3, row->additional), "GOOD");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(partitions_keep_their_own_data_and_positions),
        RIG_TEST(rewind_stays_in_the_partition_and_load_leaves_it),
        RIG_TEST(each_partition_has_its_own_end),
        RIG_TEST(select_alone_changes_nothing_on_the_cartridge),
        RIG_TEST(format_needs_the_beginning_of_partition_0_and_erases_all),
        RIG_TEST(set_capacity_gives_back_the_whole_cartridge_and_no_less),
        RIG_TEST(a_partition_that_comes_back_is_blank),
        RIG_TEST(sizes_are_given_shared_or_fixed),
        RIG_TEST(st_partitions_with_a_short_page),
        RIG_TEST(sizes_that_do_not_fit_leave_the_data),
        RIG_TEST(the_smallest_size_leaves_most_of_a_small_cartridge_for_data),
        RIG_TEST(the_media_limits_the_number_of_partitions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
