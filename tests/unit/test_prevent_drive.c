/* A drive's prevention, in its three models (T10/06-442r2, T10/04-349r0). */
#include "support/changer.h"

enum { ALERT_NO_REMOVAL = 0x0a };
static const char *const models[] = {"ssc", "attached-changer", "persistent"};

/* Drive 0 is loaded, and drive 1 is empty. */
static struct rig *start_loaded(void **state, const char *model)
{
    AUTO_FREE char *settings = xprintf("drive = {prevent_states = \"%s\";};", model);
    struct rig *rig = rig_start(state, settings);
    if (!element_label(rig, DRIVE(0))[0])
        expect_good(send_move(rig, A, SLOT(1), DRIVE(0)));
    clear_attentions(rig);
    return rig;
}

static void check_robot_cannot_take(struct rig *rig)
{
    for (enum host host = A; host < HOST_COUNT; host++) {
        expect_refused(rig, send_move(rig, host, DRIVE(0), SLOT(20)), "5/53/03");
        expect_refused(rig, send_exchange(rig, host, DRIVE(0), SLOT(5), SLOT(20)), "5/53/03");
        expect_refused(rig, send_exchange(rig, host, SLOT(5), DRIVE(0), SLOT(20)), "5/53/03");
    }
}

static void check_cannot_unload_or_eject(struct rig *rig)
{
    for (enum host host = A; host < HOST_COUNT; host++)
        expect_refused(rig, send_unload(rig, host, DRIVE_0), "5/53/02");
    expect_denied(rig, "drive 0 eject", LOCKED, "host a");
    expect_good(send_ready(rig, B, DRIVE_0));
}

static void ssc_holds_the_cartridge_against_everyone(void **state)
{
    struct rig *rig = start_loaded(state, "ssc");
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    expect_good(send_prevent(rig, B, DRIVE_0, PREVENT));
    expect_good(send_prevent(rig, B, DRIVE_0, ALLOW));
    expect_bad_cdb(rig, send_prevent(rig, A, DRIVE_0, 2), 4);
    expect_bad_cdb(rig, send_prevent(rig, C, DRIVE_0, 3), 4);
    assert_false(alert_is_set(rig, DRIVE_0, ALERT_NO_REMOVAL));
    check_cannot_unload_or_eject(rig);
    assert_true(alert_is_set(rig, DRIVE_0, ALERT_NO_REMOVAL));
    check_robot_cannot_take(rig);
    expect_good(send_prevent(rig, A, DRIVE_0, ALLOW));
    expect_good(send_move(rig, C, DRIVE(0), SLOT(1)));
}

static void ssc_lets_a_cartridge_in(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    expect_good(send_prevent(rig, A, DRIVE_1, PREVENT));
    expect_good(send_exchange(rig, B, SLOT(1), SLOT(2), DRIVE(0)));
    check_robot_cannot_take(rig);
    expect_done(operate(rig, "drive-load 1 VSM003L8"));
}

static void a_refused_move_keeps_the_tapes_position(void **state)
{
    struct rig *rig = start_loaded(state, "ssc");
    expect_good(send_data(rig, A, DRIVE_0, CDB(OP_WRITE, 0, BE24(4)), "data", 4));
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    check_robot_cannot_take(rig);
    check_cannot_unload_or_eject(rig);
    expect_good(send_data(rig, A, DRIVE_0, CDB(OP_WRITE, 0, BE24(4)), "more", 4));
    expect_status(rig, "drives.0.position.block", "2");
}

static void each_lun_has_its_own_prevention(void **state)
{
    struct rig *rig = start_loaded(state, "ssc");
    expect_good(send_prevent(rig, A, DRIVE_1, PREVENT));
    expect_done(operate(rig, "door open"));
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_good(send_unload(rig, B, DRIVE_0));
    expect_good(send_prevent(rig, A, CHANGER, ALLOW));
    expect_good(send_prevent(rig, A, DRIVE_0, ALLOW));
    expect_status(rig, "nexuses.0.prevents", "[2]");
}

static void only_attached_changer_sets_mchngr(void **state)
{
    for (size_t i = 0; i < COUNT(models); i++) {
        struct rig *rig = start_loaded(state, models[i]);
        struct result result = send_cdb(rig, A, DRIVE_0, CDB(OP_INQUIRY, 0, 0, BE16(36)));
        assert_int_equal(get_bit(result.data[6], 3), i == 1);
    }
}

static void attached_dte_state_stops_people_but_not_the_robot(void **state)
{
    struct rig *rig = start_loaded(state, "attached-changer");
    expect_good(send_prevent(rig, A, DRIVE_0, 1));
    check_cannot_unload_or_eject(rig);
    expect_good(send_move(rig, B, DRIVE(0), SLOT(1)));
    expect_denied(rig, "drive-load 0 VSM001L8", LOCKED, "host a");
    expect_good(send_move(rig, B, SLOT(1), DRIVE(0)));
}

