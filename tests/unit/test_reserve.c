/* RESERVE and RELEASE, and which commands each kind of reservation lets through. */
#include "support/changer.h"

enum access { ALWAYS, UNLESS_RESERVE, IF_WRITE_EXCLUSIVE, HOLDERS };

// clang-format off
static const struct probe {
    unsigned lun;
    enum access access;
    uint8_t cdb[CDB_MAX];
} probes[] = {
    {CHANGER, ALWAYS, {OP_INQUIRY, 0, 0, BE16(36)}},
    {CHANGER, ALWAYS, {OP_REPORT_LUNS, 0, 0, 0, 0, 0, BE32(64)}},
    {CHANGER, ALWAYS, {OP_REQUEST_SENSE, 0, 0, 0, 18}},
    {CHANGER, ALWAYS, {OP_LOG_SENSE, 0, 0x40, 0, 0, 0, 0, BE16(64)}},
    {CHANGER, ALWAYS, {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, ALLOW}},
    {CHANGER, ALWAYS, {OP_READ_ELEMENT_STATUS, 0, 0, 0, BE16(1), CURDATA, BE24(64)}},
    {CHANGER, ALWAYS, {OP_MAINTENANCE_IN, 0x06, BE16(DRIVE(0)), 0, 0, BE32(36)}},
    {CHANGER, UNLESS_RESERVE, {OP_TEST_UNIT_READY}},
    {CHANGER, UNLESS_RESERVE, {OP_PERSISTENT_RESERVE_IN, 0, 0, 0, 0, 0, 0, BE16(64)}},
    {CHANGER, IF_WRITE_EXCLUSIVE, {OP_MODE_SENSE_6, 0, 0x1d, 0, 64}},
    {CHANGER, IF_WRITE_EXCLUSIVE, {OP_MODE_SENSE_10, 0, 0x1d, 0, 0, 0, 0, BE16(64)}},
    {CHANGER, HOLDERS, {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, PREVENT}},
    {CHANGER, HOLDERS, {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, PREEMPT}},
    {CHANGER, HOLDERS, {OP_READ_ELEMENT_STATUS, 0, 0, 0, BE16(1), 0, BE24(64)}},
    {CHANGER, HOLDERS, {OP_MOVE_MEDIUM, 0, 0, 0, BE16(SLOT(2)), BE16(SLOT(2))}},
    {CHANGER, HOLDERS, {OP_EXCHANGE_MEDIUM, 0, 0, 0, BE16(SLOT(2)), BE16(SLOT(3)), BE16(SLOT(2))}},
    {CHANGER, HOLDERS, {OP_POSITION_TO_ELEMENT, 0, 0, 0, BE16(SLOT(2))}},
    {CHANGER, HOLDERS, {OP_INITIALIZE_ELEMENT_STATUS}},
    {CHANGER, HOLDERS, {OP_INITIALIZE_ELEMENT_STATUS_WITH_RANGE}},
    {CHANGER, HOLDERS, {OP_INITIALIZE_ELEMENT_STATUS_VENDOR}},
    {CHANGER, HOLDERS, {OP_OPEN_CLOSE_IMPORT_EXPORT_ELEMENT, 0, BE16(MAILSLOT(1)), 1}},
    {CHANGER, HOLDERS, {OP_SEND_VOLUME_TAG, 0, 0, 0, 0, 5, 0, 0, BE16(40)}},
    {CHANGER, HOLDERS, {OP_REQUEST_VOLUME_ELEMENT_ADDRESS, 0, 0, 0, BE16(1), 0, BE24(64)}},
    {CHANGER, HOLDERS, {OP_MODE_SELECT_6, 0x10}},
    {CHANGER, HOLDERS, {OP_MODE_SELECT_10, 0x10}},
    {CHANGER, HOLDERS, {OP_SEND_DIAGNOSTIC, 0x04}},
    {DRIVE_0, ALWAYS, {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, ALLOW}},
    {DRIVE_0, UNLESS_RESERVE, {OP_TEST_UNIT_READY}},
    {DRIVE_0, IF_WRITE_EXCLUSIVE, {OP_READ}},
    {DRIVE_0, IF_WRITE_EXCLUSIVE, {OP_REWIND}},
    {DRIVE_0, HOLDERS, {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, PREVENT}},
    {DRIVE_0, HOLDERS, {OP_WRITE, 0, BE24(40)}},
    {DRIVE_0, HOLDERS, {OP_WRITE_FILEMARKS, 0, BE24(1)}},
    {DRIVE_0, HOLDERS, {OP_LOAD_UNLOAD, 0, 0, 0, 1}},
};
// clang-format on

