/* Fault rules and the trace. They are a layer around the devices, so they work on every
 * transport. */
#ifndef VSMC_FAULTS_H
#define VSMC_FAULTS_H

#include "vsmc/target.h"

#define FAULTS_MAX 256
#define FAULT_REPLY_MAX (4 * MIB)

enum fault_action {
    FAULT_SENSE,
    FAULT_STATUS,
    FAULT_REPLY,
    FAULT_TRUNCATE,
    FAULT_DELAY,
    FAULT_HANG,
    FAULT_DROP,
};

/* A fault rule: which commands it catches, and what it does to them. */
struct fault {
    unsigned id;
    char op[48];               /* a number, or a command's name */
    unsigned lun;              /* or ALL_LUNS */
    char host[HOST_NAME_SIZE]; /* or empty for every host */
    uint64_t skip, times;      /* lets `skip` commands pass, then fires `times` times (0: always) */
    /* If set, the command runs before the rule acts, as when its answer is lost. */
    bool applied;
    enum fault_action action;
    struct sense sense;
    uint8_t status;
    uint64_t amount; /* bytes to keep, milliseconds, or the reply's size */
    uint8_t *reply;
    /* How many commands the rule has matched, and how often it has fired. */
    uint64_t seen, hits;
};

bool fault_op_check(const char *op, struct error *error);
/* Copies the rule, reply included. */
bool target_add_fault(struct target *target, const struct fault *fault, struct error *error);
/* Removes one rule, or all rules if `id` is 0, and releases the commands that wait on them: a
 * delayed command runs, and a hung one is aborted. Returns how many rules it removed. */
unsigned target_clear_faults(struct target *target, unsigned id);
/* A copy of the rules, without their replies, for the caller to free. */
struct fault *target_faults(struct target *target, unsigned *count);

#define TRACERS_MAX 8
#define TRACE_QUEUE 8192

struct trace_record {
    uint64_t wall_us, duration_us;
    uint64_t missed; /* records dropped before this one, because the reader was slow */
    char host[HOST_NAME_SIZE];
    unsigned lun;
    enum device_type type;
    const char *event; /* a reset or the like; NULL for a command */
    uint8_t cdb[CDB_MAX];
    enum task_end end;
    uint8_t status;
    struct sense sense;
    uint32_t bytes_in, bytes_out;
    char reason[REASON_SIZE];
};

struct tracer;
struct tracer *trace_open(struct target *target, struct error *error);
void trace_close(struct tracer *tracer);
/* Becomes readable when trace_next() may have more. */
int trace_fd(const struct tracer *tracer);
/* Takes the oldest record from the tracer's queue. Returns false, without waiting, if there is
 * none. */
bool trace_next(struct tracer *tracer, struct trace_record *record);

#endif
