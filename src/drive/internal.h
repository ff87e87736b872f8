/* What the drive's files share. Handlers run with the drive lock held, but not the library's
 * lock. */
#ifndef VSMC_DRIVE_INTERNAL_H
#define VSMC_DRIVE_INTERNAL_H

#include "vsmc/chassis.h"
#include "vsmc/tape.h"

#define MEGABYTE UINT64_C(1000000)
#define PARTITION_PAGE_MIN 8 /* a host may leave out the partitions' sizes, as st does */
#define PARTITION_PAGE_MAX 16
#define CHECK_VALUE_SIZE 4 /* of logical block protection */
#define WIDTH_TENTHS_MM 127

struct drive_modes {
    uint32_t block_size; /* 0 is variable */
    bool buffered, compress, software_protect, append_only;
    uint16_t early_warning_mb; /* PEWS */
};

struct counters {
    uint64_t from_host, to_medium, from_medium, to_host;
    uint64_t blocks_written, blocks_read;
    uint64_t write_errors, read_errors;
};

/* The values of SSC-4's Set Data Encryption page. */
enum key_scope { SCOPE_PUBLIC, SCOPE_LOCAL, SCOPE_ALL };
enum encryption_mode { ENCRYPTION_OFF, ENCRYPTION_EXTERNAL, ENCRYPTION_ON };
enum decryption_mode { DECRYPTION_OFF, DECRYPTION_RAW, DECRYPTION_ON, DECRYPTION_MIXED };
enum mode_check { CHECK_AS_USUAL, CHECK_NOTHING, CHECK_NOT_EXTERNAL, CHECK_EXTERNAL };

/* One set of data encryption parameters. */
struct key_set {
    enum key_scope scope; /* SCOPE_PUBLIC if no host has set them */
    enum encryption_mode encryption;
    enum decryption_mode decryption;
    enum mode_check mode_check;
    uint8_t algorithm;
    struct cipher *cipher;
    struct key_metadata notes;
    uint32_t instance;
    uint64_t owner; /* the generation of the host that set them */
    bool ends_at_unload, ends_at_preemption, ends_at_release;
    struct reservation_history reservation; /* as of when the parameters were set */
};

/* Mode page 0Ah/F0h. */
struct block_protection {
    enum protection method;
    bool on_writes, on_reads;
};

/* The values of ALLOW OVERWRITE. */
enum overwrite { OVERWRITE_NEVER, OVERWRITE_HERE, OVERWRITE_FORMAT };

/* What the drive remembers of one host. */
struct drive_host {
    uint64_t generation;
    struct block_protection protection;

    struct key_set *own_keys; /* with SCOPE_LOCAL */
    /* Set once the host has used the encryption protocol. It then gets a unit attention when its
     * parameters change. */
    bool follows_keys;
    bool locked; /* LOCK: the host may write only under the keys of `locked_instance` */
    uint32_t locked_instance;

    /* The remaining fields show whether the host knows where the tape is. See displaced.c. */
    uint64_t mount; /* the mount in which the host last knew the position */
    bool probed;    /* the host's last command was a good TEST UNIT READY */
    bool opened;    /* the host has a tape driver that keeps track of the position */
    bool in_file;   /* the host has written blocks, and no filemark after them */
};

enum { LOG_CODES = 0x40 };
/* Bits of `published_keys`. For keys that end at unload they are shifted left, so that
 * drive_status() can ignore them once the cartridge has gone. */
enum { PUBLISHED_ENCRYPTS = 1, PUBLISHED_DECRYPTS = 2, PUBLISHED_UNTIL_UNLOAD_SHIFT = 2 };

struct drive {
    struct drive_lock lock; /* first, so that a pointer to the lock can be cast to the drive */
    struct lun lun;
    struct chassis *chassis;
    const struct drive_model *model;
    unsigned number;
    struct drive_view view; /* as of when the command began */
    struct drive_host hosts[HOSTS_MAX];
    struct drive_host *host; /* the host whose command is running */
    /* target_evictions() when evicted hosts were last cleared from `hosts`. */
    uint64_t evictions;
    struct drive_modes modes;
    /* `modes.compress` as of when the command began. */
    bool compressed_on_entry;
    uint64_t powered_at;
    uint64_t write_errors, read_errors; /* since `powered_at` */
    /* The error of a failed flush that no host has been told of yet. Its outcome is DONE if there
     * is none. */
    struct error unreported;
    struct key_set shared_keys;
    uint32_t key_instances;
    unsigned own_key_count; /* so that the hosts need not be searched when there are none */

