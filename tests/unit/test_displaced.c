/* A host that has a tape open while someone else moves it. */
#include "support/changer.h"
#include "support/spool.h"

/* As Linux's st does. */
static void open_tape(struct rig *rig)
{
    take_attentions(rig, A, DRIVE_0);
    spool_good(rig, OP_TEST_UNIT_READY);
    spool_good(rig, OP_READ_BLOCK_LIMITS);
}

static struct rig *start_in_a_file(void **state)
{
    struct rig *rig = spool_start(state, "");
    open_tape(rig);
    spool_record(rig, "bb|b");
    return rig;
}

#define write_filemark(rig) spool_send(rig, OP_WRITE_FILEMARKS, 0, 0, 0, 1)

static void expect_data_whole(struct rig *rig)
{
    expect_good(spool_space(rig, SPACE_END_OF_DATA, 0));
    spool_expect_at(rig, "0:4:1");
}

static void expect_writes_refused(struct rig *rig)
{
    take_attentions(rig, A, DRIVE_0);
    expect(spool_write(rig, SPOOL_BLOCK, 0), "5/2C/00");
    expect(write_filemark(rig), "5/2C/00");
    expect(spool_send(rig, OP_ERASE), "5/2C/00");
    expect_data_whole(rig);
    expect_good(write_filemark(rig));
}

static void offline_and_online_leave_the_tape_where_it_was(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_good(send_prevent(rig, A, DRIVE_0, PREVENT));
    expect_done(operate(rig, "drive 0 offline"));
    expect(write_filemark(rig), "2/04/12");
    expect_done(operate(rig, "drive 0 online"));
    spool_expect_at(rig, "0:4:1");
    expect_good(write_filemark(rig));
    spool_expect_at(rig, "0:5:2");
}

static void resets_that_keep_the_position_let_the_writer_go_on(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_done(operate(rig, "reset 1"));
    expect_done(operate(rig, "reset hard"));
    expect_done(operate(rig, "nexus-drop a"));
    take_attentions(rig, A, DRIVE_0);
    expect_good(write_filemark(rig));
    spool_expect_at(rig, "0:5:2");
}

static void a_reload_by_the_operator_stops_the_writer(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_done(operate(rig, "drive 0 eject"));
    expect_done(operate(rig, "drive-load 0 " SPOOL_BARCODE));
    expect_writes_refused(rig);
}

static void a_power_cycle_stops_the_writer(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_done(operate(rig, "reset power"));
    expect_writes_refused(rig);
}

static void a_reload_by_another_host_stops_the_writer(void **state)
{
    struct rig *rig = start_in_a_file(state);
    clear_attentions(rig);
    expect_good(send_move(rig, B, DRIVE(0), SLOT(1)));
    expect_good(send_move(rig, B, SLOT(1), DRIVE(0)));
    expect_writes_refused(rig);
}

static void opening_again_lets_it_write_at_the_beginning(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_done(operate(rig, "reset power"));
    open_tape(rig);
    expect_good(write_filemark(rig));
    spool_expect_at(rig, "0:1:1");
}

static void its_own_move_between_files_is_no_surprise(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_good(write_filemark(rig));
    clear_attentions(rig);
    expect_good(send_move(rig, A, DRIVE(0), SLOT(1)));
    expect_good(send_move(rig, A, SLOT(1), DRIVE(0)));
    take_attentions(rig, A, DRIVE_0);
    expect_good(spool_write(rig, SPOOL_BLOCK, 0));
}

static void a_host_without_a_tape_driver_is_only_told(void **state)
{
    struct rig *rig = spool_start(state, "");
    spool_record(rig, "bb|b");
    expect_done(operate(rig, "reset power"));
    expect(write_filemark(rig), "6/29/01");
    expect_good(write_filemark(rig));
}

/* Host a logs in as an iSCSI initiator does, and its first command is a WRITE. */
static void begin_with_a_write(struct rig *rig)
{
    rig->hosts[A] =
        target_attach(daemon_target(rig->daemon), TRANSPORT_ISCSI, "new,i,0x2", false, &rig->error);
    expect(spool_write(rig, SPOOL_BLOCK, 0), "6/29/00");
}

