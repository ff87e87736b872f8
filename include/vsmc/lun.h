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
    CMD_READS = 1 << 4,          /* runs under another host's Write Exclusive reservation */
    CMD_UNLOCKED = 1 << 5,       /* runs outside lun_ops.enter() and leave() */
    /* Waits while the device is being cleaned, as CMD_NEEDS_READY does, but needn't be ready. */
    CMD_NEEDS_DEVICE = 1 << 6,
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

/* One row of a command table. It has all that the dispatcher and REPORT SUPPORTED OPERATION CODES
 * need to know of a command. */
struct command {
    uint8_t opcode;
    int action; /* service action, or NO_ACTION */
    void (*run)(struct task *task);
    unsigned flags;
    struct length_field length;
    uint8_t mask[CDB_MAX - 1]; /* the bits that may be set, from byte 1 up to CONTROL */
    /* If not 0, the offset of a CDB byte in which the bits outside `mask` ask for a feature that
     * isn't implemented. That byte is checked even on a device that ignores reserved bits. */
    uint8_t strict_byte;
    /* Optional. Returns true for the forms of the command that can't disturb another host. Those
     * run under any reservation, as with CMD_ANY_RESERVATION. */
    bool (*harmless)(const uint8_t *cdb);
};

enum page_control { PAGE_CURRENT, PAGE_CHANGEABLE, PAGE_DEFAULT, PAGE_SAVED };
/* The live fields of a mode page: those that follow the device's state. The device model decides
 * whether the page exists, and supplies its other bytes. */
struct mode_page {
    uint8_t code, subpage;
    /* Sets the live fields in `page`, which is a copy of the device model's page. For
     * PAGE_CHANGEABLE, `page` is all zeros after its header. */
    void (*show)(const struct lun *lun, enum page_control control, uint8_t *page);
    /* Optional. Returns the offset of a changeable byte whose value is illegal, or 0. */
    size_t (*check)(const struct lun *lun, const uint8_t *page);
    /* Optional. Takes the changeable fields from a page that passed every check. */
    void (*apply)(struct lun *lun, const uint8_t *page);
    /* If not 0, MODE SELECT takes a page as short as this, and the rest reads as zeros. */
    size_t min_size;
    bool per_nexus; /* each host has its own values, so a change raises no unit attention */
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

/* A log page whose parameters vsmc computes. A LUN has the page only if its device model lists
 * it. */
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
    /* Called between enter() and leave(). Returns true if the device is ready, and otherwise fails
     * the task with the reason. */
    bool (*ready)(struct task *task);
    /* Called without the device's lock. Ends these hosts' prevention of medium removal. */
    void (*forget)(struct lun *lun, const struct hosts *hosts);
    /* Called without the device's lock. Puts the device in the state that follows this kind of
     * reset. */
    void (*reset)(struct lun *lun, enum reset reset);
    /* Called without the device's lock. Returns the hosts that prevent medium removal. It must not
     * wait for a running command to end. */
    struct hosts (*preventers)(struct lun *lun);

    /* The three header functions are optional, for a device with a block descriptor. header_fault()
     * returns a pointer to the field of `header` that is illegal, or NULL. */
    struct mode_header (*header)(const struct lun *lun, enum page_control control);
    const void *(*header_fault)(const struct lun *lun, const struct mode_header *header);
    void (*set_header)(struct lun *lun, const struct mode_header *header);
    /* Resets the counters of one log page, or of all pages if `code` is 0. */
    void (*reset_logs)(struct lun *lun, uint8_t code);
    /* Optional. Describes the device's state, for a host that asks for a dump. */
    void (*dump)(struct lun *lun, FILE *out);
    /* Makes the current mode parameters the saved ones. It is required if the LUN sets
     * `saves_modes`. */
    void (*save_modes)(struct lun *lun);
};

/* The state that the SPC commands in src/target keep for a LUN: its timestamp, diagnostic results
 * and buffers. The device's lock guards it. */
struct workspace {
    uint64_t timestamp_offset_ms;
    bool timestamp_set;
    uint8_t diagnostic_page; /* of the last SEND DIAGNOSTIC */
    char *dump;
    size_t dump_size;
    uint8_t *test_buffer, *echo;
    size_t echo_size;
    uint64_t echo_generation; /* the nexus_generation() of the host that wrote `echo` */
    struct hosts echo_users;  /* the hosts that have written `echo` since the last reset */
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
    struct target *target; /* target_add_lun() sets `target` and `number` */
    unsigned number;
};

