/* The start and the end of a drive's cleaning (T10/08-201r2). */
#include "internal.h"

void drive_element_set_dirty(struct library *library, unsigned drive, bool fail_cleaning)
{
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_DRIVE_ELEMENT);
    /* x */
    element->needs_cleaning = true;
    element->fail_next_cleaning = fail_cleaning;
}

void cleaning_start(struct library *library, unsigned drive)
{
    struct cartridge *cleaner = edit_cartridge(library, cartridge_at(library, drive_place(drive)));
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_DRIVE_ELEMENT);
    bool expired = cleaner->uses == 0;
    element->cleaning = expired ? CLEANING_EXPIRED : CLEANING_GOOD;
    if (element->fail_next_cleaning)
        element->cleaning = CLEANING_FAILED;
    element->fail_next_cleaning = false;
    element->state = DRIVE_CLEANING;
    element->busy_until = library->now + (expired ? 0 : library->settings.clean_ms);
    cleaner->uses -= !expired;
    cleaner->loads++;
}

void cleaning_finish(struct library *library, unsigned drive)
{
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_DRIVE_ELEMENT);
    element->state = DRIVE_EJECTED;
    if (element->cleaning == CLEANING_GOOD) {
        /* The drive stays dirty if `fail_next_cleaning` was set again while this cleaning ran. */
        element->needs_cleaning = element->fail_next_cleaning;
        element->loads_since_cleaning = 0;
        element->cleanings++;
    }
}

int cleaning_keeps_slot(const struct library *library, unsigned slot)
{
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++)
        if (library->drive_elements[drive].auto_cleaning &&
            cartridge_at(library, drive_place(drive))->source == slot)
            return (int)drive;
    return -1;
}
