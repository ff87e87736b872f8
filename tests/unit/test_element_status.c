/* READ ELEMENT STATUS and the search by volume tag, with the requests that real clients make. */
#include "support/changer.h"

enum { ALL, ROBOTS, SLOTS, MAILSLOTS, DRIVES };
enum { PLAIN = 16, TAGGED = 52 }; /* sizes of a descriptor */

static struct result read_status(struct rig *rig, uint8_t byte_1, unsigned start, unsigned count,
                                 uint8_t byte_6, unsigned allocation)
{
    struct result result = send_cdb(
        rig, A, CHANGER,
        CDB(OP_READ_ELEMENT_STATUS, byte_1, BE16(start), BE16(count), byte_6, BE24(allocation)));
    expect_good(result);
    return result;
}

/* Checks a whole reply's counts against its content, and lists its pages as "type:first+count". */
static const char *pages_of(struct result result)
{
    static char list[128];
    unsigned total = 0;
    list[0] = '\0';
    assert_int_equal(get_be24(result.data + 5), result.size - 8);
    for (const uint8_t *page = result.data + 8; page < result.data + result.size;
         page += 8 + get_be24(page + 5)) {
        size_t size = get_be16(page + 2);
        unsigned count = (unsigned)(get_be24(page + 5) / size);
        assert_int_equal(get_be24(page + 5) % size, 0);
        if (total == 0)
            assert_int_equal(get_be16(result.data), get_be16(page + 8));
        for (unsigned i = 0; i < count; i++)
            assert_int_equal(get_be16(page + 8 + i * size), get_be16(page + 8) + i);
        TEXT_APPEND(list, "%s%u:%u+%u", total ? " " : "", page[0], get_be16(page + 8), count);
        total += count;
    }
    assert_int_equal(get_be16(result.data + 2), total);
    return list;
}
#define expect_pages(rig, type, start, count, pages)                                               \
    assert_string_equal(pages_of(read_status(rig, type, start, count, 0, 0xffffff)), pages)

static void the_start_is_a_lower_bound_and_the_count_a_limit(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_pages(rig, ALL, 0, 0xffff, "1:1+1 4:16+2 3:256+4 2:1024+24");
    expect_pages(rig, ALL, 17, 6, "4:17+1 3:256+4 2:1024+1");
    expect_pages(rig, SLOTS, DRIVE(0), 3, "2:1024+3");
    expect_pages(rig, SLOTS | VOLTAG | 0xe0, SLOT(23), 9, "2:1046+2"); /* with mtx's LUN bits */
    for (uint8_t type = DRIVES + 1; type < 16; type++)
        expect_bad_cdb(rig, send_cdb(rig, A, CHANGER, CDB(OP_READ_ELEMENT_STATUS, type)), 1);
}

static void a_long_list_has_what_each_element_reports_alone(void **state)
{
    enum { COUNT = 100 };
    struct rig *rig = rig_start(state, "library = {slots = 100; magazine_size = 10;};");
    uint8_t whole[16 + COUNT * TAGGED];
    assert_int_equal(operate(rig, "magazine 5 eject"), DONE);
    assert_int_equal(operate(rig, "cartridge-create LATE01 --slot=77"), DONE);
    clear_attentions(rig);
    memcpy(whole, read_status(rig, SLOTS | VOLTAG, 0, COUNT, 0, 9999).data, sizeof whole);
    for (size_t slot = 0; slot < COUNT; slot++)
        assert_memory_equal(
            read_status(rig, SLOTS | VOLTAG, SLOT((unsigned)slot + 1), 1, 0, 9999).data + 16,
            whole + 16 + slot * TAGGED, TAGGED);
}

static void no_match_is_good_with_no_elements(void **state)
{
    struct rig *rig = rig_start(state, "library = {mailslots = 0;};");
    expect_pages(rig, MAILSLOTS, 0, 1000, "");
    expect_pages(rig, SLOTS, SLOT(25), 1000, "");
    expect_pages(rig, DRIVES, SLOT(1), 1000, "");
    expect_pages(rig, ALL, 0, 0, "");
}

