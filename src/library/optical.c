/* An optical drive's tray and media events (T10/04-349r0, 4.1.7). */
#include "internal.h"

void tray_init_host(struct library *library, unsigned drive, unsigned host, bool new_nexus)
{
    if (!new_nexus && hosts_has(&library->drive_elements[drive].tray.initialized, host))
        return;
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    hosts_set(&element->tray.initialized, host, true);
    hosts_set(&element->dte, host, !library->settings.prevent_jumper);
    if (new_nexus) {
        hosts_set(&element->tray.had_new_media, host, false);
        hosts_set(&element->tray.pending_request, host, false);
        hosts_set(&element->tray.pending_removal, host, false);
    }
}

enum media_event tray_event(struct library *library, unsigned drive, unsigned host, bool take)
{
    const struct drive_element *element = &library->drive_elements[drive];
    enum media_event event = NO_CHANGE;
    if (hosts_has(&element->tray.pending_removal, host))
        event = MEDIA_REMOVAL;
    else if (element->state == DRIVE_LOADED && !hosts_has(&element->tray.had_new_media, host))
        event = NEW_MEDIA;
    else if (hosts_has(&element->tray.pending_request, host))
        event = EJECT_REQUEST;
    if (event == NO_CHANGE || !take)
        return event;

    struct tray *tray = &edit_drive_element(library, drive, CHANGE_VOLATILE)->tray;
    if (event == NEW_MEDIA)
        hosts_set(&tray->had_new_media, host, true);
    else
        hosts_set(event == MEDIA_REMOVAL ? &tray->pending_removal : &tray->pending_request, host,
                  false);
    tray->reported |= event == NEW_MEDIA;
    return event;
}

static struct verdict open_tray(struct library *library, unsigned drive, enum drive_guard by)
{
    struct verdict verdict = drive_element_unload(library, drive, by);
    if (verdict.refusal != REFUSED_NO_MEDIUM)
        return verdict;
    edit_drive_element(library, drive, CHANGE_VOLATILE)->tray.open = true;
    return accepted();
}

struct verdict tray_press_button(struct library *library, unsigned drive)
{
    const struct drive_element *element = &library->drive_elements[drive];
    if (hosts_any(&element->pdte) && element->tray.reported && !element->offline)
        edit_drive_element(library, drive, CHANGE_VOLATILE)->tray.pending_request =
            element->tray.had_new_media;
    return open_tray(library, drive, GUARD_EJECT_BUTTON);
}

struct verdict tray_move(struct library *library, unsigned drive, unsigned host, bool open)
{
    if (open)
        return open_tray(library, drive, GUARD_UNLOAD);
    struct verdict verdict = drive_element_load(library, drive, host);
    if (verdict.refusal != REFUSED_NO_MEDIUM)
        return verdict;
    edit_drive_element(library, drive, CHANGE_VOLATILE)->tray.open = false;
    return accepted();
}
