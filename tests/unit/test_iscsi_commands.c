/* Commands on the portal: their numbering, their data, and their order (RFC 7143 4.2, 11.3-8). */
#include "support/peer.h"

#define FILEMARK CDB(OP_WRITE_FILEMARKS, 0, BE24(1))

static struct rig *serve_loaded(void **state)
{
    struct rig *rig = peer_serve(state, "");
    assert_int_equal(operate(rig, "drive-load 0 VSM001L8"), DONE);
    return rig;
}

static void start(struct peer *peer, unsigned lun, const uint8_t *cdb)
{
    peer_send(peer, peer_command_header(peer, lun, F_BIT, 0, cdb), NULL, 0);
}

static uint32_t position(struct rig *rig)
{
    clear_attentions(rig);
    struct result result = send_cdb(rig, A, DRIVE_0, CDB(OP_READ_POSITION));
    expect(result, "GOOD");
    return get_be32(result.data + 4);
}

static void send_burst(struct peer *peer, uint32_t ttt, const uint8_t *block, size_t at, size_t end)
{
    for (uint32_t number = 0; at < end; number++) {
        size_t size = MIN(end - at, 500);
        struct header header = {{DATA_OUT_PDU, at + size == end ? F_BIT : 0, [9] = DRIVE_0}};
        put_be32(header.bytes + ITT, peer->itt);
        put_be32(header.bytes + TTT, ttt);
        put_be32(header.bytes + DATA_SN, number);
        put_be32(header.bytes + BUFFER_OFFSET, at);
        peer_send(peer, header, block + at, size);
        at += size;
    }
}

static void data_keeps_to_the_negotiated_sizes_under_both_digests(void **state)
{
    enum { SIZE = 50001, FIRST = 1024, BURST = 2048, SEGMENT = 768 };
    static uint8_t block[SIZE];
    for (size_t i = 0; i < SIZE; i++)
        block[i] = (uint8_t)(i * i >> 5);
    struct peer *peer =
        peer_session(serve_loaded(state),
                     "HeaderDigest=CRC32C DataDigest=CRC32C InitialR2T=No "
                     "FirstBurstLength=1024 MaxBurstLength=2048 MaxRecvDataSegmentLength=768 ");
    assert_true(peer->header_digest && peer->data_digest);
    peer_send(peer, peer_command_header(peer, DRIVE_0, W_BIT, SIZE, CDB(OP_WRITE, 0, BE24(SIZE))),
              block, 100);
    send_burst(peer, UINT32_MAX, block, 100, FIRST);
    for (uint32_t at = FIRST, number = 0; at < SIZE; at += BURST, number++) {
        peer_receive(peer, R2T);
        assert_int_equal(peer_field(peer, DATA_SN), number);
        assert_int_equal(peer_field(peer, BUFFER_OFFSET), at);
        assert_int_equal(peer_field(peer, R2T_LENGTH), MIN(BURST, SIZE - at));
        send_burst(peer, peer_field(peer, TTT), block, at, MIN(at + BURST, SIZE));
    }
    expect(peer_response(peer), "GOOD");
    expect(peer_command(peer, DRIVE_0, CDB(OP_REWIND)), "GOOD");

    peer_send(peer,
              peer_command_header(peer, DRIVE_0, F_BIT | R_BIT, SIZE, CDB(OP_READ, 0, BE24(SIZE))),
              NULL, 0);
    for (size_t at = 0, number = 0; at < SIZE; number++) {
        peer_receive(peer, DATA_IN_PDU);
        assert_in_range(peer->size, 1, MIN(SEGMENT, BURST - at % BURST));
        assert_int_equal(peer_field(peer, DATA_SN), number);
        assert_int_equal(peer_field(peer, BUFFER_OFFSET), at);
        assert_memory_equal(peer->data, block + at, peer->size);
        at += peer->size;
        assert_int_equal(peer->header[1], at == SIZE ? F_BIT | S_BIT : at % BURST ? 0 : F_BIT);
    }
}

static void commands_outside_the_window_are_ignored(void **state)
{
    struct peer *peer = peer_session(peer_serve(state, ""), "");
    uint32_t next = peer->cmd_sn;
    uint32_t stat_sn = peer_field(peer, STAT_SN);
    assert_int_equal(peer_field(peer, EXP_CMD_SN), next);
    const uint32_t outside[] = {next - 1, peer_field(peer, MAX_CMD_SN) + 1, next + INT32_MAX};
    FOR_EACH (number, outside) {
        peer->cmd_sn = *number;
        start(peer, CHANGER, CDB(OP_TEST_UNIT_READY));
    }
    peer->cmd_sn = next;
    expect(peer_command(peer, CHANGER, CDB(OP_TEST_UNIT_READY)), "GOOD");
    assert_int_equal(peer_field(peer, STAT_SN), stat_sn + 1);
}

