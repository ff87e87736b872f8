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

/* One SCSI command. The transport zeroes the struct, and fills in the first group of fields. The
 * second group is the result, and the third is the target's own state. */
struct task {
    struct nexus *nexus;
    unsigned lun;
    uint8_t cdb[CDB_MAX];
    const uint8_t *out;
    size_t out_size;
    struct reply reply; /* the transport sets its `data` and `capacity` */
    /* Optional. The buffer that holds `reply.data`. To save a copy, a drive may exchange its memory
     * for a buffer that it has already filled. */
    struct buffer *reply_buffer;
    uint64_t tag;      /* identifies the task to target_abort() */
    const int *socket; /* if given, the task is aborted when its peer hangs up */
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
/* Aborts every task that is in the target, and from now on any task that starts to wait. */
void target_stop(struct target *target);

/* Runs a task to its end on the calling thread, and fills in its result. It may wait for a long
 * time. */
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
/* Finds or creates a nexus, and takes a reference that nexus_detach() drops. A new nexus has a
 * power-on unit attention pending on each LUN, unless `scanned` says that its host has already been
 * through a bus scan. Returns NULL if the name is illegal, or if the table is full and no host can
 * be evicted. */
struct nexus *target_attach(struct target *target, enum transport transport, const char *name,
                            bool scanned, struct error *error);
void nexus_detach(struct nexus *nexus);
unsigned nexus_host(const struct nexus *nexus);
/* Returns a value that identifies this host and is never 0. After an eviction a host's number
 * passes to another host, but its generation is never used again. */
uint64_t nexus_generation(const struct nexus *nexus);
/* Returns a hash of the host's name without its ISID, so that all sessions of one iSCSI initiator
 * get the same value. It is never 0. */
uint64_t nexus_initiator(const struct nexus *nexus);
/* Sets the socket that target_drop() must shut down for this nexus, or -1 for none. */
void nexus_set_socket(struct nexus *nexus, int socket);
/* Handles an I_T nexus loss, on one LUN or ALL_LUNS. It aborts the host's tasks and waits for them,
 * ends its prevention and its RESERVE, and queues a unit attention for it. */
void nexus_lose(struct nexus *nexus, unsigned lun);
/* How many unit attentions a nexus has received on one LUN for a new medium, and for a reset. */
struct attention_counts {
    uint32_t media, resets;
};
struct attention_counts nexus_attention_counts(struct nexus *nexus, unsigned lun);
/* Causes an I_T nexus loss for every nexus that has this name, or this iSCSI initiator name.
 * Returns how many there were. */
unsigned target_drop(struct target *target, const char *name);

/* Clears the pending unit attentions, on every LUN, of each nexus that has this name or this iSCSI
 * initiator name. */
void target_settle(struct target *target, const char *name);

struct host_info {
    unsigned host;
    enum transport transport;
    char name[HOST_NAME_SIZE];
    uint64_t commands;
};
/* Describes the host that has this number. Returns false if there is none, or if its nexus is lost
 * on every LUN. */
bool target_host(struct target *target, unsigned host, struct host_info *info);
/* Writes the hosts' names for a message: "host a" or "hosts a, b". A list that doesn't fit ends in
 * "and N more". */
void target_name_hosts(struct target *target, const struct hosts *hosts, char *out, size_t size);

#define ANY_TAG UINT64_MAX
/* Aborts the nexus's task with this tag, or with ANY_TAG all its tasks on the LUN, and waits until
 * they have ended. Returns how many it aborted. */
unsigned target_abort(struct nexus *nexus, unsigned lun, uint64_t tag);
/* Performs CLEAR TASK SET: aborts every host's tasks on the LUN, and waits until they have
 * ended. */
void target_clear_tasks(struct nexus *sender, unsigned lun);

enum reset { RESET_LUN, RESET_HARD, RESET_POWER };
/* Resets one LUN for RESET_LUN, and otherwise all of them. `sender` is the nexus that asked, or
 * NULL. Every host gets a unit attention, except that `sender_notified` leaves out a sender whose
 * transport raises one itself. */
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
