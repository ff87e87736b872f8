/* The library's state machine: elements, moves, prevention, doors and cleaning. It knows no CDB
 * bytes, does no I/O, takes no lock and reads no clock. A refused operation changes nothing. */
#ifndef VSMC_LIBRARY_H
#define VSMC_LIBRARY_H

#include "vsmc/hosts.h"
#include "vsmc/models.h"

#define DRIVES_MAX (LUNS_MAX - 1)
#define CARTRIDGES_MAX 100000
#define PHYSICAL_FAULTS_MAX 64
#define CLEANER_USES 50
#define USES_MAX 10000
#define CAPACITY_MIN (4 * KIB)
#define CAPACITY_MAX ((uint64_t)1 << 50)

enum prevent_model { PREVENT_SSC, PREVENT_ATTACHED_CHANGER, PREVENT_PERSISTENT };

/* What the settings say of one device. Whatever is empty comes from its model, or is derived. */
struct identity_overrides {
    char vendor[9], product[17], revision[5], serial[SERIAL_MAX + 1];
    uint64_t naa;
};

struct drive_settings {
    const struct drive_model *model;
    struct identity_overrides overrides;
};

struct library_settings {
    const struct profile *profile;
    const struct drive_model *model; /* whose generation a cartridge gets if its name gives none */
    struct identity_overrides overrides;
    struct drive_settings drives[DRIVES_MAX];
    bool old_identities; /* the state directory was made by version 0.1.0 */
    unsigned changer_lun;
    bool needs_unload, mailslot_is_source;
    bool prevent_jumper; /* the optical drives have theirs, so they start unlocked */
    unsigned first[ELEMENT_TYPES], count[ELEMENT_TYPES];
    unsigned magazine_size;
    struct library_modes modes;
    bool preempt, any_allow_clears;
    unsigned prevent_model;    /* enum prevent_model */
    unsigned reject_when_busy; /* during auto-clean; else commands wait */
    unsigned clean_after_loads, clean_ms;
    unsigned move_ms, load_ms, inventory_ms;
};

/* An element by type and position, from 0. ELEMENT_NONE is the shelf outside the library. */
struct place {
    enum element_type type;
    unsigned index;
};

/* A source is a storage slot's index, a mail slot's plus MAILSLOT_SOURCE, or NO_SLOT. */
#define MAILSLOT_SOURCE 0x10000U
#define NO_SLOT UINT32_MAX

/* What has happened to a tape in its life. */
struct wear {
    uint32_t write_errors, read_errors, beginning_passes, middle_passes;
};

struct cartridge {
    char barcode[BARCODE_MAX + 1];
    char label[BARCODE_MAX + 1]; /* what the robot reads, if that isn't the barcode */
    char alternate_tag[BARCODE_MAX + 1];
    uint8_t media; /* LTO_* */
    bool cleaner, worm, protect;
    bool unlabelled; /* it has no label for the robot to read; the barcode is only its name */
    bool imported;   /* the operator, not the robot, put it in its mail slot */
    bool written;    /* it has files, so finding none is an error and not a blank tape */
    struct place place;
    uint32_t source; /* the last slot that it left */
    uint32_t uses;   /* cleanings left */
    uint32_t loads;
    uint64_t capacity;
    uint64_t created; /* seconds since 1970 */
    struct wear wear;
};

static inline const char *cartridge_label(const struct cartridge *cartridge)
{
    return cartridge->label[0] ? cartridge->label : cartridge->barcode;
}

/* Of type ELEMENT_NONE if it has none. */
static inline struct place cartridge_source(const struct cartridge *cartridge)
{
    if (cartridge->source == NO_SLOT)
        return (struct place){ELEMENT_NONE, 0};
    return (struct place){cartridge->source < MAILSLOT_SOURCE ? ELEMENT_SLOT : ELEMENT_MAILSLOT,
                          cartridge->source % MAILSLOT_SOURCE};
}

struct element {
    struct cartridge *cartridge;
    uint32_t picks, places, labels_read, labels_unreadable;
};

enum drive_state { DRIVE_EMPTY, DRIVE_LOADING, DRIVE_LOADED, DRIVE_EJECTED, DRIVE_CLEANING };
/* The values are stored. */
enum cleaning_result { CLEANING_GOOD = 0, CLEANING_FAILED = 1, CLEANING_EXPIRED = 2 };

