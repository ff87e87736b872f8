/* Looks up the target's LUNs and their types. */
#include "internal.h"

#include <stdlib.h>

const struct lun *target_lun(const struct target *target, unsigned number)
{
    return target->lun_states[number].lun;
}

unsigned target_lun_count(const struct target *target)
{
    return target->lun_count;
}

enum device_type target_lun_type(const struct target *target, unsigned lun)
{
    const struct lun *unit = lun < target->lun_count ? target->lun_states[lun].lun : NULL;
    return unit ? unit->type : DEVICE_TAPE;
}
