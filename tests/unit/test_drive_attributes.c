/* READ ATTRIBUTE and WRITE ATTRIBUTE (SPC-4 6.17, 6.48, 7.4). */
#include "support/spool.h"

enum { BINARY, ASCII, TEXT, READ_ONLY = 0x80, CHANGE_REFERENCE = 0x0009, SPACE_LEFT = 0x0004 };

static struct result read_from(struct rig *rig, uint8_t action, uint8_t partition, unsigned id,
                               uint32_t room)
{
    return spool_send(rig, OP_READ_ATTRIBUTE, action, 0, 0, 0, 0, 0, partition, BE16(id),
                      BE32(room));
}

static struct result write_list(struct rig *rig, const uint8_t *list, size_t size)
{
    return spool_send_data(rig, list, size, OP_WRITE_ATTRIBUTE, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                           BE32(size));
}

static void the_drives_attributes_have_their_standard_sizes_and_are_read_only(void **state)
{
    static const struct {
        uint16_t id, size, format;
    } standard[] = {{0x0000, 8}, {0x0001, 8},        {0x0002, 8},         {0x0003, 8},
                    {0x0004, 8}, {0x0005, 8, ASCII}, {0x0006, 1},         {0x0008, 32, ASCII},
                    {0x0009, 4}, {0x0220, 8},        {0x0221, 8},         {0x0222, 8},
                    {0x0223, 8}, {0x0400, 8, ASCII}, {0x0401, 32, ASCII}, {0x0402, 4},
                    {0x0403, 4}, {0x0404, 8, ASCII}, {0x0405, 1},         {0x0406, 8, ASCII},
                    {0x0407, 8}, {0x0408, 1},        {0x0409, 2}};
    struct rig *rig = spool_start(state, "");
    FOR_EACH (row, standard) {
        struct result result = read_from(rig, 0, 0, row->id, 9);
        assert_int_equal(result.size, 9);
        assert_memory_equal(
            result.data + 4,
            ((uint8_t[]){BE16(row->id), (uint8_t)(READ_ONLY | row->format), BE16(row->size)}), 5);
        expect(spool_write_attribute(rig, 0, row->id, 0, spool_pattern(32, 0), row->size),
               "5/26/00");
    }
    struct result list = read_from(rig, 1, 0, 0, 1000);
    assert_int_equal(get_be32(list.data), 2 * COUNT(standard));
    for (size_t i = 0; i < COUNT(standard); i++)
        assert_int_equal(get_be16(list.data + 4 + 2 * i), standard[i].id);
}

static void capacities_loads_and_totals_are_real(void **state)
{
    struct rig *rig = spool_start(state, "capacity = \"20M\";");
    uint64_t loads = spool_attribute_number(rig, 0, 0x0003);
    expect(spool_write(rig, 3 * MIB, 0), "GOOD");
    spool_reload(rig);
    spool_expect_block(rig, 3 * MIB, 0);
    expect(spool_write(rig, 2 * MIB, 0), "GOOD");
    static const unsigned values[][2] = {{0x0000, 15}, {0x0001, 20}, {0x0220, 5},   {0x0221, 3},
                                         {0x0222, 2},  {0x0223, 3},  {0x0006, 0x5e}};
    FOR_EACH (row, values)
        assert_int_equal(spool_attribute_number(rig, 0, (*row)[0]), (*row)[1]);
    assert_int_equal(spool_attribute_number(rig, 0, 0x0003), loads + 1);
    assert_memory_equal(spool_attribute(rig, 0, 0x0401).data, SPOOL_BARCODE " ", 9);
    spool_start(state, "");
    assert_int_equal(spool_attribute_number(rig, 0, 0x0220), 5);
}

static void a_hosts_attributes_are_sorted_replaced_deleted_and_kept(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(spool_write_attribute(rig, 0, 0x1623, BINARY, "\1", 1), "GOOD");
    expect(spool_write_attribute(rig, 0, 0x0800, ASCII, "old\0\0\0\0", 8), "GOOD");
    expect(spool_write_attribute(rig, 0, 0x0802, ASCII, "1.0     ", 8), "GOOD");
    expect(spool_write_attribute(rig, 0, 0x0800, READ_ONLY | ASCII, "new\0\0\0\0", 8), "GOOD");
    expect(spool_write_attribute(rig, 0, 0x0802, ASCII, "", 0), "GOOD");
    expect(spool_write_attribute(rig, 0, 0x0803, TEXT, "", 0), "GOOD"); /* it never existed */
    spool_start(state, "");
    const uint8_t expected[] = {BE32(19), BE16(0x0800), ASCII,  BE16(8), 'n', 'e', 'w', 0, 0, 0, 0,
                                0,        BE16(0x1623), BINARY, BE16(1), 1};
    struct result result = read_from(rig, 0, 0, 0x0800, 1000);
    assert_int_equal(result.size, sizeof expected);
    assert_memory_equal(result.data, expected, sizeof expected);
    expect(read_from(rig, 0, 0, 0x0802, 1000), "5/24/00");
}

