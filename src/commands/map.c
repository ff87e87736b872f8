/* `vsmc status` for a person: one screen, whatever the library's size. */
#include "internal.h"

enum { NAMES_SHOWN = 6, LISTED_SLOTS = 120, MAP_COLUMNS = 50, MAP_ROWS = 10, SCREEN_WIDTH = 80 };

static void print_hosts(enum colour colour, const char *before, json_t *names)
{
    size_t count = json_array_size(names);
    if (count > 0)
        paint(colour, "%s host%s", before, count > 1 ? "s" : "");
    for (size_t i = 0; i < MIN(count, NAMES_SHOWN); i++)
        paint(colour, "%s %s", i ? "," : "", json_string_value(json_array_get(names, i)));
    if (count > NAMES_SHOWN)
        paint(colour, " and %zu more", count - NAMES_SHOWN);
}

static void print_opening(const char *title, json_t *opening, const char *bit)
{
    paint(BOLD, "%-10s ", title);
    paint(flag_of(opening, "open") ? YELLOW : PLAIN, "%s",
          flag_of(opening, "open") ? "open" : "closed");
    print_hosts(RED, ", locked by", json_object_get(opening, "locked_by"));
    if (flag_of(opening, "locked"))
        printf(" (PREVENT on the changer, with %s set)", bit);
    puts(flag_of(opening, "locked") ? "" : ", unlocked");
}

static bool is_reserved(json_t *reservation)
{
    return text_of(reservation, "reserved_by")[0] ||
           json_array_size(json_object_get(reservation, "registrations"));
}

static void print_reservation(json_t *reservation)
{
    json_auto_t *holders = json_array();
    json_auto_t *others = json_array();
    size_t index;
    json_t *entry;
    json_array_foreach (json_object_get(reservation, "registrations"), index, entry)
        json_array_append(flag_of(entry, "holder") ? holders : others,
                          json_object_get(entry, "host"));
    if (text_of(reservation, "reserved_by")[0])
        paint(RED, "; reserved by host %s", text_of(reservation, "reserved_by"));
    if (text_of(reservation, "type")[0])
        paint(RED, "; persistent reservation (%s)", text_of(reservation, "type"));
    print_hosts(RED, " held by", holders);
    print_hosts(PLAIN, "; registered by", others);
}

static void print_changer(json_t *status)
{
    json_t *changer = json_object_get(status, "changer");
    const char *state =
        flag_of(json_object_get(status, "door"), "open") ? "stopped by the open door" : NULL;
    if (flag_of(changer, "jammed"))
        state = "jammed";
    paint(BOLD, "%-10s ", "Robot");
    paint(state ? RED : PLAIN, "%s", state ? state : "ready");
    bool blocked = json_array_size(json_object_get(changer, "exports_prevented_by")) > 0;
    print_hosts(RED,
                blocked ? "; moves to the mail slot prevented (MVPRV) by" : "; PREVENT held by",
                json_object_get(changer, "prevented_by"));
    print_reservation(json_object_get(changer, "reservation"));
    if (flag_of(changer, "auto_clean"))
        printf("; auto-clean on");
    if (flag_of(changer, "lacks_cleaner"))
        paint(RED, ", but there is no usable cleaner");
    putchar('\n');
}

static bool is_uneventful(json_t *drive)
{
    return strcmp(text_of(drive, "state"), "empty") == 0 && !flag_of(drive, "offline") &&
           !flag_of(drive, "encrypts") && !flag_of(drive, "decrypts") &&
           !flag_of(drive, "needs_cleaning") && !flag_of(drive, "locked_at_start") &&
           !json_array_size(json_object_get(drive, "persistently_prevented_by")) &&
           !json_array_size(json_object_get(drive, "eject_prevented_by")) &&
           !json_array_size(json_object_get(drive, "robot_prevented_by")) &&
           !is_reserved(json_object_get(drive, "reservation"));
}

