/* PERSISTENT RESERVE IN and OUT (SPC-3 5.6, 6.11, 6.12). Host a's key is 0xa, and so on. */
#include "support/changer.h"

static const uint8_t types[] = {1, 3, 5, 6, 7, 8};

static struct result act(struct rig *rig, enum host host, uint8_t action, uint8_t type,
                         uint64_t action_key)
{
    return send_persistent(rig, host, CHANGER, action, type, 0xa + host, action_key);
}

static struct result read_in(struct rig *rig, unsigned lun, uint8_t action)
{
    struct result result =
        send_cdb(rig, C, lun, CDB(OP_PERSISTENT_RESERVE_IN, action, 0, 0, 0, 0, 0, BE16(999)));
    expect_good(result);
    return result;
}

/* As "keys a b, type 1 by a". */
static const char *summary(struct rig *rig, unsigned lun)
{
    static char text[128];
    struct result keys = read_in(rig, lun, PRIN_READ_KEYS);
    assert_int_equal(get_be32(keys.data + 4), keys.size - 8);
    TEXT_COPY(text, "keys");
    for (size_t at = 8; at < keys.size; at += 8)
        TEXT_APPEND(text, " %lx", (unsigned long)get_be64(keys.data + at));
    struct result held = read_in(rig, lun, PRIN_READ_RESERVATION);
    assert_int_equal(get_be32(held.data + 4), held.size - 8);
    if (held.size > 8)
        TEXT_APPEND(text, ", type %u by %lx", held.data[21],
                    (unsigned long)get_be64(held.data + 8));
    return text;
}
#define expect_state(rig, text) assert_string_equal(summary(rig, CHANGER), text)

/* All three hosts are registered, and unless `type` is 0, a has reserved. */
static struct rig *start_reserved(void **state, uint8_t type)
{
    struct rig *rig = rig_start(state, "");
    for (enum host host = A; host < HOST_COUNT; host++)
        expect_good(send_persistent(rig, host, CHANGER, PROUT_REGISTER, 0, 0, 0xa + host));
    if (type)
        expect_good(act(rig, A, PROUT_RESERVE, type, 0));
    return rig;
}

/* `flags` is byte 20 of the parameter list. */
static struct result register_with(struct rig *rig, enum host host, unsigned lun, uint8_t flags,
                                   uint8_t size)
{
    uint8_t list[32] = {[15] = (uint8_t)(0xa + host), [20] = flags};
    return send_data(rig, host, lun,
                     CDB(OP_PERSISTENT_RESERVE_OUT, PROUT_REGISTER_AND_IGNORE_EXISTING_KEY, 0, 0, 0,
                         0, 0, 0, size),
                     list, size);
}

static void a_key_is_registered_changed_and_removed(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_refused(rig, act(rig, A, PROUT_REGISTER, 0, 0xa), "CONFLICT");
    expect_good(send_persistent(rig, A, CHANGER, PROUT_REGISTER, 0, 0, 0));
    expect_state(rig, "keys");
    expect_good(send_persistent(rig, A, CHANGER, PROUT_REGISTER, 0, 0, 0xa));
    expect_refused(rig, send_persistent(rig, A, CHANGER, PROUT_REGISTER, 0, 0, 1), "CONFLICT");
    expect_good(act(rig, A, PROUT_REGISTER, 0, 0xfedcba9876543210));
    expect_good(act(rig, B, PROUT_REGISTER_AND_IGNORE_EXISTING_KEY, 0, 0xb));
    expect_state(rig, "keys fedcba9876543210 b");
    assert_string_equal(summary(rig, DRIVE_0), "keys");
    expect_good(act(rig, A, PROUT_REGISTER_AND_IGNORE_EXISTING_KEY, 0, 0));
    expect_good(act(rig, B, PROUT_REGISTER, 0, 0));
    expect_state(rig, "keys");
}

static void every_other_action_needs_the_hosts_own_key(void **state)
{
    struct rig *rig = start_reserved(state, 1);
    expect_good(act(rig, C, PROUT_REGISTER, 0, 0));
    for (unsigned action = PROUT_RESERVE; action <= PROUT_PREEMPT_AND_ABORT; action++)
        for (enum host host = B; host <= C; host++)
            for (uint64_t key = 0; key <= 0xa; key += 0xa)
                expect_refused(rig,
                               send_persistent(rig, host, CHANGER, (uint8_t)action, 1, key, 0xa),
                               "CONFLICT");
}

