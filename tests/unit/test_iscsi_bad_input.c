/* What is malformed, oversized or stalled ends that connection alone, with a log line. */
#include "support/peer.h"

#define WRITE_1000 CDB(OP_WRITE, 0, BE24(1000))
static const uint8_t zeros[8192];

static void malformed_logins(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *bystander = peer_session(rig, "");
    struct peer *peer = peer_connect(rig);
    peer_send(peer, peer_command_header(peer, CHANGER, F_BIT, 0, zeros), NULL, 0);
    peer_expect_drop(peer, "before logging in");

    peer = peer_connect(rig);
    struct header header = peer_login_header(peer, OPERATIONAL);
    put_be24(header.bytes + 5, 8193);
    peer_send_bytes(peer, &header, BHS);
    peer_expect_drop(peer, "a data segment of 8193 bytes");

    peer = peer_connect(rig);
    header = peer_login_header(peer, OPERATIONAL);
    header.bytes[2] = header.bytes[3] = 1;
    peer_send_keys(peer, header, PEER_KEYS);
    peer_receive(peer, LOGIN_RESPONSE);
    assert_int_equal(get_be16(peer->header + 36), 0x0205);
    peer_expect_drop(peer, "a later version");

    peer = peer_connect(rig);
    for (int i = 0; i < 9; i++)
        peer_send(peer, peer_login_header(peer, OPERATIONAL | C_BIT), zeros, sizeof zeros);
    peer_expect_drop(peer, "more than 65536 bytes of keys");

    char keys[8000] = PEER_KEYS;
    for (int i = 0; i < 1000; i++)
        TEXT_APPEND(keys, "X%d=1 ", i);
    peer = peer_connect(rig);
    assert_int_equal(peer_login(peer, OPERATIONAL, keys), 0x0200);
    peer_expect_drop(peer, "too many keys");
    peer_ping(bystander);
}

static void stalled_logins(void **state)
{
    struct rig *rig = peer_serve(state, "login_ms = 50;");
    for (size_t size = 0; size <= BHS; size += BHS / 2) {
        struct peer *peer = peer_connect(rig);
        struct header header = peer_login_header(peer, OPERATIONAL | C_BIT);
        peer_send_bytes(peer, &header, size);
        peer_expect_drop(peer, "its login took more than 50 ms");
    }
}

static void malformed_headers(void **state)
{
    static const struct {
        uint8_t offset, size;
        uint32_t value;
        const char *cause;
    } rows[] = {
        {0, 1, LOGIN_REQUEST, "doesn't belong in this session"},
        {0, 1, SCSI_RESPONSE, "doesn't belong in this session"},
        {0, 5, 0x01, "has no additional header"},
        {5, 3, 0xffffff, "a data segment of 16777215 bytes"},
        {5, 3, 4, "more than its command announces"},
        {ITT, 4, UINT32_MAX, "the reserved task tag"},
        {CMD_SN, 4, 0, "it skipped CmdSN"},
    };
    struct rig *rig = peer_serve(state, "");
    struct peer *bystander = peer_session(rig, "");
    FOR_EACH (row, rows) {
        struct peer *peer = peer_session(rig, "");
        struct header header = peer_command_header(peer, CHANGER, F_BIT, 0, zeros);
        put_be(header.bytes + row->offset, row->size, row->value);
        peer_send_bytes(peer, &header, BHS);
        peer_expect_drop(peer, row->cause);
        peer_ping(bystander);
    }
}

static void data_that_was_not_agreed_or_asked_for(void **state)
{
    static const struct {
        size_t offset, size;
    } wrong[] = {{TTT, 8}, {DATA_SN, 8}, {BUFFER_OFFSET, 8}, {0, 1004}};
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = peer_session(rig, "ImmediateData=No ");
    peer_send(peer, peer_command_header(peer, DRIVE_0, F_BIT | W_BIT, 1000, WRITE_1000), zeros, 8);
    peer_expect_drop(peer, "data that the login didn't allow");
    FOR_EACH (row, wrong) {
        peer = peer_session(rig, "");
        peer_send(peer, peer_command_header(peer, DRIVE_0, F_BIT | W_BIT, 1000, WRITE_1000), NULL,
                  0);
        peer_receive(peer, R2T);
        struct header header = {{DATA_OUT_PDU, F_BIT}};
        memcpy(header.bytes + ITT, peer->header + ITT, 8);
        if (row->offset)
            header.bytes[row->offset + 3] += 4;
        peer_send(peer, header, zeros, row->size);
        peer_expect_drop(peer, "Data-Out that is out of order");
    }
}

static void wrong_digests(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = peer_session(rig, "HeaderDigest=CRC32C ");
    peer->header_digest = false;
    peer_send(peer, peer_header(peer, NOP_OUT, F_BIT), zeros, 4);
    peer_expect_drop(peer, "wrong header digest");

    peer = peer_session(rig, "DataDigest=CRC32C ");
    peer->data_digest = false;
    peer_send(peer, peer_header(peer, NOP_OUT, F_BIT), zeros, 4);
    peer_send_bytes(peer, zeros, 4);
    peer_expect_drop(peer, "wrong data digest");
}

static void a_pdu_that_stalls_or_is_cut_off(void **state)
{
    struct rig *rig = peer_serve(state, "keepalive_ms = 1000;");
    struct peer *peer = peer_session(rig, "");
    peer_send_bytes(peer, zeros, 20);
    shutdown(peer->socket, SHUT_WR);
    peer_expect_drop(peer, "ended in the middle of a PDU");
    peer = peer_session(rig, "");
    peer_send_bytes(peer, zeros, 20);
    peer_expect_drop(peer, "a PDU stalled half-way");
}

static void an_unknown_opcode_is_rejected_and_the_session_goes_on(void **state)
{
    enum { SNACK = 0x10, COMMAND_NOT_SUPPORTED = 0x05 };
    struct peer *peer = peer_session(peer_serve(state, ""), "");
    struct header header = peer_header(peer, I_BIT | SNACK, F_BIT);
    peer_send(peer, header, NULL, 0);
    peer_receive(peer, REJECT);
    assert_int_equal(peer->header[2], COMMAND_NOT_SUPPORTED);
    assert_memory_equal(peer->data, header.bytes, BHS);
    peer_ping(peer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PEER_TEST(malformed_logins),
        PEER_TEST(stalled_logins),
        PEER_TEST(malformed_headers),
        PEER_TEST(data_that_was_not_agreed_or_asked_for),
        PEER_TEST(wrong_digests),
        PEER_TEST(a_pdu_that_stalls_or_is_cut_off),
        PEER_TEST(an_unknown_opcode_is_rejected_and_the_session_goes_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
