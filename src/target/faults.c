/* Fault rules: which command they catch, and what they do to it. */
#include "internal.h"

#include <stdlib.h>

bool fault_op_check(const char *op, struct error *error)
{
    uint64_t opcode;
    if (opcode_named(op, NULL) || (parse_number(op, UINT8_MAX, &opcode) && op[1] == 'x'))
        return true;
    return FAIL_USAGE(error,
                      "\"%.64s\" is not a command: give an opcode such as 0xa5, or a name such as "
                      "move-medium or mode-sense-6",
                      op);
}

static uint8_t *copy_reply(const struct fault *fault)
{
    if (fault->action != FAULT_REPLY)
        return NULL;
    uint8_t *copy = xcalloc(fault->amount, 1);
    if (fault->amount > 0)
        memcpy(copy, fault->reply, fault->amount);
    return copy;
}

bool target_add_fault(struct target *target, const struct fault *fault, struct error *error)
{
    if (fault->lun != ALL_LUNS && fault->lun >= target->lun_count)
        return FAIL_USAGE(error, "there is no LUN %u: use 0 to %u", fault->lun,
                          target->lun_count - 1);
    pthread_mutex_lock(&target->lock);
    bool room = target->fault_count < FAULTS_MAX;
    if (room) {
        target->faults = xrealloc(target->faults, target->fault_count + 1, sizeof *fault);
        target->faults[target->fault_count] = *fault;
        target->faults[target->fault_count++].reply = copy_reply(fault);
    }
    pthread_mutex_unlock(&target->lock);
    return room || FAIL(error, "there are %d fault rules already; clear some", FAULTS_MAX);
}

unsigned target_clear_faults(struct target *target, unsigned id)
{
    pthread_mutex_lock(&target->lock);
    unsigned before = target->fault_count;
    target->fault_count = 0;
    for (unsigned i = 0; i < before; i++) {
        if (id && target->faults[i].id != id)
            target->faults[target->fault_count++] = target->faults[i];
        else
            free(target->faults[i].reply);
    }
    for (unsigned lun = 0; lun < target->lun_count; lun++)
        for (struct task *task = target->lun_states[lun].tasks; task; task = task->next)
            if (task->held_by && (!id || task->held_by == id))
                task_abort_locked(task, false);
    unsigned removed = before - target->fault_count;
    pthread_mutex_unlock(&target->lock);
    return removed;
}

struct fault *target_faults(struct target *target, unsigned *count)
{
    pthread_mutex_lock(&target->lock);
    *count = target->fault_count;
    struct fault *copy = xcalloc(*count, sizeof *copy);
    for (unsigned i = 0; i < *count; i++) {
        copy[i] = target->faults[i];
        copy[i].reply = NULL;
    }
    pthread_mutex_unlock(&target->lock);
    return copy;
}

static bool catches(const struct fault *fault, const struct task *task)
{
    if ((fault->lun != ALL_LUNS && fault->lun != task->lun) ||
        (fault->host[0] && !nexus_answers_to(task->nexus, fault->host)))
        return false;
    uint64_t opcode;
    if (parse_number(fault->op, UINT8_MAX, &opcode))
        return opcode == task->cdb[0];
    const struct opcode_info *actual = opcode_find(task->unit->type, task->cdb);
    for (const struct opcode_info *row = NULL; (row = opcode_named(fault->op, row));)
        if (row == actual)
            return true;
    return false;
}

/* Every rule counts every command that it catches, so that one rule never shifts another's
 * --skip. Of those that are due, the oldest fires. */
bool fault_match(struct task *task, struct fault *fired)
{
    struct target *target = task_target(task);
    bool found = false;
    for (unsigned i = 0; i < target->fault_count; i++) {
        struct fault *fault = &target->faults[i];
        if (!catches(fault, task) || ++fault->seen <= fault->skip || found ||
            (fault->times && fault->hits >= fault->times))
            continue;
        found = true;
        fault->hits++;
        *fired = *fault;
        fired->reply = copy_reply(fault);
        task->held_by = fault->action == FAULT_HANG ? fault->id : 0;
    }
    return found;
}

static void replace_answer(struct task *task, const struct fault *fault)
{
    struct reply *reply = &task->reply;
    switch (fault->action) {
    case FAULT_SENSE: /* an applied command keeps its data, as with a recovered error */
        task_fail_sense(task, fault->sense);
        break;
    case FAULT_STATUS:
        task->status = fault->status;
        reply->length = 0;
        break;
    case FAULT_REPLY:
        task->status = STATUS_GOOD;
        *reply = (struct reply){reply->data, reply->capacity, reply->capacity, 0};
        reply_add(reply, fault->reply, fault->amount);
        break;
    case FAULT_TRUNCATE:
        reply->limit = MIN(reply->limit, fault->amount);
        break;
    case FAULT_DELAY:
        if (task_sleep(task, clock_ms() + fault->amount) && !fault->applied)
            task_dispatch(task);
        break;
    case FAULT_HANG:
        task_sleep(task, NEVER);
        break;
    case FAULT_DROP:
        task->end = TASK_DROPPED;
        task->status = STATUS_TASK_ABORTED;
        reply->length = 0;
        break;
    }
}

void fault_run(struct task *task, struct fault *fired)
{
    if (fired->applied || fired->action == FAULT_TRUNCATE)
        task_dispatch(task);
    /* A unit attention is told once. Replacing it would lose it for good. */
    if (task->status != STATUS_CHECK_CONDITION || task->sense.key != KEY_UNIT_ATTENTION) {
        replace_answer(task, fired);
        if (!task->reason[0] || fired->action != FAULT_DELAY)
            task_explain(task, "fault rule %u", fired->id);
    }
    free(fired->reply);
}
