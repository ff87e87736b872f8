/* The SCSI target as a device sees it: the tables that it fills in, and how a handler answers. */
#ifndef VSMC_LUN_H
#define VSMC_LUN_H

#include "vsmc/models.h"
#include "vsmc/target.h"

enum command_flag {
    CMD_NEEDS_READY = 1 << 0,    /* refused unless lun_ops.ready() agrees */
    CMD_ANY_ATTENTION = 1 << 1,  /* runs with a unit attention pending */
    CMD_ANY_RESERVE = 1 << 2,    /* runs under another host's RESERVE */
    CMD_ANY_PERSISTENT = 1 << 3, /* runs under another host's persistent reservation */
    CMD_READS = 1 << 4,          /* runs under its Write Exclusive types only */
    CMD_UNLOCKED = 1 << 5,       /* runs outside lun_ops.enter() and leave() */
    CMD_NEEDS_DEVICE = 1 << 6,   /* like CMD_NEEDS_READY, waits while the device is being cleaned */
    CMD_ANY_RESERVATION = CMD_ANY_RESERVE | CMD_ANY_PERSISTENT,
};

/* Where the CDB keeps its ALLOCATION LENGTH, or its PARAMETER LIST LENGTH. */
struct length_field {
    enum direction direction;
    uint8_t offset, size;
};
// clang-format off
#define NO_LENGTH {DATA_NONE, 0, 0}
#define ALLOCATION(offset, size) {DATA_IN, offset, size}
#define PARAMETERS(offset, size) {DATA_OUT, offset, size}
// clang-format on

struct command {
    uint8_t opcode;
    int action; /* service action, or NO_ACTION */
    void (*run)(struct task *task);
    unsigned flags;
    struct length_field length;
    uint8_t mask[CDB_MAX - 1]; /* the bits that may be set, from byte 1 up to CONTROL */
    /* A byte whose other bits ask for something that isn't implemented. It is checked even on a
     * device that ignores reserved bits. */
    uint8_t strict_byte;
    /* If given, says which forms of the command get in nobody's way, as if CMD_ANY_RESERVATION. */
    bool (*harmless)(const uint8_t *cdb);
};

enum page_control { PAGE_CURRENT, PAGE_CHANGEABLE, PAGE_DEFAULT, PAGE_SAVED };
/* The live fields of a mode page. Its other bytes, and whether it exists, are the persona's. */
struct mode_page {
    uint8_t code, subpage;
    /* Sets those fields in a copy of the persona's page, or for PAGE_CHANGEABLE in zeros. */
    void (*show)(const struct lun *lun, enum page_control control, uint8_t *page);
    /* Optional. Returns the offset of a changeable byte whose value is illegal, or 0. */
    size_t (*check)(const struct lun *lun, const uint8_t *page);
    /* Optional. Takes the changeable fields from a page that passed every check. */
    void (*apply)(struct lun *lun, const uint8_t *page);
    /* If not 0, MODE SELECT takes a page as short as this, and the rest reads as zeros. */
    size_t min_size;
    bool per_nexus; /* so other hosts aren't told of a change */
};

/* The mode parameter header's own fields, and the block descriptor. */
struct mode_header {
    uint8_t medium_type, device_specific, density;
    uint32_t block_size;
};

struct log_writer {
    struct reply *reply;
    unsigned first; /* PARAMETER POINTER */
    unsigned count; /* parameters written */
    bool defaults;  /* default values were asked for: counters read zero */
};

/* A log page that vsmc keeps. It exists where the persona lists it. */
struct log_page {
    uint8_t code, subpage;
    void (*build)(struct task *task, struct log_writer *writer);
};

struct lun_ops {
    const struct command *commands;
    size_t command_count;
    const struct mode_page *mode_pages;
    size_t mode_page_count;
    const struct log_page *log_pages;
    size_t log_page_count;

    /* Take and release the device's lock. enter() returns false if the task was aborted. */
    bool (*enter)(struct task *task);
    void (*leave)(struct task *task);
    /* Within them: true, or fails the task with the reason. */
    bool (*ready)(struct task *task);
    /* Outside them: end these hosts' prevention; return to the state after a reset. */
    void (*forget)(struct lun *lun, const struct hosts *hosts);
    void (*reset)(struct lun *lun, enum reset reset);
    /* Outside them too: the hosts that hold a prevention. It must not wait for a command. */
    struct hosts (*preventers)(struct lun *lun);

    /* Optional, for a device with a block descriptor. header_fault() returns NULL, or the field of
     * `header` that is wrong. */
    struct mode_header (*header)(const struct lun *lun, enum page_control control);
    const void *(*header_fault)(const struct lun *lun, const struct mode_header *header);
    void (*set_header)(struct lun *lun, const struct mode_header *header);
    /* Resets the counters of one log page, or with 0 of all. */
    void (*reset_logs)(struct lun *lun, uint8_t code);
    /* Optional. Describes the device's state, for a host that asks for a dump. */
    void (*dump)(struct lun *lun, FILE *out);
    /* Needed if the LUN saves_modes. */
    void (*save_modes)(struct lun *lun);
};

