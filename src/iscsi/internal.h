/* What the portal's files share. A session has one connection, so one struct serves for both. */
#ifndef VSMC_ISCSI_INTERNAL_H
#define VSMC_ISCSI_INTERNAL_H

#include "vsmc/portal.h"

/* The limits; docs/iscsi.md repeats them. */
enum {
    CONNECTIONS_MAX = 512,
    WINDOW = 32,
    IMMEDIATE_MAX = 8,
    LOGIN_SEGMENT = 8192,
    TEXT_MAX = 65536
};
#define SEGMENT_MAX MIB
#define SESSION_BUFFERS_MAX (64 * MIB)

enum { BHS_SIZE = 48, DIGEST_SIZE = 4 };
#define NO_TAG UINT32_MAX

enum pdu_opcode {
    PDU_NOP_OUT = 0x00,
    PDU_COMMAND = 0x01,
    PDU_TASK_MANAGEMENT = 0x02,
    PDU_LOGIN = 0x03,
    PDU_TEXT = 0x04,
    PDU_DATA_OUT = 0x05,
    PDU_LOGOUT = 0x06,
    PDU_NOP_IN = 0x20,
    PDU_RESPONSE = 0x21,
    PDU_TASK_MANAGEMENT_RESPONSE = 0x22,
    PDU_LOGIN_RESPONSE = 0x23,
    PDU_TEXT_RESPONSE = 0x24,
    PDU_DATA_IN = 0x25,
    PDU_LOGOUT_RESPONSE = 0x26,
    PDU_R2T = 0x31,
    PDU_REJECT = 0x3f,
};
enum { OPCODE_MASK = 0x3f, IMMEDIATE = 0x40, FINAL = 0x80, CONTINUE = 0x40 };
/* The offsets that most headers share. */
enum { AT_LENGTH = 5, AT_LUN = 8, AT_TASK_TAG = 16, AT_TRANSFER_TAG = 20, AT_SEQUENCE = 24 };
enum { AT_CONNECTION = 20 }; /* in a login or a logout */
enum { REJECT_PROTOCOL_ERROR = 0x04, REJECT_NOT_SUPPORTED = 0x05 };

struct portal {
    struct target *target;
    const struct portal_settings *settings;
    int fd; /* until the listener has it */
    struct listener *listener;
    struct watchdog *watchdog;
    char url[ADDRESS_TEXT_SIZE + ISCSI_NAME_SIZE + 16];
    pthread_mutex_t lock;
    pthread_cond_t left; /* a session has left the list */
    struct session *sessions;
    uint16_t last_handle;
};

/* What login settled. Each is a number, so that one table can negotiate them. */
struct parameters {
    uint32_t header_digest, data_digest;
    uint32_t send_segment; /* the initiator's MaxRecvDataSegmentLength */
    uint32_t max_burst, first_burst, initial_r2t, immediate_data;
    uint32_t unused;
};

/* A SCSI command, from its PDU to its response. */
struct job {
    struct task task; /* first, so that a task is its job */
    struct session *session;
    struct job *next;
    uint8_t header[BHS_SIZE];
    struct buffer buffer;
    size_t size;                /* of its data, at most TRANSFER_MAX */
    size_t received, burst_end; /* of its data-out */
    uint32_t transfer_tag, r2t_count, data_sn;
    uint32_t segment; /* the largest Data-In */
    bool writes, complete, running;
    atomic_bool cancelled;
    const bool *reading; /* names the thread that runs it, as session.occupied does */
};

/* A task management request that is under way. Later commands for its LUN wait for it. */
struct barrier {
    struct barrier *next;
    unsigned lun; /* or ALL_LUNS */
};

struct session {
    void *(*help)(void *session); /* the body of a thread that takes the reading over */
    struct portal *portal;
    struct session *next; /* under the portal's lock */
    int socket;
    char peer[ADDRESS_TEXT_SIZE], initiator[ISCSI_NAME_SIZE], host[HOST_NAME_SIZE];
    uint16_t handle, connection; /* TSIH and CID */
    bool discovery, logged_in;
    atomic_bool cut; /* what has arrived can still be read, but must not run */
    struct parameters parameters;
    struct nexus *nexus;

    /* The reading thread's. */
    uint8_t header[BHS_SIZE];
    uint8_t ahead[4 * KIB];
    size_t ahead_at, ahead_end;
    uint64_t deadline; /* of the login */
    struct buffer segment;
    char *text; /* keys that a continued request has sent so far */
    size_t text_size;
    uint32_t last_transfer_tag;

    pthread_mutex_t send_lock; /* for the socket's output, and stat_sn */
    uint32_t stat_sn;
    _Atomic uint32_t expected_sn, max_sn;

