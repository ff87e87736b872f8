/* PERSISTENT RESERVE OUT (SPC-3 5.6, 6.12). Each service action changes a copy of the LUN's
 * registrations. The copy replaces them only if the action succeeds and, with APTPL, the copy has
 * been stored. */
#include "internal.h"

#include <stdlib.h>

enum { PARAMETER_LIST_SIZE = 24 };

struct request {
    struct task *task;
    uint8_t type;
    uint64_t key, action_key;
    struct registrations state;
    uint16_t to_removed; /* the unit attention for other hosts that lose their registration */
    uint16_t to_kept;    /* the unit attention for other hosts that keep theirs */
    bool takes_over;     /* a PREEMPT takes the reservation, and not only registrations */
};

static struct registration *own(const struct request *request)
{
    return registration_of(&request->state, request->task->nexus);
}

static void release_reservation(struct request *request)
{
    struct registrations *state = &request->state;
    if (admits_registrants(state->type))
        request->to_kept = ASC_RESERVATIONS_RELEASED;
    state->type = 0;
    for (unsigned i = 0; i < state->count; i++)
        state->list[i].holder = false;
}

static void remove_entry(struct registrations *state, struct registration *entry)
{
    state->count--;
    memmove(entry, entry + 1, (size_t)(state->list + state->count - entry) * sizeof *entry);
}

/* Makes room in a full table by removing the oldest registration whose host is neither connected
 * nor the holder. Returns false if there is none. Only a registrant may CLEAR or PREEMPT, so a
 * table full of hosts that never return would otherwise stay full for good, and with APTPL through
 * every restart. */
static bool drop_stale_entry(struct request *request)
{
    struct target *target = task_target(request->task);
    struct registrations *state = &request->state;
    struct registration *entry = state->list;
    pthread_mutex_lock(&target->lock);
    while (entry < state->list + state->count &&
           (entry->holder || nexus_is_attached(target, entry->transport, entry->host)))
        entry++;
    pthread_mutex_unlock(&target->lock);
    if (entry == state->list + state->count)
        return false;
    log_line("LUN %u has %d registrations; the oldest unused one, of host %s, is dropped",
             request->task->lun, HOSTS_MAX, entry->host);
    request->to_removed = ASC_REGISTRATIONS_PREEMPTED;
    remove_entry(state, entry);
    return true;
}

static bool do_register(struct request *request)
{
    struct task *task = request->task;
    struct registrations *state = &request->state;
    struct registration *entry = own(request);
    if (!entry && !request->action_key)
        return true;
    if (!entry) {
        if (state->count >= HOSTS_MAX && !drop_stale_entry(request))
            return task_fail(task, KEY_ILLEGAL_REQUEST, ASC_INSUFFICIENT_REGISTRATION_RESOURCES);
        entry = &state->list[state->count++];
        *entry = (struct registration){.transport = task->nexus->transport};
        TEXT_COPY(entry->host, task->nexus->name);
    }
    entry->key = request->action_key;
    state->aptpl = get_bit(task->out[20], 0);
    if (!entry->key) {
        if (held_by_all(state->type) ? state->count == 1 : entry->holder)
            release_reservation(request);
        remove_entry(state, entry);
    }
    return true;
}

static bool check_type(const struct request *request)
{
    if (request->task->cdb[2] >> 4) /* only LU_SCOPE */
        return task_bad_cdb(request->task, 2, 7);
    return reservation_type_name(request->type) || task_bad_cdb(request->task, 2, 3);
}

static void take_reservation(struct request *request)
{
    request->state.type = request->type;
    own(request)->holder = !held_by_all(request->type);
}

static bool do_reserve(struct request *request)
{
    const struct registrations *state = &request->state;
    if (!check_type(request))
        return false;
    if (state->type && (!holds_reservation(state, own(request)) || state->type != request->type)) {
        task_explain(request->task, "already reserved (%s)", reservation_type_name(state->type));
        return task_conflict(request->task);
    }
    take_reservation(request);
    return true;
}

static bool do_release(struct request *request)
{
    if (!holds_reservation(&request->state, own(request)))
        return true;
    if (request->task->cdb[2] != request->state.type)
        return task_fail(request->task, KEY_ILLEGAL_REQUEST,
                         ASC_INVALID_RELEASE_OF_PERSISTENT_RESERVATION);
    release_reservation(request);
    return true;
}

static bool do_clear(struct request *request)
{
    request->state.count = 0;
    request->state.type = 0;
    request->to_removed = ASC_RESERVATIONS_PREEMPTED;
    return true;
}

/* SPC-3 5.6.10.4, figure 3. */
static bool do_preempt(struct request *request)
{
    struct registrations *state = &request->state;
    uint64_t key = request->action_key;
    bool everyone = held_by_all(state->type) && key == 0;
    bool takes_over = everyone;
    bool matched = everyone;
    if (key == 0 && !everyone)
        return task_bad_parameter(request->task, 8, WHOLE_BYTE);
    for (unsigned i = 0; i < state->count; i++) {
        matched |= state->list[i].key == key;
        takes_over |= state->list[i].key == key && state->list[i].holder;
    }
    if (!matched) {
        task_explain(request->task, "no host is registered with that key");
        return task_conflict(request->task);
    }
    if (takes_over && !check_type(request))
        return false;
    for (unsigned i = state->count; i-- > 0;) {
        struct registration *entry = &state->list[i];
        if ((everyone || entry->key == key) && !(takes_over && entry == own(request)))
            remove_entry(state, entry);
    }
    request->to_removed = ASC_REGISTRATIONS_PREEMPTED;
    if (takes_over && state->type != request->type)
        request->to_kept = ASC_RESERVATIONS_RELEASED;
    if (takes_over)
        take_reservation(request);
    request->takes_over = takes_over;
    if (state->count == 0)
        state->type = 0;
    return true;
}

