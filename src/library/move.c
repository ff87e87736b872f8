/* The robot: moves, exchanges and inventory scans. */
#include "internal.h"

struct verdict library_robot_ready(const struct library *library)
{
    if (library->frame.door_open)
        return refuse(REFUSED_DOOR_OPEN, NOWHERE);
    if (library_has_fault(library, PHYSICAL_JAM, NULL))
        return refuse(REFUSED_JAMMED, NOWHERE);
    return accepted();
}

struct verdict library_reach(const struct library *library, struct place place)
{
    if (place.type == ELEMENT_SLOT && library_slot_is_out(library, place.index))
        return refuse(REFUSED_MAGAZINE_OUT, place);
    if (place.type == ELEMENT_MAILSLOT && library->frame.mailslot_open)
        return refuse(REFUSED_MAILSLOT_OPEN, place);
    if (place.type == ELEMENT_DRIVE)
        return drive_element_available(library, place.index);
    return accepted();
}

/* Every stop but the last gives up a cartridge, and every stop but the first receives one. */
static bool gives(const struct route *route, unsigned stop)
{
    return stop + 1 < route->count;
}

static struct verdict check_address(const struct library *library, const struct route *route,
                                    unsigned stop)
{
    struct place place = route->stops[stop];
    const struct profile *profile = library->settings.profile;
    if (place.type == ELEMENT_NONE || (stop == 0 && !profile->moves[place.type]))
        return refuse(REFUSED_ADDRESS, place);
    if (stop == 0)
        return accepted();

    struct place from = route->stops[stop - 1];
    bool exchanges = route->count == 3 && stop == 1;
    if ((exchanges && place_equal(from, place)) ||
        !(profile->moves[from.type] & ELEMENT_BIT(place.type)))
        return refuse(REFUSED_ADDRESS, place);
    if (exchanges && !(profile->exchanges[from.type] & ELEMENT_BIT(place.type)))
        return refuse(REFUSED_EXCHANGE, place);
    return accepted();
}

static struct verdict check_reach(const struct library *library, const struct route *route,
                                  unsigned stop)
{
    return library_reach(library, route->stops[stop]);
}

static struct verdict check_prevention(const struct library *library, const struct route *route,
                                       unsigned stop)
{
    struct place place = route->stops[stop];
    if (place.type == ELEMENT_MAILSLOT && stop > 0)
        return refuse_if_prevented(library_preventers(library, GUARD_EXPORT), REFUSED_PREVENTED,
                                   place);
    if (place.type != ELEMENT_DRIVE)
        return accepted();
    enum drive_guard guard = gives(route, stop) ? GUARD_PICK : GUARD_PLACE;
    return refuse_if_prevented(drive_element_preventers(library, place.index, guard),
                               REFUSED_PREVENTED_BY_DRIVE, place);
}

static struct verdict check_contents(const struct library *library, const struct route *route,
                                     unsigned stop)
{
    struct place place = route->stops[stop];
    bool full = cartridge_at(library, place) != NULL;
    if (gives(route, stop))
        return full ? accepted() : refuse(REFUSED_EMPTY, place);
    bool kept = place.type == ELEMENT_SLOT && cleaning_keeps_slot(library, place.index) >= 0;
    if (kept || (full && !place_equal(place, route->stops[0])))
        return refuse(REFUSED_FULL, place);
    return accepted();
}

static struct verdict check_ejected(const struct library *library, const struct route *route,
                                    unsigned stop)
{
    struct place place = route->stops[stop];
    if (library->settings.needs_unload && gives(route, stop) && place.type == ELEMENT_DRIVE &&
        library->drive_elements[place.index].state != DRIVE_EJECTED)
        return refuse(REFUSED_NOT_EJECTED, place);
    return accepted();
}

/* Some profiles refuse to put a cartridge into a drive that can't read it. The robot knows the
 * generation only from the label, so a cartridge without a readable label passes. */
