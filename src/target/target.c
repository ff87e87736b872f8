/* Creates and destroys the target, and adds its LUNs. */
#include "internal.h"

#include <stdlib.h>

struct target *target_create(unsigned lun_count)
{
    struct target *target = xcalloc(1, sizeof *target);
    pthread_mutex_init(&target->lock, NULL);
    pthread_cond_init(&target->changed, NULL);
    target->lun_count = lun_count;
    target->lun_states = xcalloc(lun_count, sizeof *target->lun_states);
    for (unsigned lun = 0; lun < lun_count; lun++)
        pthread_mutex_init(&target->lun_states[lun].persistent_lock, NULL);
    return target;
}

void target_destroy(struct target *target)
{
    if (!target)
        return;
    target_clear_faults(target, 0);
    FOR_EACH (nexus, target->nexuses) {
        if (*nexus)
            free((*nexus)->luns);
        free(*nexus);
    }
    for (unsigned lun = 0; lun < target->lun_count; lun++) {
        free(target->lun_states[lun].registrations.list);
        pthread_mutex_destroy(&target->lun_states[lun].persistent_lock);
    }
    pthread_cond_destroy(&target->changed);
    pthread_mutex_destroy(&target->lock);
    free(target->faults);
    free(target->evicted);
    free(target->lun_states);
    free(target);
}

void target_add_lun(struct target *target, unsigned number, struct lun *lun)
{
    lun->target = target;
    lun->number = number;
    target->lun_states[number].lun = lun;
    workspace_reset(&lun->workspace, RESET_POWER);
}

void lun_release(struct lun *lun)
{
    workspace_reset(&lun->workspace, RESET_POWER);
}
