/* What must not pile up, or be left over, in a library that serves for months. */
#include "support/changer.h"
#include "support/spool.h"

static void come_and_go(struct rig *rig, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        struct nexus *nexus = rig_attach(rig, "job%u", i);
        assert_non_null(nexus);
        nexus_detach(nexus);
    }
}

static void idle_hosts_give_way_but_not_those_that_hold_something(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_good(send_prevent(rig, B, DRIVE_0, PREVENT));
    expect_good(send_cdb(rig, C, DRIVE_1, CDB(OP_RESERVE_6)));
    FOR_EACH (host, rig->hosts)
        nexus_detach(*host);
    come_and_go(rig, 3 * HOSTS_MAX);
    expect_status(rig, "changer.prevented_by", "[a]");
    expect_status(rig, "drives.0.prevented_by", "[b]");
    expect_status(rig, "drives.1.reservation.reserved_by", "c");
}

static void a_host_inherits_nothing_with_its_place(void **state)
{
    struct rig *rig = rig_start(state, "");
    uint8_t pattern[32] = "*";
    expect_good(send_data(rig, A, CHANGER, CDB(OP_SEND_VOLUME_TAG, 0, 0, 0, 0, 5, 0, 0, BE16(32)),
                          pattern, sizeof pattern));
    expect_done(operate(rig, "import NEW001L8"));
    unsigned place = nexus_host(rig->hosts[A]);
    nexus_detach(rig->hosts[A]);
    come_and_go(rig, HOSTS_MAX - HOST_COUNT);
    rig->hosts[A] = rig_attach(rig, "heir");
    assert_int_equal(nexus_host(rig->hosts[A]), place);
    expect(send_cdb(rig, A, CHANGER,
                    CDB(OP_REQUEST_VOLUME_ELEMENT_ADDRESS, 0, 0, 0, 0, 9, 0, BE24(999))),
           "5/2C/00");
}

static void only_connected_hosts_fill_the_table(void **state)
{
    struct rig *rig = rig_start(state, "");
    struct nexus *last = NULL;
    for (unsigned i = HOST_COUNT; i < HOSTS_MAX; i++)
        assert_non_null(last = rig_attach(rig, "busy%u", i));
    assert_null(rig_attach(rig, "late"));
    assert_non_null(strstr(rig->error.text, "256 are connected, or hold a lock"));
    nexus_detach(last);
    assert_non_null(rig_attach(rig, "late"));
}

static struct result register_for_good(struct rig *rig, enum host host, uint64_t key)
{
    uint8_t list[24] = {[20] = 1 /* APTPL */};
    put_be64(list + 8, key);
    return send_data(rig, host, CHANGER,
                     CDB(OP_PERSISTENT_RESERVE_OUT, PROUT_REGISTER, 0, 0, 0, BE32(24)), list,
                     sizeof list);
}

static void stale_registrations_give_way_but_not_the_holders(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (unsigned i = 0; i < HOSTS_MAX; i++) {
        rig->hosts[A] = rig_attach(rig, "gone%u", i);
        expect_good(register_for_good(rig, A, 1000 + i));
        if (i == 0)
            expect_good(send_persistent(rig, A, CHANGER, PROUT_RESERVE, 1, 1000, 0));
        nexus_detach(rig->hosts[A]);
    }
    rig = rig_start(state, "");
    expect_good(register_for_good(rig, B, 7));
    expect_status(rig, "changer.reservation.registrations.0.host", "gone0");
    expect_status(rig, "changer.reservation.registrations.1.host", "gone2");
    expect_good(send_persistent(rig, B, CHANGER, PROUT_CLEAR, 0, 7, 0));
    expect_status(rig, "changer.reservation.registrations", "[]");
}

/* A move takes a day here, so a booking that was left would hang the test. */
static void aborted_moves_give_the_robot_back(void **state)
{
    struct rig *rig = rig_start(state, "timing = { move_ms = 86400000; inventory_ms = 1; };");
    struct waiter moves[2];
    struct waiter scan;
    waiter_start(&moves[0], rig, A, CHANGER,
                 CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(SLOT(1)), BE16(SLOT(11))));
    waiter_start(&moves[1], rig, B, CHANGER,
                 CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(SLOT(2)), BE16(SLOT(12))));
    waiter_start(&scan, rig, C, CHANGER, CDB(OP_INITIALIZE_ELEMENT_STATUS));
    expect_done(operate(rig, "nexus-drop a"));
    expect_done(operate(rig, "nexus-drop b"));
    FOR_EACH (move, moves)
        expect(waiter_finish(move), "TASK ABORTED");
    expect_good(waiter_finish(&scan));
    expect_good(send_cdb(rig, C, CHANGER, CDB(OP_INITIALIZE_ELEMENT_STATUS)));
}