static void attached_changer_state_stops_the_robot_but_not_people(void **state)
{
    struct rig *rig = start_loaded(state, "attached-changer");
    expect_good(send_prevent(rig, A, DRIVE_0, 2));
    expect_good(send_prevent(rig, A, DRIVE_1, 2));
    check_robot_cannot_take(rig);
    expect_refused(rig, send_move(rig, B, SLOT(2), DRIVE(1)), "5/53/03");
    expect_refused(rig, send_exchange(rig, B, SLOT(2), SLOT(3), DRIVE(1)), "5/53/03");
    expect_good(send_unload(rig, B, DRIVE_0));
    expect_done(operate(rig, "drive-load 0 VSM001L8"));
    expect_done(operate(rig, "drive 0 eject"));
}

static void attached_commands_set_both_states(void **state)
{
    struct rig *rig = start_loaded(state, "attached-changer");
    for (uint8_t field = 4; field-- > 0;) {
        expect_good(send_prevent(rig, A, DRIVE_0, field));
        expect_good(send_prevent(rig, B, DRIVE_0, ALLOW));
        expect_status(rig, "drives.0.prevented_by", field & 1 ? "[a]" : "[]");
        expect_status(rig, "drives.0.robot_prevented_by", field & 2 ? "[a]" : "[]");
    }
}

static void pdte_stops_only_the_button_and_holds_the_next_cartridge(void **state)
{
    struct rig *rig = start_loaded(state, "persistent");
    expect_good(send_prevent(rig, A, DRIVE_0, 3));
    expect_denied(rig, "drive 0 eject", LOCKED, "host a");
    expect_good(send_unload(rig, B, DRIVE_0));
    expect_good(send_exchange(rig, B, SLOT(2), DRIVE(0), SLOT(1)));
    clear_attentions(rig);
    expect_good(send_prevent(rig, A, DRIVE_0, ALLOW));
    expect_good(send_prevent(rig, B, DRIVE_0, 2));
    expect_denied(rig, "drive 0 eject", LOCKED, "host a");
    expect_good(send_prevent(rig, A, DRIVE_0, 2));
    expect_done(operate(rig, "drive 0 eject"));
}

static void pdte_leaves_dte_alone(void **state)
{
    struct rig *rig = start_loaded(state, "persistent");
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    expect_good(send_prevent(rig, A, DRIVE_0, 3));
    expect_good(send_prevent(rig, A, DRIVE_0, 2));
    check_cannot_unload_or_eject(rig);
    check_robot_cannot_take(rig);
}

static void hold_every_state(struct rig *rig, enum host host, const char *model)
{
    clear_attentions(rig);
    expect_good(send_prevent(rig, host, DRIVE_0, PREVENT));
    if (strcmp(model, "ssc") != 0)
        expect_good(send_prevent(rig, host, DRIVE_0, 3));
}

static void expect_held_by(struct rig *rig, const char *hosts)
{
    expect_status(rig, "drives.0.prevented_by", hosts);
    expect_status(rig, "drives.0.robot_prevented_by", hosts);
    expect_status(rig, "drives.0.eject_prevented_by", hosts);
}

static void every_state_ends_by_the_same_events_as_the_changers(void **state)
{
    static const char *const events[][2] = {
        {"reset 0", "[a,b]"}, {"reset 2", "[a,b]"},  {"reset 1", "[]"},
        {"reset hard", "[]"}, {"reset power", "[]"}, {"nexus-drop a", "[b]"},
    };
    FOR_EACH (model, models) {
        struct rig *rig = start_loaded(state, *model);
        for (size_t i = 0; i < COUNT(events); i++) {
            hold_every_state(rig, A, *model);
            hold_every_state(rig, B, *model);
            expect_done(operate(rig, "%s", events[i][0]));
            expect_held_by(rig, events[i][1]);
        }
        hold_every_state(rig, A, *model);
        for (unsigned lun = CHANGER; lun <= DRIVE_0; lun++) {
            expect_held_by(rig, "[a,b]");
            expect_good(send_persistent(rig, A, lun, PROUT_REGISTER, 0, 0, 0xa));
            expect_good(send_persistent(rig, C, lun, PROUT_REGISTER, 0, 0, 0xc));
            expect_good(send_persistent(rig, C, lun, PROUT_PREEMPT_AND_ABORT, 1, 0xc, 0xa));
        }
        expect_held_by(rig, "[b]");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(ssc_holds_the_cartridge_against_everyone),
        RIG_TEST(ssc_lets_a_cartridge_in),
        RIG_TEST(a_refused_move_keeps_the_tapes_position),
        RIG_TEST(each_lun_has_its_own_prevention),
        RIG_TEST(only_attached_changer_sets_mchngr),
        RIG_TEST(attached_dte_state_stops_people_but_not_the_robot),
        RIG_TEST(attached_changer_state_stops_the_robot_but_not_people),
        RIG_TEST(attached_commands_set_both_states),
        RIG_TEST(pdte_stops_only_the_button_and_holds_the_next_cartridge),
        RIG_TEST(pdte_leaves_dte_alone),
        RIG_TEST(every_state_ends_by_the_same_events_as_the_changers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
