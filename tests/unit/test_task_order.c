/* Which of a host's commands wait for which, and the ways that a waiting one is ended. */
#include "support/changer.h"

static struct task task_for(struct rig *rig, unsigned lun, uint8_t opcode)
{
    return (struct task){.nexus = rig->hosts[A], .lun = lun, .cdb = {opcode}};
}

static bool waits(struct task later, struct task earlier)
{
    return task_waits_for(&later, &earlier);
}

static void only_a_drives_commands_wait_and_inquiry_never_does(void **state)
{
    struct rig *rig = rig_start(state, "");
    struct task write = task_for(rig, DRIVE_0, OP_WRITE);
    assert_true(waits(task_for(rig, DRIVE_0, OP_TEST_UNIT_READY), write));
    assert_false(waits(task_for(rig, DRIVE_1, OP_WRITE), write));
    assert_false(waits(task_for(rig, DRIVE_0, OP_INQUIRY), write));
    assert_false(waits(write, task_for(rig, DRIVE_0, OP_INQUIRY)));
    assert_false(waits(task_for(rig, CHANGER, OP_READ_ELEMENT_STATUS),
                       task_for(rig, CHANGER, OP_MOVE_MEDIUM)));
}

static void followers_share_an_abort_unless_their_host_sent_it(void **state)
{
    struct rig *rig = rig_start(state, "");
    struct task first = task_for(rig, DRIVE_0, OP_WRITE);
    struct task second = task_for(rig, DRIVE_0, OP_WRITE);
    struct task inquiry = task_for(rig, DRIVE_0, OP_INQUIRY);
    task_follow_abort(&second, &first);
    assert_false(second.aborted);
    task_cancel(&first);
    task_follow_abort(&second, &first);
    assert_false(second.aborted);

    first.cancelled = false;
    task_follow_abort(&second, &first);
    task_follow_abort(&inquiry, &first);
    assert_true(second.aborted);
    assert_false(inquiry.aborted);
}

static struct result hurry(struct rig *rig, unsigned lun, const uint8_t *cdb)
{
    struct waiter waiter;
    waiter_start(&waiter, rig, A, lun, cdb);
    task_hurry(&waiter.task);
    return waiter_finish(&waiter);
}

#define MOVE(from, to) CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(from), BE16(to))

static void a_hurried_move_is_made_past_its_time_and_its_rules(void **state)
{
    struct rig *rig = rig_start(state, "timing = { move_ms = 86400000; };");
    expect_good(hurry(rig, CHANGER, MOVE(SLOT(1), SLOT(11))));
    expect_done(operate(rig, "fault-add --op=move-medium --hang=true"));
    expect_good(hurry(rig, CHANGER, MOVE(SLOT(11), SLOT(12))));
    expect_done(operate(rig, "fault-add --op=move-medium --delay=86400000"));
    expect_done(operate(rig, "fault-add --op=move-medium --sense=4/15/01"));
    expect_good(hurry(rig, CHANGER, MOVE(SLOT(12), SLOT(13))));
    expect_label(rig, SLOT(13), "VSM001L8");
    expect_status(rig, "faults.2.hits", "0");
}

static void a_hurried_command_that_must_wait_for_the_device_is_aborted(void **state)
{
    struct rig *rig = rig_start(state, "timing = { load_ms = 86400000; };");
    expect_good(send_move(rig, A, SLOT(1), DRIVE(0)));
    expect(hurry(rig, DRIVE_0, CDB(OP_LOAD_UNLOAD, 0, 0, 0, 1)), "TASK ABORTED");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(only_a_drives_commands_wait_and_inquiry_never_does),
        RIG_TEST(followers_share_an_abort_unless_their_host_sent_it),
        RIG_TEST(a_hurried_move_is_made_past_its_time_and_its_rules),
        RIG_TEST(a_hurried_command_that_must_wait_for_the_device_is_aborted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