static void a_list_with_one_bad_attribute_changes_nothing(void **state)
{
    static const struct {
        uint8_t second[8];
        size_t size;
        const char *outcome;
    } cases[] = {
        {{BE16(0x0806), ASCII, BE16(2)}, 7, "5/26/00"},  /* the barcode has 32 bytes */
        {{BE16(0x0c00), BINARY, BE16(1)}, 6, "5/26/00"}, /* in the device vendor's range */
        {{BE16(0x1400), 3, BE16(1)}, 6, "5/26/00"},      /* a reserved format */
        {{BE16(0x1400), BINARY, BE16(9)}, 8, "5/1A/00"}, {{BE16(0x1400)}, 2, "5/1A/00"},
    };
    struct rig *rig = spool_start(state, "");
    FOR_EACH (row, cases) {
        uint8_t list[18] = {BE32(6 + row->size), BE16(0x0805), BINARY, BE16(1)};
        memcpy(list + 10, row->second, sizeof row->second);
        expect(write_list(rig, list, 10 + row->size), row->outcome);
        expect(read_from(rig, 0, 0, 0x0805, 1000), "5/24/00");
    }
    expect(write_list(rig, (uint8_t[3]){0}, 3), "5/1A/00");
    expect(write_list(rig, NULL, 0), "GOOD");
}

static void the_memory_fills_exactly_as_it_reports(void **state)
{
    struct rig *rig = spool_start(state, "");
    size_t room = spool_attribute_number(rig, 0, SPACE_LEFT) - 5;
    expect(spool_write_attribute(rig, 0, 0x1400, BINARY, spool_pattern(room + 1, 1), room + 1),
           "5/55/06");
    expect(spool_write_attribute(rig, 0, 0x1400, BINARY, spool_pattern(room, 1), room), "GOOD");
    assert_int_equal(spool_attribute_number(rig, 0, SPACE_LEFT), 0);
    spool_reload(rig);
    assert_memory_equal(spool_attribute(rig, 0, 0x1400).data, spool_pattern(room, 1), room);
}

static void volumes_and_partitions_are_listed_and_checked(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect(read_from(rig, 0, 1, 0, 100), "5/24/00");
    expect(spool_write_attribute(rig, 1, 0x0805, BINARY, "", 1), "5/24/00");
    expect(spool_partition(rig, 9, 3, (uint16_t[]){5, 5, 0xffff}), "GOOD");
    assert_memory_equal(read_from(rig, 2, 0, 0, 100).data, ((uint8_t[]){BE16(2), 0, 1}), 4);
    assert_memory_equal(read_from(rig, 3, 0, 0, 100).data, ((uint8_t[]){BE16(2), 0, 3}), 4);
    expect(read_from(rig, 4, 0, 0, 100), "5/24/00");
    expect(spool_send(rig, OP_READ_ATTRIBUTE, 0, 0, 0, 0, 1), "5/24/00"); /* volume 1 */
    expect(spool_write_attribute(rig, 2, 0x0805, BINARY, "", 1), "GOOD");
    expect(read_from(rig, 0, 0, 0x0805, 100), "5/24/00");
    expect(read_from(rig, 0, 2, 0x0805, 100), "GOOD");
}

static void the_change_reference_follows_the_data_and_nothing_else(void **state)
{
    static const uint8_t changes[][CDB_MAX] = {
        {OP_WRITE, 0, BE24(1)}, {OP_WRITE_FILEMARKS, 0, BE24(1)}, {OP_ERASE}, {OP_FORMAT_MEDIUM}};
    struct rig *rig = spool_start(state, "");
    uint64_t last = 0;
    FOR_EACH (cdb, changes) {
        expect(send_data(rig, A, DRIVE_0, *cdb, "x", cdb == changes), "GOOD");
        uint64_t reference = spool_attribute_number(rig, 0, CHANGE_REFERENCE);
        assert_in_range(reference, last + 1, UINT32_MAX - 1);
        expect(spool_write_attribute(rig, 0, 0x0805, BINARY, "", 1), "GOOD");
        spool_good(rig, OP_WRITE_FILEMARKS);
        spool_reload(rig);
        spool_read(rig, 1);
        spool_start(state, "");
        last = spool_attribute_number(rig, 0, CHANGE_REFERENCE);
        assert_int_equal(last, reference);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_drives_attributes_have_their_standard_sizes_and_are_read_only),
        RIG_TEST(capacities_loads_and_totals_are_real),
        RIG_TEST(a_hosts_attributes_are_sorted_replaced_deleted_and_kept),
        RIG_TEST(a_list_with_one_bad_attribute_changes_nothing),
        RIG_TEST(the_memory_fills_exactly_as_it_reports),
        RIG_TEST(volumes_and_partitions_are_listed_and_checked),
        RIG_TEST(the_change_reference_follows_the_data_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