/* What an optical drive has besides. Each host is told of each event once. */
struct tray {
    bool open;                  /* while it is empty. With a disc, that is BAY_EJECTED */
    bool reported;              /* NewMedia, for this disc, to any host */
    bool locked_at_start;       /* it has no Prevent Jumper, and no host has allowed yet */
    struct hosts initialized;   /* whose DTE state has been given its default */
    struct hosts had_new_media; /* of this disc */
    struct hosts pending_request, pending_removal;
};

/* The mechanical side of a drive. */
struct drive_element {
    enum drive_state state;
    uint64_t busy_until; /* when loading or cleaning ends */
    uint64_t mount;      /* changes whenever the tape is threaded or unthreaded */
    unsigned loaded_by;  /* the host whose LOAD is under way, or HOSTS_MAX */
    bool offline;
    bool needs_cleaning, fail_next_cleaning;
    bool auto_cleaning; /* the cleaner's source slot is kept for it */
    enum cleaning_result cleaning;
    uint32_t loads, loads_since_cleaning, cleanings;
    struct hosts dte, changer, pdte; /* the prevent states of T10/04-349r0 */
    struct tray tray;
};

/* A physical fault that stays until it is mended. The values are stored. */
enum physical_kind {
    PHYSICAL_JAM = 1,
    PHYSICAL_UNREADABLE = 2,
    PHYSICAL_STUCK = 3,
    PHYSICAL_BAD_BLOCK = 4
};

struct physical_fault {
    unsigned id;
    enum physical_kind kind;
    const struct cartridge *cartridge;
    unsigned partition;
    uint64_t block;
};

struct physical_faults {
    struct physical_fault list[PHYSICAL_FAULTS_MAX];
    unsigned count;
};

/* What belongs to the library as a whole. */
struct frame {
    bool door_open, mailslot_open;
    struct hosts prevent;
    struct library_modes modes, saved_modes;
    bool has_saved_modes;
    uint64_t moves, door_opens, mailslot_opens, scans;
};

enum event_kind {
    EVENT_DOOR_CLOSED,
    EVENT_MAILSLOT_CLOSED,
    EVENT_MAGAZINE_REMOVED,
    EVENT_MAGAZINE_INSERTED,
    EVENT_DRIVE_OFFLINE,
    EVENT_DRIVE_ONLINE,
    EVENT_INVENTORY_CHANGED,
    EVENT_PREVENTION_PREEMPTED,
    EVENT_DRIVE_READY,
};

/* Something that hosts must be told. */
struct event {
    enum event_kind kind;
    unsigned drive;
    struct hosts hosts;
};

enum change_kind {
    CHANGE_VOLATILE,
    CHANGE_CARTRIDGE,
    CHANGE_WRITTEN,
    CHANGE_WEAR,
    CHANGE_DRIVE_ELEMENT,
    CHANGE_MODES,
    CHANGE_PHYSICAL_FAULTS
};

struct change {
    enum change_kind kind;
    void *object;
    size_t size, saved_at;
};

/* Everything done since the last library_accept(), so that it can be stored or taken back. */
struct cartridge_list {
    struct cartridge **list;
    size_t count;
};

struct journal {
    struct change *changes;
    size_t count, room;
    uint8_t *saved;
    size_t saved_size, saved_room;
    struct event *events;
    size_t event_count;
    struct cartridge_list created, deleted;
    bool must_sync; /* more than a position changed, so even a power cut must not lose it */
};

struct library {
    struct library_settings settings;
    uint64_t now; /* milliseconds, as last given to library_advance() */
    struct frame frame;
    struct physical_faults physical_faults;
    struct element *elements[ELEMENT_TYPES];
    struct drive_element *drive_elements;
    bool *magazine_out;
    void *catalog; /* every cartridge, by barcode */
    size_t cartridge_count, alternate_tag_count;
    struct cartridge **cleaners; /* so that auto-clean need not search every slot */
    unsigned cleaner_count;
    struct journal journal;
};

enum refusal {
    ACCEPTED,
    REFUSED_ADDRESS,
    REFUSED_EXCHANGE,
    REFUSED_NOT_EJECTED,
    REFUSED_GENERATION,
    REFUSED_EMPTY,
    REFUSED_FULL,
    REFUSED_PREVENTED,
    REFUSED_PREVENTED_BY_DRIVE,
    REFUSED_NO_JUMPER,
    REFUSED_DOOR_OPEN,
    REFUSED_MAILSLOT_OPEN,
    REFUSED_MAGAZINE_OUT,
    REFUSED_OFFLINE,
    REFUSED_CLEANING,
    REFUSED_LOADING,
    REFUSED_NO_MEDIUM,
    REFUSED_JAMMED,
    REFUSED_STUCK,
    REFUSED_OUT_OF_REACH, /* the operator can't reach behind a closed door */
    REFUSED_FIELD,
    MUST_WAIT, /* for an auto-clean: try again at `until` */
};

