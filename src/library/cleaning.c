/* Drive cleaning, by a host or by the library itself (T10/08-201r2). */
#include "internal.h"

void bay_set_dirty(struct library *library, unsigned drive, bool fail_cleaning)
{
    struct bay *bay = edit_bay(library, drive, CHANGE_BAY);
    bay->needs_cleaning = true;
    bay->fail_next_cleaning = fail_cleaning;
}

void cleaning_start(struct library *library, unsigned drive)
{
    struct cartridge *cleaner = edit_cartridge(library, cartridge_at(library, drive_place(drive)));
    struct bay *bay = edit_bay(library, drive, CHANGE_BAY);
    bool expired = cleaner->uses == 0;
    bay->cleaning = expired ? CLEANING_EXPIRED : CLEANING_GOOD;
    if (bay->fail_next_cleaning)
        bay->cleaning = CLEANING_FAILED;
    bay->fail_next_cleaning = false;
    bay->state = BAY_CLEANING;
    bay->busy_until = library->now + (expired ? 0 : library->settings.clean_ms);
    cleaner->uses -= !expired;
    cleaner->loads++;
}

void cleaning_finish(struct library *library, unsigned drive)
{
    struct bay *bay = edit_bay(library, drive, CHANGE_BAY);
    bay->state = BAY_EJECTED;
    if (bay->cleaning == CLEANING_GOOD) {
        bay->needs_cleaning = bay->fail_next_cleaning; /* set anew while this cleaning ran */
        bay->loads_since_cleaning = 0;
        bay->cleanings++;
    }
}

/* A host's plain PREVENT doesn't keep the library's own cleaner in the drive. Whatever does keep it
 * there stops the hosts' moves too, so nobody else can take it meanwhile. */
static bool can_return_cleaner(const struct library *library, unsigned drive)
{
    const struct bay *bay = &library->bays[drive];
    return bay->auto_cleaning && !bay_available(library, drive).refusal &&
           !library_robot_ready(library).refusal && !hosts_any(&bay->changer) &&
           !library_has_flaw(library, FLAW_STUCK, cartridge_at(library, drive_place(drive)));
}

void cleaning_return_auto(struct library *library)
{
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        if (!can_return_cleaner(library, drive))
            continue;
        enum notice unheard = NOTICE_NONE;
        struct cartridge *cleaner = pick(library, drive_place(drive), &unheard);
        drop(library, cleaner, (struct place){ELEMENT_SLOT, cleaner->source}, &unheard);
        edit_bay(library, drive, CHANGE_BAY)->auto_cleaning = false;
    }
}

int cleaning_keeps_slot(const struct library *library, unsigned slot)
{
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++)
        if (library->bays[drive].auto_cleaning &&
            cartridge_at(library, drive_place(drive))->source == slot)
            return (int)drive;
    return -1;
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
            !library_has_flaw(library, FLAW_STUCK, cleaner))
            first = MIN(first, cleaner->place.index);
    }
    return first;
}

bool cleaning_start_auto(struct library *library)
{
    if (!library->frame.modes.ace)
        return false;
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        const struct bay *bay = &library->bays[drive];
        if (!bay->needs_cleaning || bay->state != BAY_EMPTY)
            continue;
        unsigned slot = find_cleaner(library);
        if (slot == NO_SLOT)
            return false;
        struct route route = {{{ELEMENT_SLOT, slot}, drive_place(drive)}, 2};
        if (library_move(library, &route).refusal)
            continue;
        edit_bay(library, drive, CHANGE_BAY)->auto_cleaning = true;
        return true;
    }
    return false;
}

bool library_lacks_cleaner(const struct library *library)
{
    bool wanted = false;
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        const struct bay *bay = &library->bays[drive];
        if (bay->auto_cleaning && has_uses(cartridge_at(library, drive_place(drive))))
            return false;
        wanted |= bay->needs_cleaning && bay->state != BAY_CLEANING;
    }
    return wanted && library->frame.modes.ace && find_cleaner(library) == NO_SLOT;
}