static void each_type_is_reserved_and_released(void **state)
{
    FOR_EACH (type, types) {
        struct rig *rig = start_reserved(state, *type);
        AUTO_FREE char *held = xprintf("keys a b c, type %u by %s", *type, *type >= 7 ? "0" : "a");
        uint8_t other = *type == 1 ? 3 : 1;
        expect_state(rig, held);
        unchanged_by(rig, expect_good(act(rig, A, PROUT_RESERVE, *type, 0)));
        expect_refused(rig, act(rig, A, PROUT_RESERVE, other, 0), "CONFLICT");
        unchanged_by(
            rig, expect(act(rig, B, PROUT_RESERVE, *type, 0), *type >= 7 ? "GOOD" : "CONFLICT"));
        expect_refused(rig, act(rig, A, PROUT_RELEASE, other, 0), "5/26/04");
        if (*type < 7)
            unchanged_by(rig, expect_good(act(rig, B, PROUT_RELEASE, *type, 0)));
        expect_good(act(rig, A, PROUT_RELEASE, *type, 0));
        const char *told = *type >= 5 ? "2A/04" : "";
        expect_attentions(rig, CHANGER, "", told, told);
        expect_state(rig, "keys a b c");
    }
}

static void unregistering_releases_unless_all_registrants_hold(void **state)
{
    FOR_EACH (type, types) {
        struct rig *rig = start_reserved(state, *type);
        expect_good(act(rig, A, PROUT_REGISTER, 0, 0));
        const char *told = *type == 5 || *type == 6 ? "2A/04" : "";
        expect_attentions(rig, CHANGER, "", told, told);
        expect_good(act(rig, B, PROUT_REGISTER, 0, 0));
        AUTO_FREE char *held = xprintf("keys c, type %u by 0", *type);
        expect_state(rig, *type >= 7 ? held : "keys c");
        expect_good(act(rig, C, PROUT_REGISTER, 0, 0));
        expect_state(rig, "keys");
    }
}

static void clear_removes_everything_and_tells_the_others(void **state)
{
    struct rig *rig = start_reserved(state, 3);
    expect_good(act(rig, B, PROUT_CLEAR, 0, 0));
    expect_attentions(rig, CHANGER, "2A/03", "", "2A/03");
    expect_state(rig, "keys");
}

static void preempt_takes_the_holders_place(void **state)
{
    for (unsigned action = PROUT_PREEMPT; action <= PROUT_PREEMPT_AND_ABORT; action++) {
        struct rig *rig = start_reserved(state, 3);
        expect_refused(rig, act(rig, B, (uint8_t)action, 3, 0xdead), "CONFLICT");
        expect_bad_parameter(rig, act(rig, B, (uint8_t)action, 3, 0), 8);
        expect_bad_cdb(rig, act(rig, B, (uint8_t)action, 2, 0xa), 2);
        expect_good(act(rig, B, (uint8_t)action, 3, 0xa));
        expect_attentions(rig, CHANGER, "2A/05", "", "");
        expect_state(rig, "keys b c, type 3 by b");

        expect_good(act(rig, B, (uint8_t)action, 5, 0xb));
        expect_attentions(rig, CHANGER, "", "", "2A/04");
        expect_state(rig, "keys b c, type 5 by b");
    }
}

static void preempt_of_a_mere_registrant_leaves_the_reservation(void **state)
{
    struct rig *rig = start_reserved(state, 1);
    expect_good(act(rig, C, PROUT_REGISTER, 0, 0xb));
    expect_good(act(rig, A, PROUT_PREEMPT, 8, 0xb));
    expect_attentions(rig, CHANGER, "", "2A/05", "2A/05");
    expect_state(rig, "keys a, type 1 by a");
}

static void preempt_with_key_zero_takes_over_from_all_registrants(void **state)
{
    struct rig *rig = start_reserved(state, 8);
    expect_good(act(rig, B, PROUT_PREEMPT, 1, 0xa));
    expect_state(rig, "keys b c, type 8 by 0");
    expect_good(act(rig, C, PROUT_PREEMPT, 1, 0));
    expect_attentions(rig, CHANGER, "2A/05", "2A/05", "");
    expect_state(rig, "keys c, type 1 by c");
}

static void preempt_and_abort_ends_a_waiting_move(void **state)
{
    struct rig *rig = rig_start(state, "timing = {move_ms = 600000;};");
    struct waiter move;
    expect_good(register_with(rig, A, CHANGER, 0, 24));
    expect_good(register_with(rig, B, CHANGER, 0, 24));
    waiter_start(&move, rig, A, CHANGER,
                 CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(SLOT(1)), BE16(SLOT(20))));
    expect_good(act(rig, B, PROUT_PREEMPT_AND_ABORT, 1, 0xa));
    expect(waiter_finish(&move), "TASK ABORTED");
    expect_label(rig, SLOT(1), "VSM001L8");
}

static void the_generation_counts_changes_of_registration(void **state)
{
    struct rig *rig = start_reserved(state, 1);
    expect_good(act(rig, A, PROUT_RELEASE, 1, 0));
    assert_int_equal(get_be32(read_in(rig, CHANGER, PRIN_READ_KEYS).data), 3);
    expect_good(act(rig, C, PROUT_PREEMPT, 1, 0xa));
    expect_good(act(rig, C, PROUT_CLEAR, 0, 0));
    assert_int_equal(get_be32(read_in(rig, CHANGER, PRIN_READ_RESERVATION).data), 5);
    expect_done(operate(rig, "reset power"));
    expect_status(rig, "changer.reservation.generation", "0");
}

