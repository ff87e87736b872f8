/* What the library does by itself as time passes: loads and cleanings end, and it cleans drives. */
#include "internal.h"

/* A host's plain PREVENT doesn't keep an auto-clean's cleaner in the drive; only the medium changer
 * prevent state does. Each condition that stops the return here also stops a host's move, so nobody
 * else can take the cleaner meanwhile. */
static bool can_return_cleaner(const struct library *library, unsigned drive)
{
    const struct drive_element *element = &library->drive_elements[drive];
    return element->auto_cleaning && !drive_element_available(library, drive).refusal &&
           !library_robot_ready(library).refusal && !hosts_any(&element->changer) &&
           !library_has_fault(library, PHYSICAL_STUCK, cartridge_at(library, drive_place(drive)));
}

/* Ends each auto-clean whose cleaner is done and can be fetched. */
static void cleaning_return_auto(struct library *library)
{
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        if (!can_return_cleaner(library, drive))
            continue;
        enum notice ignored = NOTICE_NONE;
        struct cartridge *cleaner = robot_pick(library, drive_place(drive), &ignored);
        robot_drop(library, cleaner, (struct place){ELEMENT_SLOT, cleaner->source}, &ignored);
        edit_drive_element(library, drive, CHANGE_DRIVE_ELEMENT)->auto_cleaning = false;
    }
}

static bool has_uses(const struct cartridge *cartridge)
{
    return cartridge && cartridge->cleaner && cartridge->uses > 0;
}

/* The first storage slot with a cleaner that the robot can use, or NO_SLOT. */
static unsigned find_cleaner(const struct library *library)
{
    unsigned first = NO_SLOT;
    for (unsigned i = 0; i < library->cleaner_count; i++) {
        const struct cartridge *cleaner = library->cleaners[i];
        if (has_uses(cleaner) && cleaner->place.type == ELEMENT_SLOT &&
            !library_slot_is_out(library, cleaner->place.index) &&
            !library_has_fault(library, PHYSICAL_STUCK, cleaner))
            first = MIN(first, cleaner->place.index);
    }
    return first;
}

/* Starts one auto-clean if any is due. Returns whether it did. */
static bool cleaning_start_auto(struct library *library)
{
    if (!library->frame.modes.ace)
        return false;
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        const struct drive_element *element = &library->drive_elements[drive];
        if (!element->needs_cleaning || element->state != DRIVE_EMPTY)
            continue;
        unsigned slot = find_cleaner(library);
        if (slot == NO_SLOT)
            return false;
        struct route route = {{{ELEMENT_SLOT, slot}, drive_place(drive)}, 2};
        if (library_move(library, &route).refusal)
            continue;
        edit_drive_element(library, drive, CHANGE_DRIVE_ELEMENT)->auto_cleaning = true;
        return true;
    }
    return false;
}

bool library_lacks_cleaner(const struct library *library)
{
    bool wanted = false;
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        const struct drive_element *element = &library->drive_elements[drive];
        if (element->auto_cleaning && has_uses(cartridge_at(library, drive_place(drive))))
            return false;
        wanted |= element->needs_cleaning && element->state != DRIVE_CLEANING;
    }
    return wanted && library->frame.modes.ace && find_cleaner(library) == NO_SLOT;
}

/* The drive whose load or cleaning ends first, or -1 if none ends by `now`. */
static int first_due(const struct library *library, uint64_t now)
{
    int first = -1;
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        const struct drive_element *element = &library->drive_elements[drive];
        bool busy = element->state == DRIVE_LOADING || element->state == DRIVE_CLEANING;
        if (busy && element->busy_until <= now &&
            (first < 0 || element->busy_until < library->drive_elements[first].busy_until))
            first = (int)drive;
    }
    return first;
}

static void finish_load(struct library *library, unsigned drive)
{
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    element->state = DRIVE_LOADED;
    journal_announce(library, EVENT_DRIVE_READY, drive,
                     element->loaded_by < HOSTS_MAX ? hosts_except(element->loaded_by)
                                                    : hosts_all());
}

/* Nothing runs in the background. Instead, each step is replayed here at the time that it was
 * due, so that whoever looks next sees what a real library would have done meanwhile. */
void library_advance(struct library *library, uint64_t now)
{
    now = MAX(now, library->now);
    for (;;) {
        cleaning_return_auto(library);
        while (cleaning_start_auto(library))
            continue;
        int drive = first_due(library, now);
        if (drive < 0)
            break;
        library->now = MAX(library->now, library->drive_elements[drive].busy_until);
        if (library->drive_elements[drive].state == DRIVE_LOADING)
            finish_load(library, (unsigned)drive);
        else
            cleaning_finish(library, (unsigned)drive);
    }
    library->now = now;
}
