/* How the changer introduces itself, and how unit attentions reach each host. */
#include "support/changer.h"

static struct result inquire(struct rig *rig, unsigned lun, uint8_t evpd, uint8_t page)
{
    return send_cdb(rig, A, lun, CDB(OP_INQUIRY, evpd, page, BE16(200)));
}

static void inquiry_gives_the_identity_from_the_settings(void **state)
{
    struct rig *rig = rig_start(state, "library = {vendor = \"ACME\"; product = \"STACKER\";"
                                       "revision = \"1.0\"; serial = \"SN1\";};");
    struct result result = inquire(rig, CHANGER, 0, 0);
    expect_bytes(result.data, 0x08, 0x80, 0x06, 0x02);
    assert_int_equal(result.size, result.data[4] + 5);
    assert_memory_equal(result.data + 8, "ACME    STACKER         1.0 ", 28);
    assert_true(result.data[55] & 1); /* loaderinfo's barcode reader */
    expect_bytes(inquire(rig, CHANGER, 1, 0).data, 0x08, 0, BE16(3), 0x00, 0x80, 0x83);
    expect_bytes(inquire(rig, CHANGER, 1, 0x80).data, 0x08, 0x80, BE16(3), 'S', 'N', '1');
    assert_memory_equal(inquire(rig, CHANGER, 1, 0x83).data + 4,
                        "\2\1\0\33ACME    STACKER         SN1\1\3\0\10", 35);
    expect_bad_cdb(rig, inquire(rig, CHANGER, 0, 0x80), 2);
    expect_bad_cdb(rig, inquire(rig, CHANGER, 1, 0xb0), 2);
    assert_int_equal(send_cdb(rig, A, CHANGER, CDB(OP_INQUIRY, 0, 0, BE16(5))).size, 5);
    assert_int_equal(send_cdb(rig, A, CHANGER, CDB(OP_INQUIRY)).size, 0);
}

static uint64_t naa_name(struct rig *rig, unsigned lun)
{
    struct result result = inquire(rig, lun, 1, 0x83);
    return get_be64(result.data + result.size - 8);
}

static void each_lun_has_a_lasting_name_of_its_own(void **state)
{
    struct rig *rig = rig_start(state, "");
    uint64_t names[] = {naa_name(rig, CHANGER), naa_name(rig, DRIVE_0), naa_name(rig, DRIVE_1)};
    rig = rig_start(state, "");
    for (unsigned lun = CHANGER; lun <= DRIVE_1; lun++) {
        assert_int_equal(naa_name(rig, lun), names[lun]);
        assert_int_not_equal(names[lun], names[(lun + 1) % 3]);
    }
}

static void the_changer_relays_a_drives_inquiry(void **state)
{
    static const uint8_t requests[][2] = {{0, 0}, {1, 0}, {1, 0x80}, {1, 0x83}};
    struct rig *rig = rig_start(state, "");
    FOR_EACH (request, requests) {
        uint8_t direct[200];
        size_t size = inquire(rig, DRIVE_1, (*request)[0], (*request)[1]).size;
        memcpy(direct, rig->in.data, size);
        struct result result = send_cdb(
            rig, A, CHANGER,
            CDB(OP_MAINTENANCE_IN, 6, BE16(DRIVE(1)), (*request)[0], (*request)[1], BE32(200)));
        expect_good(result);
        assert_in_range(size, 5, sizeof direct);
        assert_int_equal(result.size, size);
        assert_memory_equal(result.data, direct, size);
    }
    expect(send_cdb(rig, A, CHANGER, CDB(OP_MAINTENANCE_IN, 6, BE16(SLOT(1)))), "5/21/01");
}

static struct result report_luns(struct rig *rig, unsigned lun, uint8_t select, unsigned size)
{
    return send_cdb(rig, A, lun, CDB(OP_REPORT_LUNS, 0, select, 0, 0, 0, BE32(size)));
}

static void any_lun_lists_them_all(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (unsigned lun = 0; lun < 4; lun++) {
        struct result result = report_luns(rig, lun, 0, 999);
        assert_int_equal(result.size, 32);
        expect_bytes(result.data, BE32(24), [17] = 1, [25] = 2, [31] = 0);
    }
    expect_bytes(report_luns(rig, CHANGER, 2, 16).data, BE32(24));
    expect_bytes(report_luns(rig, CHANGER, 1, 16).data, BE32(0));
    expect_bad_cdb(rig, report_luns(rig, CHANGER, 3, 16), 2);
}