/* The host may use the commands up to `most`. */
static void check_access(struct rig *rig, enum host host, enum access most)
{
    static const uint8_t out[40] = "*";
    FOR_EACH (probe, probes)
        if (probe->access <= most)
            expect_good(send_data(rig, host, probe->lun, probe->cdb, out, sizeof out));
    AUTO_FREE char *before = snapshot(rig);
    FOR_EACH (probe, probes)
        if (probe->access > most)
            expect(send_data(rig, host, probe->lun, probe->cdb, out, sizeof out), "CONFLICT");
    AUTO_FREE char *after = snapshot(rig);
    assert_string_equal(before, after);
}

static struct rig *start_loaded(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_move(rig, A, SLOT(1), DRIVE(0)));
    clear_attentions(rig);
    return rig;
}

static void reserve_keeps_others_to_the_harmless_commands(void **state)
{
    struct rig *rig = start_loaded(state);
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)));
    expect_good(send_cdb(rig, A, DRIVE_0, CDB(OP_RESERVE_10)));
    check_access(rig, B, ALWAYS);
    expect_good(send_move(rig, A, SLOT(2), DRIVE(1)));
    expect_attentions(rig, DRIVE_1, "28/00", "28/00", "28/00");
    expect_good(send_ready(rig, C, DRIVE_1));
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RELEASE_10)));
    expect_good(send_cdb(rig, A, DRIVE_0, CDB(OP_RELEASE_6)));
    expect_good(send_move(rig, C, DRIVE(1), SLOT(2)));
    check_access(rig, B, HOLDERS);
}

static void each_persistent_type_admits_its_own(void **state)
{
    static const struct {
        uint8_t type;
        enum access registrant, stranger;
    } types[] = {
        {1, IF_WRITE_EXCLUSIVE, IF_WRITE_EXCLUSIVE},
        {3, UNLESS_RESERVE, UNLESS_RESERVE},
        {5, HOLDERS, IF_WRITE_EXCLUSIVE},
        {6, HOLDERS, UNLESS_RESERVE},
        {7, HOLDERS, IF_WRITE_EXCLUSIVE},
        {8, HOLDERS, UNLESS_RESERVE},
    };
    start_loaded(state);
    FOR_EACH (row, types) {
        struct rig *rig = rig_start(state, "");
        for (unsigned lun = CHANGER; lun <= DRIVE_0; lun++) {
            expect_good(send_persistent(rig, A, lun, PROUT_REGISTER, 0, 0, 0xa));
            expect_good(send_persistent(rig, B, lun, PROUT_REGISTER, 0, 0, 0xb));
            expect_good(send_persistent(rig, A, lun, PROUT_RESERVE, row->type, 0xa, 0));
        }
        check_access(rig, A, HOLDERS);
        check_access(rig, B, row->registrant);
        check_access(rig, C, row->stranger);
    }
}

static void only_the_holder_repeats_or_releases_a_reserve(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)));
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_10)));
    expect_refused(rig, send_cdb(rig, B, CHANGER, CDB(OP_RESERVE_6)), "CONFLICT");
    expect_refused(rig, send_cdb(rig, B, CHANGER, CDB(OP_RESERVE_10)), "CONFLICT");
    unchanged_by(rig, expect_good(send_cdb(rig, C, CHANGER, CDB(OP_RELEASE_6))));
    expect_status(rig, "changer.reservation.reserved_by", "a");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RELEASE_6)));
    expect_status(rig, "changer.reservation.reserved_by", "null");
}

