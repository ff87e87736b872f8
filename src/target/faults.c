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
                task_wake_locked(task);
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

static bool is_used_up(const struct fault *fault)
{
    return fault->times && fault->hits >= fault->times;
}

/* Every rule counts every command that it catches, so that one rule never shifts another's --skip.
 * Every delay that is due fires. Of the other rules that are due, only the oldest fires. */
bool fault_match(struct task *task, struct fired_rules *fired)
{
    struct target *target = task_target(task);
    fired->delay_count = fired->action_count = fired->chosen = 0;
    for (unsigned i = 0; i < target->fault_count; i++) {
        struct fault *fault = &target->faults[i];
        if (!catches(fault, task) || ++fault->seen <= fault->skip || is_used_up(fault))
            continue;
        if (fault->action == FAULT_DELAY) {
            fault->hits++;
            fired->delay_began[fired->delay_count] = false;
            fired->delays[fired->delay_count++] = fault->id;
        } else {
            fault->hits += fired->action_count == 0;
            fired->actions[fired->action_count++] = fault->id;
        }
    }
    return fired->action_count > 0 || fired->delay_count > 0;
}

/* The caller holds target.lock. Returns NULL if the rule has been cleared. */
static struct fault *find_rule(const struct target *target, unsigned id)
{
    for (unsigned i = 0; i < target->fault_count; i++)
        if (target->faults[i].id == id)
            return &target->faults[i];
    return NULL;
}

/* Returns false if the rule has been cleared. The caller frees the copy's reply. */
static bool copy_rule(struct target *target, unsigned id, struct fault *copy)
{
    pthread_mutex_lock(&target->lock);
    const struct fault *rule = find_rule(target, id);
    if (rule) {
        *copy = *rule;
        copy->reply = copy_reply(rule);
    }
    pthread_mutex_unlock(&target->lock);
    return rule != NULL;
}

static bool rule_exists(struct target *target, unsigned id)
{
    pthread_mutex_lock(&target->lock);
    bool exists = find_rule(target, id) != NULL;
    pthread_mutex_unlock(&target->lock);
    return exists;
}

static bool lets_it_run(const struct fault *rule)
{
    return rule->applied || rule->action == FAULT_TRUNCATE;
}

/* Copies the rule that is to act. If the chosen one has been cleared, the next that was due takes
 * its place; once the command `has_run`, only one that would have let it run. Returns false if none
 * is left. The caller frees the copy's reply. */
static bool choose_action(struct target *target, struct fired_rules *fired, bool has_run,
                          struct fault *copy)
{
    for (unsigned first = fired->chosen; fired->chosen < fired->action_count; fired->chosen++) {
        unsigned id = fired->actions[fired->chosen];
        pthread_mutex_lock(&target->lock);
        struct fault *rule = find_rule(target, id);
        bool steps_in =
            rule && fired->chosen > first && !is_used_up(rule) && (!has_run || lets_it_run(rule));
        if (steps_in)
            rule->hits++;
        pthread_mutex_unlock(&target->lock);
        if ((steps_in || fired->chosen == first) && copy_rule(target, id, copy))
            return true;
    }
    return false;
}

/* Uncounts a hit when the command ended before the rule could act, so that the rule is still due
 * for the next command. */
static void take_back_hit(struct target *target, unsigned id)
{
    pthread_mutex_lock(&target->lock);
    struct fault *rule = find_rule(target, id);
    if (rule)
        rule->hits--;
    pthread_mutex_unlock(&target->lock);
}

static bool is_held(struct task *task, unsigned id, uint64_t until)
{
    struct target *target = task_target(task);
    pthread_mutex_lock(&target->lock);
    bool held = !task->hurried && clock_ms() < until && find_rule(target, id);
    task->held_by = held ? id : 0;
    pthread_mutex_unlock(&target->lock);
    return held;
}

/* Waits until that time, or until the rule is cleared. Returns false if the task was aborted. */
static bool hold(struct task *task, unsigned id, uint64_t until)
{
    while (is_held(task, id, until)) {
        if (!task_wait(task, until)) {
            task_explain(task, "fault rule %u", id);
            return false;
        }
    }
    return true;
}

/* Waits out the delays that come before the command, or with `applied` those that come after it.
 * Returns false if the task was aborted. */
static bool delay(struct task *task, struct fired_rules *fired, bool applied)
{
    struct fault rule;
    for (unsigned i = 0; i < fired->delay_count; i++) {
        if (!copy_rule(task_target(task), fired->delays[i], &rule) || rule.applied != applied)
            continue;
        fired->delay_began[i] = true;
        if (!hold(task, rule.id, clock_ms() + rule.amount))
            return false;
    }
    return true;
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
        if (task->status != STATUS_GOOD) /* the device's refusal keeps its own reason */
            return;
        break;
    case FAULT_DELAY:
        break;
    case FAULT_HANG:
        if (hold(task, fault->id, NEVER) && task->hurried) {
            if (!fault->applied)
                task_dispatch(task);
            return;
        }
        task->aborted = true;
        task_continues(task);
        break;
    case FAULT_DROP:
        task->end = TASK_DROPPED;
        task->status = STATUS_TASK_ABORTED;
        reply->length = 0;
        break;
    }
    task_explain(task, "fault rule %u", fault->id);
}

/* A unit attention is reported only once, so a rule that replaced it would lose it for good. */
static bool is_attention(const struct task *task)
{
    return task->status == STATUS_CHECK_CONDITION && task->sense.key == KEY_UNIT_ATTENTION;
}

static void take_back_hits(struct target *target, const struct fired_rules *fired)
{
    for (unsigned i = 0; i < fired->delay_count; i++)
        if (!fired->delay_began[i])
            take_back_hit(target, fired->delays[i]);
    if (fired->chosen < fired->action_count)
        take_back_hit(target, fired->actions[fired->chosen]);
}

void fault_run(struct task *task, struct fired_rules *fired)
{
    struct target *target = task_target(task);
    struct fault rule = {0};
    bool goes_on = delay(task, fired, false);
    bool spared = task->hurried;
    bool acts = goes_on && !spared && choose_action(target, fired, false, &rule);
    bool runs = !acts || lets_it_run(&rule);
    if (goes_on && runs) {
        task_dispatch(task);
        goes_on = task->status != STATUS_TASK_ABORTED;
    }
    goes_on = goes_on && (is_attention(task) || delay(task, fired, true));
    if (goes_on && acts && !rule_exists(target, rule.id)) { /* it was cleared during a delay */
        free(rule.reply);
        rule.reply = NULL;
        acts = choose_action(target, fired, runs, &rule);
        if (!runs && (!acts || lets_it_run(&rule))) {
            task_dispatch(task);
            goes_on = task->status != STATUS_TASK_ABORTED;
        }
    }
    if (!goes_on || spared)
        take_back_hits(target, fired);
    else if (acts && !is_attention(task))
        replace_answer(task, &rule);
    else if (task->status == STATUS_GOOD && fired->delay_count > 0)
        task_explain(task, "fault rule %u", fired->delays[0]);
    free(rule.reply);
}
