/* Who may use a reserved LUN, and RESERVE and RELEASE (SPC-2 5.5, SPC-3 5.6). */
#include "internal.h"

#include <stdlib.h>

const char *reservation_type_name(uint8_t type)
{
    static const char *const names[] = {
        [WRITE_EXCLUSIVE] = "write exclusive",
        [EXCLUSIVE_ACCESS] = "exclusive access",
        [WRITE_EXCLUSIVE_REGISTRANTS_ONLY] = "write exclusive, registrants only",
        [EXCLUSIVE_ACCESS_REGISTRANTS_ONLY] = "exclusive access, registrants only",
        [WRITE_EXCLUSIVE_ALL_REGISTRANTS] = "write exclusive, all registrants",
        [EXCLUSIVE_ACCESS_ALL_REGISTRANTS] = "exclusive access, all registrants",
    };
    return type < COUNT(names) ? names[type] : NULL;
}

struct registration *registration_of(const struct registrations *state, const struct nexus *nexus)
{
    for (unsigned i = 0; i < state->count; i++)
        if (state->list[i].transport == nexus->transport &&
            strcmp(state->list[i].host, nexus->name) == 0)
            return &state->list[i];
    return NULL;
}

struct registrations registrations_copy(const struct registrations *state)
{
    struct registrations copy = *state;
    copy.list = xcalloc(state->count + 1, sizeof *copy.list);
    for (unsigned i = 0; i < state->count; i++)
        copy.list[i] = state->list[i];
    return copy;
}

/* Whether the nexus holds the persistent reservation, or is a registrant under a type that admits
 * registrants. */
static bool shares_reservation(const struct registrations *state, const struct nexus *nexus)
{
    const struct registration *own = registration_of(state, nexus);
    return own && state->type && (own->holder || admits_registrants(state->type));
}

static bool explain_persistent(struct task *task, const struct registrations *state)
{
    task_explain(task, "hosts are registered for persistent reservations");
    for (unsigned i = state->count; i-- > 0;)
        if (holds_reservation(state, &state->list[i]))
            task_explain(task, "reserved by host %s (%s)", state->list[i].host,
                         reservation_type_name(state->type));
    return true;
}

static bool reserved_by_another(struct task *task)
{
    const struct nexus *holder = task_lun_state(task)->reserved_by;
    if (!holder || holder == task->nexus)
        return false;
    task_explain(task, "reserved by host %s", holder->name);
    return true;
}

static bool runs_under_reserve(const struct task *task)
{
    const struct command *command = task->command;
    const struct device_model *model = task->unit->model;
    if (opcodes_have(&model->runs_under_reserve, command->opcode, command->action))
        return true;
    return (command->flags & CMD_ANY_RESERVE) &&
           !opcodes_have(&model->conflicts_under_reserve, command->opcode, command->action);
}

bool reservation_conflicts(struct task *task)
{
    const struct command *command = task->command;
    const struct registrations *state = &task_lun_state(task)->registrations;
    if (command->harmless && command->harmless(task->cdb))
        return false;
    if (!runs_under_reserve(task) && reserved_by_another(task))
        return true;
    if (!state->type || (command->flags & CMD_ANY_PERSISTENT) ||
        shares_reservation(state, task->nexus))
        return false;
    bool write_exclusive = state->type == WRITE_EXCLUSIVE ||
                           state->type == WRITE_EXCLUSIVE_REGISTRANTS_ONLY ||
                           state->type == WRITE_EXCLUSIVE_ALL_REGISTRANTS;
    if (write_exclusive && (command->flags & CMD_READS))
        return false;
    return explain_persistent(task, state);
}

void reserve_end(struct lun_state *lun_state, const struct nexus *holder)
{
    if (lun_state->reserved_by && (!holder || lun_state->reserved_by == holder)) {
        lun_state->reserved_by = NULL;
        lun_state->losses++;
    }
}

struct reservation_history task_reservation_history(const struct task *task)
{
    const struct lun_state *lun_state = task_lun_state(task);
    pthread_mutex_lock(&task_target(task)->lock);
    struct reservation_history history = {
        lun_state->reserved_by == task->nexus ||
            shares_reservation(&lun_state->registrations, task->nexus),
        lun_state->losses, lun_state->preemptions};
    pthread_mutex_unlock(&task_target(task)->lock);
    return history;
}

static void set_reserved(struct task *task, bool reserve)
{
    struct target *target = task_target(task);
    struct lun_state *lun_state = task_lun_state(task);
    pthread_mutex_lock(&lun_state->persistent_lock);
    pthread_mutex_lock(&target->lock);
    if (lun_state->registrations.count > 0) {
        /* SPC-3 5.6.3: while hosts are registered, RESERVE and RELEASE succeed with no effect for a
         * host that shares the persistent reservation, and conflict for any other. */
        if (!shares_reservation(&lun_state->registrations, task->nexus)) {
            explain_persistent(task, &lun_state->registrations);
            task_conflict(task);
        }
    } else if (!reserve) {
        reserve_end(lun_state, task->nexus);
    } else if (reserved_by_another(task)) {
        task_conflict(task);
    } else {
        lun_state->reserved_by = task->nexus;
    }
    pthread_mutex_unlock(&target->lock);
    pthread_mutex_unlock(&lun_state->persistent_lock);
}

void spc_reserve(struct task *task)
{
    set_reserved(task, true);
}

void spc_release(struct task *task)
{
    set_reserved(task, false);
}

struct reservation_info target_reservations(struct target *target, unsigned lun)
{
    pthread_mutex_lock(&target->lock);
    const struct lun_state *lun_state = &target->lun_states[lun];
    struct reservation_info info = {
        .reserved_by = lun_state->reserved_by ? (int)lun_state->reserved_by->host : -1,
        .generation = lun_state->generation,
        .registrations = registrations_copy(&lun_state->registrations),
    };
    pthread_mutex_unlock(&target->lock);
    for (unsigned i = 0; i < info.registrations.count; i++)
        info.registrations.list[i].holder =
            holds_reservation(&info.registrations, &info.registrations.list[i]);
    return info;
}

void target_set_saver(struct target *target, reservation_saver *save, void *context)
{
    target->save = save;
    target->save_context = context;
}

void target_restore(struct target *target, unsigned lun, const struct registrations *state)
{
    free(target->lun_states[lun].registrations.list);
    target->lun_states[lun].registrations = registrations_copy(state);
}
