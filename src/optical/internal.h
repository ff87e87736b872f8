/* What the optical drive's files share. A handler runs with the drive lock held, but not the
 * library's lock. */
#ifndef VSMC_OPTICAL_INTERNAL_H
#define VSMC_OPTICAL_INTERNAL_H

#include "vsmc/chassis.h"
#include "vsmc/disc.h"

#include <string.h>

struct optical {
    struct drive_lock lock; /* first, so that park() can cast it to the drive */
    struct lun lun;
    struct chassis *chassis;
    unsigned number;
    struct drive_view view; /* as of when the command began */
    unsigned host;          /* the host whose command is running */
    /* The nexus generation last seen under each host number. It changes when the number is
     * reused. */
    uint64_t generations[HOSTS_MAX];
    /* The drive element's `mount` at the last command. When it changes, `disc` is closed. */
    uint64_t mount;
    struct disc *disc; /* NULL until a command needs it */
};

static inline struct optical *optical_of(const struct task *task)
{
    return task->unit->device;
}

static inline bool optical_has_disc(const struct optical *optical)
{
    return !optical->view.ready.refusal && optical->view.cartridge.media == DVD_ROM;
}

static inline bool optical_is_open(const struct optical *optical)
{
    return optical->view.state == DRIVE_EJECTED || optical->view.tray.open;
}

static inline uint32_t optical_sectors(const struct optical *optical)
{
    return (uint32_t)(optical->view.cartridge.capacity / DISC_SECTOR);
}

/* tray.c */
void mmc_start_stop_unit(struct task *task);
void mmc_prevent_allow(struct task *task);
void mmc_get_event_status(struct task *task);
void mmc_mechanism_status(struct task *task);

/* read.c */
void mmc_read_capacity(struct task *task);
void mmc_read(struct task *task);
void mmc_seek(struct task *task);

/* layout.c */
void mmc_read_toc(struct task *task);
void mmc_read_disc_information(struct task *task);
void mmc_read_track_information(struct task *task);
void mmc_read_disc_structure(struct task *task);

/* features.c */
void mmc_get_configuration(struct task *task);
extern const struct mode_page optical_mode_pages[1];

#endif
