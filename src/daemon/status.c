/* `vsmc status --json`. The library is locked only to copy it; the slots, which may be many, are
 * then written one at a time. docs/status.md lists the fields. */
#include "internal.h"

#include <inttypes.h>
#include <stdlib.h>

static json_t *host_names(struct target *target, struct hosts hosts)
{
    json_t *names = json_array();
    struct host_info info;
    FOR_EACH_HOST (host, &hosts)
        if (target_host(target, host, &info))
            json_array_append_new(names, json_string(info.name));
    return names;
}

static json_t *alert_numbers(uint64_t flags)
{
    json_t *numbers = json_array();
    for (unsigned flag = 1; flag <= 64; flag++)
        if (flags & ALERT(flag))
            json_array_append_new(numbers, json_integer(flag));
    return numbers;
}

static json_t *describe_reservations(struct target *target, unsigned lun)
{
    struct reservation_info info = target_reservations(target, lun);
    const struct registrations *state = &info.registrations;
    struct host_info holder;
    bool reserved =
        info.reserved_by >= 0 && target_host(target, (unsigned)info.reserved_by, &holder);
    json_t *list = json_array();
    for (unsigned i = 0; i < state->count; i++) {
        char key[24];
        text_format(key, sizeof key, "0x%" PRIx64, state->list[i].key);
        json_array_append_new(list, json_pack("{s:s, s:s, s:s, s:b}", "host", state->list[i].host,
                                              "path", transport_name(state->list[i].transport),
                                              "key", key, "holder", state->list[i].holder));
    }
    json_t *json =
        json_pack("{s:s?, s:s?, s:b, s:I, s:o}", "reserved_by", reserved ? holder.name : NULL,
                  "type", state->type ? reservation_type_name(state->type) : NULL, "aptpl",
                  state->aptpl, "generation", (json_int_t)info.generation, "registrations", list);
    free(state->list);
    return json;
}

static json_t *describe_opening(const struct chassis *chassis, bool open, enum guard guard)
{
    struct hosts preventers = library_preventers(chassis->library, guard);
    return json_pack("{s:b, s:b, s:o}", "open", open, "locked", hosts_any(&preventers), "locked_by",
                     host_names(chassis->target, preventers));
}

static json_t *describe_changer(const struct chassis *chassis)
{
    const struct library *library = chassis->library;
    const struct library_modes *modes = &library->frame.modes;
    return json_pack("{s:i, s:I, s:o, s:o, s:b, s:b, s:b, s:b, s:b, s:b, s:I, s:o, s:o}", "lun",
                     library->settings.changer_lun, "address",
                     (json_int_t)library->settings.first[ELEMENT_ROBOT], "prevented_by",
                     host_names(chassis->target, library->frame.prevent), "exports_prevented_by",
                     host_names(chassis->target, library_preventers(library, GUARD_EXPORT)),
                     "mvprv", modes->mvprv, "lckd", modes->lckd, "lckie", modes->lckie,
                     "auto_clean", modes->ace, "lacks_cleaner", library_lacks_cleaner(library),
                     "jammed", library_has_fault(library, PHYSICAL_JAM, NULL), "moves",
                     (json_int_t)library->frame.moves, "tape_alerts",
                     alert_numbers(library_alerts(library)), "reservation",
                     describe_reservations(chassis->target, library->settings.changer_lun));
}