    pthread_mutex_t lock; /* for the rest; taken before send_lock */
    pthread_cond_t changed;
    struct job *jobs; /* in the order that they came */
    size_t buffered;
    struct buffer spare;
    unsigned helpers; /* threads besides the listener's */
    /* While the reading thread does work that may be slow: its own note that it is the reader. */
    bool *busy_reader;
    uint64_t busy_count, busy_count_seen; /* the second by the watchdog */
    struct session *next_watched;         /* under the watchdog's lock */
    struct barrier *barriers;
};

static inline size_t segment_size(const uint8_t *header)
{
    return get_be24(header + AT_LENGTH);
}

/* wire.c. What returns false has ended the connection, and said why if that is news. */
bool session_hang_up(struct session *session, const char *format, ...) PRINTF(2, 3);
void session_cut(struct session *session);
bool receive_header(struct session *session);
/* The data segment of the last header: into `data`, or the session's own buffer if that is NULL. */
bool receive_segment(struct session *session, uint8_t *data);

struct pdu {
    uint8_t header[BHS_SIZE + DIGEST_SIZE];
    const void *data;
    size_t size;
    bool has_status; /* it uses up a StatSN */
    uint8_t trailer[3 + DIGEST_SIZE];
};
#define PDUS_AT_ONCE 32
/* A PDU that answers `request`, with its task tag. */
struct pdu pdu_answering(const uint8_t *request, enum pdu_opcode opcode, bool has_status);
/* Fills in lengths, sequence numbers and digests. */
bool send_pdus(struct session *session, struct pdu *pdus, size_t count);
bool send_reject(struct session *session, uint8_t reason);

/* text.c */
struct answers {
    char data[LOGIN_SEGMENT];
    size_t size;
    bool overflowed;
};
void text_answer(struct answers *answers, const char *key, const char *format, ...) PRINTF(3, 4);
/* Adds the last segment to the session's text. */
bool text_collect(struct session *session);
/* Splits the next pair off in place. `at` starts at 0. A pair without '=' has a NULL value. */
bool text_next(struct session *session, size_t *at, char **key, char **value);
/* Where an item first is in a list with commas, or NULL. */
const char *text_list_find(const char *list, const char *item);
bool text_list_has(const char *list, const char *item);
/* discovery.c */
bool handle_text(struct session *session);

/* negotiate.c */
extern const struct parameters parameters_default;
/* Returns false for a key that isn't an operational one. */
bool parameters_negotiate(struct parameters *parameters, const char *key, const char *value,
                          struct answers *answers);

/* chap.c */
enum { CHAP_CHALLENGE = 16 };
struct chap_exchange {
    const struct nettle_hash *hash; /* NULL until the challenge is out */
    uint8_t identifier, challenge[CHAP_CHALLENGE];
    const char *algorithms, *name, *response, *their_identifier,
        *their_challenge; /* in this request */
    bool passed;
};
bool chap_take_key(struct chap_exchange *exchange, const char *key, const char *value);
/* Uses up the keys of a request. `chap` is NULL unless CHAP was agreed. Returns NULL, or why the
 * initiator is refused. */
const char *chap_step(struct chap_exchange *exchange, const struct chap *chap,
                      struct answers *answers);

/* login.c */
bool session_log_in(struct session *session);

/* admission.c */
/* Ends any session of the same nexus, then attaches this one. */
bool portal_admit(struct session *session, struct error *error);
/* The CID of that session's connection, or -1 if there is no such session. */
int portal_connection_of(struct portal *portal, const char *host, uint16_t handle);
/* Ends the nexus, if it hasn't been. */
void portal_release(struct session *session);
void portal_disconnect_all(struct portal *portal);

/* session.c */
/* Reads and handles PDUs until the connection ends, or another thread takes the reading over. */
void session_serve(struct session *session);

/* watchdog.c */
struct watchdog *watchdog_start(struct error *error);
void watchdog_stop(struct watchdog *watchdog);
void watchdog_add(struct watchdog *watchdog, struct session *session);
void watchdog_remove(struct watchdog *watchdog, struct session *session);
/* These three need the session's lock. Between the first two, the reading may be handed over. */
void session_mark_busy(struct session *session, bool *reading);
void session_clear_busy(struct session *session, const bool *reading);
void session_hand_over(struct session *session);
/* A session has become occupied. */
void watchdog_wake(struct watchdog *watchdog);

/* jobs.c. `reading` becomes false if a command had to wait, and another thread reads now. */
unsigned pdu_lun(const uint8_t *header);
bool handle_command(struct session *session, bool *reading);
bool handle_data_out(struct session *session, bool *reading);
void run_jobs(struct session *session, bool *reading);
/* For the reading thread. Returns how many there were. They get no response. */
unsigned cancel_jobs(struct session *session, unsigned lun, uint64_t tag);
/* Waits for those that were running. */
void await_cancelled_jobs(struct session *session, unsigned lun, uint64_t tag);
/* Both, for every job, and waits for task management too. */
void end_jobs(struct session *session);

/* response.c */
void send_response(struct job *job);

/* management.c */
bool handle_task_management(struct session *session, bool *reading);

#endif
