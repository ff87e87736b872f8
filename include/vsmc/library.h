/* The library's state machine: elements, moves, prevention, doors and cleaning. It knows no CDB
 * bytes, does no I/O, takes no lock and reads no clock. A served library is locked with
 * chassis_lock().
 *
 * An operation that can be refused returns a verdict, and a refused operation changes nothing.
 * Changes go into a journal, which the caller stores and accepts, or undoes. */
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

/* Which prevent states a tape drive's PREVENT sets. docs/prevention.md has the table. */
enum prevent_model { PREVENT_SSC, PREVENT_ATTACHED_CHANGER, PREVENT_PERSISTENT };

/* The INQUIRY fields and the NAA name that the settings give one device. An empty field comes from
 * the device model, or is derived. */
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
    /* The default drive model. A cartridge whose barcode names no generation gets this model's. */
    const struct drive_model *model;
    struct identity_overrides overrides;
    struct drive_settings drives[DRIVES_MAX];
    bool old_identities; /* the state directory was made by version 0.1.0 */
    unsigned changer_lun;
    bool needs_unload, mailslot_is_source;
    /* The optical drives have a Prevent Jumper, so they start unlocked. */
    bool prevent_jumper;
    /* The first element address, and the number of elements, of each type. */
    unsigned first[ELEMENT_TYPES], count[ELEMENT_TYPES];
    unsigned magazine_size;
    struct library_modes modes;
    bool preempt, any_allow_clears;
    unsigned prevent_model; /* enum prevent_model */
    /* Commands that need a drive fail during its auto-clean. If this is 0, they wait instead. */
    unsigned reject_when_busy;
    unsigned clean_after_loads, clean_ms;
    unsigned move_ms, load_ms, inventory_ms;
};

/* An element, by its type and its index within that type, from 0. The type ELEMENT_NONE stands for
 * the shelf outside the library. */
struct place {
    enum element_type type;
    unsigned index;
};

/* A cartridge's `source` is a storage slot's index, a mail slot's index plus MAILSLOT_SOURCE, or
 * NO_SLOT. */
#define MAILSLOT_SOURCE 0x10000U
#define NO_SLOT UINT32_MAX

/* A tape's lifetime counters, which the drives' log pages report. */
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

/* The last slot that the cartridge left, or a place of type ELEMENT_NONE if there is none. */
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
/* The inventory stores these values, so they must not change. */
enum cleaning_result { CLEANING_GOOD = 0, CLEANING_FAILED = 1, CLEANING_EXPIRED = 2 };

/* The state that only an optical drive has: its tray, and its media events. Each host is told of
 * each event once. */
struct tray {
    /* The tray is open and empty. An open tray with a disc in it is DRIVE_EJECTED instead. */
    bool open;
    bool reported;              /* some host has been sent NewMedia for this disc */
    bool locked_at_start;       /* there is no Prevent Jumper, and no host has allowed yet */
    struct hosts initialized;   /* the hosts whose DTE state has been set to its default */
    struct hosts had_new_media; /* the hosts that have been sent NewMedia for this disc */
    /* The hosts that have yet to be sent an EjectRequest, or a MediaRemoval. */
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
    bool auto_cleaning; /* an auto-clean is under way, so the cleaner's slot is reserved */
    enum cleaning_result cleaning;
    uint32_t loads, loads_since_cleaning, cleanings;
    /* The hosts that have set each prevent state of T10/04-349r0: data transfer element (DTE),
     * medium changer, and persistent DTE. */
    struct hosts dte, changer, pdte;
    struct tray tray;
};

/* A physical fault stays until it is cleared. The inventory stores these values. */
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

/* The state that belongs to the library as a whole, and not to one element. */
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

/* A change that `hosts` must be told of. The chassis turns it into a unit attention. */
struct event {
    enum event_kind kind;
    unsigned drive;
    struct hosts hosts;
};

/* What the inventory must store for a journal entry. CHANGE_VOLATILE is not stored at all. */
enum change_kind {
    CHANGE_VOLATILE,
    CHANGE_CARTRIDGE,
    CHANGE_WRITTEN,
    CHANGE_WEAR,
    CHANGE_DRIVE_ELEMENT,
    CHANGE_MODES,
    CHANGE_PHYSICAL_FAULTS
};

/* One journal entry. The object's old bytes are at offset `saved_at` of the journal's `saved`. */
struct change {
    enum change_kind kind;
    void *object;
    size_t size, saved_at;
};

struct cartridge_list {
    struct cartridge **list;
    size_t count;
};

/* Everything done since the last library_accept(), so that it can be stored or undone. */
struct journal {
    struct change *changes;
    size_t count, room;
    uint8_t *saved;
    size_t saved_size, saved_room;
    struct event *events;
    size_t event_count;
    struct cartridge_list created, deleted;
    bool must_sync; /* the commit must survive a power cut, which a plain move need not */
};