static void a_restart_during_a_hosts_cleaning_ends_as_a_power_cycle_does(void **state)
{
    static const char settings[] = "cleaning = { duration_ms = 3600000; };";
    struct rig *rig = rig_start(state, settings);
    expect_done(operate(rig, "drive-dirty 0"));
    expect_good(send_move(rig, A, CLEANER_SLOT, DRIVE(0)));
    rig = rig_start(state, settings);
    expect_refused(rig, send_move(rig, A, DRIVE(0), CLEANER_SLOT), "2/30/03");
    pass_time(rig, 3600000);
    expect_good(send_move(rig, A, DRIVE(0), CLEANER_SLOT));
    expect_status(rig, "drives.0.needs_cleaning", "false");
    expect_status(rig, "slots.23.cartridge.uses", "49");
}

static void an_idle_host_keeps_its_block_protection(void **state)
{
    struct rig *rig = spool_start(state, "");
    struct spool_modes modes = spool_sense(rig, 0x0a, 0xf0);
    memcpy(modes.data + SPOOL_PAGE + 4, (uint8_t[]){2 /* CRC32C */, 4, 0x80 /* on writes */}, 3);
    expect_good(spool_select(rig, &modes));
    rig_idle(rig, A);
    expect(spool_write(rig, SPOOL_BLOCK, 0), "4/10/01");
}

static void an_evicted_host_is_told_only_where_it_lost_something(void **state)
{
    struct rig *rig = rig_start(state, "");
    rig_idle(rig, A);
    expect_attentions(rig, CHANGER, "", "", "");

    expect_done(operate(rig, "import NEW001L8")); /* pending at the eviction */
    nexus_detach(rig->hosts[A]);
    come_and_go(rig, 2 * HOSTS_MAX);
    expect_done(operate(rig, "drive-load 1 VSM001L8")); /* after it */
    rig->hosts[A] = rig_attach(rig, "a");
    expect_attentions(rig, CHANGER, "29/00", "28/01 28/00", "28/01 28/00");
    expect_attentions(rig, DRIVE_0, "", "", "");
    expect_attentions(rig, DRIVE_1, "29/00", "28/00", "28/00");
}

static void an_evicted_host_is_not_told_of_another_ones_loss(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "drive-load 0 VSM001L8"));
    expect(send_cdb(rig, A, DRIVE_0, CDB(OP_TEST_UNIT_READY)), "6/28/00");
    nexus_detach(rig->hosts[A]);
    nexus_detach(rig->hosts[B]); /* with the load's unit attention still pending */
    come_and_go(rig, 2 * HOSTS_MAX);
    rig->hosts[A] = rig_attach(rig, "a");
    rig->hosts[B] = rig_attach(rig, "b");
    expect_attentions(rig, DRIVE_0, "", "29/00", "28/00");
}

static void an_evicted_host_is_told_that_its_search_is_gone(void **state)
{
    struct rig *rig = rig_start(state, "");
    uint8_t pattern[32] = "*";
    expect_good(send_data(rig, A, CHANGER, CDB(OP_SEND_VOLUME_TAG, 0, 0, 0, 0, 5, 0, 0, BE16(32)),
                          pattern, sizeof pattern));
    rig_idle(rig, A);
    expect_attentions(rig, CHANGER, "29/00", "", "");
}

static void an_evicted_host_is_told_that_it_was_preempted(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_persistent(rig, A, DRIVE_0, PROUT_REGISTER, 0, 0, 0xa));
    expect_good(send_persistent(rig, B, DRIVE_0, PROUT_REGISTER, 0, 0, 0xb));
    nexus_detach(rig->hosts[A]);
    for (unsigned i = 0; i < HOSTS_MAX; i++) { /* others go first unless they are registered too */
        rig->hosts[A] = rig_attach(rig, "registrant%u", i);
        expect_good(send_persistent(rig, A, i % 2 ? CHANGER : DRIVE_1, PROUT_REGISTER, 0, 0, 9));
        nexus_detach(rig->hosts[A]);
    }
    expect_good(send_persistent(rig, B, DRIVE_0, PROUT_PREEMPT, 1, 0xb, 0xa));
    rig->hosts[A] = rig_attach(rig, "a");
    expect_attentions(rig, DRIVE_0, "29/00", "", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(idle_hosts_give_way_but_not_those_that_hold_something),
        RIG_TEST(a_host_inherits_nothing_with_its_place),
        RIG_TEST(only_connected_hosts_fill_the_table),
        RIG_TEST(stale_registrations_give_way_but_not_the_holders),
        RIG_TEST(aborted_moves_give_the_robot_back),
        RIG_TEST(a_restart_during_a_hosts_cleaning_ends_as_a_power_cycle_does),
        RIG_TEST(an_idle_host_keeps_its_block_protection),
        RIG_TEST(an_evicted_host_is_told_only_where_it_lost_something),
        RIG_TEST(an_evicted_host_is_not_told_of_another_ones_loss),
        RIG_TEST(an_evicted_host_is_told_that_its_search_is_gone),
        RIG_TEST(an_evicted_host_is_told_that_it_was_preempted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