static void truncation_sends_whole_descriptors_and_full_counts(void **state)
{
    struct rig *rig = rig_start(state, "");
    uint8_t whole[8 + 4 * 8 + 31 * TAGGED];
    struct result result = read_status(rig, VOLTAG, 0, 99, 0, 9999);
    assert_int_equal(result.size, sizeof whole);
    memcpy(whole, result.data, sizeof whole);
    for (unsigned allocation = 0; allocation <= sizeof whole; allocation++) {
        result = read_status(rig, VOLTAG, 0, 99, 0, allocation);
        assert_in_range(allocation - result.size, 0, TAGGED - 1);
        assert_memory_equal(result.data, whole, result.size);
    }
    assert_int_equal(read_status(rig, SLOTS, 0, 99, 0, 8).size, 8);
    assert_int_equal(read_status(rig, SLOTS, 0, 99, 0, 16 + 3 * PLAIN - 1).size, 16 + 2 * PLAIN);
}

static void descriptors_tell_content_kind_and_origin(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "import WRM001LY"));
    clear_attentions(rig);
    expect_good(send_move(rig, A, SLOT(3), DRIVE(1)));
    expect_good(send_move(rig, A, DRIVE(1), DRIVE(0)));
    expect_good(send_move(rig, A, SLOT(4), MAILSLOT(2)));
    // clang-format off
    static const uint8_t expected[][12] = {
        {BE16(ROBOT)},
        {BE16(SLOT(1)),      ACCESS | FULL,                       [9] = 1},
        {BE16(SLOT(3)),      ACCESS},
        {BE16(CLEANER_SLOT), ACCESS | FULL,                       [9] = 2},
        {BE16(DRIVE(0)),     ACCESS | FULL,                       [9] = 0x81, BE16(SLOT(3))},
        {BE16(DRIVE(1)),     ACCESS},
        {BE16(MAILSLOT(1)),  IN_AND_OUT | ACCESS | IMPEXP | FULL, [9] = 4},
        {BE16(MAILSLOT(2)),  IN_AND_OUT | ACCESS | FULL,          [9] = 0x81, BE16(SLOT(4))},
        {BE16(MAILSLOT(3)),  IN_AND_OUT | ACCESS},
    };
    // clang-format on
    FOR_EACH (row, expected)
        assert_memory_equal(element_descriptor(rig, get_be16(*row)), *row, sizeof *row);
    assert_memory_equal(element_descriptor(rig, SLOT(1)) + 12,
                        "VSM001L8                        \0\0\0\0\0\0\0\0", 40);
    expect_bytes(read_status(rig, SLOTS | VOLTAG, 0, 1, 0, 255).data + 8, 2, 0x80, BE16(TAGGED));
    expect_bytes(read_status(rig, SLOTS, 0, 1, 0, 255).data + 8, 2, 0, BE16(PLAIN));
}

/* mtx drops a slot whose exception is 83/02, and then numbers the rest wrongly. */
static void an_unreadable_label_is_an_exception_that_mtx_keeps(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "fault-add --unreadable=VSM002L8"));
    expect_bytes(element_descriptor(rig, SLOT(2)) + 2, ACCESS | EXCEPT | FULL, 0, 0x83, 0x01);
    expect_label(rig, SLOT(2), "");
}

static void dvcid_gives_each_drives_vendor_product_and_serial(void **state)
{
    struct rig *rig = rig_start(state, "drives = ({}, {serial = \"ABCDEFG001\";});");
    struct result result = read_status(rig, DRIVES, 0, 9, DVCID, 16);
    assert_int_equal(result.size, 16); /* a client sizes its next request from these */
    expect_bytes(result.data, BE16(16), BE16(2), 0, BE24(108), DRIVES, 0, BE16(50), 0, BE24(100));
    result = read_status(rig, DRIVES | VOLTAG, DRIVE(1), 1, DVCID, 255);
    assert_memory_equal(result.data + 16 + 48, "\2\1\0\42IBM     ULT3580-TD8     ABCDEFG001", 38);
    result = send_cdb(rig, A, DRIVE_1, CDB(OP_INQUIRY, 1, 0x80, BE16(30)));
    assert_memory_equal(result.data + 3, "\12ABCDEFG001", 11);
}

/* Proxmox asks for 1000 elements in FFFFh bytes, and fails if the counts exceed the data. */
static void a_thousand_tagged_slots_fit_64_kib_in_every_profile(void **state)
{
    for (size_t i = 0; profile_at(i); i++) {
        AUTO_FREE char *settings =
            xprintf("library = {slots = 2500; profile = \"%s\";};", profile_at(i)->device.name);
        struct rig *rig = rig_start(state, settings);
        unsigned total = 0;
        for (unsigned start = 0, count = 1; count > 0; total += count) {
            struct result result = read_status(rig, SLOTS | VOLTAG, start, 1000, 0, 0xffff);
            pages_of(result);
            count = get_be16(result.data + 2);
            start = get_be16(result.data) + count;
        }
        assert_int_equal(total, 2500);
    }
}