static void a_new_session_may_begin_by_writing_a_blank_tape(void **state)
{
    struct rig *rig = spool_start(state, "");
    begin_with_a_write(rig);
    spool_record(rig, "bb|");
    expect_good(spool_space(rig, SPACE_FILEMARKS, -1));
    spool_record(rig, "b|");
    spool_expect_at(rig, "0:4:1");
}

static void a_new_session_may_not_begin_by_erasing_what_a_restart_rewound(void **state)
{
    start_in_a_file(state);
    struct rig *rig = spool_start(state, "");
    begin_with_a_write(rig);
    expect_writes_refused(rig);
}

static void a_new_session_may_overwrite_a_tape_that_its_initiator_has_rewound(void **state)
{
    struct rig *rig = start_in_a_file(state);
    rig->hosts[A] =
        target_attach(daemon_target(rig->daemon), TRANSPORT_ISCSI, "new,i,0x1", true, &rig->error);
    spool_good(rig, OP_REWIND);
    begin_with_a_write(rig);
    spool_record(rig, "b");
    spool_expect_at(rig, "0:1:0");
}

static void another_hosts_rewind_doesnt_excuse_a_new_session(void **state)
{
    struct rig *rig = start_in_a_file(state);
    spool_good(rig, OP_REWIND);
    begin_with_a_write(rig);
    expect_writes_refused(rig);
}

static void swap_in_a_blank_tape(struct rig *rig)
{
    expect_done(operate(rig, "cartridge-create BLANK1L8 --slot=2"));
    clear_attentions(rig);
    expect_good(send_move(rig, B, DRIVE(0), SLOT(1)));
    expect_good(send_move(rig, B, SLOT(2), DRIVE(0)));
    clear_attentions(rig);
}

static void a_writer_that_finds_a_blank_tape_may_go_back_over_its_own_blocks(void **state)
{
    struct rig *rig = start_in_a_file(state);
    expect_good(write_filemark(rig));
    swap_in_a_blank_tape(rig);
    spool_record(rig, "b|");
    expect_good(spool_space(rig, SPACE_FILEMARKS, -1));
    expect_good(spool_write(rig, SPOOL_BLOCK, 0));
}

static void a_file_is_not_continued_on_another_tape(void **state)
{
    struct rig *rig = start_in_a_file(state);
    swap_in_a_blank_tape(rig);
    expect(spool_write(rig, SPOOL_BLOCK, 0), "5/2C/00");
    expect(write_filemark(rig), "5/2C/00");
    spool_good(rig, OP_ERASE);
    expect_good(spool_write(rig, SPOOL_BLOCK, 0));
}

static void a_write_that_was_refused_begins_no_file(void **state)
{
    struct rig *rig = spool_start(state, "");
    open_tape(rig);
    expect(spool_send(rig, OP_WRITE, 0, 0, 0, 1), "5/0E/03"); /* it comes without its data */
    swap_in_a_blank_tape(rig);
    expect_good(spool_write(rig, SPOOL_BLOCK, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(offline_and_online_leave_the_tape_where_it_was),
        RIG_TEST(resets_that_keep_the_position_let_the_writer_go_on),
        RIG_TEST(a_reload_by_the_operator_stops_the_writer),
        RIG_TEST(a_power_cycle_stops_the_writer),
        RIG_TEST(a_reload_by_another_host_stops_the_writer),
        RIG_TEST(opening_again_lets_it_write_at_the_beginning),
        RIG_TEST(its_own_move_between_files_is_no_surprise),
        RIG_TEST(a_host_without_a_tape_driver_is_only_told),
        RIG_TEST(a_new_session_may_begin_by_writing_a_blank_tape),
        RIG_TEST(a_new_session_may_not_begin_by_erasing_what_a_restart_rewound),
        RIG_TEST(a_new_session_may_overwrite_a_tape_that_its_initiator_has_rewound),
        RIG_TEST(another_hosts_rewind_doesnt_excuse_a_new_session),
        RIG_TEST(a_writer_that_finds_a_blank_tape_may_go_back_over_its_own_blocks),
        RIG_TEST(a_file_is_not_continued_on_another_tape),
        RIG_TEST(a_write_that_was_refused_begins_no_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
