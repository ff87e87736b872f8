/* The changer's mode pages and log pages. */
#include "support/changer.h"

enum { CURRENT = 0x00, CHANGEABLE = 0x40, DEFAULT = 0x80, SAVED = 0xc0 };

static struct result mode_sense(struct rig *rig, uint8_t page, uint8_t subpage)
{
    return send_cdb(rig, C, CHANGER, CDB(OP_MODE_SENSE_6, 0x08, page, subpage, 255));
}

static unsigned locks_in(struct rig *rig, uint8_t control)
{
    struct result result = mode_sense(rig, control | 0x1f, 0x41);
    expect_good(result);
    const uint8_t *page = result.data + 4;
    return get_bit(page[4], 5) * MVPRV | get_bit(page[6], 0) * LCKD | get_bit(page[6], 1) * LCKIE;
}

static bool ace_in(struct rig *rig, uint8_t control)
{
    return get_bit(mode_sense(rig, control | 0x1f, 0).data[4 + 3], 2);
}

static void the_pages_describe_the_library(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (uint8_t dbd = 0; dbd <= 0x08; dbd += 0x08) { /* Proxmox wants a length of exactly 23 */
        struct result result = send_cdb(rig, A, CHANGER, CDB(OP_MODE_SENSE_6, dbd, 0x1d, 0, 136));
        assert_int_equal(result.size, 24);
        expect_bytes(result.data, 23, 0, 0, 0, 0x1d, 0x12, BE16(1), BE16(1), BE16(1024), BE16(24),
                     BE16(256), BE16(4), BE16(16), BE16(2), 0, 0);
    }
    expect_bytes(mode_sense(rig, 0x1e, 0).data, 7, 0, 0, 0, 0x1e, 2, 0, 0);
    expect_bytes(mode_sense(rig, 0x1f, 0).data + 4, 0x9f, 0x12, 0x0e, 0x03, 0, 0x0e, 0x0e, 0x0e, 0,
                 0, 0, 0, 0, 0x0e, 0x0e, 0x0e);
    expect_bytes(mode_sense(rig, 0x1f, 0x41).data + 4, 0xdf, 0x41, 0, 0x10, 0x21, 0x01, 0x07, 0, 0);
    expect_bytes(
        send_cdb(rig, A, CHANGER, CDB(OP_MODE_SENSE_10, 0, 0x1e, 0, 0, 0, 0, BE16(99))).data,
        BE16(10), 0, 0, 0, 0, 0, 0, 0x1e, 2);
}

static void subpages_come_only_when_asked_for(void **state)
{
    struct rig *rig = rig_start(state, "");
    assert_int_equal(mode_sense(rig, 0x3f, 0).size, 4 + 12 + 12 + 20 + 4 + 20);
    assert_int_equal(mode_sense(rig, 0x3f, 0xff).size, 4 + 12 + 12 + 20 + 4 + 20 + 20);
    assert_int_equal(mode_sense(rig, 0x1f, 0xff).size, 4 + 20 + 20);
    expect_bad_cdb(rig, mode_sense(rig, 0x1b, 0), 2);
    expect_bad_cdb(rig, mode_sense(rig, 0x1d, 0x41), 3);
    expect_bad_cdb(rig, mode_sense(rig, 0x3f, 0x41), 3);
    struct result result = send_cdb(rig, A, CHANGER, CDB(OP_MODE_SENSE_6, 0, 0x1d, 0, 1));
    assert_int_equal(result.size, 1);
    assert_int_equal(result.data[0], 23);
}

static void a_bit_can_be_selected_only_if_it_is_changeable(void **state)
{
    static const uint8_t pages[][2] = {{0x0a, 0}, {0x1d, 0}, {0x1e, 0}, {0x1f, 0}, {0x1f, 0x41}};
    struct rig *rig = rig_start(state, "");
    unsigned changeable_bits = 0;
    FOR_EACH (code, pages) {
        uint8_t page[20];
        uint8_t mask[20];
        size_t size = mode_sense(rig, (*code)[0], (*code)[1]).size - 4;
        memcpy(page, rig->in.data + 4, size);
        memcpy(mask, mode_sense(rig, CHANGEABLE | (*code)[0], (*code)[1]).data + 4, size);
        for (unsigned bit = (*code)[1] ? 32 : 16; bit < 8 * size; bit++) {
            page[bit / 8] ^= bit_if(true, bit % 8);
            if (get_bit(mask[bit / 8], bit % 8)) {
                expect_good(select_page(rig, C, page, size, false));
                assert_memory_equal(mode_sense(rig, (*code)[0], (*code)[1]).data + 4, page, size);
                changeable_bits++;
            } else {
                expect_bad_parameter(rig, select_page(rig, C, page, size, false), 4 + bit / 8);
            }
            page[bit / 8] ^= bit_if(true, bit % 8);
        }
    }
    assert_int_equal(changeable_bits, 4);
    assert_int_equal(locks_in(rig, CHANGEABLE), MVPRV | LCKD | LCKIE);
    assert_true(ace_in(rig, CHANGEABLE));
}

