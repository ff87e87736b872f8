/* The portal's login phase, in raw PDUs (RFC 7143 6, 12, 13). */
#include "support/peer.h"

#include <nettle/nettle-meta.h>
#include <stdlib.h>

#define DISCOVERY "InitiatorName=" PEER_NAME " SessionType=Discovery "
#define CHAP "chap_user = \"host\"; chap_secret = \"the host's secret\";"
#define MUTUAL CHAP "mutual_user = \"library\"; mutual_secret = \"the library's secret\";"
enum { ENTER = OPERATIONAL | TO_FULL_FEATURE };

static void each_key_follows_its_result_function(void **state)
{
    static const char *const rows[][3] = {
        {"HeaderDigest", "None,CRC32C", "None"},
        {"HeaderDigest", "MD5,CRC32C,None", "CRC32C"},
        {"HeaderDigest", "X-CRC32C,None,CRC32C", "None"},
        {"DataDigest", "MD5", "Reject"},
        {"MaxConnections", "8", "1"},
        {"InitialR2T", "Yes", "Yes"},
        {"InitialR2T", "No", "No"},
        {"ImmediateData", "No", "No"},
        {"ImmediateData", "maybe", "Reject"},
        {"MaxBurstLength", "0x1000", "4096"},
        {"MaxBurstLength", "511", "Reject"},
        {"MaxBurstLength", "16777216", "Reject"},
        {"FirstBurstLength", "512", "512"},
        {"MaxOutstandingR2T", "4", "1"},
        {"ErrorRecoveryLevel", "2", "0"},
        {"DefaultTime2Wait", "7", "7"},
        {"DefaultTime2Retain", "20", "0"},
        {"DataPDUInOrder", "No", "Yes"},
        {"DataSequenceInOrder", "No", "Yes"},
        {"OFMarker", "Yes", "No"},
        {"InitiatorAlias", "me", "(absent)"},
        {"X-org.example.key", "1", "NotUnderstood"},
    };
    struct rig *rig = peer_serve(state, "");
    FOR_EACH (row, rows) {
        AUTO_FREE char *keys = xprintf(PEER_KEYS "%s=%s ", (*row)[0], (*row)[1]);
        struct peer *peer = peer_connect(rig);
        assert_int_equal(peer_login(peer, ENTER, keys), 0);
        assert_string_equal(peer_value(peer, (*row)[0]), (*row)[2]);
        assert_string_equal(peer_value(peer, "TargetPortalGroupTag"), "1");
        assert_int_equal(peer->header[1], ENTER);
        assert_int_not_equal(peer->tsih, 0);
    }
}

/* RFC 7143 13.14, whichever key comes first. */
static void the_first_burst_never_exceeds_the_largest(void **state)
{
    static const char *const offers[] = {PEER_KEYS "MaxBurstLength=4096 FirstBurstLength=8192 ",
                                         PEER_KEYS "FirstBurstLength=8192 MaxBurstLength=4096 "};
    struct rig *rig = peer_serve(state, "");
    FOR_EACH (offer, offers) {
        struct peer *peer = peer_connect(rig);
        assert_int_equal(peer_login(peer, ENTER, *offer), 0);
        assert_string_equal(peer_value(peer, "FirstBurstLength"), "4096");
    }
}

static void a_login_may_continue_in_the_middle_of_a_key(void **state)
{
    struct peer *peer = peer_connect(peer_serve(state, ""));
    assert_int_equal(peer_login(peer, SECURITY | C_BIT, PEER_KEYS "AuthMe"), 0);
    assert_int_equal(peer->size, 0);
    assert_int_equal(peer->header[1], SECURITY);
    uint32_t first = peer_field(peer, STAT_SN);
    assert_int_equal(peer_login(peer, TO_OPERATIONAL, "thod=CHAP,None "), 0);
    assert_string_equal(peer_value(peer, "AuthMethod"), "None");
    assert_int_equal(peer_login(peer, OPERATIONAL, "MaxConnections=2 "), 0);
    assert_int_equal(peer->tsih, 0);
    assert_int_equal(peer_login(peer, ENTER, ""), 0);
    assert_int_equal(peer_field(peer, STAT_SN), first + 3);
    peer_ping(peer);
}

