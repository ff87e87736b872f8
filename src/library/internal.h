/* What the state machine's files share. They change the library only through a pointer from an
 * edit_*() function, which first saves the object's old value in the journal. */
#ifndef VSMC_LIBRARY_INTERNAL_H
#define VSMC_LIBRARY_INTERNAL_H

#include "vsmc/library.h"

/* Saves the object's present value in the journal, and returns `object`. */
void *journal_edit(struct library *library, enum change_kind kind, void *object, size_t size);
struct cartridge *edit_cartridge(struct library *library, struct cartridge *cartridge);
struct element *edit_element(struct library *library, struct place place);
struct drive_element *edit_drive_element(struct library *library, unsigned drive,
                                         enum change_kind kind);
struct frame *edit_frame(struct library *library, enum change_kind kind);
/* Queues an event for `hosts`. It is delivered when the journal is committed. */
void journal_announce(struct library *library, enum event_kind kind, unsigned drive,
                      struct hosts hosts);

/* Add a cartridge to the catalog, and remove one from it. Neither makes a journal entry. */
void catalog_link(struct library *library, struct cartridge *cartridge);
void catalog_unlink(struct library *library, struct cartridge *cartridge);

/* The robot takes a cartridge from an element, and puts it into one. Neither function checks that
 * the move is allowed. Each may raise `*notice` to a higher value. */
struct cartridge *robot_pick(struct library *library, struct place from, enum notice *notice);
void robot_drop(struct library *library, struct cartridge *cartridge, struct place to,
                enum notice *notice);

/* What a drive does when the robot puts a cartridge into it, and when the robot takes one out. */
void drive_element_receive(struct library *library, unsigned drive, enum notice *notice);
void drive_element_surrender(struct library *library, unsigned drive, enum notice *notice);

/* Updates the media events for a disc that is ejected, or that the robot takes. */
void tray_lose_disc(struct drive_element *element);
/* Refuses what a prevention, or the lack of a Prevent Jumper, forbids. */
struct verdict drive_element_check_guard(const struct library *library, unsigned drive,
                                         enum drive_guard guard);

void cleaning_start(struct library *library, unsigned drive);
void cleaning_finish(struct library *library, unsigned drive);
/* The drive whose auto-clean has reserved this slot for the cleaner's return, or -1. */
int cleaning_keeps_slot(const struct library *library, unsigned slot);

/* Clears the physical faults of a cartridge that is being deleted. */
void physical_faults_forget(struct library *library, const struct cartridge *cartridge);

static inline struct place drive_place(unsigned drive)
{
    return (struct place){ELEMENT_DRIVE, drive};
}

static inline struct cartridge *cartridge_at(const struct library *library, struct place place)
{
    return library->elements[place.type][place.index].cartridge;
}

static inline struct verdict accepted(void)
{
    return (struct verdict){.refusal = ACCEPTED};
}

static inline struct verdict refuse(enum refusal refusal, struct place place)
{
    return (struct verdict){.refusal = refusal, .place = place};
}

static inline struct verdict refuse_if_prevented(struct hosts preventers, enum refusal refusal,
                                                 struct place place)
{
    if (!hosts_any(&preventers))
        return accepted();
    return (struct verdict){.refusal = refusal, .place = place, .preventers = preventers};
}

#define NOWHERE ((struct place){ELEMENT_NONE, 0})

#endif