struct library {
    struct library_settings settings;
    uint64_t now; /* milliseconds, as last given to library_advance() */
    struct frame frame;
    struct physical_faults physical_faults;
    struct element *elements[ELEMENT_TYPES];
    struct drive_element *drive_elements;
    bool *magazine_out;
    void *catalog; /* a tsearch() tree of every cartridge, by barcode */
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
    MUST_WAIT, /* an auto-clean is under way: try again at the verdict's `until` */
};

/* What a successful move reports to the host, as a recovered error. If several apply, the highest
 * value wins. */
enum notice { NOTICE_NONE, NOTICE_CLEANING_REQUESTED, NOTICE_EXPIRED, NOTICE_CLEANING_FAILED };

/* The outcome of an operation. The fields after `refusal` are set only where they apply. */
struct verdict {
    enum refusal refusal;
    struct place place;      /* the element concerned */
    unsigned operand;        /* which stop of a move's route that element is, from 0 */
    struct hosts preventers; /* the hosts whose prevention caused the refusal */
    uint64_t until;
    enum notice notice;
};

/* library.c */
struct library *library_create(const struct library_settings *settings);
void library_destroy(struct library *library);
bool place_equal(struct place a, struct place b);
/* The element with that address, or a place of type ELEMENT_NONE if there is none. */
struct place library_resolve(const struct library_settings *settings, unsigned address);
struct element *library_element(const struct library *library, struct place place);
/* The number of magazines. */
unsigned library_magazines(const struct library_settings *settings);
/* Whether the slot's magazine has been ejected. */
bool library_slot_is_out(const struct library *library, unsigned slot);
/* Writes "slot 3", "drive 0" or "mail slot 1". As in mtx, slots count from 1 and drives from 0. */
void place_describe(struct place place, char *out, size_t size);
/* identity.c */
struct identity changer_identity(const struct library_settings *settings);
struct identity drive_identity(const struct library_settings *settings, unsigned drive);

/* journal.c */
/* Keeps the journal's changes and empties it. This frees the cartridges that were deleted. */
void library_accept(struct library *library);
/* Reverts the journal's changes and empties it. This frees the cartridges that were added. */
void library_undo(struct library *library);

/* catalog.c */
/* A new cartridge, on the shelf. Its kind and generation follow from `label`, or from the barcode
 * if `label` is empty. `drive` gives the default generation. */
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
/* Calls `visit` for every cartridge, those on the shelf included, in barcode order. */
void library_each(const struct library *library, void (*visit)(struct cartridge *, void *),
                  void *context);

/* move.c */
/* The elements that a move visits. MOVE MEDIUM has two stops, the source and the destination.
 * EXCHANGE MEDIUM has three: the source and its two destinations. */
struct route {
    struct place stops[3];
    unsigned count;
};
/* Refuses while the door is open or the robot is jammed. */
struct verdict library_robot_ready(const struct library *library);
/* Whether the robot can reach into an element now. */
struct verdict library_reach(const struct library *library, struct place place);
/* Whether library_move() would accept the route now. It changes nothing. */
struct verdict library_check_move(const struct library *library, const struct route *route);
struct verdict library_move(struct library *library, const struct route *route);
/* Reads the labels of up to `count` elements from address `start`. */
void library_scan(struct library *library, unsigned start, unsigned count);

/* prevent.c */
/* PREVENT ALLOW MEDIUM REMOVAL to the changer. `field` is the CDB's PREVENT field. */
struct verdict library_prevent(struct library *library, unsigned host, unsigned field);
/* That command's PREEMPT bit: ends every host's prevention, and tells those other than `host`. */
void library_preempt(struct library *library, unsigned host);
/* PREVENT ALLOW MEDIUM REMOVAL to a drive. `field` is the CDB's PREVENT field. */
struct verdict drive_element_prevent(struct library *library, unsigned drive, unsigned host,
                                     unsigned field);
/* Ends the prevention of `hosts` at the changer, for a nexus loss, PREEMPT AND ABORT or a reset. */
void library_end_prevention(struct library *library, const struct hosts *hosts);
/* Ends every prevent state that `hosts` have at a drive, on the same occasions. */
void drive_element_end_prevention(struct library *library, unsigned drive,
                                  const struct hosts *hosts);
/* The actions that the changer's prevention can forbid. GUARD_EXPORT is a move to a mail slot. */
enum guard { GUARD_DOOR, GUARD_MAILSLOT, GUARD_EXPORT };
/* The actions that a drive's prevention can forbid. GUARD_PICK and GUARD_PLACE are the robot's. */
enum drive_guard { GUARD_UNLOAD, GUARD_EJECT_BUTTON, GUARD_PANEL_LOAD, GUARD_PICK, GUARD_PLACE };
/* The hosts whose prevention forbids that action now. */
struct hosts library_preventers(const struct library *library, enum guard guard);
struct hosts drive_element_preventers(const struct library *library, unsigned drive,
                                      enum drive_guard guard);
