/* What every command has in common. */
#include "support/rig.h"

static void an_unknown_opcode_is_illegal_on_every_lun(void **state)
{
    struct rig *rig = rig_start(state, "");
    for (unsigned lun = CHANGER; lun <= DRIVE_1; lun++)
        expect(send_cdb(rig, A, lun, CDB(OP_READ_CAPACITY_10)), "5/20/00");
}

static void a_reserved_bit_is_pointed_at(void **state)
{
    struct rig *rig = rig_start(state, "");
    struct result result = send_cdb(rig, A, CHANGER, CDB(OP_TEST_UNIT_READY, 0, 0, 0x10));
    expect(result, "5/24/00");
    assert_memory_equal(result.sense.specific, ((uint8_t[]){0xcc, 0, 3}), 3);
}

static void a_missing_lun_answers_only_inquiry_and_its_kin(void **state)
{
    struct rig *rig = rig_start(state, "");
    expect(send_cdb(rig, A, 3, CDB(OP_TEST_UNIT_READY)), "5/25/00");
    struct result result = send_cdb(rig, A, 3, CDB(OP_INQUIRY, 0, 0, BE16(36)));
    expect(result, "GOOD");
    assert_int_equal(result.data[0], 0x7f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(an_unknown_opcode_is_illegal_on_every_lun),
        RIG_TEST(a_reserved_bit_is_pointed_at),
        RIG_TEST(a_missing_lun_answers_only_inquiry_and_its_kin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
