/* What a person does at the library: door, mail slot, magazines and the drives' front panels. */
#include "internal.h"

/* An auto-clean needs the robot and the cleaner's slot until the cleaner is back, so neither the
 * door nor that slot's magazine may open. `magazine` is -1 for the door. */
static struct verdict check_auto_clean(const struct library *library, int magazine)
{
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        if (!library->drive_elements[drive].auto_cleaning)
            continue;
        unsigned slot = cartridge_at(library, drive_place(drive))->source;
        if (magazine < 0 || slot / library->settings.magazine_size == (unsigned)magazine)
            return refuse(REFUSED_CLEANING, drive_place(drive));
    }
    return accepted();
}

static struct verdict check_opening(const struct library *library, int magazine)
{
    struct verdict verdict =
        refuse_if_prevented(library_preventers(library, GUARD_DOOR), REFUSED_PREVENTED, NOWHERE);
    return verdict.refusal ? verdict : check_auto_clean(library, magazine);
}

struct verdict library_door(struct library *library, bool open)
{
    if (open == library->frame.door_open)
        return accepted();
    struct verdict verdict = open ? check_opening(library, -1) : accepted();
    if (verdict.refusal)
        return verdict;
    struct frame *frame = edit_frame(library, CHANGE_VOLATILE);
    frame->door_open = open;
    frame->door_opens += open;
    if (!open)
        journal_announce(library, EVENT_DOOR_CLOSED, 0, hosts_all());
    return verdict;
}

struct verdict library_mailslot(struct library *library, bool open, unsigned host)
{
    if (open == library->frame.mailslot_open)
        return accepted();
    struct hosts preventers = library_preventers(library, GUARD_MAILSLOT);
    if (open && hosts_any(&preventers))
        return refuse_if_prevented(preventers, REFUSED_PREVENTED, NOWHERE);
    struct frame *frame = edit_frame(library, CHANGE_VOLATILE);
    frame->mailslot_open = open;
    frame->mailslot_opens += open;
    if (!open)
        journal_announce(library, EVENT_MAILSLOT_CLOSED, 0,
                         host < HOSTS_MAX ? hosts_except(host) : hosts_all());
    return accepted();
}

struct verdict library_magazine(struct library *library, unsigned magazine, bool eject)
{
    bool *out = &library->magazine_out[magazine];
    if (*out == eject)
        return accepted();
    struct verdict verdict = eject ? check_opening(library, (int)magazine) : accepted();
    if (verdict.refusal)
        return verdict;
    journal_edit(library, CHANGE_VOLATILE, out, sizeof *out);
    *out = eject;
    journal_announce(library, eject ? EVENT_MAGAZINE_REMOVED : EVENT_MAGAZINE_INSERTED, 0,
                     hosts_all());
    return verdict;
}

static bool operator_can_reach(const struct library *library, struct place place)
{
    if (place.type == ELEMENT_MAILSLOT)
        return library->frame.mailslot_open || library->frame.door_open;
    return library->frame.door_open || library_slot_is_out(library, place.index);
}

static void move_by_hand(struct library *library, struct cartridge *cartridge, struct place to)
{
    edit_cartridge(library, cartridge);
    cartridge->place = to;
    cartridge->source = NO_SLOT;
    cartridge->imported = to.type == ELEMENT_MAILSLOT;
}

struct verdict library_put(struct library *library, struct place place, struct cartridge *cartridge)
{
    if (!operator_can_reach(library, place))
        return refuse(REFUSED_OUT_OF_REACH, place);
    if (cartridge_at(library, place))
        return refuse(REFUSED_FULL, place);
    edit_element(library, place)->cartridge = cartridge;
    move_by_hand(library, cartridge, place);
    return accepted();
}

struct verdict library_take(struct library *library, struct place place)
{
    struct cartridge *cartridge = cartridge_at(library, place);
    if (!operator_can_reach(library, place))
        return refuse(REFUSED_OUT_OF_REACH, place);
    if (!cartridge)
        return refuse(REFUSED_EMPTY, place);
    if (library_has_fault(library, PHYSICAL_STUCK, cartridge))
        return refuse(REFUSED_STUCK, place);
    edit_element(library, place)->cartridge = NULL;
    move_by_hand(library, cartridge, NOWHERE);
    return accepted();
}

struct verdict library_panel_load(struct library *library, unsigned drive,
                                  struct cartridge *cartridge)
{
    struct place place = drive_place(drive);
    struct verdict verdict = drive_element_check_guard(library, drive, GUARD_PANEL_LOAD);
    if (verdict.refusal)
        return verdict;
    if (place_equal(cartridge->place, place))
        return drive_element_load(library, drive, HOSTS_MAX);
    verdict = library_move(library, &(struct route){{cartridge->place, place}, 2});
    if (!verdict.refusal) /* no host asked for this move, so their inventories are stale */
        journal_announce(library, EVENT_INVENTORY_CHANGED, 0, hosts_all());
    return verdict;
}

/* Going offline doesn't unload or rewind the tape, so a host that was writing can go on at the same
 * position afterwards. */
struct verdict drive_element_set_offline(struct library *library, unsigned drive, bool offline)
{
    const struct drive_element *element = &library->drive_elements[drive];
    if (element->offline == offline)
        return accepted();
    if (element->state == DRIVE_CLEANING && offline)
        return refuse(REFUSED_CLEANING, drive_place(drive));
    edit_drive_element(library, drive, CHANGE_VOLATILE)->offline = offline;
    journal_announce(library, offline ? EVENT_DRIVE_OFFLINE : EVENT_DRIVE_ONLINE, drive,
                     hosts_all());
    return accepted();
}
