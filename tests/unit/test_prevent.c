/* The changer's prevention of medium removal (T10/06-442r2), and the PREEMPT bit. */
#include "support/changer.h"

#define expect_preventers(rig, hosts) expect_status(rig, "changer.prevented_by", hosts)

static struct rig *start_prevented_by_a_and_b(void **state, const char *settings)
{
    struct rig *rig = rig_start(state, settings);
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_good(send_prevent(rig, B, CHANGER, PREVENT));
    expect_preventers(rig, "[a,b]");
    return rig;
}

static void a_host_holds_a_flag_not_a_count(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (int i = 0; i < 3; i++)
        expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_good(send_prevent(rig, A, CHANGER, ALLOW));
    expect_preventers(rig, "[]");
    expect_good(send_prevent(rig, A, CHANGER, ALLOW));
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_preventers(rig, "[a]");
}

static void the_condition_lasts_until_every_preventer_allows(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "");
    unchanged_by(rig, expect_good(send_prevent(rig, C, CHANGER, ALLOW)));
    expect_denied(rig, "door open", LOCKED, "hosts a, b");
    expect_good(send_prevent(rig, A, CHANGER, ALLOW));
    expect_refused(rig, send_move(rig, A, SLOT(1), MAILSLOT(1)), "5/53/02");
    expect_denied(rig, "door open", LOCKED, "host b");
    expect_good(send_prevent(rig, B, CHANGER, ALLOW));
    expect_good(send_move(rig, C, SLOT(1), MAILSLOT(1)));
    expect_attentions(rig, CHANGER, "", "", "");
}

static void the_obsolete_values_are_refused(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "");
    for (enum host host = A; host < HOST_COUNT; host++) {
        expect_bad_cdb(rig, send_prevent(rig, host, CHANGER, 2), 4);
        expect_bad_cdb(rig, send_prevent(rig, host, CHANGER, 3), 4);
    }
}

static void a_lost_nexus_takes_only_its_own_flag(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "prevent = {any_allow_clears = true;};");
    expect_done(operate(rig, "nexus-drop a"));
    expect_attentions(rig, CHANGER, "29/07", "", "");
    expect_preventers(rig, "[b]");
}

static void resets_of_the_changer_end_every_flag(void **state)
{
    static const char *const resets[][2] = {{"power", "29/01"}, {"hard", "29/02"}, {"0", "29/03"}};
    for (size_t i = 0; i < COUNT(resets); i++) {
        struct rig *rig = start_prevented_by_a_and_b(state, "");
        expect_done(operate(rig, "reset %s", resets[i][0]));
        expect_preventers(rig, "[]");
        expect_attentions(rig, CHANGER, resets[i][1], resets[i][1], resets[i][1]);
    }
}

static void a_drives_reset_leaves_the_flags(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "");
    expect_done(operate(rig, "reset 1"));
    expect_preventers(rig, "[a,b]");
    expect_attentions(rig, CHANGER, "", "", "");
    expect_attentions(rig, DRIVE_0, "29/03", "29/03", "29/03");
    expect_attentions(rig, DRIVE_1, "", "", "");
}

static void a_restart_ends_every_flag(void **state)
{
    start_prevented_by_a_and_b(state, "");
    expect_preventers(rig_start(state, ""), "[]");
}

static void only_preempt_and_abort_ends_the_flag_with_the_registration(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "");
    for (enum host host = A; host < HOST_COUNT; host++)
        expect_good(send_persistent(rig, host, CHANGER, PROUT_REGISTER, 0, 0, 10 + host));
    expect_good(send_persistent(rig, C, CHANGER, PROUT_PREEMPT, 1, 10 + C, 10 + A));
    expect_preventers(rig, "[a,b]");
    expect_good(send_persistent(rig, C, CHANGER, PROUT_PREEMPT_AND_ABORT, 1, 10 + C, 10 + B));
    expect_preventers(rig, "[a]");
    expect_attentions(rig, CHANGER, "2A/05", "2A/05", "");
}

