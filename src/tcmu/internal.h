#ifndef VSMC_TCMU_INTERNAL_H
#define VSMC_TCMU_INTERNAL_H

#include "vsmc/ring.h"
#include "vsmc/tcmu.h"

#include <glob.h>

struct request {
    struct request *next;
    struct task task;
    uint16_t id;
    bool data_out;
    bool recalled; /* aborted from this side, and not by the target */
    size_t size, part_count;
    struct iovec parts[]; /* in the ring's memory */
};

/* Commands that run one after another. */
struct lane {
    struct request *queue;
    bool busy; /* with the head of its queue */
    struct buffer joined;
};

struct acl_watch {
    char folder[32], config[RING_CONFIG_SIZE];
    glob_t files;
    uint64_t searched_at;
    char seen[32]; /* empty while there is no session */
};

/* The second lane is INQUIRY's, so that a slow move never delays it. While each lane has a thread,
 * one more is free to read the ring. */
enum { LANES = 2, WORKERS = LANES + 1 };

struct backstore {
    struct backstore *next;
    struct backstores *all;
    struct nexus *nexus;
    unsigned lun;
    struct ring ring;
    size_t ring_size;
    struct lane lanes[LANES];
    struct acl_watch watch;
    pthread_t workers[WORKERS];
    unsigned worker_count;
    int events_fd, wake_fd, timer_fd;
    bool reading;   /* a thread is at it */
    bool resetting; /* a reset has been read from the ring, and has yet to take effect */
    bool stopping;  /* and the ring is no longer ours */
};

/* One lock guards the list, the queues and the rings' tails. */
struct backstores {
    struct target *target;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct backstore *list;
};

/* acl.c. `active` says that a command has just come. */
bool acl_session_was_lost(struct acl_watch *watch, bool active);

/* queue.c. Each needs the lock, and the last two let go of it meanwhile. */
void queue_add(struct backstore *backstore, const struct ring_entry *entry);
/* Marks the commands that `entry` names, or with NULL all, as aborted. */
void queue_cancel(struct backstore *backstore, const struct ring_entry *entry);
/* One that has work and no thread, or NULL. */
struct lane *queue_next(struct backstore *backstore);
/* The caller has made it busy. */
void queue_run_head(struct backstore *backstore, struct lane *lane);
/* Ends the commands that `entry` names, or with NULL all, and waits for that. */
void queue_abort(struct backstore *backstore, const struct ring_entry *entry);

/* worker.c */
void *backstore_work(void *argument);

#endif