static void the_window_closes_while_commands_wait_and_opens_after(void **state)
{
    enum { WINDOW = 32, ABORT_TASK_SET = 2 };
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = peer_session(rig, "");
    assert_int_equal(operate(rig, "fault-add --op=0x07 --hang=true --times=0"), DONE);
    for (int i = 0; i < WINDOW; i++)
        start(peer, CHANGER, CDB(OP_INITIALIZE_ELEMENT_STATUS));
    peer_ping(peer);
    assert_int_equal(peer_field(peer, EXP_CMD_SN), peer->cmd_sn);
    assert_int_equal(peer_field(peer, MAX_CMD_SN), peer->cmd_sn - 1);
    peer_send(peer, peer_header(peer, I_BIT | TMF_REQUEST, F_BIT | ABORT_TASK_SET), NULL, 0);
    peer_receive(peer, TMF_RESPONSE);
    assert_int_equal(peer_field(peer, MAX_CMD_SN), peer->cmd_sn + WINDOW - 1);
    expect(peer_command(peer, CHANGER, CDB(OP_TEST_UNIT_READY)), "GOOD");
}

static void a_drives_commands_wait_for_an_earlier_ones_data(void **state)
{
    struct rig *rig = serve_loaded(state);
    struct peer *peer = peer_session(rig, "");
    struct header write =
        peer_command_header(peer, DRIVE_0, F_BIT | W_BIT, 4, CDB(OP_WRITE, 0, BE24(4)));
    peer_send(peer, write, NULL, 0);
    peer_receive(peer, R2T);
    uint32_t ttt = peer_field(peer, TTT);
    start(peer, DRIVE_0, FILEMARK);
    expect(peer_command(peer, CHANGER, CDB(OP_TEST_UNIT_READY)), "GOOD");
    assert_int_equal(position(rig), 0);
    peer->itt = get_be32(write.bytes + ITT);
    send_burst(peer, ttt, (const uint8_t *)"data", 0, 4);
    for (uint32_t i = 0; i < 2; i++) {
        expect(peer_response(peer), "GOOD");
        assert_int_equal(peer_field(peer, ITT), peer->itt + i);
    }
    assert_int_equal(position(rig), 2);
}

/* SAM-5 6.3.3: a reset aborts every command in the task set, not only the one that runs. */
static void a_reset_from_elsewhere_aborts_the_commands_that_queue(void **state)
{
    struct rig *rig = serve_loaded(state);
    struct peer *peer = peer_session(rig, "");
    assert_int_equal(operate(rig, "fault-add --op=0x10 --hang=true"), DONE);
    for (int i = 0; i < 3; i++)
        start(peer, DRIVE_0, FILEMARK);
    peer_ping(peer);
    assert_int_equal(operate(rig, "reset 1"), DONE);
    for (int i = 0; i < 3; i++)
        assert_int_equal(peer_response(peer).status, STATUS_TASK_ABORTED);
    expect(peer_command(peer, DRIVE_0, CDB(OP_TEST_UNIT_READY)), "6/29/03");
    assert_int_equal(position(rig), 0);
}

static void nothing_runs_after_the_portal_has_dropped_the_connection(void **state)
{
    struct rig *rig = serve_loaded(state);
    struct peer *peer = peer_session(rig, "");
    enum { IMMED = 1 }; /* so that none waits for a flush, which would notice the hang-up */
    struct header pipelined[4];
    FOR_EACH (header, pipelined)
        *header =
            peer_command_header(peer, DRIVE_0, F_BIT, 0, CDB(OP_WRITE_FILEMARKS, IMMED, BE24(1)));
    assert_int_equal(operate(rig, "fault-add --op=0x10 --drop=true"), DONE);
    peer_send_bytes(peer, pipelined, sizeof pipelined);
    peer_expect_drop(peer, "a fault rule");
    struct peer *again = peer_connect(rig); /* its login waits for the old session's end */
    again->isid = peer->isid;
    assert_int_equal(peer_login(again, OPERATIONAL | TO_FULL_FEATURE, PEER_KEYS), 0);
    assert_int_equal(position(rig), 0);
}

static void more_than_a_sessions_buffers_is_task_set_full(void **state)
{
    enum { SIZE = 8 << 20, FIT = 8 };
    struct peer *peer = peer_session(serve_loaded(state), "");
    for (int i = 0; i <= FIT; i++) {
        const uint8_t *cdb = CDB(OP_WRITE, 0, BE24(SIZE));
        peer_send(peer, peer_command_header(peer, DRIVE_0, F_BIT | W_BIT, SIZE, cdb), NULL, 0);
        peer_receive(peer, i < FIT ? R2T : SCSI_RESPONSE);
    }
    assert_int_equal(peer->header[3], STATUS_TASK_SET_FULL);
    expect(peer_command(peer, CHANGER, CDB(OP_TEST_UNIT_READY)), "GOOD");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PEER_TEST(data_keeps_to_the_negotiated_sizes_under_both_digests),
        PEER_TEST(commands_outside_the_window_are_ignored),
        PEER_TEST(the_window_closes_while_commands_wait_and_opens_after),
        PEER_TEST(a_drives_commands_wait_for_an_earlier_ones_data),
        PEER_TEST(a_reset_from_elsewhere_aborts_the_commands_that_queue),
        PEER_TEST(nothing_runs_after_the_portal_has_dropped_the_connection),
        PEER_TEST(more_than_a_sessions_buffers_is_task_set_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