static void mvprv_stops_every_way_into_the_mail_slot(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_move(rig, A, SLOT(1), MAILSLOT(1)));
    expect_good(send_move(rig, A, SLOT(2), DRIVE(0)));
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    for (enum host host = A; host < HOST_COUNT; host++) {
        expect_refused(rig, send_move(rig, host, SLOT(3), MAILSLOT(2)), "5/53/02");
        expect_refused(rig, send_move(rig, host, DRIVE(0), MAILSLOT(2)), "5/53/02");
        expect_refused(rig, send_move(rig, host, MAILSLOT(1), MAILSLOT(2)), "5/53/02");
        expect_refused(rig, send_exchange(rig, host, SLOT(3), MAILSLOT(1), SLOT(20)), "5/53/02");
        expect_refused(rig, send_exchange(rig, host, SLOT(3), SLOT(4), MAILSLOT(2)), "5/53/02");
        expect_refused(rig, send_exchange(rig, host, MAILSLOT(1), SLOT(4), MAILSLOT(1)), "5/53/02");
    }
    expect_good(send_exchange(rig, B, MAILSLOT(1), SLOT(3), SLOT(20)));
    expect_good(send_move(rig, B, DRIVE(0), SLOT(2)));
}

static void check_locks(struct rig *rig, unsigned locks)
{
    if (locks & MVPRV) {
        expect_refused(rig, send_move(rig, B, SLOT(1), MAILSLOT(1)), "5/53/02");
    } else {
        expect_good(send_move(rig, B, SLOT(1), MAILSLOT(1)));
        expect_good(send_move(rig, B, MAILSLOT(1), SLOT(1)));
    }
    if (locks & LCKIE) {
        expect_refused(rig, send_open_close(rig, A, MAILSLOT(1), true), "5/53/02");
        expect_denied(rig, "mailslot open", LOCKED, "host a");
        expect_denied(rig, "import NEW001L8", LOCKED, "host a");
    } else {
        expect_good(send_open_close(rig, A, MAILSLOT(1), true));
        expect_done(operate(rig, "mailslot close"));
        expect_done(operate(rig, "import NEW001L8"));
        expect_done(operate(rig, "export NEW001L8"));
    }
    if (locks & LCKD) {
        expect_denied(rig, "door open", LOCKED, "host a");
        expect_denied(rig, "magazine 2 eject", LOCKED, "host a");
    } else {
        expect_done(operate(rig, "door open"));
        expect_done(operate(rig, "door close"));
        expect_done(operate(rig, "magazine 2 eject"));
        expect_done(operate(rig, "magazine 2 insert"));
    }
}

static void each_bit_acts_at_once_and_on_its_own(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (unsigned locks = 0; locks <= (MVPRV | LCKD | LCKIE); locks++) {
        expect_good(send_prevent(rig, A, CHANGER, PREVENT));
        expect_good(select_locks(rig, C, locks, false));
        expect_attentions(rig, CHANGER, "2A/01", "2A/01", "");
        check_locks(rig, locks);
        clear_attentions(rig);
        expect_good(send_prevent(rig, A, CHANGER, ALLOW));
        check_locks(rig, 0);
        clear_attentions(rig);
    }
}

static void what_is_open_can_be_closed_under_prevention(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "magazine 1 eject"));
    expect_done(operate(rig, "mailslot open"));
    expect_done(operate(rig, "door open"));
    clear_attentions(rig);
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_done(operate(rig, "door close"));
    expect_done(operate(rig, "mailslot close"));
    expect_done(operate(rig, "magazine 1 insert"));
    clear_attentions(rig);
    check_locks(rig, MVPRV | LCKD | LCKIE);
}

static void a_prevention_that_begins_during_a_move_stops_it(void **state)
{
    struct rig *rig = rig_start(state, "timing = {move_ms = 20;};");
    struct waiter move;
    waiter_start(&move, rig, B, CHANGER,
                 CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(SLOT(1)), BE16(MAILSLOT(1))));
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    /* Either may win, but once PREVENT has answered, nothing more may arrive. */
    bool arrived = element_descriptor(rig, MAILSLOT(1))[2] & FULL;
    expect(waiter_finish(&move), arrived ? "GOOD" : "5/53/02");
    expect_label(rig, SLOT(1), arrived ? "" : "VSM001L8");
}

