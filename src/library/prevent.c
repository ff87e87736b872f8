/* Prevention of medium removal: the changer's (T10/06-442r2) and the drives' (T10/04-349r0). */
#include "internal.h"

enum { FIELD_ALLOW, FIELD_PREVENT };

static void remove_all(struct hosts *set, const struct hosts *hosts)
{
    for (size_t i = 0; i < COUNT(set->words); i++)
        set->words[i] &= ~hosts->words[i];
}

void library_end_prevention(struct library *library, const struct hosts *hosts)
{
    if (!hosts_any(&library->frame.prevent))
        return;
    struct frame *frame = edit_frame(library, CHANGE_VOLATILE);
    remove_all(&frame->prevent, hosts);
    /* 06-442r2 requires the cache to be synchronized before the last prevention ends. */
    library->journal.must_sync |= !hosts_any(&frame->prevent);
}

struct verdict library_prevent(struct library *library, unsigned host, unsigned field)
{
    if (field > FIELD_PREVENT)
        return refuse(REFUSED_FIELD, NOWHERE);
    if (field == FIELD_PREVENT) {
        hosts_set(&edit_frame(library, CHANGE_VOLATILE)->prevent, host, true);
    } else {
        struct hosts ended = library->settings.any_allow_clears ? hosts_all() : hosts_only(host);
        library_end_prevention(library, &ended);
    }
    return accepted();
}

void library_preempt(struct library *library, unsigned host)
{
    struct hosts preempted = library->frame.prevent;
    library_end_prevention(library, &preempted);
    hosts_set(&preempted, host, false);
    journal_announce(library, EVENT_PREVENTION_PREEMPTED, 0, preempted);
}

struct hosts library_preventers(const struct library *library, enum guard guard)
{
    const struct library_modes *modes = &library->frame.modes;
    const bool guarded[] = {
        [GUARD_DOOR] = modes->lckd,
        [GUARD_MAILSLOT] = modes->lckie,
        [GUARD_EXPORT] = modes->mvprv,
    };
    return guarded[guard] ? library->frame.prevent : (struct hosts){{0}};
}

struct verdict drive_element_prevent(struct library *library, unsigned drive, unsigned host,
                                     unsigned field)
{
    unsigned model = drive_element_is_optical(library, drive) ? PREVENT_PERSISTENT
                                                              : library->settings.prevent_model;
    bool low = field & 1;
    bool high = field & 2;
    if (model == PREVENT_SSC && high)
        return refuse(REFUSED_FIELD, drive_place(drive));
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    /* In Table 2 of 04-349r0, the value 10b sets PDTE, which leaves no way to clear it. This
     * follows the proposal's MMC table, where 10b clears it. */
    hosts_set(model == PREVENT_PERSISTENT && high ? &element->pdte : &element->dte, host, low);
    if (model == PREVENT_ATTACHED_CHANGER)
        hosts_set(&element->changer, host, high);
    element->tray.locked_at_start &= field != FIELD_ALLOW;
    return accepted();
}

void drive_element_end_prevention(struct library *library, unsigned drive,
                                  const struct hosts *hosts)
{
    struct drive_element *element = edit_drive_element(library, drive, CHANGE_VOLATILE);
    remove_all(&element->dte, hosts);
    remove_all(&element->changer, hosts);
    remove_all(&element->pdte, hosts);
    remove_all(&element->tray.initialized, hosts);
}

/* Follows Table 3 of 04-349r0, in which neither DTE nor PDTE restricts the robot. */
static struct hosts optical_preventers(const struct drive_element *element, enum drive_guard guard)
{
    struct hosts preventers =
        guard == GUARD_PICK || guard == GUARD_PLACE ? (struct hosts){{0}} : element->dte;
    if (guard == GUARD_EJECT_BUTTON && element->tray.reported)
        hosts_join(&preventers, &element->pdte);
    return preventers;
}

struct hosts drive_element_preventers(const struct library *library, unsigned drive,
                                      enum drive_guard guard)
{
    const struct drive_element *element = &library->drive_elements[drive];
    bool attached = library->settings.prevent_model == PREVENT_ATTACHED_CHANGER;
    struct hosts preventers = element->dte;
    if (drive_element_is_optical(library, drive))
        return optical_preventers(element, guard);
    switch (guard) {
    case GUARD_UNLOAD:
        break;
    case GUARD_EJECT_BUTTON:
        hosts_join(&preventers, &element->pdte);
        break;
    case GUARD_PANEL_LOAD:
        if (!attached)
            preventers = (struct hosts){{0}};
        break;
    case GUARD_PICK:
        if (attached)
            preventers = element->changer;
        break;
    case GUARD_PLACE:
        preventers = element->changer;
        break;
    }
    return preventers;
}

struct verdict drive_element_check_guard(const struct library *library, unsigned drive,
                                         enum drive_guard guard)
{
    struct verdict verdict = refuse_if_prevented(drive_element_preventers(library, drive, guard),
                                                 REFUSED_PREVENTED, drive_place(drive));
    bool locked = library->drive_elements[drive].tray.locked_at_start;
    return !verdict.refusal && locked ? refuse(REFUSED_NO_JUMPER, drive_place(drive)) : verdict;
}

void library_set_modes(struct library *library, struct library_modes modes, bool save)
{
    struct frame *frame = edit_frame(library, save ? CHANGE_MODES : CHANGE_VOLATILE);
    frame->modes = modes;
    if (save) {
        frame->saved_modes = modes;
        frame->has_saved_modes = true;
        library->journal.must_sync = true;
    }
}

struct library_modes library_saved_modes(const struct library *library)
{
    /* If this profile's modes aren't changeable, values that a host saved under another profile are
     * ignored. */
    bool changeable = library->settings.profile->changeable_modes;
    return changeable && library->frame.has_saved_modes ? library->frame.saved_modes
                                                        : library->settings.modes;
}