static bool holds_incompatible(json_t *drive)
{
    const char *kind = text_of(json_object_get(drive, "cartridge"), "kind");
    size_t index;
    json_t *alert;
    json_array_foreach (json_object_get(drive, "tape_alerts"), index, alert)
        if (json_integer_value(alert) == DRIVE_ALERT_UNSUPPORTED_FORMAT)
            return true;
    return kind[0] && strcmp(text_of(drive, "type"), "optical") == 0 && strcmp(kind, "disc") != 0;
}

static void print_drive(json_t *drive)
{
    json_t *cartridge = json_object_get(drive, "cartridge");
    json_t *position = json_object_get(drive, "position");
    json_t *button = json_object_get(drive, "eject_prevented_by");
    json_t *robot = json_object_get(drive, "robot_prevented_by");
    paint(json_is_null(cartridge) ? FAINT : PLAIN, "%s", text_of(drive, "state"));
    if (!json_is_null(cartridge))
        paint(GREEN, " %s", text_of(cartridge, "barcode"));
    if (number_of(cartridge, "source_slot"))
        printf(" from slot %lld", number_of(cartridge, "source_slot"));
    if (number_of(position, "partition"))
        printf(", partition %lld", number_of(position, "partition"));
    if (!json_is_null(position))
        printf(", file %lld, block %lld", number_of(position, "file"),
               number_of(position, "block"));
    if (holds_incompatible(drive))
        paint(RED, "; incompatible with the drive");
    if (flag_of(drive, "encrypts") || flag_of(drive, "decrypts"))
        paint(CYAN, flag_of(drive, "encrypts") ? "; encrypts" : "; decrypts only");
    if (flag_of(drive, "offline"))
        paint(RED, "; offline");
    if (flag_of(drive, "locked_at_start"))
        paint(RED, "; locked until a host allows removal");
    if (flag_of(drive, "needs_cleaning"))
        paint(YELLOW, "; needs cleaning");
    if (text_of(drive, "last_cleaning")[0] && strcmp(text_of(drive, "last_cleaning"), "good") != 0)
        paint(YELLOW, "; last cleaning: %s", text_of(drive, "last_cleaning"));
    print_hosts(RED, json_equal(button, robot) ? "; locked by" : "; eject button locked by",
                button);
    if (json_array_size(button) == 0)
        print_hosts(YELLOW, "; the next NewMedia locks it for",
                    json_object_get(drive, "persistently_prevented_by"));
    if (!json_equal(button, robot))
        print_hosts(RED, "; robot locked out by", robot);
    print_reservation(json_object_get(drive, "reservation"));
    putchar('\n');
}

static void print_drives(json_t *drives)
{
    size_t count = json_array_size(drives);
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first; count > 8 && end < count && is_uneventful(json_array_get(drives, end));)
            end++;
        end = MAX(end, first + 1);
        if (end - first > 1)
            paint(BOLD, "Drives %zu-%zu ", first, end - 1);
        else
            paint(BOLD, "Drive %-4zu ", first);
        print_drive(json_array_get(drives, first));
    }
}

struct slot_group {
    const struct slot_summary *slots;
    size_t count, first_number;
    json_t *out; /* the numbers of the magazines that are out, or NULL */
};

static void list_slots(const struct slot_group *group)
{
    size_t width = 8;
    for (size_t i = 0; i < group->count; i++)
        width = MAX(width, strlen(group->slots[i].barcode));
    size_t columns = SCREEN_WIDTH / (width + 5);
    for (size_t i = 0; i < group->count; i++) {
        const struct slot_summary *slot = &group->slots[i];
        bool last = (i + 1) % columns == 0 || i + 1 == group->count;
        enum colour colour = slot->cleaner ? CYAN : GREEN;
        printf("%4zu%c", group->first_number + i, slot->out ? 'x' : ' ');
        paint(slot->barcode[0] && !slot->out ? colour : FAINT, "%-*s", last ? 0 : (int)width,
              slot->barcode[0] ? slot->barcode : "-");
        fputs(last ? "\n" : "", stdout);
    }
}