static void only_a_power_cycle_ends_a_reservation_without_aptpl(void **state)
{
    struct rig *rig = start_reserved(state, 3);
    expect_done(operate(rig, "nexus-drop a"));
    expect_done(operate(rig, "reset 0"));
    expect_done(operate(rig, "reset hard"));
    clear_attentions(rig);
    expect_state(rig, "keys a b c, type 3 by a");
    expect_good(send_move(rig, A, SLOT(1), SLOT(20)));
    expect_done(operate(rig, "reset power"));
    clear_attentions(rig);
    expect_state(rig, "keys");
    start_reserved(state, 3);
    expect_state(rig_start(state, ""), "keys");
}

static void aptpl_outlasts_a_restart_until_it_is_switched_off(void **state)
{
    for (unsigned lun = CHANGER; lun <= DRIVE_1; lun++) {
        struct rig *rig = rig_start(state, "");
        expect_good(register_with(rig, A, lun, 0, 24));
        expect_good(register_with(rig, B, lun, 0x01, 24));
        expect_good(send_persistent(rig, B, lun, PROUT_RESERVE, 3, 0xb, 0));
        expect_done(operate(rig, "reset power"));
        clear_attentions(rig);
        assert_string_equal(summary(rig, lun), "keys a b, type 3 by b");
        rig = rig_start(state, "");
        assert_string_equal(summary(rig, lun), "keys a b, type 3 by b");
        expect_bytes(read_in(rig, lun, PRIN_REPORT_CAPABILITIES).data, 0, 8, 0x11, 0x81, 0xea, 1);
        expect_refused(rig, send_prevent(rig, A, lun, PREVENT), "CONFLICT");
        expect_good(send_prevent(rig, B, lun, PREVENT));
        expect_good(register_with(rig, C, lun, 0, 24));
        assert_int_equal(read_in(rig, lun, PRIN_REPORT_CAPABILITIES).data[3], 0x80);
        assert_string_equal(summary(rig_start(state, ""), lun), "keys");
    }
}

static void full_status_names_each_host(void **state)
{
    struct result result = read_in(start_reserved(state, 5), CHANGER, PRIN_READ_FULL_STATUS);
    assert_int_equal(get_be32(result.data + 4), 3 * 48);
    for (size_t host = A; host < HOST_COUNT; host++) {
        const uint8_t *descriptor = result.data + 8 + 48 * host;
        assert_int_equal(get_be64(descriptor), 0xa + host);
        expect_bytes(descriptor + 12, host == A, host == A ? 5 : 0);
        expect_bytes(descriptor + 20, BE32(24), 0x05, 0, BE16(20), (uint8_t)('a' + host), 0);
    }
}

static void what_is_not_supported_is_pointed_at(void **state)
{
    struct rig *rig = start_reserved(state, 0);
    for (uint8_t type = 0; type < 0x20; type++)
        if (!memchr(types, type, sizeof types))
            expect_bad_cdb(rig, act(rig, A, PROUT_RESERVE, type, 0), 2);
    expect_bad_cdb(rig, act(rig, A, 7, 1, 0xb), 1); /* REGISTER AND MOVE */
    expect_bad_cdb(rig, send_cdb(rig, A, CHANGER, CDB(OP_PERSISTENT_RESERVE_IN, 4)), 1);
    expect_bad_parameter(rig, register_with(rig, A, CHANGER, 0x08, 32), 20); /* SPEC_I_PT */
    expect_bad_parameter(rig, register_with(rig, A, CHANGER, 0x04, 24), 20); /* ALL_TG_PT */
    expect_refused(rig, register_with(rig, A, CHANGER, 0, 0), "5/1A/00");
    expect_refused(rig, register_with(rig, A, CHANGER, 0, 23), "5/1A/00");
    expect_refused(rig, register_with(rig, A, CHANGER, 0, 25), "5/1A/00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_key_is_registered_changed_and_removed),
        RIG_TEST(every_other_action_needs_the_hosts_own_key),
        RIG_TEST(each_type_is_reserved_and_released),
        RIG_TEST(unregistering_releases_unless_all_registrants_hold),
        RIG_TEST(clear_removes_everything_and_tells_the_others),
        RIG_TEST(preempt_takes_the_holders_place),
        RIG_TEST(preempt_of_a_mere_registrant_leaves_the_reservation),
        RIG_TEST(preempt_with_key_zero_takes_over_from_all_registrants),
        RIG_TEST(preempt_and_abort_ends_a_waiting_move),
        RIG_TEST(the_generation_counts_changes_of_registration),
        RIG_TEST(only_a_power_cycle_ends_a_reservation_without_aptpl),
        RIG_TEST(aptpl_outlasts_a_restart_until_it_is_switched_off),
        RIG_TEST(full_status_names_each_host),
        RIG_TEST(what_is_not_supported_is_pointed_at),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