static void a_bad_login_gets_its_status_and_a_log_line(void **state)
{
    static const struct {
        uint8_t flags;
        unsigned status;
        const char *keys;
    } rows[] = {
        {ENTER, 0x0207, "InitiatorName=" PEER_NAME " "},
        {ENTER, 0x0207, "TargetName=" ISCSI_DEFAULT_NAME " "},
        {ENTER, 0x0203, "InitiatorName=" PEER_NAME " TargetName=iqn.2026-12.test.vsmc:no "},
        {ENTER, 0x0209, PEER_KEYS "SessionType=Odd "},
        {ENTER, 0x0200, PEER_KEYS "NoValue "},
        {ENTER, 0x0200, "InitiatorName=iqn.a\033[2J\nb "},
        {ENTER, 0x0200, "InitiatorName=iqn.a,i,0x1 "},
        {ENTER | C_BIT, 0x0200, PEER_KEYS},
        {OPERATIONAL | TO_OPERATIONAL, 0x0200, PEER_KEYS},
        {OPERATIONAL | 0x82, 0x0200, PEER_KEYS},
        {0x0c, 0x0200, PEER_KEYS},
        {TO_OPERATIONAL, 0x0201, PEER_KEYS "AuthMethod=KRB5 "},
    };
    struct rig *rig = peer_serve(state, "");
    FOR_EACH (row, rows) {
        struct peer *peer = peer_connect(rig);
        assert_int_equal(peer_login(peer, row->flags, row->keys), row->status);
        peer_expect_drop(peer, "login refused");
    }
}

static void discovery_names_the_target_and_runs_no_command(void **state)
{
    struct rig *rig = peer_serve(state, "");
    struct peer *peer = peer_connect(rig);
    assert_int_equal(peer_login(peer, ENTER, DISCOVERY), 0);
    peer_send_keys(peer, peer_header(peer, TEXT_REQUEST, C_BIT), "SendTar");
    peer_receive(peer, TEXT_RESPONSE);
    assert_int_equal(peer->header[1], 0);
    struct header rest = peer_header(peer, TEXT_REQUEST, F_BIT);
    memcpy(rest.bytes + ITT, peer->header + ITT, 8);
    peer_send_keys(peer, rest, "gets=All ");
    peer_receive(peer, TEXT_RESPONSE);
    assert_string_equal(peer_value(peer, "TargetName"), ISCSI_DEFAULT_NAME);
    assert_true(text_starts(peer_value(peer, "TargetAddress"), "127.0.0.1:"));
    peer_send(peer, peer_command_header(peer, 0, F_BIT, 0, CDB(OP_TEST_UNIT_READY)), NULL, 0);
    peer_receive(peer, REJECT);
    peer_expect_drop(peer, "doesn't belong in this session");
}

/* RFC 1994 4.1. `challenge` is in hex, after 0x. */
static void chap_response(const struct nettle_hash *hash, const char *identifier,
                          const char *secret, const char *challenge, char out[80])
{
    AUTO_FREE void *context = xcalloc(1, hash->context_size);
    uint8_t digest[32];
    hash->init(context);
    hash->update(context, 1, &(uint8_t){(uint8_t)strtoul(identifier, NULL, 10)});
    hash->update(context, strlen(secret), (const uint8_t *)secret);
    for (const char *at = challenge + 2; *at; at += 2)
        hash->update(context, 1, &(uint8_t){(uint8_t)(hex_digit(at[0]) * 16 + hex_digit(at[1]))});
    hash->digest(context, hash->digest_size, digest);
    text_format(out, 80, "0x");
    for (size_t i = 0; i < hash->digest_size; i++)
        text_append(out, 80, "%02x", digest[i]);
}

static struct peer *challenged(struct rig *rig, const char *algorithm)
{
    struct peer *peer = peer_connect(rig);
    assert_int_equal(peer_login(peer, TO_OPERATIONAL, PEER_KEYS "AuthMethod=None,CHAP "), 0);
    assert_string_equal(peer_value(peer, "AuthMethod"), "CHAP");
    assert_int_equal(peer_login(peer, TO_OPERATIONAL, algorithm), 0);
    assert_int_equal(peer->header[1], SECURITY);
    return peer;
}

