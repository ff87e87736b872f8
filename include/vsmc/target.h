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
    atomic_bool aborted;
    bool cancelled, draining, traced, woken;
    unsigned held_by; /* the fault rule that is holding it */
    int wake_fd;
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