    /* The next group of fields starts afresh with each mount. `mount` is the drive element's count,
     * which changes whenever a cartridge is loaded or unloaded. */
    uint64_t mount;
    struct tape *tape; /* NULL until a command needs it */
    bool open_failure_logged, marked_written;
    /* The nexus_initiator() of the host that last moved the tape to a known position, or 0. */
    uint64_t positioned_by;
    unsigned partition;
    struct mark at;
    enum overwrite overwrite;
    /* Mode page 11h as a host sent it, for FORMAT MEDIUM. Byte 0 is 0 if no host has sent one. */
    uint8_t partition_page[PARTITION_PAGE_MAX];
    struct counters this_load;
    struct counters at_reset[LOG_CODES]; /* as they were when LOG SELECT last reset each page */
    struct wear wear;                    /* wear that is not yet stored in the inventory */
    /* How many wrong decryption keys have been tried. */
    unsigned wrong_keys;
    uint32_t last_wrong_key; /* the key instance of the last of them */
    uint64_t alerts;         /* TapeAlert flags of events, until they are read */

    /* Copies that drive_status() reads without the drive lock. */
    _Atomic uint64_t published_mount, published_partition, published_object, published_file;
    atomic_uint published_keys;
};

static inline struct drive *drive_of(const struct task *task)
{
    return task->unit->device;
}

static inline struct drive_host *drive_host_of(struct drive *drive, const struct nexus *nexus)
{
    return &drive->hosts[nexus_host(nexus)];
}

/* hosts.c */
/* Clears the state of the hosts that the target has evicted. Call it first after taking the drive
 * lock, so that a new host can't inherit that state with its number. */
void drive_forget_evicted(struct drive *drive);
/* Makes the task's host the current one, and clears the keys whose reservation has ended. */
void drive_set_current_host(struct task *task);
/* Tells the target which hosts have a key, a LOCK or block protection, so that it avoids evicting
 * them. */
void drive_pin_hosts(struct drive *drive);

/* mount.c */
/* Updates `view` from the library. If the mount has changed, it closes the old cartridge's files
 * and resets the state that belongs to a mount. */
void drive_refresh_view(struct drive *drive);
/* Once the cartridge has files, records that in the inventory, so that missing files are never
 * taken for a blank tape. */
void drive_mark_written(struct drive *drive);
/* Parks the drive before the robot takes its cartridge. Returns false if the flush fails, or if an
 * earlier failure has not been reported yet. */
bool drive_park_for_robot(struct drive_lock *lock, struct error *error);
/* Parks the drive: stores the cartridge's wear, and flushes and closes its files. A failure is kept
 * for the next drive_flush() or drive_park_for_robot() to report. */
void drive_park(struct drive *drive);
/* Logs a failed flush that no host can be told of now, and keeps its error for later. */
void drive_note_failed_flush(struct drive *drive, const struct error *error);
/* Returns false and sets `error` if drive_note_failed_flush() has kept a failure. Each failure is
 * reported once. */
bool drive_report_failed_flush(struct drive *drive, struct error *error);
/* Returns the loaded cartridge's files, and opens them if need be. Returns NULL if the drive isn't
 * ready, can't read this kind of cartridge, or can't open the files. */
struct tape *drive_tape(struct drive *drive);
bool drive_ready(struct task *task);
void ssc_load_unload(struct task *task);
void ssc_prevent_allow(struct task *task);

/* displaced.c */
/* Called after each command, to track whether its host knows where the tape is. */
void displaced_observe(const struct task *task);
/* Notes that this host itself had the robot take the cartridge out. */
void displaced_note_own_move(struct drive_lock *lock, const struct nexus *nexus);
/* Fails the task if the tape was reloaded without its host knowing, and a write here would destroy
 * data or split a file. */
bool displaced_check(struct task *task);

/* keys.c */
/* The parameters that apply to the running command's host. */
struct key_set *keys_in_force(struct drive *drive);
/* Installs the parameters that the task's host has sent, and takes over their cipher. With
 * SCOPE_PUBLIC it only removes the parameters that this host set earlier. */
void keys_install(struct task *task, struct key_set keys);
void keys_forget_host(struct drive *drive, struct drive_host *host);
/* Each of these clears the parameters that end with its event: an unload, the loss of a
 * reservation, or a reset. */