static void the_highest_address_is_reported(void **state)
{
    struct rig *rig = rig_start(state, "library = {slots = 64512;};");
    expect_good(send_exchange(rig, A, SLOT(1), 0xffff, SLOT(1)));
    expect_label(rig, 0xffff, "VSM001L8");
    expect_pages(rig, SLOTS | VOLTAG, 0, 0xffff, "2:1024+64512");
}

static struct result search(struct rig *rig, enum host host, uint8_t type, uint8_t action,
                            const char *pattern)
{
    uint8_t list[40] = {[38] = 0xff, 0xff};
    put_text(list, 32, pattern);
    return send_data(rig, host, CHANGER,
                     CDB(OP_SEND_VOLUME_TAG, type, 0, 0, 0, action, 0, 0, BE16(40)), list, 40);
}

static struct result request_matches(struct rig *rig, enum host host, unsigned count,
                                     unsigned allocation)
{
    return send_cdb(
        rig, host, CHANGER,
        CDB(OP_REQUEST_VOLUME_ELEMENT_ADDRESS, VOLTAG, 0, 0, BE16(count), 0, BE24(allocation)));
}
#define expect_matches(rig, host, count, pages)                                                    \
    assert_string_equal(pages_of(request_matches(rig, host, count, 9999)), pages)

static void matches_come_in_address_order_and_once_each(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_move(rig, A, SLOT(9), DRIVE(1)));
    expect_good(search(rig, A, ALL, 5, "VSM00?L8"));
    expect_good(search(rig, B, SLOTS, 0, "C*"));
    expect_refused(rig, request_matches(rig, C, 9, 9999), "5/2C/00");
    expect_bytes(request_matches(rig, A, 99, 8).data, BE16(17), BE16(9), 5);
    expect_matches(rig, A, 3, "4:17+1 2:1024+2");
    expect_matches(rig, B, 99, "2:1047+1");
    assert_int_equal(request_matches(rig, A, 99, 16 + TAGGED + 9).size, 16 + TAGGED);
    expect_matches(rig, A, 99, "2:1027+5");
    expect_matches(rig, A, 99, "");
}

static void a_template_matches_the_whole_label(void **state)
{
    static const char *const cases[][2] = {
        {"VSM010L8", "2:1033+1"}, {"VSM010", ""}, {"VSM010L8?", ""}, {"VSM010L8*", "2:1033+1"},
        {"?SM*", "2:1024+10"},    {"vsm*", ""},   {"", ""},
    };
    struct rig *rig = rig_start(state, "");
    for (size_t i = 0; i < COUNT(cases); i++) {
        expect_good(search(rig, A, ALL, 5, cases[i][0]));
        expect_matches(rig, A, 99, cases[i][1]);
    }
    expect_good(search(rig, A, DRIVES, 5, "*"));
    expect_matches(rig, A, 99, "");
}

static void labels_cannot_be_changed_and_a_reset_ends_a_search(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (uint8_t action = 8; action <= 0x0d; action++)
        expect_bad_cdb(rig, search(rig, A, ALL, action, "NEW001L8"), 5);
    expect_refused(rig, send_cdb(rig, A, CHANGER, CDB(OP_SEND_VOLUME_TAG, 0, 0, 0, 0, 5)),
                   "5/1A/00");
    expect_good(search(rig, A, ALL, 5, "*"));
    expect_done(operate(rig, "reset 0"));
    clear_attentions(rig);
    expect(request_matches(rig, A, 9, 9999), "5/2C/00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_start_is_a_lower_bound_and_the_count_a_limit),
        RIG_TEST(a_long_list_has_what_each_element_reports_alone),
        RIG_TEST(no_match_is_good_with_no_elements),
        RIG_TEST(truncation_sends_whole_descriptors_and_full_counts),
        RIG_TEST(descriptors_tell_content_kind_and_origin),
        RIG_TEST(an_unreadable_label_is_an_exception_that_mtx_keeps),
        RIG_TEST(dvcid_gives_each_drives_vendor_product_and_serial),
        RIG_TEST(a_thousand_tagged_slots_fit_64_kib_in_every_profile),
        RIG_TEST(the_highest_address_is_reported),
        RIG_TEST(matches_come_in_address_order_and_once_each),
        RIG_TEST(a_template_matches_the_whole_label),
        RIG_TEST(labels_cannot_be_changed_and_a_reset_ends_a_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
