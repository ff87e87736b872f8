/* The names that hosts know the devices by, and the LUNs where they find them. */
#include "support/changer.h"

struct known_as {
    char serial[48];
    uint64_t naa;
};

static struct known_as names_at(struct rig *rig, unsigned lun)
{
    struct known_as names = {""};
    struct result page = send_cdb(rig, A, lun, CDB(OP_INQUIRY, 1, 0x80, BE16(255)));
    memcpy(names.serial, page.data + 4, page.size - 4);
    page = send_cdb(rig, A, lun, CDB(OP_INQUIRY, 1, 0x83, BE16(255)));
    for (size_t at = 4; at < page.size && !names.naa; at += 4U + page.data[at + 3])
        names.naa = page.data[at + 1] == 0x03 ? get_be64(page.data + at + 4) : 0;
    return names;
}

static void libraries_with_different_serials_share_no_name(void **state)
{
    static const char *const serials[] = {"AAAAA1234567", "BBBBB1234567", "1234567", "VSMC01234567",
                                          "VSMC11234567", "VSMCA1234567", "01234567"};
    struct known_as seen[COUNT(serials) * 3];
    size_t count = 0;
    FOR_EACH (serial, serials) {
        AUTO_FREE char *settings = xprintf("library = {serial = \"%s\";};", *serial);
        struct rig *rig = rig_start(state, settings);
        for (unsigned lun = 0; lun < 3; lun++, count++) {
            seen[count] = names_at(rig, lun);
            assert_true(lun == CHANGER || strlen(seen[count].serial) == 10);
            for (size_t i = 0; i < count; i++) {
                assert_string_not_equal(seen[i].serial, seen[count].serial);
                assert_int_not_equal(seen[i].naa, seen[count].naa);
            }
        }
    }
}

static void each_drive_has_its_own_model_and_overrides(void **state)
{
    struct rig *rig = rig_start(
        state,
        "drives = ({model = \"ibm-lto6\"; count = 2;}, {model = \"hpe-lto9\"; vendor = \"ACME\";"
        " revision = \"R1\"; serial = \"MINE123456\"; naa = \"5001438012345678\";});");
    const uint8_t *inquiry = CDB(OP_INQUIRY, 0, 0, BE16(36));
    assert_memory_equal(send_cdb(rig, A, 2, inquiry).data + 8, "IBM     ULT3580-TD6", 19);
    assert_memory_equal(send_cdb(rig, A, 3, inquiry).data + 8, "ACME    Ultrium 9-SCSI  R1  ", 28);
    assert_string_equal(names_at(rig, 3).serial, "MINE123456");
    assert_int_equal(names_at(rig, 3).naa, 0x5001438012345678);
    assert_int_equal(names_at(rig, 1).naa >> 36, 0x5005076);
    expect_bytes(send_cdb(rig, A, 3, CDB(OP_INQUIRY, 1, 0xb1, BE16(99))).data + 2, BE16(10), 'M');
    expect_bytes(send_cdb(rig, A, 3, CDB(OP_INQUIRY, 1, 0xb4, BE16(99))).data + 4, BE32(DRIVE(2)));
    assert_false(rig_try_start(rig, "drives = ({serial = \"A\";}, {serial = \"A\";});"));
    assert_non_null(strstr(rig->error.text, "same serial"));
}

static void a_suffix_is_not_added_twice(void **state)
{
    struct rig *rig =
        rig_start(state, "library = {profile = \"TL4000\"; serial = \"00X2U78H1234_LL0\";};");
    assert_string_equal(names_at(rig, CHANGER).serial, "00X2U78H1234_LL0");
}

static void the_changer_can_be_at_any_lun(void **state)
{
    for (unsigned changer = 0; changer < 3; changer++) {
        AUTO_FREE char *settings = xprintf("library = {changer_lun = %u;};", changer);
        struct rig *rig = rig_start(state, settings);
        for (unsigned lun = 0; lun < 3; lun++)
            assert_int_equal(send_cdb(rig, A, lun, CDB(OP_INQUIRY, 0, 0, BE16(36))).data[0],
                             lun == changer ? DEVICE_CHANGER : DEVICE_TAPE);
        unsigned second = changer == 2 ? 1 : 2;
        const uint8_t *load = CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(SLOT(1)), BE16(DRIVE(1)));
        const uint8_t *unload = CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(DRIVE(1)), BE16(SLOT(1)));
        expect_good(send_cdb(rig, A, changer, load));
        expect_attentions(rig, second, "28/00", "28/00", "28/00");
        expect_good(send_prevent(rig, B, second, PREVENT));
        expect(send_cdb(rig, A, changer, unload), "5/53/03");
        expect_done(operate(rig, "reset %u", second));
        expect_good(send_cdb(rig, A, changer, unload));
        expect_done(operate(rig, "door open"));
        expect_done(operate(rig, "door close"));
        expect_attentions(rig, changer, "28/00", "28/00", "28/00");
    }
    assert_false(rig_try_start(*state, "library = {changer_lun = 3;};"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(libraries_with_different_serials_share_no_name),
        RIG_TEST(each_drive_has_its_own_model_and_overrides),
        RIG_TEST(a_suffix_is_not_added_twice),
        RIG_TEST(the_changer_can_be_at_any_lun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
