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
    int fd; /* the listening socket, until the listener takes it over */
    struct listener *listener;
    struct watchdog *watchdog;
    char url[ADDRESS_TEXT_SIZE + ISCSI_NAME_SIZE + 16];
    pthread_mutex_t lock;
    pthread_cond_t left; /* signalled when a session has left the list */
    struct session *sessions;
    uint16_t last_handle;
};

/* The parameters that the login negotiated. All are uint32_t, so that one table can set them. */
struct parameters {
    uint32_t header_digest, data_digest;
    uint32_t send_segment; /* the initiator's MaxRecvDataSegmentLength */
    uint32_t max_burst, first_burst, initial_r2t, immediate_data;
    /* Receives the values of keys that are answered but have no effect here. */
    uint32_t unused;
};

/* A SCSI command, from its PDU to its response. */
struct job {
    struct task task; /* first, so that a task's pointer can be cast to its job */
    struct session *session;
    struct job *next;
    uint8_t header[BHS_SIZE];
    struct buffer buffer;
    size_t size;                /* of its data, at most TRANSFER_MAX */
    size_t received, burst_end; /* of its data-out */
    uint32_t transfer_tag, r2t_count, data_sn;
    uint32_t segment; /* the most data in one Data-In PDU */
    bool writes, complete, running;
    atomic_bool cancelled;
    /* The `reading` flag of the thread that runs it; see session.busy_reader. */
    const bool *reading;
};

/* A task management request that is under way. Later commands for its LUN wait for it. */
struct barrier {
    struct barrier *next;
    unsigned lun; /* or ALL_LUNS */
};

/* One thread at a time reads a session's socket. Each of the session's threads has a `reading` flag
 * on its stack, which is true while it is that reader. The flag's address identifies the thread. */
struct session {
    void *(*help)(void *session); /* the start routine of a thread that takes over the reading */
    struct portal *portal;
    struct session *next; /* under the portal's lock */
    int socket;
    char peer[ADDRESS_TEXT_SIZE], initiator[ISCSI_NAME_SIZE], host[HOST_NAME_SIZE];
    uint16_t handle, connection; /* TSIH and CID */
    bool discovery, logged_in;
    atomic_bool cut; /* the socket is shut down; PDUs that can still be read from it must not run */
    struct parameters parameters;
    struct nexus *nexus;

    /* Only the reading thread uses this group. */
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

    pthread_mutex_t lock; /* guards the fields below; taken before send_lock */
    pthread_cond_t changed;
    struct job *jobs; /* in the order that they came */
    size_t buffered;
    struct buffer spare;
    unsigned helpers; /* threads besides the listener's */
    /* Points to the reader's `reading` flag while it does work that may be slow, and is otherwise
     * NULL. session_hand_over() clears the flag through it. */
    bool *busy_reader;
    /* How often the reader has become busy, and that count when the watchdog last looked. */
    uint64_t busy_count, busy_count_seen;
    struct session *next_watched; /* under the watchdog's lock */
    struct barrier *barriers;
};

static inline size_t segment_size(const uint8_t *header)
{
    return get_be24(header + AT_LENGTH);
}

/* wire.c. A result of false means that the connection is over. Any unexpected cause has been
 * logged. */
/* Logs the cause, cuts the connection, and returns false. */
bool session_hang_up(struct session *session, const char *format, ...) PRINTF(2, 3);
/* Shuts the socket down without logging, and keeps further commands from starting. */
void session_cut(struct session *session);
bool receive_header(struct session *session);
/* Receives the data segment of the last header into `data`, or into session->segment if it is
 * NULL. */
bool receive_segment(struct session *session, uint8_t *data);

