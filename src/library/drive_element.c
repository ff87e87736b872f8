/* A drive's mechanics: loading and unloading. */
#include "internal.h"

void tray_reset(struct library *library, unsigned drive)
{
    struct tray *tray = &edit_drive_element(library, drive, CHANGE_VOLATILE)->tray;
    *tray = (struct tray){.open = tray->open,
                          .locked_at_start = drive_element_is_optical(library, drive) &&
                                             !library->settings.prevent_jumper};
}

/* Only the hosts that were sent NewMedia for this disc get a MediaRemoval. For the others, the
 * pending NewMedia is withdrawn, so they never hear of the disc. */
void tray_lose_disc(struct drive_element *element)
{
    hosts_join(&element->tray.pending_removal, &element->tray.had_new_media);
    element->tray.had_new_media = element->tray.pending_request = (struct hosts){{0}};
    element->tray.reported = false;
}

struct verdict drive_element_available(const struct library *library, unsigned drive)
{
    const struct drive_element *element = &library->drive_elements[drive];
    if (element->offline)
        return refuse(REFUSED_OFFLINE, drive_place(drive));
    if (element->state != DRIVE_CLEANING)
        return accepted();
    bool wait = element->auto_cleaning && !library->settings.reject_when_busy;
    struct verdict verdict = refuse(wait ? MUST_WAIT : REFUSED_CLEANING, drive_place(drive));
    verdict.until = element->busy_until;
    return verdict;
}

struct verdict drive_element_ready(const struct library *library, unsigned drive)
{
    const struct drive_element *element = &library->drive_elements[drive];
    struct verdict verdict = drive_element_available(library, drive);
    if (verdict.refusal || element->state == DRIVE_LOADED)
        return verdict;
    verdict = refuse(element->state == DRIVE_LOADING ? REFUSED_LOADING : REFUSED_NO_MEDIUM,
                     drive_place(drive));
    verdict.until = element->busy_until;
    return verdict;
}

/* Whether the drive's cartridge will clean it. An optical drive treats a cleaner like any other
 * cartridge that it can't read. */
static bool holds_its_cleaner(const struct library *library, unsigned drive)
{
    return cartridge_at(library, drive_place(drive))->cleaner &&
           !drive_element_is_optical(library, drive);
}

static void thread_tape(struct library *library, unsigned drive, unsigned host)
{
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_DRIVE_ELEMENT);
    element->state = DRIVE_LOADING;
    element->busy_until = library->now + library->settings.load_ms;
    element->loaded_by = host;
    element->mount++;
    element->loads++;
    element->loads_since_cleaning++;
    unsigned limit = library->settings.clean_after_loads;
    element->needs_cleaning |= limit && element->loads_since_cleaning >= limit &&
                               !drive_element_is_optical(library, drive);
    element->tray.open = false;
    edit_cartridge(library, cartridge_at(library, drive_place(drive)))->loads++;
}

void drive_element_receive(struct library *library, unsigned drive, enum notice *notice)
{
    if (holds_its_cleaner(library, drive)) {
        cleaning_start(library, drive);
        return;
    }
    if (library->drive_elements[drive].needs_cleaning && !library->frame.modes.ace)
        *notice = MAX(*notice, NOTICE_CLEANING_REQUESTED);
    thread_tape(library, drive, HOSTS_MAX);
}

void drive_element_surrender(struct library *library, unsigned drive, enum notice *notice)
{
    static const enum notice notices[] = {
        [CLEANING_GOOD] = NOTICE_NONE,
        [CLEANING_FAILED] = NOTICE_CLEANING_FAILED,
        [CLEANING_EXPIRED] = NOTICE_EXPIRED,
    };
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    if (holds_its_cleaner(library, drive))
        *notice = MAX(*notice, notices[element->cleaning]);
    tray_lose_disc(element);
    element->state = DRIVE_EMPTY;
    element->mount++;
}

struct verdict drive_element_load(struct library *library, unsigned drive, unsigned host)
{
    struct verdict verdict = drive_element_available(library, drive);
    if (verdict.refusal)
        return verdict;
    const struct cartridge *cartridge = cartridge_at(library, drive_place(drive));
    if (!cartridge)
        return refuse(REFUSED_NO_MEDIUM, drive_place(drive));
    if (holds_its_cleaner(library, drive))
        return refuse(REFUSED_CLEANING, drive_place(drive));
    if (library->drive_elements[drive].state == DRIVE_EJECTED)
        thread_tape(library, drive, host);
    return verdict;
}

struct verdict drive_element_unload(struct library *library, unsigned drive, enum drive_guard by)
{
    struct place place = drive_place(drive);
    struct verdict verdict = drive_element_available(library, drive);
    if (!verdict.refusal)
        verdict = drive_element_check_guard(library, drive, by);
    if (verdict.refusal)
        return verdict;
    const struct cartridge *cartridge = cartridge_at(library, place);
    if (!cartridge)
        return refuse(REFUSED_NO_MEDIUM, place);
    if (library_has_fault(library, PHYSICAL_STUCK, cartridge))
        return refuse(REFUSED_STUCK, place);
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    element->state = DRIVE_EJECTED;
    element->mount++;
    tray_lose_disc(element);
    return verdict;
}

/* A cleaning that was under way starts over, without spending another of the cleaner's uses. */
void drive_element_power_on(struct library *library, unsigned drive)
{
    const struct cartridge *cartridge = cartridge_at(library, drive_place(drive));
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    element->mount++;
    element->tray.open = false;
    tray_reset(library, drive);
    /* An optical drive never needs cleaning, but the stored flag may date from when the settings
     * made this a tape drive. */
    element->needs_cleaning &= !drive_element_is_optical(library, drive);
    if (!cartridge)
        element->state = DRIVE_EMPTY;
    else if (!holds_its_cleaner(library, drive))
        element->state = DRIVE_LOADED;
    else if (element->state == DRIVE_CLEANING)
        element->busy_until = library->now + library->settings.clean_ms;
    else
        element->state = DRIVE_EJECTED;
}
