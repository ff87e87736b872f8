/* Chooses the nexus to evict when the table is full, and tells its host if that returns.
 *
 * A host that returns gets a new nexus, and normally learns of the loss from that nexus's power-on
 * unit attention, as after a power cycle. The hosts of `vsmc run` start without that unit
 * attention, so the target remembers which of them it has evicted. */
#include "internal.h"

/* The nexus with the lowest rank is evicted first. A registered host may be evicted, because its
 * registration is kept by name and so outlives its row. */
enum eviction_rank {
    RANK_LOST,
    RANK_IDLE,
    RANK_REGISTERED,
    RANK_LOST_BUT_PINNED,
    RANK_NEVER,
};

struct prevention_snapshot eviction_prepare(struct target *target)
{
    struct prevention_snapshot snapshot = {.sequence = target->sequence};
    if (!target->nexuses[HOSTS_MAX - 1])
        return snapshot;
    pthread_mutex_unlock(&target->lock);
    for (unsigned number = 0; number < target->lun_count; number++) {
        struct lun *lun = target->lun_states[number].lun;
        struct hosts preventers = lun->ops->preventers(lun);
        hosts_join(&snapshot.preventers, &preventers);
    }
    pthread_mutex_lock(&target->lock);
    return snapshot;
}

static enum eviction_rank rank_of(const struct nexus *nexus,
                                  const struct prevention_snapshot *snapshot)
{
    bool pinned = false;
    bool registered = false;
    if (nexus->references > 0 || nexus->used_at > snapshot->sequence ||
        hosts_has(&snapshot->preventers, nexus->host))
        return RANK_NEVER;
    for (unsigned lun = 0; lun < nexus->target->lun_count; lun++) {
        const struct lun_state *lun_state = &nexus->target->lun_states[lun];
        if (lun_state->reserved_by == nexus)
            return RANK_NEVER;
        pinned |= hosts_has(&lun_state->pinned, nexus->host);
        registered |= registration_of(&lun_state->registrations, nexus) != NULL;
    }
    if (!nexus_is_present(nexus))
        return pinned ? RANK_LOST_BUT_PINNED : RANK_LOST;
    if (pinned)
        return RANK_NEVER;
    return registered ? RANK_REGISTERED : RANK_IDLE;
}

static void evict(const struct nexus *nexus)
{
    struct target *target = nexus->target;
    struct evicted_host evicted = {text_hash(nexus->name), target->sequence};
    for (unsigned lun = 0; lun < target->lun_count; lun++) {
        bool loses = nexus->luns[lun].attention_count > 0 || nexus->luns[lun].has_state;
        evicted.losses[lun / 8] |= bit_if(loses, lun % 8);
        hosts_set(&target->lun_states[lun].pinned, nexus->host, false);
    }
    if (nexus->transport == TRANSPORT_RUN) {
        target->evicted = xgrow(target->evicted, target->evicted_count, sizeof evicted);
        target->evicted[target->evicted_count++] = evicted;
    }
    target->evictions++;
}

struct nexus *eviction_make_room(struct target *target, const struct prevention_snapshot *snapshot)
{
    struct nexus *best = NULL;
    enum eviction_rank least = RANK_NEVER;
    for (unsigned host = 0; host < HOSTS_MAX; host++) {
        if (target->nexuses[host])
            continue;
        struct nexus *nexus = target->nexuses[host] = xcalloc(1, sizeof *nexus);
        *nexus = (struct nexus){.target = target, .host = host, .socket = -1};
        nexus->luns = xcalloc(target->lun_count, sizeof *nexus->luns);
        return nexus;
    }
    FOR_EACH (row, target->nexuses) {
        enum eviction_rank rank = rank_of(*row, snapshot);
        if (rank < least || (best && rank == least && (*row)->used_at < best->used_at)) {
            best = *row;
            least = rank;
        }
    }
    if (best)
        evict(best);
    return best;
}

void eviction_notify_on_return(struct nexus *nexus)
{
    struct target *target = nexus->target;
    uint64_t hash = text_hash(nexus->name);
    for (size_t i = 0; nexus->transport == TRANSPORT_RUN && i < target->evicted_count; i++) {
        const struct evicted_host *evicted = &target->evicted[i];
        if (evicted->name_hash != hash)
            continue;
        for (unsigned lun = 0; lun < target->lun_count; lun++)
            if (get_bit(evicted->losses[lun / 8], lun % 8) ||
                target->lun_states[lun].changed_at > evicted->sequence)
                attention_add(&nexus->luns[lun], ASC_POWER_ON_OR_RESET_OCCURRED);
        target->evicted[i] = target->evicted[--target->evicted_count];
        return;
    }
}

void task_note_state(const struct task *task)
{
    pthread_mutex_lock(&task_target(task)->lock);
    task->nexus->luns[task->lun].has_state = true;
    pthread_mutex_unlock(&task_target(task)->lock);
}

void target_pin_hosts(struct target *target, unsigned lun, const struct hosts *hosts)
{
    pthread_mutex_lock(&target->lock);
    target->lun_states[lun].pinned = *hosts;
    FOR_EACH_HOST (host, hosts)
        target->nexuses[host]->luns[lun].has_state = true;
    pthread_mutex_unlock(&target->lock);
}

uint64_t target_evictions(const struct target *target)
{
    return target->evictions;
}

uint64_t target_generation(struct target *target, unsigned host)
{
    pthread_mutex_lock(&target->lock);
    uint64_t generation = target->nexuses[host] ? target->nexuses[host]->generation : 0;
    pthread_mutex_unlock(&target->lock);
    return generation;
}