static bool perform(struct request *request)
{
    static bool (*const actions[])(struct request *) = {
        [PROUT_REGISTER] = do_register,
        [PROUT_RESERVE] = do_reserve,
        [PROUT_RELEASE] = do_release,
        [PROUT_CLEAR] = do_clear,
        [PROUT_PREEMPT] = do_preempt,
        [PROUT_PREEMPT_AND_ABORT] = do_preempt,
        [PROUT_REGISTER_AND_IGNORE_EXISTING_KEY] = do_register,
    };
    struct task *task = request->task;
    int action = task->command->action;
    bool registers = actions[action] == do_register;
    if (task->out_size >= PARAMETER_LIST_SIZE && get_bit(task->out[20], 3))
        return task_bad_parameter(task, 20, 3); /* SPEC_I_PT */
    if (task->out_size != PARAMETER_LIST_SIZE)
        return task_bad_length(task);
    if (registers && get_bit(task->out[20], 2))
        return task_bad_parameter(task, 20, 2); /* ALL_TG_PT */
    request->key = get_be64(task->out);
    request->action_key = get_be64(task->out + 8);

    const struct registration *entry = own(request);
    bool key_fits = entry ? entry->key == request->key : registers && request->key == 0;
    if (!key_fits && action != PROUT_REGISTER_AND_IGNORE_EXISTING_KEY) {
        task_explain(task, "%s", entry ? "wrong reservation key" : "this host is not registered");
        return task_conflict(task);
    }
    return actions[action](request);
}

static bool store(struct request *request, bool was_stored)
{
    struct target *target = task_target(request->task);
    struct error error;
    if (!request->state.aptpl && !was_stored)
        return true;
    task_will_block(request->task);
    if (target->save(target->save_context, request->task->lun, &request->state, &error))
        return true;
    log_line("%s", error.text);
    task_explain(request->task, "%s", error.text);
    return task_fail(request->task, KEY_HARDWARE_ERROR, ASC_INTERNAL_TARGET_FAILURE);
}

/* Makes the copy current and tells the other registrants. Returns who lost a registration. */
static struct hosts install(struct request *request)
{
    struct task *task = request->task;
    struct target *target = task_target(task);
    struct lun_state *lun_state = task_lun_state(task);
    struct hosts removed = {{0}};
    pthread_mutex_lock(&target->lock);
    for (unsigned host = 0; host < HOSTS_MAX && target->nexuses[host]; host++) {
        struct nexus *nexus = target->nexuses[host];
        if (!registration_of(&lun_state->registrations, nexus))
            continue;
        bool kept = registration_of(&request->state, nexus);
        uint16_t code = kept ? request->to_kept : request->to_removed;
        hosts_set(&removed, host, !kept);
        if (code && nexus != task->nexus)
            attention_add(&nexus->luns[task->lun], code);
    }
    /* A registrant that has been evicted misses these unit attentions, so note the change for its
     * return. */
    if (request->to_kept || request->to_removed)
        lun_state->changed_at = ++target->sequence;
    struct registrations old = lun_state->registrations;
    lun_state->preemptions += request->takes_over;
    lun_state->losses += request->takes_over || (old.type && !request->state.type);
    lun_state->registrations = request->state;
    request->state = old;
    int action = task->command->action;
    lun_state->generation += action != PROUT_RESERVE && action != PROUT_RELEASE;
    pthread_mutex_unlock(&target->lock);
    return removed;
}

void spc_persistent_out(struct task *task)
{
    struct target *target = task_target(task);
    struct lun_state *lun_state = task_lun_state(task);
    struct hosts removed = {{0}};
    pthread_mutex_lock(&lun_state->persistent_lock);
    pthread_mutex_lock(&target->lock);
    bool reserved = lun_state->reserved_by != NULL;
    struct request request = {.task = task,
                              .type = task->cdb[2] & 0x0f,
                              .state = registrations_copy(&lun_state->registrations)};
    pthread_mutex_unlock(&target->lock);

    bool was_stored = request.state.aptpl;
    if (reserved) { /* SPC-2 5.5.1 */
        task_explain(task, "a RESERVE is in force");
        task_conflict(task);
    } else if (perform(&request) && store(&request, was_stored)) {
        removed = install(&request);
    }
    pthread_mutex_unlock(&lun_state->persistent_lock);
    free(request.state.list);

    if (task->command->action == PROUT_PREEMPT_AND_ABORT && hosts_any(&removed)) {
        task_will_block(task);
        target_fence(target, task->lun, &removed, task->nexus, task);
        task->unit->ops->forget(task->unit, &removed);
        target_unfence(target, task->lun);
    }
}