static void third_party_and_element_reservations_are_refused(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_bad_cdb(rig, send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_10, 0x10)), 1);
    expect_bad_cdb(rig, send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6, 0x01)), 1);
}

static void a_host_can_allow_after_another_has_reserved(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_prevent(rig, B, CHANGER, PREVENT));
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)));
    expect_refused(rig, send_move(rig, A, SLOT(1), MAILSLOT(1)), "5/53/02");
    expect_good(send_prevent(rig, B, CHANGER, ALLOW));
    expect_good(send_move(rig, A, SLOT(1), MAILSLOT(1)));
}

static void a_reserve_ends_with_its_nexus_its_lun_or_the_power(void **state)
{
    static const char *const events[][2] = {
        {"nexus-drop b", "a"}, {"reset 1", "a"},       {"nexus-drop a", "null"},
        {"reset 0", "null"},   {"reset hard", "null"}, {"reset power", "null"},
    };
    for (size_t i = 0; i < COUNT(events); i++) {
        struct rig *rig = rig_start(state, "");
        expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)));
        expect_done(operate(rig, "%s", events[i][0]));
        clear_attentions(rig);
        expect_status(rig, "changer.reservation.reserved_by", events[i][1]);
    }
}

/* SPC-2 5.5.1, and the exceptions of SPC-3 5.6.3. */
static void the_two_kinds_of_reservation_exclude_each_other(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)));
    for (enum host host = A; host <= B; host++)
        expect_refused(rig, send_persistent(rig, host, CHANGER, PROUT_REGISTER, 0, 0, 1),
                       "CONFLICT");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RELEASE_6)));

    expect_good(send_persistent(rig, A, CHANGER, PROUT_REGISTER, 0, 0, 0xa));
    expect_good(send_persistent(rig, B, CHANGER, PROUT_REGISTER, 0, 0, 0xb));
    expect_refused(rig, send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)), "CONFLICT");
    expect_good(send_persistent(rig, A, CHANGER, PROUT_RESERVE, 6, 0xa, 0));
    for (enum host host = A; host < HOST_COUNT; host++) {
        const char *outcome = host == C ? "CONFLICT" : "GOOD";
        unchanged_by(rig, expect(send_cdb(rig, host, CHANGER, CDB(OP_RESERVE_6)), outcome));
        unchanged_by(rig, expect(send_cdb(rig, host, CHANGER, CDB(OP_RELEASE_6)), outcome));
    }
}

static void a_conflict_ranks_below_a_reset_and_above_other_attentions(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "reset 0"));
    expect_done(operate(rig, "import NEW001L8"));
    assert_string_equal(take_attentions(rig, A, CHANGER), "29/03 28/01");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RESERVE_6)));
    expect(send_ready(rig, B, CHANGER), "6/29/03");
    expect(send_ready(rig, B, CHANGER), "CONFLICT");
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_RELEASE_6)));
    expect(send_ready(rig, B, CHANGER), "6/28/01");
    expect_good(send_ready(rig, B, CHANGER));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(reserve_keeps_others_to_the_harmless_commands),
        RIG_TEST(each_persistent_type_admits_its_own),
        RIG_TEST(only_the_holder_repeats_or_releases_a_reserve),
        RIG_TEST(third_party_and_element_reservations_are_refused),
        RIG_TEST(a_host_can_allow_after_another_has_reserved),
        RIG_TEST(a_reserve_ends_with_its_nexus_its_lun_or_the_power),
        RIG_TEST(the_two_kinds_of_reservation_exclude_each_other),
        RIG_TEST(a_conflict_ranks_below_a_reset_and_above_other_attentions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
