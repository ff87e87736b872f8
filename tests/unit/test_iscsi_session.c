/* How a session ends, and what ends with it (RFC 7143 6.3.4, 6.3.5, 11.14, 11.18). */
#include "support/peer.h"

#include <unistd.h>

#define PREVENT CDB(OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, 1)
enum { ENTER = OPERATIONAL | TO_FULL_FEATURE };

static struct peer *preventing(struct rig *rig)
{
    struct peer *peer = peer_session(rig, "");
    expect(peer_command(peer, CHANGER, PREVENT), "GOOD");
    assert_int_equal(operate(rig, "door open"), LOCKED);
    return peer;
}

static void expect_door_to_open(struct rig *rig)
{
    for (uint64_t deadline = clock_ms() + 60000; operate(rig, "door open") != DONE; usleep(2000))
        assert_true(clock_ms() < deadline);
}

static unsigned log_out(struct peer *peer, uint8_t reason, uint16_t cid)
{
    struct header header = peer_header(peer, I_BIT | LOGOUT, F_BIT | reason);
    put_be32(header.bytes + CID, (uint32_t)cid << 16);
    peer_send(peer, header, NULL, 0);
    peer_receive(peer, LOGOUT_RESPONSE);
    return peer->header[2];
}

static void a_logout_ends_prevention_before_it_is_answered(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = preventing(rig);
    assert_non_null(strstr(rig->error.text, PEER_NAME ",i,0x800000000001"));
    assert_int_equal(log_out(peer, 0, 0), 0);
    assert_int_equal(operate(rig, "door open"), DONE);
    peer_expect_close(peer->socket);
}

static void a_logout_that_cannot_be_done_leaves_the_session(void **state)
{
    enum { CLOSE_CONNECTION = 1, FOR_RECOVERY = 2, CID_NOT_FOUND = 1, NO_RECOVERY = 2 };
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = preventing(rig);
    assert_int_equal(log_out(peer, FOR_RECOVERY, 0), NO_RECOVERY);
    assert_int_equal(log_out(peer, CLOSE_CONNECTION, 7), CID_NOT_FOUND);
    assert_int_equal(operate(rig, "door open"), LOCKED);
    assert_int_equal(log_out(peer, CLOSE_CONNECTION, 0), 0);
    assert_int_equal(operate(rig, "door open"), DONE);
}

static void only_the_same_isid_reinstates_a_session(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *old = preventing(rig);
    peer_session(rig, "");
    assert_int_equal(operate(rig, "door open"), LOCKED);

    assert_int_equal(operate(rig, "fault-add --op=0x07 --hang=true"), DONE);
    peer_send(old, peer_command_header(old, CHANGER, F_BIT, 0, CDB(0x07)), NULL, 0);
    peer_ping(old);
    struct peer *new = peer_connect(rig);
    new->isid = old->isid;
    assert_int_equal(peer_login(new, ENTER, PEER_KEYS), 0);
    peer_expect_drop(old, "reinstates its session");
    expect(peer_command(new, CHANGER, CDB(OP_TEST_UNIT_READY)), "6/29/07");
    assert_int_equal(operate(rig, "door open"), DONE);
}

/* The command's thread and the reader both see the end of file, so the test tries many times. */
static void a_shut_down_connection_gets_nothing_but_pdus(void **state)
{
    struct rig *rig = peer_serve(state, "");
    assert_int_equal(operate(rig, "fault-add --op=0x07 --hang=true --times=0"), DONE);
    for (unsigned round = 0; round < 20; round++) {
        uint8_t bytes[2 * BHS];
        struct peer *peer = peer_session(rig, "");
        setsockopt(peer->socket, SOL_SOCKET, SO_OOBINLINE, &(int){1}, sizeof(int));
        peer_send(peer, peer_command_header(peer, CHANGER, F_BIT, 0, CDB(0x07)), NULL, 0);
        shutdown(peer->socket, SHUT_WR);
        assert_int_equal(recv(peer->socket, bytes, sizeof bytes, MSG_WAITALL) % BHS, 0);
    }
}

static void a_session_takes_no_second_connection(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *first = preventing(rig);
    const struct {
        uint16_t tsih, cid;
        unsigned status;
    } rows[] = {{first->tsih, 1, 0x0206}, {(uint16_t)(first->tsih + 1), 0, 0x020a}, {first->tsih}};
    FOR_EACH (row, rows) {
        peer_ping(first);
        struct peer *second = peer_connect(rig);
        second->isid = first->isid;
        second->tsih = row->tsih;
        second->cid = row->cid;
        assert_int_equal(peer_login(second, ENTER, PEER_KEYS), row->status);
        assert_int_equal(second->tsih, row->tsih);
    }
    peer_expect_close(first->socket); /* the last one took its place */
}

static void a_silent_host_is_pinged_and_then_loses_its_prevention(void **state)
{
    struct rig *rig = peer_serve(state, "keepalive_ms = 1000;");
    struct peer *peer = preventing(rig);
    peer_receive(peer, NOP_IN);
    peer_answer_ping(peer);
    assert_int_equal(peer_field(peer, ITT), UINT32_MAX);
    assert_int_not_equal(peer_field(peer, TTT), UINT32_MAX);
    uint32_t stat_sn = peer_field(peer, STAT_SN);

    peer_receive(peer, NOP_IN); /* the answer kept it alive */
    assert_int_equal(peer_field(peer, STAT_SN), stat_sn);
    peer_expect_drop(peer, "no answer to a NOP-In");
    expect_door_to_open(rig);
}

static void the_operator_can_drop_a_host_by_its_initiator_name(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = preventing(rig);
    assert_int_equal(operate(rig, "nexus-drop " PEER_NAME), DONE);
    assert_int_equal(operate(rig, "door open"), DONE);
    peer_expect_close(peer->socket);
}

static void a_cold_reset_ends_every_session(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *other = preventing(rig);
    struct peer *peer = peer_session(rig, "");
    peer_send(peer, peer_header(peer, I_BIT | TMF_REQUEST, F_BIT | 7), NULL, 0);
    peer_receive(peer, TMF_RESPONSE);
    assert_int_equal(peer->header[2], 0);
    assert_int_equal(operate(rig, "door open"), DONE);
    peer_expect_close(peer->socket);
    peer_expect_close(other->socket);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PEER_TEST(a_logout_ends_prevention_before_it_is_answered),
        PEER_TEST(a_logout_that_cannot_be_done_leaves_the_session),
        PEER_TEST(only_the_same_isid_reinstates_a_session),
        PEER_TEST(a_shut_down_connection_gets_nothing_but_pdus),
        PEER_TEST(a_session_takes_no_second_connection),
        PEER_TEST(a_silent_host_is_pinged_and_then_loses_its_prevention),
        PEER_TEST(the_operator_can_drop_a_host_by_its_initiator_name),
        PEER_TEST(a_cold_reset_ends_every_session),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
