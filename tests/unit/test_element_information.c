/* REPORT ELEMENT INFORMATION, which the scalar profile has. */
#include "support/changer.h"

enum { SUPPORTED = 0x00, STATIC_PAGE = 0x02, STATE_PAGE = 0x03, ALL_PAGES = 0x7f };
enum { NEV = 0x20, HEADER = 8, DESCRIPTOR = 12 };
enum { FIRST_MAILSLOT = 16, FIRST_DRIVE = 256, FIRST_SLOT = 4096 };

static struct rig *start(void **state)
{
    return rig_start(state,
                     "library = { profile = \"scalar\"; slots = 6; mailslots = 2; drives = 2;"
                     " magazine_size = 3; };"
                     "cartridges = ({ barcode = \"DAT001L8\"; count = 2; });");
}

static struct result report(struct rig *rig, uint8_t page, uint8_t type, unsigned first,
                            uint8_t count)
{
    return send_cdb(rig, C, CHANGER,
                    CDB(OP_SERVICE_ACTION_IN_16, SA_REPORT_ELEMENT_INFORMATION, page, type, 0, 0,
                        BE32(first), BE32(4096), count));
}

/* The descriptors of one page, which must be all that the reply has. */
static const uint8_t *descriptors(struct result result, uint8_t page, size_t count)
{
    expect_good(result);
    assert_int_equal(result.size, HEADER + count * DESCRIPTOR);
    expect_bytes(result.data, page, 0, BE16(DESCRIPTOR), BE32(count * DESCRIPTOR));
    return result.data + HEADER;
}

static const uint8_t *state_of(struct rig *rig, unsigned address)
{
    const uint8_t *found = descriptors(report(rig, STATE_PAGE, NEV, address, 1), STATE_PAGE, 1);
    assert_int_equal(get_be32(found), address);
    return found + 4;
}

static void each_type_lists_its_pages(void **state)
{
    struct rig *rig = start(state);
    struct result result = report(rig, SUPPORTED, ELEMENT_DRIVE, 0, 0);
    assert_int_equal(result.size, 16);
    expect_bytes(result.data, 0, 0, 0, 0, BE32(8), ELEMENT_DRIVE, 0, BE16(4), 0x00, 0x02, 0x03,
                 0x7f);
    assert_int_equal(report(rig, SUPPORTED, ELEMENT_NONE, 0, 0).size, HEADER + 4 * 8);
}

static void the_static_page_has_each_range_in_address_order(void **state)
{
    struct rig *rig = start(state);
    expect_bytes(descriptors(report(rig, STATIC_PAGE, ELEMENT_NONE, 0, 0), STATIC_PAGE, 4), BE32(1),
                 BE32(1), ELEMENT_ROBOT, 0x04, 0, 0, BE32(FIRST_MAILSLOT), BE32(2),
                 ELEMENT_MAILSLOT, 0, 0, 0, BE32(FIRST_DRIVE), BE32(2), ELEMENT_DRIVE, 0x01, 0, 0,
                 BE32(FIRST_SLOT), BE32(6), ELEMENT_SLOT, 0x01, 0, 0);
}

static void a_start_a_type_and_a_count_select_elements(void **state)
{
    struct rig *rig = start(state);
    expect_bytes(descriptors(report(rig, STATIC_PAGE, NEV, FIRST_DRIVE + 1, 3), STATIC_PAGE, 2),
                 BE32(FIRST_DRIVE + 1), BE32(1), ELEMENT_DRIVE, 0x01, 0, 0, BE32(FIRST_SLOT),
                 BE32(2));
    descriptors(report(rig, STATE_PAGE, ELEMENT_SLOT, 0, 1), STATE_PAGE, 6); /* no NEV, no limit */
    descriptors(report(rig, STATE_PAGE, ELEMENT_NONE, FIRST_SLOT + 6, 0), STATE_PAGE, 0);
}

static void the_state_page_follows_moves_and_the_operator(void **state)
{
    enum { EMPTY = 0x80, BY_THE_ROBOT = 0x50, BY_HAND = 0x60, NO_ACCESS = 0x02, EXCEPTION = 0x01 };
    struct rig *rig = start(state);
    expect_done(operate(rig, "import NEW001L8"));
    expect_done(operate(rig, "fault-add --unreadable=DAT002L8"));
    clear_attentions(rig);
    expect_good(send_move(rig, A, FIRST_SLOT, FIRST_MAILSLOT + 1));
    expect_bytes(state_of(rig, FIRST_SLOT), ELEMENT_SLOT, EMPTY, 0, 0);
    expect_bytes(state_of(rig, FIRST_MAILSLOT), ELEMENT_MAILSLOT, BY_HAND, 0, 0);
    expect_bytes(state_of(rig, FIRST_MAILSLOT + 1), ELEMENT_MAILSLOT, BY_THE_ROBOT, 0, 0);
    expect_bytes(state_of(rig, FIRST_SLOT + 1), ELEMENT_SLOT, BY_THE_ROBOT | EXCEPTION, 0x83, 0x01);

    expect_done(operate(rig, "drive 1 offline"));
    clear_attentions(rig);
    assert_true(state_of(rig, FIRST_DRIVE + 1)[1] & NO_ACCESS);
    assert_false(state_of(rig, FIRST_DRIVE)[1] & NO_ACCESS);
}

static void all_pages_come_one_after_another(void **state)
{
    static const uint8_t pages[] = {SUPPORTED, STATIC_PAGE, STATE_PAGE};
    struct rig *rig = start(state);
    struct result result = report(rig, ALL_PAGES, ELEMENT_NONE, 0, 0);
    size_t at = 0;
    FOR_EACH (page, pages) {
        assert_int_equal(result.data[at], *page);
        at += HEADER + get_be32(result.data + at + 4);
    }
    assert_int_equal(result.size, at);
}

static void an_unknown_page_or_type_is_pointed_at(void **state)
{
    struct rig *rig = start(state);
    expect_bad_cdb(rig, report(rig, 0x04, ELEMENT_NONE, 0, 0), 2);
    expect_bad_cdb(rig, report(rig, STATE_PAGE, ELEMENT_TYPES, 0, 0), 3);
    rig = rig_start_anew(state, "");
    expect(report(rig, STATE_PAGE, ELEMENT_NONE, 0, 0), "5/20/00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(each_type_lists_its_pages),
        RIG_TEST(the_static_page_has_each_range_in_address_order),
        RIG_TEST(a_start_a_type_and_a_count_select_elements),
        RIG_TEST(the_state_page_follows_moves_and_the_operator),
        RIG_TEST(all_pages_come_one_after_another),
        RIG_TEST(an_unknown_page_or_type_is_pointed_at),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