static void the_preempt_bit_tells_only_the_other_preventers(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "");
    expect_good(send_prevent(rig, A, CHANGER, PREEMPT));
    expect_preventers(rig, "[]");
    expect_attentions(rig, CHANGER, "", "2A/15", "");

    rig = start_prevented_by_a_and_b(state, "");
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    expect_good(send_prevent(rig, C, CHANGER, PREEMPT));
    expect_attentions(rig, CHANGER, "2A/15", "2A/15", "");
    expect_status(rig, "drives.0.prevented_by", "[a]");

    unchanged_by(rig, expect_good(send_prevent(rig, C, CHANGER, PREEMPT)));
    expect_attentions(rig, CHANGER, "", "", "");
}

static void the_preempt_bit_needs_an_allow_and_its_setting(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "");
    for (uint8_t field = 1; field <= 3; field++)
        expect_bad_cdb(rig, send_prevent(rig, C, CHANGER, PREEMPT | field), 4);
    expect_bad_cdb(rig, send_prevent(rig, C, DRIVE_0, PREEMPT), 4);
    expect_attentions(rig, CHANGER, "", "", "");
    rig = start_prevented_by_a_and_b(state, "prevent = {preempt = false;};");
    expect_bad_cdb(rig, send_prevent(rig, C, CHANGER, PREEMPT), 4);
}

static void any_allow_clears_can_be_switched_in_any_profile(void **state)
{
    struct rig *rig = start_prevented_by_a_and_b(state, "prevent = {any_allow_clears = true;};");
    expect_good(send_prevent(rig, C, CHANGER, ALLOW));
    expect_preventers(rig, "[]");
    expect_attentions(rig, CHANGER, "", "", "");
    rig = start_prevented_by_a_and_b(
        state, "library = {profile = \"scalar\";}; prevent = {any_allow_clears = false;};");
    expect_good(send_prevent(rig, A, CHANGER, ALLOW));
    expect_preventers(rig, "[b]");
}

/* The inventory is the changer's cache. */
static void the_end_of_the_condition_asks_for_a_flush(void **state)
{
    struct library *library = library_create(&rig_start(state, "")->config->library);
    library_prevent(library, A, PREVENT);
    library_prevent(library, B, PREVENT);
    library_prevent(library, A, ALLOW);
    assert_false(library->journal.must_sync);
    library_prevent(library, B, ALLOW);
    assert_true(library->journal.must_sync);
    library_accept(library);
    library_prevent(library, A, PREVENT);
    library_preempt(library, C);
    assert_true(library->journal.must_sync);
    library_destroy(library);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_host_holds_a_flag_not_a_count),
        RIG_TEST(the_condition_lasts_until_every_preventer_allows),
        RIG_TEST(the_obsolete_values_are_refused),
        RIG_TEST(a_lost_nexus_takes_only_its_own_flag),
        RIG_TEST(resets_of_the_changer_end_every_flag),
        RIG_TEST(a_drives_reset_leaves_the_flags),
        RIG_TEST(a_restart_ends_every_flag),
        RIG_TEST(only_preempt_and_abort_ends_the_flag_with_the_registration),
        RIG_TEST(mvprv_stops_every_way_into_the_mail_slot),
        RIG_TEST(each_bit_acts_at_once_and_on_its_own),
        RIG_TEST(what_is_open_can_be_closed_under_prevention),
        RIG_TEST(a_prevention_that_begins_during_a_move_stops_it),
        RIG_TEST(the_preempt_bit_tells_only_the_other_preventers),
        RIG_TEST(the_preempt_bit_needs_an_allow_and_its_setting),
        RIG_TEST(any_allow_clears_can_be_switched_in_any_profile),
        RIG_TEST(the_end_of_the_condition_asks_for_a_flush),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
