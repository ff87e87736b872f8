/* The robot's commands: MOVE MEDIUM, EXCHANGE MEDIUM, POSITION TO ELEMENT and the inventories. */
#include "support/changer.h"

#define expect_bad_address(rig, command, byte) expect_pointer(rig, command, "5/21/01", true, byte)

static void a_cartridge_goes_between_any_two_kinds_of_element(void **state)
{
    static const unsigned tour[] = {SLOT(1),     SLOT(20), MAILSLOT(1), MAILSLOT(4), DRIVE(0),
                                    MAILSLOT(2), SLOT(21), DRIVE(1),    DRIVE(0),    SLOT(1)};
    struct rig *rig = rig_start(state, "");
    for (size_t i = 1; i < COUNT(tour); i++) {
        expect_good(send_move(rig, (enum host)(i % HOST_COUNT), tour[i - 1], tour[i]));
        expect_label(rig, tour[i - 1], "");
        expect_label(rig, tour[i], "VSM001L8");
    }
    expect_attentions(rig, CHANGER, "", "", "");
}

static void an_impossible_move_names_its_cause(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_refused(rig, send_move(rig, A, SLOT(20), SLOT(21)), "5/3B/0E");
    expect_refused(rig, send_move(rig, A, DRIVE(0), SLOT(1)), "5/3B/0E");
    expect_refused(rig, send_move(rig, A, SLOT(1), SLOT(2)), "5/3B/0D");
    expect_bad_address(rig, send_move(rig, A, SLOT(25), SLOT(20)), 4);
    expect_bad_address(rig, send_move(rig, A, ROBOT, SLOT(20)), 4);
    expect_bad_address(rig, send_move(rig, A, SLOT(1), DRIVE(2)), 6);
    expect_bad_address(rig, send_move(rig, A, SLOT(1), ROBOT), 6);
    expect_bad_address(rig, send_move(rig, A, SLOT(1), 0xffff), 6);
    unchanged_by(rig, expect_good(send_move(rig, A, SLOT(1), SLOT(1))));
}

static struct result move_with(struct rig *rig, uint8_t byte_1, unsigned robot, uint8_t invert)
{
    return send_cdb(
        rig, A, CHANGER,
        CDB(OP_MOVE_MEDIUM, byte_1, BE16(robot), BE16(SLOT(1)), BE16(SLOT(1)), 0, 0, invert));
}

static void the_transport_and_the_legacy_lun_bits_are_as_clients_send_them(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(move_with(rig, 0xe0, ROBOT, 0));
    expect_bad_address(rig, move_with(rig, 0, SLOT(1), 0), 2);
    expect_bad_cdb(rig, move_with(rig, 0, 0, 1), 10); /* a tape has one side */
}

static void an_exchange_moves_two_cartridges_or_none(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_refused(rig, send_exchange(rig, A, SLOT(20), SLOT(1), SLOT(20)), "5/3B/0E");
    expect_refused(rig, send_exchange(rig, A, SLOT(1), SLOT(20), SLOT(1)), "5/3B/0E");
    expect_refused(rig, send_exchange(rig, A, SLOT(1), SLOT(2), SLOT(3)), "5/3B/0D");
    expect_refused(rig, send_exchange(rig, A, SLOT(1), SLOT(2), SLOT(2)), "5/3B/0D");
    expect_bad_address(rig, send_exchange(rig, A, SLOT(1), SLOT(1), SLOT(20)), 6);
    expect_bad_address(rig, send_exchange(rig, A, SLOT(1), SLOT(2), 0), 8);
    expect_good(send_exchange(rig, A, SLOT(1), SLOT(2), SLOT(1)));
    expect_label(rig, SLOT(1), "VSM002L8");
    expect_good(send_exchange(rig, B, SLOT(1), SLOT(2), DRIVE(0)));
    expect_label(rig, SLOT(1), "");
    expect_label(rig, SLOT(2), "VSM002L8");
    expect_label(rig, DRIVE(0), "VSM001L8");
}

static void exchanged_drives_read_each_others_data(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (unsigned drive = 0; drive < 2; drive++) {
        expect_good(send_move(rig, A, SLOT(1 + drive), DRIVE(drive)));
        expect_attentions(rig, DRIVE_0 + drive, "28/00", "28/00", "28/00");
        expect_good(send_data(rig, A, DRIVE_0 + drive, CDB(OP_WRITE, 0, BE24(1)), &"xy"[drive], 1));
    }
    expect_good(send_exchange(rig, B, DRIVE(1), DRIVE(0), DRIVE(1)));
    for (unsigned drive = 0; drive < 2; drive++) {
        expect_attentions(rig, DRIVE_0 + drive, "28/00", "28/00", "28/00");
        struct result result = send_cdb(rig, C, DRIVE_0 + drive, CDB(OP_READ, 0, BE24(1)));
        expect_good(result);
        assert_int_equal(result.data[0], "yx"[drive]);
    }
}

