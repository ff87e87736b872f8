/* The order in which one nexus's commands run. Each transport owns its threads and queues the
 * commands that must wait, so the target sees only the oldest of a nexus's commands to a drive. */
#include "internal.h"

/* A drive's commands depend on the position that earlier ones leave. The changer's don't, so a slow
 * move delays no other. INQUIRY never waits. */
static bool is_ordered(const struct task *task)
{
    return task->cdb[0] != OP_INQUIRY &&
           target_lun_type(task_target(task), task->lun) != DEVICE_CHANGER;
}

bool task_waits_for(const struct task *later, const struct task *earlier)
{
    return later->lun == earlier->lun && is_ordered(later) && is_ordered(earlier);
}

/* The commands that waited for an aborted one are aborted too, or a later WRITE would land in its
 * place on the tape. That isn't done when the host itself aborted the command: it knows of the gap,
 * and names each command that it wants ended. */
void task_follow_abort(struct task *later, const struct task *ended)
{
    if (ended->aborted && !ended->cancelled && task_waits_for(later, ended))
        later->aborted = true;
}