static void only_saved_values_outlast_a_reset_or_a_restart(void **state)
{
    static const char settings[] = "prevent = {lckie = false;};";
    struct rig *rig = rig_start(state, settings);
    assert_int_equal(locks_in(rig, SAVED), MVPRV | LCKD);
    expect_good(select_auto_clean(rig, C, true, false));
    expect_good(select_locks(rig, C, LCKIE, true));
    for (int restart = 0; restart < 2; restart++) {
        expect_good(select_locks(rig, C, LCKD, false));
        expect_good(select_auto_clean(rig, C, false, false));
        assert_int_equal(locks_in(rig, CURRENT), LCKD);
        assert_int_equal(locks_in(rig, SAVED), LCKIE);
        assert_int_equal(locks_in(rig, DEFAULT), MVPRV | LCKD);
        assert_true(ace_in(rig, SAVED) && !ace_in(rig, CURRENT) && !ace_in(rig, DEFAULT));
        if (restart)
            rig = rig_start(state, settings);
        else
            expect_done(operate(rig, "reset 0"));
        clear_attentions(rig);
        assert_int_equal(locks_in(rig, CURRENT), LCKIE);
        assert_true(ace_in(rig, CURRENT));
    }
}

static struct result select_10(struct rig *rig, const uint8_t *list, size_t size)
{
    return send_data(rig, B, CHANGER, CDB(OP_MODE_SELECT_10, 0x10, 0, 0, 0, 0, 0, BE16(size)), list,
                     size);
}

static void a_list_takes_effect_whole_and_tells_the_others_of_a_change(void **state)
{
    struct rig *rig = rig_start(state, "");
    uint8_t list[8 + 40];
    send_cdb(rig, B, CHANGER, CDB(OP_MODE_SENSE_10, 0, 0x1f, 0xff, 0, 0, 0, BE16(sizeof list)));
    memcpy(list, rig->in.data, sizeof list);
    unchanged_by(rig, expect_good(select_10(rig, list, sizeof list)));
    list[8 + 3] |= 0x04;  /* ACE */
    list[28 + 4] ^= 0x20; /* MVPRV */
    for (size_t size = 1; size < sizeof list; size++)
        if (size != 8 && size != 28)
            expect_refused(rig, select_10(rig, list, size), "5/1A/00");
    list[47] = 1;
    expect_bad_parameter(rig, select_10(rig, list, sizeof list), 47);
    expect_attentions(rig, CHANGER, "", "", "");
    list[47] = 0;
    expect_good(select_10(rig, list, sizeof list));
    expect_attentions(rig, CHANGER, "2A/01", "", "2A/01");
    expect_status(rig, "changer.auto_clean", "true");
    expect_status(rig, "changer.mvprv", "false");
}

static void an_unknown_page_or_a_wrong_length_is_pointed_at(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_bad_parameter(rig, select_page(rig, A, (uint8_t[]){0x1b, 2, 0, 0}, 4, false), 4);
    expect_bad_parameter(rig, select_page(rig, A, (uint8_t[]){0x1f, 2, 0, 0}, 4, false), 5);
}

static struct result log_sense(struct rig *rig, uint8_t page, unsigned first)
{
    return send_cdb(rig, C, CHANGER, CDB(OP_LOG_SENSE, 0, page, 0, 0, BE16(first), BE16(0xffff)));
}