struct pdu {
    uint8_t header[BHS_SIZE + DIGEST_SIZE];
    const void *data;
    size_t size;
    bool has_status; /* it uses up a StatSN */
    uint8_t trailer[3 + DIGEST_SIZE];
};
#define PDUS_AT_ONCE 32
/* Returns a PDU that answers `request`, with the same task tag. */
struct pdu pdu_answering(const uint8_t *request, enum pdu_opcode opcode, bool has_status);
/* Sends up to PDUS_AT_ONCE PDUs, after filling in their lengths, sequence numbers and digests. */
bool send_pdus(struct session *session, struct pdu *pdus, size_t count);
bool send_reject(struct session *session, uint8_t reason);

/* text.c */
/* The key=value pairs of a login response or a text response. */
struct answers {
    char data[LOGIN_SEGMENT];
    size_t size;
    bool overflowed;
};
void text_answer(struct answers *answers, const char *key, const char *format, ...) PRINTF(3, 4);
/* Adds the last segment to the session's text. */
bool text_collect(struct session *session);
/* Splits the next key=value pair off the session's text, in place. `at` starts at 0. A pair without
 * '=' has a NULL value. After the last pair, it empties the text and returns false. */
bool text_next(struct session *session, size_t *at, char **key, char **value);
/* Returns the first occurrence of an item in a comma-separated list, or NULL. */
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
    const struct nettle_hash *hash; /* NULL until our challenge has been sent */
    uint8_t identifier, challenge[CHAP_CHALLENGE];
    /* The values of CHAP_A, CHAP_N, CHAP_R, CHAP_I and CHAP_C in the current request, or NULL. */
    const char *algorithms, *name, *response, *their_identifier, *their_challenge;
    bool passed;
};
/* Stores the value of a CHAP key for chap_step(). Returns false for any other key. */
bool chap_take_key(struct chap_exchange *exchange, const char *key, const char *value);
/* Acts on the CHAP keys of one request, and then forgets them. `chap` is NULL unless CHAP was
 * agreed. Returns NULL, or why the initiator is refused. */
const char *chap_step(struct chap_exchange *exchange, const struct chap *chap,
                      struct answers *answers);

/* login.c */
bool session_log_in(struct session *session);

/* admission.c */
/* Ends any session of the same nexus and waits for it to leave, then attaches this one. */
bool portal_admit(struct session *session, struct error *error);
/* Returns the CID of the session with this host name and TSIH, or -1 if there is none. */
int portal_connection_of(struct portal *portal, const char *host, uint16_t handle);
/* Ends the session's nexus, and takes the session off the portal's list. A second call does
 * nothing. */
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
/* The next three need the session's lock. */
/* Marks the start of work that may be slow. If the caller is the reader, another thread may take
 * over the reading until session_clear_busy(), and `*reading` then becomes false. */
void session_mark_busy(struct session *session, bool *reading);
void session_clear_busy(struct session *session, const bool *reading);
/* If the reader is busy, starts another thread to read in its place. */
void session_hand_over(struct session *session);
/* Makes the watchdog start its checks, if it is asleep, because a session's reader has become
 * busy. */
void watchdog_wake(struct watchdog *watchdog);

/* jobs.c. `reading` is the calling thread's flag. It becomes false if a command was slow or had to
 * wait, so that another thread has taken over the reading. */
unsigned pdu_lun(const uint8_t *header);
bool handle_command(struct session *session, bool *reading);
bool handle_data_out(struct session *session, bool *reading);
/* Runs every job that may start, on the calling thread. */
void run_jobs(struct session *session, bool *reading);
/* Cancels the jobs with this LUN, or ALL_LUNS, and this tag, or ANY_TAG, and returns their number.
 * They get no response. Only the reading thread may call it. */
unsigned cancel_jobs(struct session *session, unsigned lun, uint64_t tag);
/* Aborts the cancelled jobs that are still running in the target, and waits for them to end. */
void await_cancelled_jobs(struct session *session, unsigned lun, uint64_t tag);
/* Cancels every job, and waits for them and for any task management request to end. */
void end_jobs(struct session *session);

/* response.c */
void send_response(struct job *job);

/* management.c */
bool handle_task_management(struct session *session, bool *reading);

#endif
