/* The chassis connects the library's state machine to the rest of the daemon. It gives it a lock
 * and a clock, stores its changes in the inventory, and turns its events and refusals into unit
 * attentions and sense.
 *
 * Locks are taken in this order: the drive locks by rising drive number, the library's lock, the
 * views' lock, and the target's lock. */
#ifndef VSMC_CHASSIS_H
#define VSMC_CHASSIS_H

#include "vsmc/inventory.h"
#include "vsmc/lun.h"

/* The lock that a drive's commands run under, and the calls that a move makes to the drive while it
 * holds that lock. */
struct drive_lock {
    pthread_mutex_t mutex;
    /* Flushes and closes the cartridge's files before a move. Returns false if written blocks were
     * lost. If the move is refused, the drive reopens the files when it needs them. */
    bool (*park)(struct drive_lock *lock, struct error *error);
    /* Tells the drive which host's move took its cartridge out. It may be NULL. */
    void (*taken_by)(struct drive_lock *lock, const struct nexus *nexus);
};

/* A copy of one drive's state in the library, as of the last commit. */
struct drive_view {
    uint64_t mount, alerts;
    struct verdict available, ready;
    enum drive_state state;
    bool has_cartridge, needs_cleaning;
    bool timed;              /* the view can change without a commit, as when a load ends */
    struct hosts preventers; /* the hosts that have any prevent state at this drive */
    struct hosts unload_preventers;
    struct tray tray;
    uint32_t loads, loads_since_cleaning, cleanings;
    struct cartridge cartridge;
    struct physical_faults bad_blocks;
};

struct chassis {
    pthread_mutex_t lock;
    struct library *library;
    struct inventory *inventory;
    struct target *target;
    int cartridges_fd;
    enum sync_mode sync;
    /* The library's clock stands still. This is for a command that opens a stopped library, and so
     * doesn't know the settings that time its loads and cleanings. */
    bool frozen;
    struct drive_lock *drive_locks[DRIVES_MAX];
    pthread_mutex_t view_lock;
    struct drive_view *views; /* one for each drive */
};

/* Takes the library's lock, finishes the loads and cleanings that are due, and returns the
 * library. */
struct library *chassis_lock(struct chassis *chassis);
/* Stores the changes made under the lock, updates the views, and raises the unit attentions. If the
 * changes can't be stored, it undoes them and returns false. The lock stays held. */
bool chassis_commit(struct chassis *chassis, struct error *error);
void chassis_unlock(struct chassis *chassis);
/* Commits and unlocks. If the commit fails, this logs the cause, fails `task` and returns false.
 * `task` may be NULL, for changes that aren't stored. */
bool chassis_finish(struct chassis *chassis, struct task *task);

/* Copies a drive's view. Drives read the library through this, so that a slow commit doesn't delay
 * their data. The caller must not hold the library's lock, which this takes if the view is
 * `timed`. */
void chassis_view(struct chassis *chassis, unsigned drive, struct drive_view *view);

/* Locks and parks the drives that a route takes cartridges from. Call it before chassis_lock().
 * Returns false if parking found that written blocks were lost; the drives are locked even then. */
bool chassis_lock_sources(struct chassis *chassis, const struct route *route, struct error *error);
/* Unlocks those drives. `mover` is the host that moved cartridges along the route, or NULL if no
 * host did. */
void chassis_unlock_sources(struct chassis *chassis, const struct route *route,
                            const struct nexus *mover);

/* Returns true if the verdict is ACCEPTED. Otherwise it fails the task with the refusal's sense. */
bool chassis_answer(struct chassis *chassis, struct task *task, const struct verdict *verdict);
/* Returns true if the verdict is ACCEPTED. Otherwise it puts the refusal into words in `error`. */
bool chassis_explain(struct chassis *chassis, const struct verdict *verdict, struct error *error);

/* Each *_create() function adds the new LUN to the chassis's target. */
struct lun *changer_create(struct chassis *chassis);
void changer_destroy(struct lun *lun);
struct lun *drive_create(struct chassis *chassis, unsigned number);
void drive_destroy(struct lun *lun);
struct lun *optical_create(struct chassis *chassis, unsigned number);
void optical_destroy(struct lun *lun);

struct drive_status {
    unsigned partition;
    uint64_t object, file;
    bool encrypts, decrypts; /* some host has turned encryption, or decryption, on */
};

/* A tape drive's status as of its last command, so this never waits for a running one. `mount` is
 * the drive element's; the position is zero unless it belongs to that mount. */
struct drive_status drive_status(struct lun *lun, uint64_t mount);

#endif
