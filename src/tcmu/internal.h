/* What the files that serve LIO's backstores share. */
#ifndef VSMC_TCMU_INTERNAL_H
#define VSMC_TCMU_INTERNAL_H

#include "vsmc/ring.h"
#include "vsmc/tcmu.h"

#include <glob.h>

/* A command from the ring, from when it is read until it is answered. */
struct request {
    struct request *next;
    struct task task;
    uint16_t id;
    bool data_out;
    bool running; /* a worker has taken it */
    size_t size, part_count;
    struct iovec parts[]; /* in the ring's memory */
};

/* What acl.c needs to follow the session of one backstore's host. */
struct acl_watch {
    char folder[32], config[RING_CONFIG_SIZE];
    glob_t files;
    uint64_t searched_at;
    char seen[32]; /* identifies the session last seen; empty while there is none */
};

/* Each running command has a worker, and one more is always free to read the ring. */
enum { WORKERS_AT_START = 2, WORKERS_MAX = 65 };

struct backstore {
    struct backstore *next;
    struct backstores *all;
    struct nexus *nexus;
    unsigned lun;
    struct ring ring;
    size_t ring_size;
    struct request *queue; /* in the order of arrival, running or not */
    struct buffer spare;   /* for data that lies in the ring in several parts */
    struct acl_watch watch;
    pthread_t workers[WORKERS_MAX];
    unsigned worker_count, busy_count;
    int events_fd, wake_fd, timer_fd;
    bool reading;   /* a worker is reading the ring */
    bool resetting; /* a reset has been read from the ring, and has yet to take effect */
    bool stopping;  /* the backstore is stopping, and the ring is no longer ours */
};

/* One lock guards the list, the queues and the rings' tails. */
struct backstores {
    struct target *target;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct backstore *list;
};

/* acl.c */
/* Whether the session that the previous call saw has ended or been replaced. `active` says that a
 * new entry has just come into the ring. */
bool acl_session_was_lost(struct acl_watch *watch, bool active);
/* Whether the backstore is a LUN of a loopback target. */
bool acl_is_loopback(const struct acl_watch *watch);

/* queue.c. The caller holds the backstores' lock. queue_run(), queue_abort() and queue_finish()
 * release it for a time. */
void queue_add(struct backstore *backstore, const struct ring_entry *entry);
/* Marks the commands that `entry` lists as aborted, or all if it is NULL. It doesn't wait. */
void queue_cancel(struct backstore *backstore, const struct ring_entry *entry);
/* The first command that may start and has no worker, or NULL. */
struct request *queue_next(const struct backstore *backstore);
/* Runs, answers and frees a command that the caller has marked as running. */
void queue_run(struct backstore *backstore, struct request *request);
/* Aborts the commands that `entry` lists, or all if it is NULL, and waits for them to end. */
void queue_abort(struct backstore *backstore, const struct ring_entry *entry);
/* Runs every queued command without simulated time or fault rules, and waits for them to end. */
void queue_finish(struct backstore *backstore);

/* worker.c */
/* Starts another worker. The caller holds the backstores' lock. Sets errno on failure. */
bool worker_add(struct backstore *backstore);

#endif