static void a_drive_becomes_ready_after_its_load_time(void **state)
{
    struct rig *rig = rig_start(state, "timing = {load_ms = 1000;};");
    pass_time(rig, 0);
    expect(send_ready(rig, B, DRIVE_0), "2/3A/00");
    expect_good(send_move(rig, A, SLOT(1), DRIVE(0)));
    pass_time(rig, 999);
    expect(send_ready(rig, B, DRIVE_0), "2/04/01");
    pass_time(rig, 1);
    expect(send_ready(rig, B, DRIVE_0), "6/28/00");
    expect_good(send_ready(rig, B, DRIVE_0));
    expect_good(send_move(rig, A, DRIVE(0), SLOT(1)));
    expect(send_ready(rig, B, DRIVE_0), "2/3A/00");
}

static void a_cartridge_in_a_drive_is_loaded_at_its_beginning_after_power_on(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_move(rig, A, SLOT(7), DRIVE(1)));
    for (int restart = 0; restart < 2; restart++) {
        clear_attentions(rig);
        expect_good(send_data(rig, A, DRIVE_1, CDB(OP_WRITE, 0, BE24(1)), "x", 1));
        if (restart)
            rig = rig_start(state, "");
        else
            expect_done(operate(rig, "reset power"));
        expect_status(rig, "drives.1.state", "loaded");
        expect_status(rig, "drives.1.position.block", "0");
        expect_status(rig, "drives.1.cartridge.source_slot", "7");
    }
}

static void positioning_and_inventories_move_no_cartridge(void **state)
{
    static const uint8_t ranged[] = {OP_INITIALIZE_ELEMENT_STATUS_WITH_RANGE,
                                     OP_INITIALIZE_ELEMENT_STATUS_VENDOR};
    struct rig *rig = rig_start(state, "");
    unchanged_by(rig, expect_good(send_cdb(rig, A, CHANGER,
                                           CDB(OP_POSITION_TO_ELEMENT, 0, 0, 0, BE16(DRIVE(1))))));
    expect_bad_address(rig, send_cdb(rig, A, CHANGER, CDB(OP_POSITION_TO_ELEMENT, 0, 0, 0, 0, 9)),
                       4);
    /* Bit 7 of CONTROL is the vendors' "skip the barcodes". */
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_INITIALIZE_ELEMENT_STATUS, 0, 0, 0, 0, 0x80)));
    FOR_EACH (opcode, ranged) {
        unchanged_by(
            rig, expect_good(send_cdb(rig, A, CHANGER,
                                      CDB(*opcode, 1, BE16(SLOT(2)), 0, 0, BE16(999), 0, 0x80))));
        expect_good(send_cdb(rig, A, CHANGER, CDB(*opcode, 0, BE16(9))));
        expect_bad_address(rig, send_cdb(rig, A, CHANGER, CDB(*opcode, 1, BE16(9))), 2);
    }
}

static void a_jam_stops_every_motion_until_it_is_cleared(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "fault-add --jam=true"));
    expect_refused(rig, send_move(rig, A, SLOT(1), SLOT(20)), "4/15/01");
    expect_refused(rig, send_cdb(rig, A, CHANGER, CDB(OP_INITIALIZE_ELEMENT_STATUS)), "4/15/01");
    expect(send_cdb(rig, A, CHANGER, CDB(OP_SEND_DIAGNOSTIC, 0x04)), "4/15/01");
    expect(send_ready(rig, B, CHANGER), "2/04/03");
    expect_bytes(element_descriptor(rig, ROBOT) + 2, EXCEPT, 0, 0x15, 0x01);
    expect_done(operate(rig, "fault-clear"));
    expect_good(send_cdb(rig, A, CHANGER, CDB(OP_SEND_DIAGNOSTIC, 0x04)));
    expect_good(send_move(rig, A, SLOT(1), SLOT(20)));
}

static void a_move_that_is_wrong_in_two_ways_gets_the_earlier_refusal(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_good(send_prevent(rig, A, CHANGER, PREVENT));
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    expect_refused(rig, send_move(rig, B, SLOT(11), MAILSLOT(1)), "5/53/02"); /* and empty */
    expect_refused(rig, send_move(rig, B, DRIVE(0), SLOT(1)), "5/53/03");     /* empty, and full */
    expect_done(operate(rig, "fault-add --stuck=VSM001L8"));
    expect_refused(rig, send_move(rig, B, SLOT(1), SLOT(2)), "5/3B/0D");
    expect_done(operate(rig, "drive 0 offline"));
    clear_attentions(rig);
    expect_refused(rig, send_move(rig, B, DRIVE(0), SLOT(11)), "5/3B/18"); /* and prevented */
    expect_refused(rig, send_move(rig, B, DRIVE(0), 9999), "5/21/01");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_move_that_is_wrong_in_two_ways_gets_the_earlier_refusal),
        RIG_TEST(a_cartridge_goes_between_any_two_kinds_of_element),
        RIG_TEST(an_impossible_move_names_its_cause),
        RIG_TEST(the_transport_and_the_legacy_lun_bits_are_as_clients_send_them),
        RIG_TEST(an_exchange_moves_two_cartridges_or_none),
        RIG_TEST(exchanged_drives_read_each_others_data),
        RIG_TEST(a_drive_becomes_ready_after_its_load_time),
        RIG_TEST(a_cartridge_in_a_drive_is_loaded_at_its_beginning_after_power_on),
        RIG_TEST(positioning_and_inventories_move_no_cartridge),
        RIG_TEST(a_jam_stops_every_motion_until_it_is_cleared),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
