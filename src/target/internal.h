/* What the target's files share. target.lock guards all of these structs, and is taken after any
 * device's lock. "The lock" below means target.lock. */
#ifndef VSMC_TARGET_INTERNAL_H
#define VSMC_TARGET_INTERNAL_H

#include "vsmc/faults.h"
#include "vsmc/lun.h"

/* A queue holds each code once, and this exceeds the number of distinct codes, so a queue can't
 * overflow. */
#define ATTENTIONS_MAX 28

/* One nexus's state on one LUN. */
struct itl {
    /* False after an I_T nexus loss, and for a host of LIO that has sent no command yet. */
    bool present;
    bool has_state; /* the device keeps state for this host, which an eviction would lose */
    unsigned attention_count;
    uint16_t attentions[ATTENTIONS_MAX];
    struct attention_counts counts;
};

struct nexus {
    struct target *target;
    unsigned host;
    enum transport transport;
    char name[HOST_NAME_SIZE];
    unsigned references;
    int socket;
    uint64_t commands, generation;
    uint64_t used_at; /* the target's `sequence` at the last attach or detach */
    struct itl *luns;
};

/* The target's side of one LUN. */
struct lun_state {
    struct lun *lun;
    struct task *tasks;
    unsigned fences; /* target_fence() calls in force; while there are any, new tasks wait */
    const struct nexus *reserved_by;
    /* Lets one command at a time change the reservations. It is taken before target.lock. */
    pthread_mutex_t persistent_lock;
    struct registrations registrations;
    uint32_t generation;
    /* How often a RESERVE or a persistent reservation has ended, and how often one was
     * preempted. */
    uint32_t losses, preemptions;
    /* The hosts that target_pin_hosts() named. */
    struct hosts pinned;
    /* The target's `sequence` at the last event on this LUN that an evicted host may have missed. A
     * host that was evicted before then gets a unit attention when it returns. */
    uint64_t changed_at;
};

/* A host of `vsmc run` that was evicted from the table of nexuses, and has not come back yet. */
struct evicted_host {
    uint64_t name_hash;
    uint64_t sequence; /* the target's `sequence` at the eviction */
    /* A bit for each LUN on which the host had state, or a unit attention pending. */
    uint8_t losses[(LUNS_MAX + 7) / 8];
};

struct target {
    pthread_mutex_t lock;
    pthread_cond_t changed; /* signalled when an aborted task ends or a fence changes */
    bool stopping;
    unsigned lun_count;
    struct lun_state *lun_states;
    struct nexus *nexuses[HOSTS_MAX];
    uint64_t sequence; /* rises with each event whose order matters to an eviction */
    _Atomic uint64_t evictions;
    struct evicted_host *evicted;
    size_t evicted_count;
    reservation_saver *save;
    void *save_context;
    struct fault *faults;
    unsigned fault_count;
    struct tracer *tracers[TRACERS_MAX];
    unsigned tracer_count;
};

static inline struct target *task_target(const struct task *task)
{
    return task->nexus->target;
}

static inline struct lun_state *task_lun_state(const struct task *task)
{
    return &task_target(task)->lun_states[task->lun];
}

/* Whether `name` is this nexus's, or that of its iSCSI initiator. */
bool nexus_answers_to(const struct nexus *nexus, const char *name);

/* Whether that host has a connection open. The lock is held. */
bool nexus_is_attached(const struct target *target, enum transport transport, const char *name);

/* Whether the nexus is present on at least one LUN. The lock is held. */
bool nexus_is_present(const struct nexus *nexus);

/* eviction.c. The caller holds the lock. */
/* The hosts that prevented medium removal when the target's `sequence` had this value. The snapshot
 * stays true for any host that has been idle since then. */
struct prevention_snapshot {
    struct hosts preventers;
    uint64_t sequence;
};
/* Takes the snapshot that eviction_make_room() needs. If the table is full, it releases the lock
 * while it asks the devices, because their locks must be taken first. */
struct prevention_snapshot eviction_prepare(struct target *target);
/* Returns a row of the table for a new host: an unused row, or one whose host it has just evicted.
 * Returns NULL if no host may be evicted. */
struct nexus *eviction_make_room(struct target *target, const struct prevention_snapshot *snapshot);
/* Gives a host that was evicted a unit attention on each LUN where it has missed something. */
void eviction_notify_on_return(struct nexus *nexus);

/* attention.c. The caller holds the lock. attention_take() removes and returns the oldest unit
 * attention, or returns 0 if there is none. With `resets_only` it takes only that of a reset. */
void attention_add(struct itl *itl, uint16_t code);
uint16_t attention_take(struct itl *itl, bool resets_only);

