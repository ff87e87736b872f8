/* The requests that stand for what an operator does at the library. Each takes effect completely or
 * not at all. */
#include "internal.h"

bool do_door(struct request *request)
{
    struct library *library = chassis_lock(request->chassis);
    return request_conclude(
        request,
        request_allowed(request, library_door(library, request_word_is(request, 0, "open")),
                        "open the door"));
}

static bool set_mailslot(struct request *request, bool open)
{
    if (request_settings(request)->count[ELEMENT_MAILSLOT] == 0)
        return FAIL(request->error,
                    "this library has no mail slot; use `vsmc door open` and `vsmc slot`");
    return request_allowed(request, library_mailslot(request->chassis->library, open, HOSTS_MAX),
                           "open the mail slot");
}

bool do_mailslot(struct request *request)
{
    chassis_lock(request->chassis);
    return request_conclude(request, set_mailslot(request, request_word_is(request, 0, "open")));
}

bool do_magazine(struct request *request)
{
    unsigned magazine;
    if (!request_number(request, request_word(request, 0), "magazine", 1,
                        library_magazines(request_settings(request)), &magazine))
        return false;
    struct library *library = chassis_lock(request->chassis);
    struct verdict verdict =
        library_magazine(library, magazine, request_word_is(request, 1, "eject"));
    return request_conclude(request, request_allowed(request, verdict, "eject the magazine"));
}

static bool import_one(struct request *request, const char *barcode)
{
    struct library *library = request->chassis->library;
    struct cartridge *cartridge = shelf_take(request, barcode);
    if (!cartridge)
        return false;
    while (request->next_mailslot < library->settings.count[ELEMENT_MAILSLOT]) {
        struct place place = {ELEMENT_MAILSLOT, request->next_mailslot++};
        if (!library_element(library, place)->cartridge)
            return request_allowed(request, library_put(library, place, cartridge), "import it");
    }
    return FAIL(request->error, "can't import %s: the mail slot is full, so nothing was imported",
                barcode);
}

static bool export_one(struct request *request, const char *barcode)
{
    const struct cartridge *cartridge = request_cartridge(request, barcode);
    char where[32];
    if (!cartridge)
        return false;
    if (cartridge->place.type == ELEMENT_MAILSLOT)
        return request_allowed(request, library_take(request->chassis->library, cartridge->place),
                               "export it");
    if (cartridge->place.type == ELEMENT_NONE)
        return FAIL(request->error, "%s is not in the library", barcode);
    place_describe(cartridge->place, where, sizeof where);
    return FAIL(request->error,
                "%s is in %s; a host must first move it to the mail slot, as `mtx transfer` does",
                barcode, where);
}

static bool through_the_mailslot(struct request *request,
                                 bool (*handle)(struct request *, const char *))
{
    chassis_lock(request->chassis);
    bool good = set_mailslot(request, true);
    for (size_t i = 0; good && i < request_word_count(request); i++)
        good = handle(request, request_word(request, i));
    return request_conclude(request, good && set_mailslot(request, false));
}

bool do_import(struct request *request)
{
    if (!shelf_enter(request, 0))
        return false;
    bool done = through_the_mailslot(request, import_one);
    shelf_leave(request);
    return done;
}

bool do_export(struct request *request)
{
    return through_the_mailslot(request, export_one);
}

static bool put_in_slot(struct request *request, struct place place)
{
    if (!shelf_enter(request, 1))
        return false;
    struct library *library = chassis_lock(request->chassis);
    struct cartridge *cartridge = shelf_take(request, request_word(request, 1));
    bool done = request_conclude(
        request, cartridge && request_allowed(request, library_put(library, place, cartridge),
                                              "put it there"));
    shelf_leave(request);
    return done;
}

bool do_slot(struct request *request)
{
    struct place place;
    if (!request_slot(request, request_word(request, 0), &place))
        return false;
    if (request_word_count(request) > 1)
        return put_in_slot(request, place);
    struct verdict verdict = library_take(chassis_lock(request->chassis), place);
    return request_conclude(request, request_allowed(request, verdict, "take a cartridge"));
}

static bool drive_number(struct request *request, unsigned *drive)
{
    return request_number(request, request_word(request, 0), "drive", 0,
                          request_settings(request)->count[ELEMENT_DRIVE], drive);
}

static bool press_button(struct request *request, unsigned drive)
{
    struct library *library = request->chassis->library;
    if (request_word_is(request, 1, "eject") && drive_element_is_optical(library, drive)) {
        struct verdict verdict = tray_press_button(library, drive);
        /* Commit even if the button is refused, so that hosts still get the EjectRequest event. */
        return request_commit(request, true) && request_allowed(request, verdict, "eject");
    }
    if (request_word_is(request, 1, "eject"))
        return request_allowed(request, drive_element_unload(library, drive, GUARD_EJECT_BUTTON),
                               "eject");
    return request_allowed(
        request, drive_element_set_offline(library, drive, request_word_is(request, 1, "offline")),
        "take it offline");
}

bool do_drive(struct request *request)
{
    unsigned drive;
    if (!drive_number(request, &drive))
        return false;
    struct route route = {{{ELEMENT_DRIVE, drive}}, 2};
    bool flushed = chassis_lock_sources(request->chassis, &route, request->error);
    chassis_lock(request->chassis);
    bool good = request_conclude(request, flushed && press_button(request, drive));
    chassis_unlock_sources(request->chassis, &route, NULL);
    return good;
}

static bool fetch(struct request *request, unsigned drive, struct cartridge *cartridge)
{
    struct place from = cartridge->place;
    if (from.type == ELEMENT_NONE)
        return FAIL(request->error, "%s is not in the library; `vsmc import` it first",
                    cartridge->barcode);
    if (from.type == ELEMENT_DRIVE && from.index != drive)
        return FAIL(request->error, "%s is in drive %u", cartridge->barcode, from.index);
    return request_allowed(request, library_panel_load(request->chassis->library, drive, cartridge),
                           "load it");
}

bool do_drive_load(struct request *request)
{
    unsigned drive;
    if (!drive_number(request, &drive))
        return false;
    chassis_lock(request->chassis);
    struct cartridge *cartridge = request_cartridge(request, request_word(request, 1));
    return request_conclude(request, cartridge && fetch(request, drive, cartridge));
}

bool do_drive_dirty(struct request *request)
{
    unsigned drive;
    if (!drive_number(request, &drive))
        return false;
    if (drive_element_is_optical(request->chassis->library, drive))
        return FAIL(request->error, "drive %u is an optical drive, which is never cleaned", drive);
    drive_element_set_dirty(chassis_lock(request->chassis), drive,
                            request_option(request, "fail-cleaning"));
    return request_conclude(request, true);
}

bool do_reset(struct request *request)
{
    struct target *target = request->chassis->target;
    unsigned lun = 0;
    enum reset reset = RESET_LUN;
    if (request_word_is(request, 0, "power") || request_word_is(request, 0, "hard"))
        reset = request_word_is(request, 0, "power") ? RESET_POWER : RESET_HARD;
    else if (!request_number(request, request_word(request, 0), "LUN", 0, target_lun_count(target),
                             &lun))
        return false;
    target_reset(target, reset, lun, NULL, false);
    return true;
}

bool do_nexus_drop(struct request *request)
{
    return target_drop(request->chassis->target, request_word(request, 0)) > 0 ||
           FAIL(request->error, "no host named %.256s is connected; see `vsmc nexus list`",
                request_word(request, 0));
}
