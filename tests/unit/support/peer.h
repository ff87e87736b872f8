/* An iSCSI initiator made of raw PDUs, for what libiscsi won't send. It shares no code with the
 * portal: its numbers are those of RFC 7143 11. */
#ifndef VSMC_TESTS_PEER_H
#define VSMC_TESTS_PEER_H

#include "rig.h"

enum { NOP_OUT, SCSI_COMMAND, TMF_REQUEST, LOGIN_REQUEST, TEXT_REQUEST, DATA_OUT_PDU, LOGOUT };
enum { NOP_IN = 0x20, SCSI_RESPONSE, TMF_RESPONSE, LOGIN_RESPONSE, TEXT_RESPONSE, DATA_IN_PDU };
enum { LOGOUT_RESPONSE = 0x26, R2T = 0x31, REJECT = 0x3f };
enum { I_BIT = 0x40, F_BIT = 0x80, C_BIT = 0x40, R_BIT = 0x40, W_BIT = 0x20, S_BIT = 0x01 };
/* Byte 1 of a login. */
enum { SECURITY = 0x00, OPERATIONAL = 0x04, TO_OPERATIONAL = 0x81, TO_FULL_FEATURE = 0x83 };
enum { BHS = 48, TSIH = 14, ITT = 16, TTT = 20, EDTL = 20, CID = 20, CMD_SN = 24, STAT_SN = 24 };
enum { EXP_CMD_SN = 28, MAX_CMD_SN = 32, DATA_SN = 36, BUFFER_OFFSET = 40, R2T_LENGTH = 44 };

#define PEER_NAME "iqn.2026-12.test.vsmc:raw"
#define PEER_KEYS "InitiatorName=" PEER_NAME " TargetName=" ISCSI_DEFAULT_NAME " "

struct peer {
    int socket;
    uint8_t isid; /* its last byte */
    uint16_t tsih, cid;
    uint32_t cmd_sn, itt;
    bool header_digest, data_digest;
    uint8_t header[BHS]; /* of the last PDU received */
    uint8_t data[20000]; /* and its segment */
    size_t size;
};

struct header {
    uint8_t bytes[BHS];
};

/* cmocka's setup and teardown: a rig whose log is kept for peer_expect_log(). */
int peer_setup(void **state);
int peer_teardown(void **state);
#define PEER_TEST(function) cmocka_unit_test_setup_teardown(function, peer_setup, peer_teardown)
/* Starts the library with a portal. `iscsi` is more settings for that group. */
struct rig *peer_serve(void **state, const char *iscsi);
/* Waits for a log line with this text, later than the last one that was expected. */
void peer_expect_log(const char *text);
/* Waits until the other end closes a socket. */
void peer_expect_close(int socket);

/* The peer lasts until the teardown. Each has an ISID of its own. */
struct peer *peer_connect(struct rig *rig);
/* Connects, logs in with these further keys, and takes the unit attentions. */
struct peer *peer_session(struct rig *rig, const char *keys);

/* With a new task tag, and the next CmdSN. */
struct header peer_header(struct peer *peer, uint8_t opcode, uint8_t flags);
struct header peer_login_header(struct peer *peer, uint8_t flags);
struct header peer_command_header(struct peer *peer, unsigned lun, uint8_t flags, size_t length,
                                  const uint8_t *cdb);
void peer_send_bytes(struct peer *peer, const void *data, size_t size);
void peer_send(struct peer *peer, struct header header, const void *data, size_t size);
/* `keys` has a space for each NUL. */
void peer_send_keys(struct peer *peer, struct header header, const char *keys);
/* The next PDU must have this opcode, and right digests. */
void peer_receive(struct peer *peer, uint8_t opcode);
uint32_t peer_field(const struct peer *peer, size_t offset);
/* A key of the last PDU, or "(absent)". */
const char *peer_value(const struct peer *peer, const char *key);

/* One login request. Returns the status class and detail. */
unsigned peer_login(struct peer *peer, uint8_t flags, const char *keys);
/* Receives a SCSI Response. */
struct result peer_response(struct peer *peer);
struct result peer_command(struct peer *peer, unsigned lun, const uint8_t *cdb);
/* A NOP-Out, whose answer must be the next PDU. */
void peer_ping(struct peer *peer);
/* Answers the NOP-In that was received last. */
void peer_answer_ping(struct peer *peer);
/* Waits for the end of the connection, and the log line that gives this cause. */
void peer_expect_drop(struct peer *peer, const char *cause);

#endif