static struct verdict check_generation(const struct library *library, const struct route *route,
                                       unsigned stop)
{
    struct place place = route->stops[stop];
    if (stop == 0 || place.type != ELEMENT_DRIVE ||
        !library->settings.profile->sense.wrong_generation.key)
        return accepted();
    const struct cartridge *cartridge = cartridge_at(library, route->stops[stop - 1]);
    bool fits = cartridge->cleaner || !library_label_readable(library, cartridge) ||
                library->settings.drives[place.index].model->reads >> cartridge->media & 1;
    return fits ? accepted() : refuse(REFUSED_GENERATION, place);
}

static struct verdict check_stuck(const struct library *library, const struct route *route,
                                  unsigned stop)
{
    struct place place = route->stops[stop];
    if (gives(route, stop) &&
        library_has_fault(library, PHYSICAL_STUCK, cartridge_at(library, place)))
        return refuse(REFUSED_STUCK, place);
    return accepted();
}

struct verdict library_check_move(const struct library *library, const struct route *route)
{
    /* The checks are in order of precedence: the first refusal is the one that is reported. */
    static struct verdict (*const checks[])(const struct library *, const struct route *,
                                            unsigned) = {
        check_address,    check_reach,   check_prevention, check_contents,
        check_generation, check_ejected, check_stuck,
    };
    struct verdict verdict = library_robot_ready(library);
    for (size_t i = 0; i < COUNT(checks); i++) {
        for (unsigned stop = 0; stop < route->count && !verdict.refusal; stop++) {
            verdict = checks[i](library, route, stop);
            verdict.operand = stop;
        }
    }
    return verdict;
}

struct cartridge *robot_pick(struct library *library, struct place from, enum notice *notice)
{
    if (from.type == ELEMENT_DRIVE)
        drive_element_surrender(library, from.index, notice);
    struct element *element = edit_element(library, from);
    struct cartridge *cartridge = edit_cartridge(library, element->cartridge);
    element->cartridge = NULL;
    element->picks++;
    if (from.type == ELEMENT_SLOT)
        cartridge->source = from.index;
    else if (from.type == ELEMENT_MAILSLOT && library->settings.mailslot_is_source)
        cartridge->source = MAILSLOT_SOURCE + from.index;
    cartridge->imported = false;
    return cartridge;
}

void robot_drop(struct library *library, struct cartridge *cartridge, struct place to,
                enum notice *notice)
{
    struct element *element = edit_element(library, to);
    element->cartridge = cartridge;
    element->places++;
    edit_cartridge(library, cartridge)->place = to;
    edit_frame(library, CHANGE_VOLATILE)->moves++;
    if (to.type == ELEMENT_DRIVE)
        drive_element_receive(library, to.index, notice);
}

struct verdict library_move(struct library *library, const struct route *route)
{
    struct verdict verdict = library_check_move(library, route);
    /* SMC-3 6.6: a destination equal to the source is not full, and nothing needs to move. */
    if (verdict.refusal || place_equal(route->stops[0], route->stops[1]))
        return verdict;
    struct cartridge *first = robot_pick(library, route->stops[0], &verdict.notice);
    if (route->count == 3) {
        struct cartridge *second = robot_pick(library, route->stops[1], &verdict.notice);
        robot_drop(library, second, route->stops[2], &verdict.notice);
    }
    robot_drop(library, first, route->stops[1], &verdict.notice);
    return verdict;
}

void library_scan(struct library *library, unsigned start, unsigned count)
{
    edit_frame(library, CHANGE_VOLATILE)->scans++;
    for (unsigned address = start; address <= UINT16_MAX && count > 0; address++) {
        struct place place = library_resolve(&library->settings, address);
        if (place.type == ELEMENT_NONE)
            continue;
        count--;
        /* Reading a label can't be undone, so these counters bypass the journal. */
        struct element *element = library_element(library, place);
        if (!element->cartridge || library_reach(library, place).refusal)
            continue;
        if (library_label_readable(library, element->cartridge))
            element->labels_read++;
        else
            element->labels_unreadable++;
    }
}