static void the_statistics_count_what_was_done(void **state)
{
    /* Moves, picks and retries, places and retries, labels good and bad, door, mail slot, scans. */
    static const uint32_t counts[] = {3, 3, 0, 3, 0, 12, 2, 1, 2, 2};
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "fault-add --unreadable=VSM005L8"));
    expect_good(send_move(rig, A, SLOT(1), DRIVE(0)));
    expect_good(send_exchange(rig, B, SLOT(2), DRIVE(0), SLOT(1)));
    expect(send_move(rig, A, SLOT(2), DRIVE(0)), "5/3B/0E");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_INITIALIZE_ELEMENT_STATUS)));
    expect_good(
        send_cdb(rig, A, CHANGER,
                 CDB(OP_INITIALIZE_ELEMENT_STATUS_WITH_RANGE, 1, BE16(SLOT(4)), 0, 0, 0, 3)));
    expect_done(operate(rig, "import NEW001L8"));
    expect_done(operate(rig, "export NEW001L8"));
    expect_done(operate(rig, "door open"));
    clear_attentions(rig);

    expect_bytes(log_sense(rig, 0x40, 0).data, 0, 0, BE16(4), 0x00, 0x14, 0x15, 0x2e);
    const uint8_t *page = log_sense(rig, 0x54, 0).data;
    expect_bytes(page, 0x14, 0, BE16(80));
    for (size_t code = 0; code < COUNT(counts); code++) {
        assert_int_equal(get_be16(page + 4 + 8 * code), code);
        assert_int_equal(get_be32(page + 8 + 8 * code), counts[code]);
    }
    assert_int_equal(get_be32(log_sense(rig, 0xd4, 0).data + 8), 0); /* the default */
    expect_bytes(log_sense(rig, 0x55, DRIVE(0)).data + 7, 24, BE32(2), BE32(0), BE32(1), BE32(0),
                 BE32(1), BE32(0));
    expect_bytes(log_sense(rig, 0x55, SLOT(5)).data + 24, BE32(0), BE32(2));
    expect_bad_cdb(rig, log_sense(rig, 0x56, 0), 2);
    expect_bad_cdb(rig, log_sense(rig, 0x54, 10), 5);
}

static void a_long_page_is_read_on_with_the_parameter_pointer(void **state)
{
    struct rig *rig = rig_start(state, "library = {slots = 5000;};");
    unsigned elements = 0;
    for (unsigned next = 0; next <= SLOT(5000);) {
        struct result result = log_sense(rig, 0x55, next);
        expect_good(result);
        assert_int_equal(get_be16(result.data + 2), result.size - 4);
        elements += (unsigned)(result.size - 4) / 28;
        next = get_be16(result.data + result.size - 28) + 1U;
    }
    assert_int_equal(elements, 5007);
}

static void log_select_resets_the_statistics_and_nothing_else(void **state)
{
    enum { PCR = 0x02, FIRST_SLOT = 4096 };
    struct rig *rig = rig_start(state, "library = { profile = \"tl4000\"; };");
    expect_good(send_move(rig, A, FIRST_SLOT, FIRST_SLOT + 10));
    expect_good(send_cdb(rig, C, CHANGER, CDB(OP_LOG_SELECT, PCR, 0x40 | 0x2e)));
    assert_int_equal(get_be32(log_sense(rig, 0x54, 0).data + 8), 1);
    expect_good(send_cdb(rig, C, CHANGER, CDB(OP_LOG_SELECT, PCR, 0x40)));
    assert_int_equal(get_be32(log_sense(rig, 0x54, 0).data + 8), 0);
    expect_bytes(log_sense(rig, 0x55, FIRST_SLOT + 10).data + 8, BE32(0));
    expect_label(rig, FIRST_SLOT + 10, "VSM001L8");
}

static void the_tape_alert_response_has_the_flags_as_bits(void **state)
{
    struct rig *rig = rig_start(state, "library = { profile = \"scalar\"; };");
    expect_bytes(log_sense(rig, 0x52, 0).data + 7, 8, BE32(0), BE32(0));
    expect_done(operate(rig, "fault-add --jam=true"));
    expect_bytes(log_sense(rig, 0x52, 0).data + 7, 8, 0x40); /* flag 2 */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_pages_describe_the_library),
        RIG_TEST(subpages_come_only_when_asked_for),
        RIG_TEST(a_bit_can_be_selected_only_if_it_is_changeable),
        RIG_TEST(only_saved_values_outlast_a_reset_or_a_restart),
        RIG_TEST(a_list_takes_effect_whole_and_tells_the_others_of_a_change),
        RIG_TEST(an_unknown_page_or_a_wrong_length_is_pointed_at),
        RIG_TEST(the_statistics_count_what_was_done),
        RIG_TEST(a_long_page_is_read_on_with_the_parameter_pointer),
        RIG_TEST(log_select_resets_the_statistics_and_nothing_else),
        RIG_TEST(the_tape_alert_response_has_the_flags_as_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