void target_add_lun(struct target *target, unsigned number, struct lun *lun);
/* Frees the buffers of the LUN's workspace, but not the LUN itself. */
void lun_release(struct lun *lun);
const struct lun *target_lun(const struct target *target, unsigned number);
/* Queues a unit attention for each of these hosts on one LUN. */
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
    bool held; /* the task's host holds the reservation, or shares it as a registrant */
    uint32_t losses, preemptions;
};
struct reservation_history task_reservation_history(const struct task *task);

/* Stores a LUN's persistent reservations, when APTPL is set or has just been cleared. If it returns
 * false, the PERSISTENT RESERVE OUT fails and changes nothing. */
typedef bool reservation_saver(void *context, unsigned lun, const struct registrations *state,
                               struct error *error);
void target_set_saver(struct target *target, reservation_saver *save, void *context);
/* Gives a LUN a copy of its stored reservations. It takes no lock, so call it before any command
 * runs. */
void target_restore(struct target *target, unsigned lun, const struct registrations *state);

/* task_fail() and the functions after it set CHECK CONDITION and the sense together. They return
 * false, so that a check can end in `return task_fail(...)`. All but task_fail_sense() also discard
 * the reply's data. */
bool task_fail(struct task *task, enum sense_key key, uint16_t code);
bool task_fail_sense(struct task *task, struct sense sense);
/* The task_bad functions report ILLEGAL REQUEST, with a pointer to the wrong field of the CDB or
 * the parameter list. `bit` is the field's highest bit, or WHOLE_BYTE. */
#define WHOLE_BYTE 8
bool task_bad_cdb(struct task *task, unsigned byte, unsigned bit);
bool task_bad_cdb_code(struct task *task, uint16_t code, unsigned byte, unsigned bit);
bool task_bad_parameter(struct task *task, size_t byte, unsigned bit);
/* Reports PARAMETER LIST LENGTH ERROR, and points at the CDB's length field. */
bool task_bad_length(struct task *task);
/* Records why the task ended as it did, for the trace. It does nothing if the task isn't traced. */
void task_explain(struct task *task, const char *format, ...) PRINTF(2, 3);

static inline unsigned task_host(const struct task *task)
{
    return nexus_host(task->nexus);
}

/* Tells the transport that the task is about to wait for something slow. Only a task's first call
 * has an effect. */
void task_will_block(struct task *task);
/* Waits until a clock_ms() time. Returns false if the task was aborted, and its status is then TASK
 * ABORTED. After task_hurry() a task may not wait, so this aborts it. */
bool task_sleep(struct task *task, uint64_t until);
/* Waits like task_sleep(), but returns true early after task_wake() or task_hurry(). The caller
 * must check again what it is waiting for. */
bool task_wait(struct task *task, uint64_t until);
/* Wakes a task from task_wait(), or makes its next task_wait() return at once. */
void task_wake(struct task *task);
/* Returns false if the task has been aborted or its client has hung up, and then sets its status to
 * TASK ABORTED. It doesn't wait. */
bool task_continues(struct task *task);

/* Answers an INQUIRY for `lun`. `page_byte` is where the task's CDB has the page code. */
void inquiry_answer(struct task *task, const struct lun *lun, bool evpd, unsigned page_byte);

/* The log functions append parameters to the page that is being built. A counter reads as zero when
 * the host asks for default values, and stops at the largest value that `size` bytes hold. */
void log_counter(struct log_writer *writer, unsigned code, size_t size, uint64_t value);
/* Appends a parameter like log_counter(), but reports `value` even when default values were asked
 * for. */
void log_value(struct log_writer *writer, unsigned code, size_t size, uint64_t value);
void log_bytes(struct log_writer *writer, unsigned code, const uint8_t *data, size_t size);
void log_text(struct log_writer *writer, unsigned code, size_t size, const char *text);
/* Appends the 64 parameters of the TapeAlert page. Flag 1 is the lowest bit of `flags`. */
void log_tape_alerts(struct log_writer *writer, uint64_t flags);
/* Converts TapeAlert flags to the order of SCSI's eight-byte fields, where flag 1 is the top
 * bit. */
uint64_t tape_alert_field(uint64_t flags);
void log_alert_response(struct log_writer *writer, uint64_t flags);
/* Builds the Temperature log page (0Dh), for any device. */
void log_temperature(struct task *task, struct log_writer *writer);

#endif