/* tasks.c. The caller holds the lock for all but target_fence() and target_unfence(). */
/* Adds the task to its LUN's task set, after waiting until the LUN has no fence. */
void task_admit(struct task *task);
void task_retire(struct task *task);
/* `cancelled` says that the task's own host asked for the abort, and expects no status. */
void task_abort_locked(struct task *task, bool cancelled);
void task_wake_locked(struct task *task);
/* Aborts these hosts' tasks on the LUN, and waits until they have ended. New tasks of every host
 * then wait until target_unfence(). The tasks of `sender` end without a status. `running` is the
 * task that makes this call, which isn't aborted. Both may be NULL. */
void target_fence(struct target *target, unsigned lun, const struct hosts *hosts,
                  const struct nexus *sender, struct task *running);
void target_unfence(struct target *target, unsigned lun);

/* dispatch.c */
void task_dispatch(struct task *task);
/* Returns the next command that the LUN supports, and advances `*index`, which starts at 0. The
 * shared SPC commands come first, then the device's own. Returns NULL after the last. */
const struct command *command_at(const struct lun *lun, size_t *index);
extern const struct command spc_commands[];
extern const size_t spc_command_count;

/* reserve.c. The caller holds the lock while these functions look at a LUN's state. */
/* Ends the LUN's RESERVE if `holder` has it, or whoever has it if `holder` is NULL. */
void reserve_end(struct lun_state *lun_state, const struct nexus *holder);
bool reservation_conflicts(struct task *task);
struct registration *registration_of(const struct registrations *state, const struct nexus *nexus);
/* Sets the status RESERVATION CONFLICT, and returns false. It needs no lock. */
bool task_conflict(struct task *task);

enum reservation_type {
    WRITE_EXCLUSIVE = 1,
    EXCLUSIVE_ACCESS = 3,
    WRITE_EXCLUSIVE_REGISTRANTS_ONLY = 5,
    EXCLUSIVE_ACCESS_REGISTRANTS_ONLY = 6,
    WRITE_EXCLUSIVE_ALL_REGISTRANTS = 7,
    EXCLUSIVE_ACCESS_ALL_REGISTRANTS = 8,
};

static inline bool admits_registrants(uint8_t type)
{
    return type >= WRITE_EXCLUSIVE_REGISTRANTS_ONLY;
}

static inline bool held_by_all(uint8_t type)
{
    return type >= WRITE_EXCLUSIVE_ALL_REGISTRANTS;
}

static inline bool holds_reservation(const struct registrations *state,
                                     const struct registration *entry)
{
    return entry && state->type && (entry->holder || held_by_all(state->type));
}

/* Returns a copy with room for one more registration. The caller frees its list. */
struct registrations registrations_copy(const struct registrations *state);

/* faults.c */
/* The rules that fire for one command. They are kept by id, because any rule may be cleared while
 * the command waits. */
struct fired_rules {
    unsigned delays[FAULTS_MAX], delay_count;
    bool delay_began[FAULTS_MAX];
    /* The other rules that were due, oldest first. Only the one at `chosen` has counted a hit. */
    unsigned actions[FAULTS_MAX], action_count, chosen;
};
/* Finds the rules that fire for this task, and returns whether there are any. The lock is held. */
bool fault_match(struct task *task, struct fired_rules *fired);
/* Runs the task under the rules that fired. It is called instead of task_dispatch(). */
void fault_run(struct task *task, struct fired_rules *fired);

/* trace.c; the lock is held for trace_task(). */
void trace_task(const struct task *task, uint64_t started_us);
void trace_event(struct target *target, const struct nexus *nexus, unsigned lun, const char *event);

/* mode_sense.c */
/* Returns the LUN's functions for the live fields of one of its device model's pages. If the page
 * has no live fields, the result's functions are all NULL. */
const struct mode_page *mode_page_fields(const struct lun *lun, const struct page *page);
void mode_page_build(const struct lun *lun, const struct page *page, enum page_control control,
                     uint8_t out[MODE_PAGE_MAX]);
/* Whether the LUN reports saved values. */
bool mode_pages_are_savable(const struct lun *lun);

/* buffers.c */
void workspace_reset(struct workspace *workspace, enum reset reset);

void spc_inquiry(struct task *task);
void spc_report_opcodes(struct task *task);
void spc_mode_sense(struct task *task);
void spc_mode_select(struct task *task);
void spc_log_sense(struct task *task);
void spc_log_select(struct task *task);
void spc_send_diagnostic(struct task *task);
void spc_receive_diagnostic_results(struct task *task);
void spc_read_buffer(struct task *task);
void spc_write_buffer(struct task *task);
void spc_report_timestamp(struct task *task);
void spc_set_timestamp(struct task *task);
void spc_reserve(struct task *task);
void spc_release(struct task *task);
void spc_persistent_in(struct task *task);
void spc_persistent_out(struct task *task);

#endif