/* What a successful move has to tell the host. A later one outranks an earlier one. */
enum notice { NOTICE_NONE, NOTICE_CLEANING_REQUESTED, NOTICE_EXPIRED, NOTICE_CLEANING_FAILED };

struct verdict {
    enum refusal refusal;
    struct place place;      /* the element concerned */
    unsigned operand;        /* which of a move's addresses that is, from 0 */
    struct hosts preventers; /* who prevents it */
    uint64_t until;
    enum notice notice;
};

/* library.c */
struct library *library_create(const struct library_settings *settings);
void library_destroy(struct library *library);
bool place_equal(struct place a, struct place b);
/* A place of type ELEMENT_NONE if nothing has that address. */
struct place library_resolve(const struct library_settings *settings, unsigned address);
struct element *library_element(const struct library *library, struct place place);
unsigned library_magazines(const struct library_settings *settings);
bool library_slot_is_out(const struct library *library, unsigned slot);
/* "slot 3", "drive 0" or "mail slot 1", counted as mtx counts. */
void place_describe(struct place place, char *out, size_t size);
/* identity.c */
struct identity changer_identity(const struct library_settings *settings);
struct identity drive_identity(const struct library_settings *settings, unsigned drive);

/* journal.c */
void library_accept(struct library *library);
void library_undo(struct library *library);

/* catalog.c */
/* `label` may be empty. */
struct cartridge cartridge_blank(const char *barcode, const char *label,
                                 const struct drive_model *drive);
struct cartridge *library_find(const struct library *library, const char *barcode);
/* Adds a copy of `prototype` at its place, which must be the shelf or an empty element. Returns the
 * copy, which the library owns, or NULL if there are CARTRIDGES_MAX already. */
struct cartridge *library_add(struct library *library, const struct cartridge *prototype);
void library_delete(struct library *library, struct cartridge *on_the_shelf);
void library_protect(struct library *library, struct cartridge *cartridge, bool protect);
void library_mark_written(struct library *library, struct cartridge *cartridge);
void library_add_wear(struct library *library, struct cartridge *cartridge, struct wear wear);
/* In barcode order. */
void library_each(const struct library *library, void (*visit)(struct cartridge *, void *),
                  void *context);

/* move.c. A route is source and destination, or source and an exchange's two destinations. */
struct route {
    struct place stops[3];
    unsigned count;
};
struct verdict library_robot_ready(const struct library *library);
/* Whether the robot can reach into an element now. */
struct verdict library_reach(const struct library *library, struct place place);
struct verdict library_check_move(const struct library *library, const struct route *route);
struct verdict library_move(struct library *library, const struct route *route);
/* Reads the labels of up to `count` elements from address `start`. */
void library_scan(struct library *library, unsigned start, unsigned count);

/* prevent.c */
struct verdict library_prevent(struct library *library, unsigned host, unsigned field);
void library_preempt(struct library *library, unsigned host);
struct verdict drive_element_prevent(struct library *library, unsigned drive, unsigned host,
                                     unsigned field);
/* For nexus loss, PREEMPT AND ABORT and resets. */
void library_end_prevention(struct library *library, const struct hosts *hosts);
void drive_element_end_prevention(struct library *library, unsigned drive,
                                  const struct hosts *hosts);
enum guard { GUARD_DOOR, GUARD_MAILSLOT, GUARD_EXPORT };
enum drive_guard { GUARD_UNLOAD, GUARD_EJECT_BUTTON, GUARD_PANEL_LOAD, GUARD_PICK, GUARD_PLACE };
/* The hosts whose prevention forbids something now. */
struct hosts library_preventers(const struct library *library, enum guard guard);
struct hosts drive_element_preventers(const struct library *library, unsigned drive,
                                      enum drive_guard guard);
void library_set_modes(struct library *library, struct library_modes modes, bool save);
struct library_modes library_saved_modes(const struct library *library);