static struct result report_opcodes(struct rig *rig, uint8_t options, uint8_t opcode,
                                    unsigned action)
{
    return send_cdb(rig, A, CHANGER,
                    CDB(OP_MAINTENANCE_IN, 0x0c, options, opcode, BE16(action), BE32(9999)));
}

static void the_listed_commands_are_those_that_run(void **state)
{
    for (size_t i = 0; profile_at(i); i++) {
        AUTO_FREE char *settings =
            xprintf("library = {profile = \"%s\";};", profile_at(i)->device.name);
        struct rig *rig = rig_start_anew(state, settings);
        bool listed[256] = {false};
        struct result result = report_opcodes(rig, 0x80, 0, 0);
        if (!opcodes_have(&profile_at(i)->device.commands, OP_MAINTENANCE_IN, 0x0c)) {
            assert_int_equal(result.sense.key, KEY_ILLEGAL_REQUEST);
            continue;
        }
        assert_int_equal(get_be32(result.data), result.size - 4);
        for (size_t at = 4; at < result.size; at += 8 + 12) {
            listed[result.data[at]] = true;
            assert_true(get_bit(result.data[at + 5], 1));         /* CTDP */
            assert_int_equal(get_be16(result.data + at + 8), 10); /* the timeouts' length */
        }
        for (unsigned opcode = 0; opcode < COUNT(listed); opcode++) {
            result = send_cdb(rig, A, CHANGER, CDB((uint8_t)opcode));
            assert_int_equal(strcmp(outcome_of(result), "5/20/00") != 0, listed[opcode]);
        }
    }
}

static void one_command_is_reported_with_its_usable_bits(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_bytes(report_opcodes(rig, 1, 0x1e, 0).data, 0, 3, BE16(6), 0x1e, 0, 0, 0, 0x83, 0);
    expect_bytes(report_opcodes(rig, 2, 0x5f, 5).data, 0, 3, BE16(10), 0x5f, 5);
    expect_bytes(report_opcodes(rig, 1, 0xe7, 0).data, 0, 5, BE16(10), 0xe7);
    expect_bytes(report_opcodes(rig, 2, 0x5f, 7).data, 0, 1, BE16(0));
    expect_bytes(report_opcodes(rig, 1, 0x28, 0).data, 0, 1, BE16(0));
    expect_bad_cdb(rig, report_opcodes(rig, 1, 0x5f, 0), 2);
    expect_bad_cdb(rig, report_opcodes(rig, 2, 0x1e, 0), 2);
    expect_bad_cdb(rig, report_opcodes(rig, 4, 0, 0), 2);
}

static void an_attention_stops_one_command_of_each_host(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "import NEW001L8"));
    expect_done(operate(rig, "import NEW002L8"));
    expect_good(inquire(rig, CHANGER, 0, 0));
    expect_good(report_luns(rig, CHANGER, 0, 16));
    expect_refused(rig, send_move(rig, A, SLOT(1), SLOT(20)), "6/28/01");
    expect_good(send_move(rig, A, SLOT(1), SLOT(20)));
    expect_refused(rig, send_prevent(rig, B, CHANGER, PREVENT), "6/28/01");
    struct result result = send_cdb(rig, C, CHANGER, CDB(OP_REQUEST_SENSE, 0, 0, 0, 252));
    assert_int_equal(result.size, 18);
    expect_bytes(result.data, 0x70, 0, 6, [7] = 10, [12] = 0x28, 0x01);
    expect_attentions(rig, CHANGER, "", "", "");
}

static void a_new_host_meets_one_power_on_attention_on_each_lun(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect_done(operate(rig, "import NEW001L8"));
    rig->hosts[C] =
        target_attach(daemon_target(rig->daemon), TRANSPORT_RUN, "d", false, &rig->error);
    for (unsigned lun = CHANGER; lun <= DRIVE_1; lun++)
        assert_string_equal(take_attentions(rig, C, lun), "29/00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(inquiry_gives_the_identity_from_the_settings),
        RIG_TEST(each_lun_has_a_lasting_name_of_its_own),
        RIG_TEST(the_changer_relays_a_drives_inquiry),
        RIG_TEST(any_lun_lists_them_all),
        RIG_TEST(the_listed_commands_are_those_that_run),
        RIG_TEST(one_command_is_reported_with_its_usable_bits),
        RIG_TEST(an_attention_stops_one_command_of_each_host),
        RIG_TEST(a_new_host_meets_one_power_on_attention_on_each_lun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