/* Sets the current mode bits, and with `save` the saved ones too. */
void library_set_modes(struct library *library, struct library_modes modes, bool save);
/* The mode bits that a reset or a restart restores: those that a host saved, or the settings'. */
struct library_modes library_saved_modes(const struct library *library);

/* drive_element.c */
/* Refuses while the drive is offline or is being cleaned. */
struct verdict drive_element_available(const struct library *library, unsigned drive);
/* Refuses unless the drive is available and has finished loading a cartridge. */
struct verdict drive_element_ready(const struct library *library, unsigned drive);
/* Starts to load an ejected cartridge. `host` sent the command, or is HOSTS_MAX for the operator.
 * When the load ends, every host but that one gets a unit attention. */
struct verdict drive_element_load(struct library *library, unsigned drive, unsigned host);
/* Ejects the cartridge, which stays in the element. `by` says which prevent states apply. */
struct verdict drive_element_unload(struct library *library, unsigned drive, enum drive_guard by);
void drive_element_power_on(struct library *library, unsigned drive);
/* Finishes the loads and cleanings that are due by `now`, and starts auto-cleans. */
void library_advance(struct library *library, uint64_t now);

/* optical.c */
/* The values are MMC's media event codes. */
enum media_event { NO_CHANGE, EJECT_REQUEST, NEW_MEDIA, MEDIA_REMOVAL };

static inline bool drive_element_is_optical(const struct library *library, unsigned drive)
{
    return model_is_optical(library->settings.drives[drive].model);
}

/* Sets a host's DTE state at an optical drive to its default, unless that has been done. Call it
 * before the host's command runs. `new_nexus` says that the host's number is new to the drive, or
 * has passed to another nexus, so whatever the drive kept under that number is discarded. */
void tray_init_host(struct library *library, unsigned drive, unsigned host, bool new_nexus);
/* The host's next media event. With `take`, the event counts as reported and won't come again. */
enum media_event tray_event(struct library *library, unsigned drive, unsigned host, bool take);
/* The operator presses the eject button. Even a refused press may queue an EjectRequest. */
struct verdict tray_press_button(struct library *library, unsigned drive);
/* Opens or closes the tray, for START STOP UNIT with LOEJ. */
struct verdict tray_move(struct library *library, unsigned drive, unsigned host, bool open);
/* Forgets the media events, as a reset does. A drive without a Prevent Jumper locks again. */
void tray_reset(struct library *library, unsigned drive);

/* cleaning.c */
/* Makes the drive ask for a cleaning. With `fail_cleaning`, its next cleaning fails. */
void drive_element_set_dirty(struct library *library, unsigned drive, bool fail_cleaning);
/* Whether auto-clean is on and a drive needs it, but the robot can reach no cleaner with uses
 * left. */
bool library_lacks_cleaner(const struct library *library);

/* operator.c */
struct verdict library_door(struct library *library, bool open);
/* `host` sent OPEN/CLOSE IMPORT/EXPORT ELEMENT, or is HOSTS_MAX for the operator. Closing the mail
 * slot gives every other host a unit attention. */
struct verdict library_mailslot(struct library *library, bool open, unsigned host);
struct verdict library_magazine(struct library *library, unsigned magazine, bool eject);
/* The operator puts a cartridge from the shelf into a slot or mail slot. */
struct verdict library_put(struct library *library, struct place place,
                           struct cartridge *cartridge);
/* The operator takes the cartridge out of a slot or mail slot, and puts it on the shelf. */
struct verdict library_take(struct library *library, struct place place);
/* Loads a drive from the front panel. The robot fetches the cartridge, unless the drive has it. */
struct verdict library_panel_load(struct library *library, unsigned drive,
                                  struct cartridge *cartridge);
struct verdict drive_element_set_offline(struct library *library, unsigned drive, bool offline);

/* physical_faults.c */
/* Returns false if there are PHYSICAL_FAULTS_MAX faults already. */
bool library_add_fault(struct library *library, struct physical_fault fault);
/* Clears the physical fault with that id, or all of them if it is 0. Returns how many it
 * cleared. */
unsigned library_clear_faults(struct library *library, unsigned id);
/* `cartridge` is NULL for PHYSICAL_JAM, which belongs to no cartridge. */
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
/* The flags whose cause is present now, for the changer and for one drive. */
uint64_t library_alerts(const struct library *library);
uint64_t drive_element_alerts(const struct library *library, unsigned drive);

#endif