/* drive_element.c */
/* Whether the drive can take a command at all, and whether its tape is usable too. */
struct verdict drive_element_available(const struct library *library, unsigned drive);
struct verdict drive_element_ready(const struct library *library, unsigned drive);
struct verdict drive_element_load(struct library *library, unsigned drive, unsigned host);
struct verdict drive_element_unload(struct library *library, unsigned drive, enum drive_guard by);
void drive_element_power_on(struct library *library, unsigned drive);
/* Finishes the loads and cleanings that are due by `now`, and starts auto-cleans. */
void library_advance(struct library *library, uint64_t now);

/* optical.c. The values are those of MMC's media events. */
enum media_event { NO_CHANGE, EJECT_REQUEST, NEW_MEDIA, MEDIA_REMOVAL };

static inline bool drive_element_is_optical(const struct library *library, unsigned drive)
{
    return model_is_optical(library->settings.drives[drive].model);
}

/* Comes before each command of a host. `stranger` is for one that has taken another's number. */
void tray_init_host(struct library *library, unsigned drive, unsigned host, bool new_nexus);
/* The host's next event, which with `take` counts as reported. */
enum media_event tray_event(struct library *library, unsigned drive, unsigned host, bool take);
/* The eject button. Even when it is refused, it may leave an EjectRequest. */
struct verdict tray_press_button(struct library *library, unsigned drive);
/* START STOP UNIT with LOEJ. */
struct verdict tray_move(struct library *library, unsigned drive, unsigned host, bool open);
void tray_reset(struct library *library, unsigned drive);

/* cleaning.c */
void drive_element_set_dirty(struct library *library, unsigned drive, bool fail_cleaning);
/* Auto-clean is on, a drive needs it, and the library holds no cleaner with uses left. */
bool library_lacks_cleaner(const struct library *library);

/* operator.c. `host` is the one that sent OPEN/CLOSE, or HOSTS_MAX for the operator. */
struct verdict library_door(struct library *library, bool open);
struct verdict library_mailslot(struct library *library, bool open, unsigned host);
struct verdict library_magazine(struct library *library, unsigned magazine, bool eject);
struct verdict library_put(struct library *library, struct place place,
                           struct cartridge *cartridge);
struct verdict library_take(struct library *library, struct place place);
struct verdict library_panel_load(struct library *library, unsigned drive,
                                  struct cartridge *cartridge);
struct verdict drive_element_set_offline(struct library *library, unsigned drive, bool offline);

/* physical_faults.c */
bool library_add_fault(struct library *library, struct physical_fault fault);
/* Mends one flaw, or all with id 0. Returns how many. */
unsigned library_clear_faults(struct library *library, unsigned id);
bool library_has_fault(const struct library *library, enum physical_kind kind,
                       const struct cartridge *cartridge);
bool library_label_readable(const struct library *library, const struct cartridge *cartridge);

/* alerts.c: TapeAlert flags, with flag N in bit N-1. */
#define ALERT(flag) ((uint64_t)1 << ((flag)-1))
enum drive_alert {
    DRIVE_ALERT_HARD_ERROR = 0x03,
    DRIVE_ALERT_MEDIA = 0x04,
    DRIVE_ALERT_READ_FAILURE = 0x05,
    DRIVE_ALERT_WRITE_FAILURE = 0x06,
    DRIVE_ALERT_WRITE_PROTECT = 0x09,
    DRIVE_ALERT_NO_REMOVAL = 0x0a,
    DRIVE_ALERT_CLEANING_MEDIA = 0x0b,
    DRIVE_ALERT_UNSUPPORTED_FORMAT = 0x0c,
    DRIVE_ALERT_READ_ONLY_FORMAT = 0x11,
    DRIVE_ALERT_CLEAN_NOW = 0x14,
    DRIVE_ALERT_EXPIRED_CLEANER = 0x16,
    DRIVE_ALERT_INVALID_CLEANER = 0x17,
    DRIVE_ALERT_UNLOAD_FAILURE = 0x38,
    DRIVE_ALERT_WORM_OVERWRITE = 0x3c,
};
enum library_alert {
    LIBRARY_ALERT_MECHANISM = 0x02,
    LIBRARY_ALERT_MAINTENANCE = 0x08,
    LIBRARY_ALERT_PICK_RETRY = 0x0d,
    LIBRARY_ALERT_DOOR = 0x10,
    LIBRARY_ALERT_MAGAZINE = 0x12,
    LIBRARY_ALERT_DRIVE_OFFLINE = 0x16,
    LIBRARY_ALERT_UNREADABLE_LABEL = 0x20,
};
/* The flags whose cause holds now. */
uint64_t library_alerts(const struct library *library);
uint64_t drive_element_alerts(const struct library *library, unsigned drive);

#endif