static unsigned answer_challenge(struct peer *peer, const struct nettle_hash *hash,
                                 const char *own_challenge)
{
    char response[80];
    char keys[256];
    chap_response(hash, peer_value(peer, "CHAP_I"), "the host's secret", peer_value(peer, "CHAP_C"),
                  response);
    text_format(keys, sizeof keys, "CHAP_N=host CHAP_R=%s CHAP_I=9 CHAP_C=%s ", response,
                own_challenge);
    return peer_login(peer, TO_OPERATIONAL, keys);
}

static void mutual_chap_works_with_each_hash(void **state)
{
    static const struct {
        const char *offer;
        const struct nettle_hash *hash;
    } rows[] = {{"CHAP_A=5 ", &nettle_md5},
                {"CHAP_A=6 ", &nettle_sha1},
                {"CHAP_A=99,7 ", &nettle_sha256},
                {"CHAP_A=8 ", &nettle_sha3_256}};
    struct rig *rig = peer_serve(state, MUTUAL);
    FOR_EACH (row, rows) {
        char right[80];
        struct peer *peer = challenged(rig, row->offer);
        assert_int_equal(answer_challenge(peer, row->hash, "0bAQIDBA=="), 0);
        chap_response(row->hash, "9", "the library's secret", "0x01020304", right);
        assert_string_equal(peer_value(peer, "CHAP_N"), "library");
        assert_string_equal(peer_value(peer, "CHAP_R"), right);
        assert_int_equal(peer_login(peer, ENTER, ""), 0);
        peer_ping(peer);
    }
}

static void chap_cannot_be_skipped_or_reflected(void **state)
{
    struct rig *rig = peer_serve(state, MUTUAL);
    assert_int_equal(peer_login(peer_connect(rig), ENTER, PEER_KEYS), 0x0201);
    assert_int_equal(peer_login(peer_connect(rig), TO_FULL_FEATURE, PEER_KEYS "AuthMethod=None "),
                     0x0201);
    struct peer *peer = challenged(rig, "CHAP_A=5 ");
    assert_int_equal(peer_login(peer, TO_FULL_FEATURE, ""), 0);
    assert_int_equal(peer->header[1], SECURITY);
    assert_int_equal(peer_login(peer, TO_FULL_FEATURE, "CHAP_N=host CHAP_R=0x "), 0x0201);

    peer = challenged(rig, "CHAP_A=5 ");
    assert_int_equal(answer_challenge(peer, &nettle_md5, peer_value(peer, "CHAP_C")), 0x0201);
    peer_expect_drop(peer, "our own CHAP challenge");

    peer = peer_connect(rig);
    assert_int_equal(peer_login(peer, TO_OPERATIONAL, DISCOVERY "AuthMethod=None "), 0);
    assert_int_equal(peer_login(peer, ENTER, PEER_KEYS "SessionType=Normal "), 0x0209);
}

/* A key must not be kept for a later request, by when its text is gone. */
static void chap_keys_before_chap_is_agreed_are_refused(void **state)
{
    struct peer *peer = peer_connect(peer_serve(state, CHAP));
    assert_int_equal(peer_login(peer, SECURITY, DISCOVERY "CHAP_A=5 "), 0x0201);
    peer_expect_drop(peer, "CHAP keys came out of order");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PEER_TEST(each_key_follows_its_result_function),
        PEER_TEST(the_first_burst_never_exceeds_the_largest),
        PEER_TEST(a_login_may_continue_in_the_middle_of_a_key),
        PEER_TEST(a_bad_login_gets_its_status_and_a_log_line),
        PEER_TEST(discovery_names_the_target_and_runs_no_command),
        PEER_TEST(mutual_chap_works_with_each_hash),
        PEER_TEST(chap_cannot_be_skipped_or_reflected),
        PEER_TEST(chap_keys_before_chap_is_agreed_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
