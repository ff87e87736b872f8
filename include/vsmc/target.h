/* The SCSI target as transports and the operator see it: nexuses, tasks and resets. */
#ifndef VSMC_TARGET_H
#define VSMC_TARGET_H

#include "vsmc/hosts.h"
#include "vsmc/scsi.h"

#include <stdatomic.h>

#define ALL_LUNS UINT32_MAX
#define REASON_SIZE 200

struct target;
struct nexus;
struct lun;
struct command;

enum task_end {
    TASK_COMPLETED,
    TASK_CANCELLED, /* its own host aborted it, and expects no status */
    TASK_DROPPED,   /* a fault rule ended the nexus instead of answering */
};

/* One command. The transport zeroes it and fills in the first group. */
struct task {
    struct nexus *nexus;
    unsigned lun;
    uint8_t cdb[CDB_MAX];
    const uint8_t *out;
    size_t out_size;
    struct reply reply; /* data and capacity */
    /* If given, it holds the reply's data, and a drive may exchange it for one that it has filled.
     */
    struct buffer *reply_buffer;
    uint64_t tag;      /* what target_abort() calls it */
    const int *socket; /* if given, waiting ends when its peer hangs up */
    /* If given, called once before the task waits for anything slow. */
    void (*will_block)(struct task *task);

    enum task_end end;
    uint8_t status;
    struct sense sense;
    size_t out_wanted; /* the data-out that the CDB calls for */

    struct lun *unit;
    const struct command *command;
    struct task *next;
    atomic_bool aborted, cancelled, hurried;
    bool draining, traced, woken;
    unsigned held_by; /* the fault rule that makes it wait now, or 0 */
    int wake_fd;
    /* When `socket` was last checked. A transport may set it to when the task arrived. */
    uint64_t socket_checked_at;
    char reason[REASON_SIZE]; /* why it was refused; filled only while a trace runs */
};

struct target *target_create(unsigned lun_count);
void target_destroy(struct target *target);
unsigned target_lun_count(const struct target *target);
/* A LUN that doesn't exist counts as a tape drive. */
enum device_type target_lun_type(const struct target *target, unsigned lun);
/* Ends every waiting task, now and from now on. */
void target_stop(struct target *target);

void target_execute(struct task *task);

/* Whether a transport must keep `later` back until `earlier`, of the same nexus, has ended. */
bool task_waits_for(const struct task *later, const struct task *earlier);
/* When a command has ended, a transport calls this for each command that is queued behind it. If
 * `ended` was aborted by anything but its own host, such as a reset, and `later` had to wait for
 * it, `later` is aborted too. */
void task_follow_abort(struct task *later, const struct task *ended);
/* Aborts a task at the request of its own host, whether or not the task has reached the target. It
 * doesn't wait for the task to end. */
void task_cancel(struct task *task);
/* Makes a task end as soon as it can, without its simulated time and its fault rules. This is for a
 * task whose host is about to be told GOOD whatever the real status, as when it resets a LUN of
 * LIO's loopback fabric. If the task fails, the log and the trace say so. */
void task_hurry(struct task *task);

bool host_name_check(const char *name, struct error *error);
const char *transport_name(enum transport transport);
/* Finds or creates a nexus and holds it. A new one has a power-on unit attention pending on each
 * LUN, unless `scanned` says that its host has already been through a bus scan. */
struct nexus *target_attach(struct target *target, enum transport transport, const char *name,
                            bool scanned, struct error *error);
void nexus_detach(struct nexus *nexus);
unsigned nexus_host(const struct nexus *nexus);
/* A host's number may pass to another host. Its tenure never does, and is never 0. */
uint64_t nexus_generation(const struct nexus *nexus);
/* Returns a hash of the host's name without its ISID, so that all sessions of one iSCSI initiator
 * get the same value. It is never 0. */
uint64_t nexus_initiator(const struct nexus *nexus);
/* Sets the socket that target_drop() must shut down for this nexus, or -1 for none. */
void nexus_set_socket(struct nexus *nexus, int socket);
/* I_T nexus loss, on one LUN or ALL_LUNS. */
void nexus_lose(struct nexus *nexus, unsigned lun);
/* How often this nexus was told of a new medium, and of a reset, on that LUN. */
struct attention_counts {
    uint32_t media, resets;
};
struct attention_counts nexus_attention_counts(struct nexus *nexus, unsigned lun);
/* Loses every nexus with this name, or with this iSCSI initiator name. Returns how many. */
unsigned target_drop(struct target *target, const char *name);

/* Takes the unit attentions of those same nexuses, on every LUN. */
void target_settle(struct target *target, const char *name);

struct host_info {
    unsigned host;
    enum transport transport;
    char name[HOST_NAME_SIZE];
    uint64_t commands;
};
/* Fills in a connected host. Returns false if that number has none. */
bool target_host(struct target *target, unsigned host, struct host_info *info);
/* "host a" or "hosts a, b". */
void target_name_hosts(struct target *target, const struct hosts *hosts, char *out, size_t size);

#define ANY_TAG UINT64_MAX
/* Aborts a nexus's task, or all of them on the LUN, and waits for that. Returns how many. */
unsigned target_abort(struct nexus *nexus, unsigned lun, uint64_t tag);
/* CLEAR TASK SET. */
void target_clear_tasks(struct nexus *sender, unsigned lun);

enum reset { RESET_LUN, RESET_HARD, RESET_POWER };
/* `sender` may be NULL. With `sender_notified`, its transport raises its unit attention itself. */
void target_reset(struct target *target, enum reset reset, unsigned lun, struct nexus *sender,
                  bool sender_notified);

struct reservation_info {
    int reserved_by; /* the host that holds a RESERVE, or -1 */
    uint32_t generation;
    struct registrations registrations; /* the caller frees its list */
};
struct reservation_info target_reservations(struct target *target, unsigned lun);
const char *reservation_type_name(uint8_t type);

#endif
