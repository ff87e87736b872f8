/* What joins the state machine to the world: its lock, its clock, the inventory, and the unit
 * attentions and sense that follow from it. Locks are taken in this order: decks by rising drive
 * number, the library, the views, the target. */
#ifndef VSMC_CHASSIS_H
#define VSMC_CHASSIS_H

#include "vsmc/inventory.h"
#include "vsmc/lun.h"

/* A drive's data side, as far as the robot cares. */
struct drive_lock {
    pthread_mutex_t mutex;
    /* Flushes and closes the cartridge's files. The drive reopens them if it keeps the cartridge.
     */
    bool (*park)(struct drive_lock *lock, struct error *error);
    /* Optional. That host has itself had the robot take the cartridge out. */
    void (*taken_by)(struct drive_lock *lock, const struct nexus *nexus);
};

/* What the library says of one drive, as of the last commit. */
struct drive_view {
    uint64_t mount, alerts;
    struct verdict available, ready;
    enum drive_state state;
    bool has_cartridge, needs_cleaning;
    bool timed;              /* it may change with nothing but the passing of time */
    struct hosts preventers; /* who prevents anything at this drive */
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
    bool frozen; /* no time passes, as the settings that would time things are not known */
    struct drive_lock *drive_locks[DRIVES_MAX];
    pthread_mutex_t view_lock;
    struct drive_view *views; /* one for each drive */
};

/* Takes the library's lock, and brings the library up to the present. */
struct library *chassis_lock(struct chassis *chassis);
/* Stores what was done since, and tells the hosts. If it can't be stored, it is taken back. */
bool chassis_commit(struct chassis *chassis, struct error *error);
void chassis_unlock(struct chassis *chassis);
/* Both at once, for a command, which fails if the commit does; or for changes that aren't stored.
 */
bool chassis_finish(struct chassis *chassis, struct task *task);

/* Drives look at the library through this, so that a slow commit doesn't hold up their data. */
void chassis_view(struct chassis *chassis, unsigned drive, struct drive_view *view);

/* Takes and parks the drives that a route takes cartridges from. Comes before chassis_lock().
 * Returns false if blocks were lost in that, and holds the drives all the same. */
bool chassis_lock_sources(struct chassis *chassis, const struct route *route, struct error *error);
/* `mover` is the host whose move along the route was made, or NULL. */
void chassis_unlock_sources(struct chassis *chassis, const struct route *route,
                            const struct nexus *mover);

/* Each returns true for ACCEPTED. Otherwise it fails the task, or sets the error. */
bool chassis_answer(struct chassis *chassis, struct task *task, const struct verdict *verdict);
bool chassis_explain(struct chassis *chassis, const struct verdict *verdict, struct error *error);

/* Each adds its LUN to the chassis's target. */
struct lun *changer_create(struct chassis *chassis);
void changer_destroy(struct lun *lun);
struct lun *drive_create(struct chassis *chassis, unsigned number);
void drive_destroy(struct lun *lun);
struct lun *optical_create(struct chassis *chassis, unsigned number);
void optical_destroy(struct lun *lun);

struct drive_status {
    unsigned partition;
    uint64_t object, file;
    bool encrypts, decrypts; /* for any host */
};

/* As of the drive's last command, so it never waits for one. `mount` is the bay's. */
struct drive_status drive_status(struct lun *lun, uint64_t mount);

#endif
