/* Nexus loss and resets. Each first drains the tasks that it concerns, so that a PREVENT or a
 * RESERVE that was under way can't outlive the event that should have ended it. */
#include "internal.h"

#include <sys/socket.h>

static void lose_lun(struct nexus *nexus, unsigned number)
{
    struct target *target = nexus->target;
    struct lun_state *lun_state = &target->lun_states[number];
    struct hosts lost = hosts_only(nexus->host);
    target_fence(target, number, &lost, NULL, NULL);
    lun_state->lun->ops->forget(lun_state->lun, &lost);
    pthread_mutex_lock(&target->lock);
    reserve_end(lun_state, nexus);
    nexus->luns[number].present = false;
    attention_add(&nexus->luns[number], ASC_I_T_NEXUS_LOSS_OCCURRED);
    pthread_mutex_unlock(&target->lock);
    target_unfence(target, number);
}

void nexus_lose(struct nexus *nexus, unsigned lun)
{
    for (unsigned number = 0; number < nexus->target->lun_count; number++)
        if (lun == ALL_LUNS || lun == number)
            lose_lun(nexus, number);
    trace_event(nexus->target, nexus, lun, "I_T NEXUS LOSS");
}

unsigned target_drop(struct target *target, const char *name)
{
    unsigned count = 0;
    for (unsigned host = 0; host < HOSTS_MAX; host++) {
        struct host_info info;
        if (!target_host(target, host, &info))
            continue;
        pthread_mutex_lock(&target->lock);
        struct nexus *nexus = target->nexuses[host];
        bool named = nexus_answers_to(nexus, name);
        nexus->references += named;
        if (named && nexus->socket >= 0)
            shutdown(nexus->socket, SHUT_RDWR);
        pthread_mutex_unlock(&target->lock);
        if (named) {
            nexus_lose(nexus, ALL_LUNS);
            nexus_detach(nexus);
            count++;
        }
    }
    return count;
}

void target_clear_tasks(struct nexus *sender, unsigned lun)
{
    struct hosts all = hosts_all();
    target_fence(sender->target, lun, &all, sender, NULL);
    target_unfence(sender->target, lun);
    trace_event(sender->target, sender, lun, "CLEAR TASK SET");
}

static void reset_reservations(struct target *target, struct lun_state *lun_state, enum reset reset)
{
    pthread_mutex_lock(&target->lock);
    reserve_end(lun_state, NULL);
    if (reset == RESET_POWER) {
        lun_state->generation = 0;
        if (!lun_state->registrations.aptpl) {
            lun_state->registrations.count = 0;
            lun_state->registrations.type = 0;
        }
    }
    pthread_mutex_unlock(&target->lock);
}

void target_reset(struct target *target, enum reset reset, unsigned lun, struct nexus *sender,
                  bool sender_notified)
{
    static const struct {
        uint16_t code;
        const char *name;
    } kinds[] = {
        [RESET_LUN] = {ASC_BUS_DEVICE_RESET_FUNCTION_OCCURRED, "LOGICAL UNIT RESET"},
        [RESET_HARD] = {ASC_SCSI_BUS_RESET_OCCURRED, "HARD RESET"},
        [RESET_POWER] = {ASC_POWER_ON_OCCURRED, "POWER ON"},
    };
    if (reset == RESET_LUN && lun >= target->lun_count) /* LIO's backstore may outlive its LUN */
        return;
    struct hosts all = hosts_all();
    struct hosts notified = sender && sender_notified ? hosts_except(sender->host) : all;
    unsigned first = reset == RESET_LUN ? lun : 0;
    unsigned end = reset == RESET_LUN ? lun + 1 : target->lun_count;
    for (unsigned number = first; number < end; number++)
        target_fence(target, number, &all, sender, NULL);
    for (unsigned number = first; number < end; number++) {
        struct lun_state *lun_state = &target->lun_states[number];
        lun_state->lun->ops->forget(lun_state->lun, &all);
        lun_state->lun->ops->reset(lun_state->lun, reset);
        /* The fence keeps commands away from the workspace, but another reset may run at once, so
         * the lock is needed. */
        pthread_mutex_lock(&target->lock);
        workspace_reset(&lun_state->lun->workspace, reset);
        pthread_mutex_unlock(&target->lock);
        reset_reservations(target, lun_state, reset);
        target_attention(target, number, &notified, kinds[reset].code);
    }
    trace_event(target, sender, reset == RESET_LUN ? lun : ALL_LUNS, kinds[reset].name);
    for (unsigned number = first; number < end; number++)
        target_unfence(target, number);
}
