/* What the state machine's files share. Every write goes through an edit_*() pointer, which puts
 * the old value in the journal. */
#ifndef VSMC_LIBRARY_INTERNAL_H
#define VSMC_LIBRARY_INTERNAL_H

#include "vsmc/library.h"

void *journal_edit(struct library *library, enum change_kind kind, void *object, size_t size);
struct cartridge *edit_cartridge(struct library *library, struct cartridge *cartridge);
struct element *edit_element(struct library *library, struct place place);
struct drive_element *edit_drive_element(struct library *library, unsigned drive,
                                         enum change_kind kind);
struct frame *edit_frame(struct library *library, enum change_kind kind);
void journal_announce(struct library *library, enum event_kind kind, unsigned drive,
                      struct hosts hosts);

/* Enters or removes a cartridge in the catalog, with no journal entry. */
void catalog_link(struct library *library, struct cartridge *cartridge);
void catalog_unlink(struct library *library, struct cartridge *cartridge);

/* The robot's two motions. Each may raise `notice`. */
struct cartridge *robot_pick(struct library *library, struct place from, enum notice *notice);
void robot_drop(struct library *library, struct cartridge *cartridge, struct place to,
                enum notice *notice);

/* A drive's part in them. */
void drive_element_receive(struct library *library, unsigned drive, enum notice *notice);
void drive_element_surrender(struct library *library, unsigned drive, enum notice *notice);

/* The disc is ejected or taken. */
void tray_lose_disc(struct drive_element *element);
/* Refuses what a prevention, or the lack of a Prevent Jumper, forbids. */
struct verdict drive_element_check_guard(const struct library *library, unsigned drive,
                                         enum drive_guard guard);

void cleaning_start(struct library *library, unsigned drive);
void cleaning_finish(struct library *library, unsigned drive);
/* The drive whose auto-clean keeps this slot empty, or -1. */
int cleaning_keeps_slot(const struct library *library, unsigned slot);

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

/* Refuses if there are any holders. */
static inline struct verdict refuse_if_prevented(struct hosts preventers, enum refusal refusal,
                                                 struct place place)
{
    if (!hosts_any(&preventers))
        return accepted();
    return (struct verdict){.refusal = refusal, .place = place, .preventers = preventers};
}

#define NOWHERE ((struct place){ELEMENT_NONE, 0})

#endif