/* What the shared commands keep for a LUN, under the device's lock. */
struct workspace {
    uint64_t timestamp_offset_ms;
    bool timestamp_set;
    uint8_t diagnostic_page; /* of the last SEND DIAGNOSTIC */
    char *dump;
    size_t dump_size;
    uint8_t *test_buffer, *echo;
    size_t echo_size;
    uint64_t echo_generation; /* of the host that wrote it */
    struct hosts echo_users;  /* who has written one since the last reset */
};

struct lun {
    const struct lun_ops *ops;
    void *device;
    enum device_type type;
    const struct device_model *model;
    struct identity identity;
    struct workspace workspace;
    bool attached_changer;
    bool saves_modes;
    struct target *target; /* these two are set by target_add_lun() */
    unsigned number;
};

void target_add_lun(struct target *target, unsigned number, struct lun *lun);
/* Frees what the shared commands kept for it. */
void lun_release(struct lun *lun);
const struct lun *target_lun(const struct target *target, unsigned number);
/* Queues a unit attention. */
void target_attention(struct target *target, unsigned lun, const struct hosts *hosts,
                      uint16_t code);

/* When the table of hosts is full, an idle host is evicted, and its number passes to a new host.
 * The next four functions are for devices that keep state by host number. */
/* Notes that the device now keeps state for the task's host. If that host is evicted and returns,
 * it gets a unit attention, because the state is gone. */
void task_note_state(const struct task *task);
/* Sets the LUN's pinned hosts: those whose data would be written or read wrongly if the device lost
 * their state, such as an encryption key. A pinned host is evicted only once its nexus is lost, and
 * after all other candidates. */
void target_pin_hosts(struct target *target, unsigned lun, const struct hosts *hosts);
/* Returns how many evictions there have been. It takes no lock, so a device can call it for every
 * command. */
uint64_t target_evictions(const struct target *target);
/* Returns the nexus_generation() of the host that has this number now, or 0 if no host has it. */
uint64_t target_generation(struct target *target, unsigned host);

/* Lets a device end state that lasts only as long as a reservation, such as an encryption key. The
 * device compares the counts with those that it saw earlier. */
struct reservation_history {
    bool held; /* by the host that asks */
    uint32_t losses, preemptions;
};
struct reservation_history task_reservation_history(const struct task *task);

/* Where APTPL reservations go, and how they come back. */
typedef bool reservation_saver(void *context, unsigned lun, const struct registrations *state,
                               struct error *error);
void target_set_saver(struct target *target, reservation_saver *save, void *context);
void target_restore(struct target *target, unsigned lun, const struct registrations *state);

/* Each sets the status and the sense together, and returns false. */
bool task_fail(struct task *task, enum sense_key key, uint16_t code);
bool task_fail_sense(struct task *task, struct sense sense);
#define WHOLE_BYTE 8
bool task_bad_cdb(struct task *task, unsigned byte, unsigned bit);
bool task_bad_cdb_code(struct task *task, uint16_t code, unsigned byte, unsigned bit);
bool task_bad_parameter(struct task *task, size_t byte, unsigned bit);
bool task_bad_length(struct task *task);
/* Gives the trace the reason. */
void task_explain(struct task *task, const char *format, ...) PRINTF(2, 3);

static inline unsigned task_host(const struct task *task)
{
    return nexus_host(task->nexus);
}

void task_will_block(struct task *task);
/* Waits until a clock_ms() time. Returns false if the task was aborted, and then has its status. */
bool task_sleep(struct task *task, uint64_t until);
/* The same, but it also returns early, and true, after task_wake(). */
bool task_wait(struct task *task, uint64_t until);
void task_wake(struct task *task);
/* Returns false, likewise, if it has been aborted already. */
bool task_continues(struct task *task);

/* Answers an INQUIRY for `lun`. `page_byte` is where the task's CDB has the page code. */
void inquiry_answer(struct task *task, const struct lun *lun, bool evpd, unsigned page_byte);

void log_counter(struct log_writer *writer, unsigned code, size_t size, uint64_t value);
/* Like a counter, but it has no default of zero. */
void log_value(struct log_writer *writer, unsigned code, size_t size, uint64_t value);
void log_bytes(struct log_writer *writer, unsigned code, const uint8_t *data, size_t size);
void log_text(struct log_writer *writer, unsigned code, size_t size, const char *text);
void log_tape_alerts(struct log_writer *writer, uint64_t flags);
/* The same flags as a field of eight bytes has them: flag 1 is the top bit. */
uint64_t tape_alert_field(uint64_t flags);
void log_alert_response(struct log_writer *writer, uint64_t flags);
/* Page 0Dh, for any device. */
void log_temperature(struct task *task, struct log_writer *writer);

#endif