static json_t *describe_drive(const struct daemon *daemon, unsigned drive)
{
    static const char *const states[] = {"empty", "loading", "loaded", "ejected", "cleaning"};
    static const char *const cleanings[] = {"good", "failed", "expired"};
    const struct library *library = daemon->chassis.library;
    struct target *target = daemon->chassis.target;
    const struct drive_element *element = &library->drive_elements[drive];
    struct lun *lun = daemon->drives[drive];
    bool tape = lun->type == DEVICE_TAPE;
    struct drive_status at = tape ? drive_status(lun, element->mount) : (struct drive_status){0};
    json_t *position = element->state != DRIVE_LOADED || !tape
                           ? json_null()
                           : json_pack("{s:I, s:I, s:I}", "partition", (json_int_t)at.partition,
                                       "file", (json_int_t)at.file, "block", (json_int_t)at.object);
    bool ever_cleaned = element->cleanings > 0 || element->cleaning != CLEANING_GOOD;
    const struct identity *identity = &lun->identity;
    // clang-format off
    return json_pack("{s:I, s:I, s:I, s:s, s:s, s:s, s:s, s:s, s:s, s:s, s:b, s:b, s:b, s:o, s:o,"
                     " s:b, s:b, s:s?, s:I, s:I, s:o, s:o, s:o, s:o, s:b, s:o, s:o}",
        "drive", (json_int_t)drive, "lun", (json_int_t)lun->number,
        "address", (json_int_t)library->settings.first[ELEMENT_DRIVE] + drive,
        "type", tape ? "tape" : "optical", "model", lun->model->name, "vendor", identity->vendor,
        "product", identity->product, "revision", identity->revision, "serial", identity->serial,
        "state", states[element->state], "encrypts", at.encrypts, "decrypts", at.decrypts,
        "offline", element->offline,
        "cartridge", describe_cartridge(&library->settings, library->elements[ELEMENT_DRIVE][drive].cartridge),
        "position", position, "needs_cleaning", element->needs_cleaning, "auto_cleaning", element->auto_cleaning,
        "last_cleaning", ever_cleaned && element->state != DRIVE_CLEANING ? cleanings[element->cleaning] : NULL,
        "loads", (json_int_t)element->loads, "cleanings", (json_int_t)element->cleanings,
        "prevented_by", host_names(target, element->dte),
        "persistently_prevented_by", host_names(target, element->pdte),
        "robot_prevented_by", host_names(target, drive_element_preventers(library, drive, GUARD_PICK)),
        "eject_prevented_by", host_names(target, drive_element_preventers(library, drive, GUARD_EJECT_BUTTON)),
        "locked_at_start", element->tray.locked_at_start,
        "tape_alerts", alert_numbers(tape ? drive_element_alerts(library, drive) : 0),
        "reservation", describe_reservations(target, lun->number));
    // clang-format on
}

static json_t *describe_nexuses(const struct chassis *chassis)
{
    const struct library *library = chassis->library;
    json_t *list = json_array();
    struct host_info info;
    for (unsigned host = 0; host < HOSTS_MAX; host++) {
        if (!target_host(chassis->target, host, &info))
            continue;
        unsigned changer = library->settings.changer_lun;
        json_t *luns = json_array();
        json_t *devices = json_array();
        if (hosts_has(&library->frame.prevent, host)) {
            json_array_append_new(luns, json_integer(changer));
            json_array_append_new(devices, json_string("changer"));
        }
        for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
            const struct drive_element *element = &library->drive_elements[drive];
            if (hosts_has(&element->dte, host) || hosts_has(&element->changer, host) ||
                hosts_has(&element->pdte, host)) {
                json_array_append_new(luns, json_integer(lun_of_drive(changer, drive)));
                json_array_append_new(devices, json_sprintf("drive %u", drive));
            }
        }
        json_array_append_new(list, json_pack("{s:s, s:s, s:I, s:o, s:o}", "host", info.name,
                                              "path", transport_name(info.transport), "commands",
                                              (json_int_t)info.commands, "prevents", luns,
                                              "prevents_devices", devices));
    }
    return list;
}