void keys_follow_unload(struct drive *drive);
void keys_follow_reservation(struct task *task);
void keys_follow_reset(struct drive *drive, enum reset reset);
/* Fails the task if its host locked itself to parameters that have changed since. */
bool keys_check_lock(struct task *task);

/* security.c */
void ssc_security_protocol_in(struct task *task);
/* key_page.c */
void ssc_security_protocol_out(struct task *task);

/* protection.c */
void protection_compute(enum protection method, const uint8_t *data, size_t size,
                        uint8_t value[CHECK_VALUE_SIZE]);
void protection_page_show(const struct lun *lun, enum page_control control, uint8_t *page);
size_t protection_page_check(const struct lun *lun, const uint8_t *page);
void protection_page_apply(struct lun *lun, const uint8_t *page);

/* capacity.c: how much a partition holds. */
uint64_t partition_capacity(const struct drive *drive, unsigned partition);
uint64_t early_warning_at(const struct drive *drive, unsigned partition);
bool past_early_warning(const struct drive *drive);
uint64_t programmable_warning_at(const struct drive *drive);
uint64_t partition_used(const struct drive *drive, unsigned partition);
uint64_t partition_remaining(const struct drive *drive, unsigned partition);

/* stops.c. Each function ends a command that stopped short, and returns false. `residue` is what
 * was left undone, and goes in the sense's INFORMATION field. */
bool drive_stop_at_filemark(struct task *task, uint64_t residue);
bool drive_stop_at_end(struct task *task, uint64_t residue);
bool drive_stop_short(struct task *task, struct sense sense, uint64_t residue);
bool drive_write_failed(struct task *task, const struct error *error, uint64_t residue);
/* Flushes the tape. Fails the task and returns false if that fails, or if an earlier failure has
 * not been reported yet. */
bool drive_flush(struct task *task);

/* position.c */
/* Sets the position, counts the wear of the move, and ends an ALLOW OVERWRITE that no longer
 * applies. */
void drive_go(struct drive *drive, unsigned partition, struct mark to);
void ssc_rewind(struct task *task);
void ssc_space(struct task *task);
void ssc_locate(struct task *task);
void ssc_read_position(struct task *task);

/* read.c */
struct transfer {
    bool fixed;
    uint32_t count; /* the CDB's TRANSFER LENGTH */
    size_t blocks, block_size;
};
bool transfer_decode(struct task *task, struct transfer *transfer);
void ssc_read(struct task *task);
void ssc_verify(struct task *task);

/* write.c */
bool drive_is_protected(const struct drive *drive);
/* Fails the task with DATA PROTECT if the cartridge may not be written at all. */
bool drive_check_writable(struct task *task);
void ssc_write(struct task *task);
void ssc_write_filemarks(struct task *task);
void ssc_erase(struct task *task);
void ssc_allow_overwrite(struct task *task);
bool drive_refuse_overwrite(struct task *task);

/* format.c */
void partition_page_show(const struct lun *lun, enum page_control control, uint8_t *page);
size_t partition_page_check(const struct lun *lun, const uint8_t *page);
void partition_page_apply(struct lun *lun, const uint8_t *page);
void ssc_format_medium(struct task *task);
void ssc_set_capacity(struct task *task);

/* attributes.c */
void ssc_read_attribute(struct task *task);
void ssc_write_attribute(struct task *task);

/* reports.c */
void ssc_read_block_limits(struct task *task);
void ssc_report_density_support(struct task *task);
void drive_dump(struct lun *lun, FILE *out);

/* mode_pages.c */
extern const struct drive_modes drive_default_modes;
extern const struct mode_page drive_mode_pages[8];
struct mode_header drive_header(const struct lun *lun, enum page_control control);
const void *drive_header_fault(const struct lun *lun, const struct mode_header *header);
void drive_set_header(struct lun *lun, const struct mode_header *header);

/* log_pages.c */
extern const struct log_page drive_log_pages[23];
uint64_t drive_alerts(const struct drive *drive);
void drive_reset_logs(struct lun *lun, uint8_t code);

/* volume_logs.c */
void log_volume_statistics(struct task *task, struct log_writer *writer);
void log_tape_usage(struct task *task, struct log_writer *writer);
void log_tape_capacity(struct task *task, struct log_writer *writer);
void log_subsystem_statistics(struct task *task, struct log_writer *writer);
/* Returns a ratio as a percentage, so that 2 to 1 is 200. Returns 0 if `whole` is 0. */
static inline uint64_t percent(uint64_t part, uint64_t whole)
{
    return whole ? 100 * part / whole : 0;
}

#endif