static void map_cell(const struct slot_group *group, size_t first, size_t end)
{
    size_t full = 0;
    bool cleaner = false;
    bool out = false;
    for (size_t i = first; i < end; i++) {
        full += group->slots[i].barcode[0] != '\0';
        cleaner |= group->slots[i].cleaner;
        out |= group->slots[i].out;
    }
    if (out || cleaner)
        paint(out ? YELLOW : CYAN, out ? "x" : "C");
    else if (full == 0)
        paint(FAINT, ".");
    else
        paint(GREEN, full == end - first ? "#" : "+");
}

static void map_slots(const struct slot_group *group)
{
    size_t count = group->count;
    size_t each = (count - 1) / ((size_t)MAP_COLUMNS * MAP_ROWS) + 1;
    for (size_t first = 0, cell = 0; first < count; first += each, cell++) {
        if (cell % MAP_COLUMNS == 0)
            printf("%s%7zu ", cell ? "\n" : "", group->first_number + first);
        fputs(cell % 10 == 0 ? " " : "", stdout);
        map_cell(group, first, MIN(first + each, count));
    }
    paint(FAINT, "\n%9s%zu slot%s a mark: # full, + partly, . empty, C cleaner, x magazine out", "",
          each, each > 1 ? "s" : "");
    putchar('\n');
}

static void print_group(const char *title, const struct slot_group *group)
{
    size_t count = group->count;
    size_t full = 0;
    if (count == 0)
        return;
    for (size_t i = 0; i < count; i++)
        full += group->slots[i].barcode[0] != '\0';
    paint(BOLD, "\n%-10s ", title);
    printf("%zu of %zu full", full, count);
    size_t out = json_array_size(group->out);
    for (size_t i = 0; i < MIN(out, NAMES_SHOWN); i++)
        paint(YELLOW, "; magazine %lld is out (x)",
              json_integer_value(json_array_get(group->out, i)));
    puts(out > NAMES_SHOWN ? "; and more" : "");
    (count <= LISTED_SLOTS ? list_slots : map_slots)(group);
}

static void show_status(const struct status_summary *summary)
{
    json_t *status = summary->rest;
    json_t *library = json_object_get(status, "library");
    json_t *magazines = json_object_get(status, "magazines");
    paint(BOLD, "%s %s", text_of(library, "vendor"), text_of(library, "product"));
    printf(" (%s) in %s\n", text_of(library, "profile"), text_of(library, "directory"));
    if (text_of(library, "portal")[0])
        puts(text_of(library, "portal"));
    putchar('\n');
    print_opening("Door", json_object_get(status, "door"), "LCKD");
    if (summary->mail.count > 0)
        print_opening("Mail slot", json_object_get(status, "mailslot"), "LCKIE");
    print_changer(status);
    print_drives(json_object_get(status, "drives"));
    print_group("Slots", &(struct slot_group){summary->storage.slots, summary->storage.count, 1,
                                              json_object_get(magazines, "out")});
    print_group("Mail slots", &(struct slot_group){summary->mail.slots, summary->mail.count,
                                                   summary->storage.count + 1, NULL});

    json_auto_t *hosts = json_array();
    size_t index;
    json_t *nexus;
    json_array_foreach (json_object_get(status, "nexuses"), index, nexus)
        json_array_append(hosts, json_object_get(nexus, "host"));
    size_t shelved = summary->shelved;
    size_t faults = json_array_size(json_object_get(status, "faults"));
    paint(BOLD, "\n%-10s", "Connected");
    print_hosts(PLAIN, "", hosts);
    puts(json_array_size(hosts) ? "" : " no host");
    if (shelved)
        printf("%-10s %zu outside the library; see `vsmc cartridge list`\n", "Shelf", shelved);
    if (faults)
        paint(YELLOW, "%-10s %zu; see `vsmc fault list`\n", "Faults", faults);
}

bool run_status(struct invocation *call)
{
    if (call_option(call, "json"))
        return run_request(call);
    AUTO_STATUS_SUMMARY summary;
    if (!summary_fetch(call, &summary))
        return false;
    show_status(&summary);
    return true;
}