static json_t *describe_library(struct daemon *daemon)
{
    const struct chassis *chassis = &daemon->chassis;
    const struct library *library = chassis->library;
    const struct library_settings *settings = &library->settings;
    const struct identity *identity = &daemon->changer->identity;
    json_t *drives = json_array();
    json_t *out = json_array();
    for (unsigned drive = 0; drive < settings->count[ELEMENT_DRIVE]; drive++)
        json_array_append_new(drives, describe_drive(daemon, drive));
    for (unsigned magazine = 0; magazine < library_magazines(settings); magazine++)
        if (library->magazine_out[magazine])
            json_array_append_new(out, json_integer(magazine + 1));
    AUTO_FREE char *dir = xstrdup(daemon_dir(daemon));
    text_make_printable(dir);
    return json_pack(
        "{s:{s:s, s:s, s:s, s:s, s:s, s:s, s:s, s:s?, s:s?}, s:o, s:o, s:o, s:{s:I, s:I, "
        "s:o}, s:o, s:o, s:o}",
        "library", "version", VSMC_VERSION, "profile", settings->profile->device.name, "vendor",
        identity->vendor, "product", identity->product, "revision", identity->revision, "serial",
        settings->overrides.serial, "directory", dir, "portal", daemon_portal_url(daemon), "panel",
        daemon_http_url(daemon), "changer", describe_changer(chassis), "door",
        describe_opening(chassis, library->frame.door_open, GUARD_DOOR), "mailslot",
        describe_opening(chassis, library->frame.mailslot_open, GUARD_MAILSLOT), "magazines",
        "count", (json_int_t)library_magazines(settings), "size",
        (json_int_t)settings->magazine_size, "out", out, "drives", drives, "nexuses",
        describe_nexuses(chassis), "faults", describe_faults(daemon));
}

static void write_slots(FILE *out, const struct library_settings *settings, enum element_type type,
                        const struct cartridge *cartridges, size_t count)
{
    AUTO_FREE const struct cartridge **contents =
        xcalloc(settings->count[type], sizeof(struct cartridge *));
    for (size_t i = 0; i < count; i++)
        if (cartridges[i].place.type == type)
            contents[cartridges[i].place.index] = &cartridges[i];
    unsigned first = 1 + (type == ELEMENT_MAILSLOT ? settings->count[ELEMENT_SLOT] : 0);
    fprintf(out, ",\n\"%s\": [", type == ELEMENT_SLOT ? "slots" : "mailslots");
    for (unsigned i = 0; i < settings->count[type]; i++) {
        fputs(i ? ",\n" : "\n", out);
        fprintf(out, "{\"slot\": %u, \"address\": %u, \"cartridge\": ", first + i,
                settings->first[type] + i);
        write_cartridge(out, settings, contents[i]);
        fputc('}', out);
    }
    fputs("\n]", out);
}

bool do_status(struct request *request)
{
    FILE *out = request->out;
    const struct library *library = chassis_lock(request->chassis);
    size_t count;
    AUTO_FREE struct cartridge *cartridges = copy_cartridges(library, &count);
    json_auto_t *head = describe_library(request->daemon);
    chassis_unlock(request->chassis);

    const char *separator = "{";
    const char *key;
    json_t *value;
    json_object_foreach (head, key, value) {
        fprintf(out, "%s\n\"%s\": ", separator, key);
        answer_emit(out, json_incref(value));
        separator = ",";
    }
    write_slots(out, &library->settings, ELEMENT_SLOT, cartridges, count);
    write_slots(out, &library->settings, ELEMENT_MAILSLOT, cartridges, count);
    fputs(",\n\"shelf\": [", out);
    separator = "\n";
    for (size_t i = 0; i < count; i++) {
        if (cartridges[i].place.type == ELEMENT_NONE) {
            fputs(separator, out);
            write_cartridge(out, &library->settings, &cartridges[i]);
            separator = ",\n";
        }
    }
    fputs("\n]\n}\n", out);
    return true;
}

bool do_nexus_list(struct request *request)
{
    chassis_lock(request->chassis);
    json_t *list = describe_nexuses(request->chassis);
    chassis_unlock(request->chassis);
    answer_emit(request->out, list);
    fputc('\n', request->out);
    return true;
}
