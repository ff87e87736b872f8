/* Unit attentions: a queue for each nexus on each LUN (SAM-5 5.14). */
#include "internal.h"

void attention_add(struct itl *itl, uint16_t code)
{
    if (is_reset(code)) {
        /* A reset replaces every pending unit attention. Of two resets the one with the lower ASCQ
         * is kept, because it reports the wider reset. */
        if (itl->attention_count > 0 && is_reset(itl->attentions[0]))
            code = MIN(code, itl->attentions[0]);
        itl->attention_count = 0;
    }
    /* A code that is already queued moves to the back. So after a cartridge is removed, inserted
     * and removed again, the last unit attention matches the present state. */
    unsigned kept = 0;
    for (unsigned i = 0; i < itl->attention_count; i++)
        if (itl->attentions[i] != code)
            itl->attentions[kept++] = itl->attentions[i];
    if (kept < ATTENTIONS_MAX)
        itl->attentions[kept++] = code;
    itl->attention_count = kept;
}

uint16_t attention_take(struct itl *itl, bool resets_only)
{
    uint16_t code = itl->attentions[0];
    if (itl->attention_count == 0 || (resets_only && !is_reset(code)))
        return 0;
    itl->attention_count--;
    memmove(itl->attentions, itl->attentions + 1, itl->attention_count * sizeof code);
    itl->counts.resets += is_reset(code);
    itl->counts.media += code == ASC_NOT_READY_TO_READY_CHANGE;
    return code;
}

void target_attention(struct target *target, unsigned lun, const struct hosts *hosts, uint16_t code)
{
    pthread_mutex_lock(&target->lock);
    target->lun_states[lun].changed_at = ++target->sequence;
    for (unsigned host = 0; host < HOSTS_MAX && target->nexuses[host]; host++)
        if (hosts_has(hosts, host))
            attention_add(&target->nexuses[host]->luns[lun], code);
    pthread_mutex_unlock(&target->lock);
}
