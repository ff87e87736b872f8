/* Runs one command: admits it to its LUN, applies the fault rules, dispatches it and traces it. */
#include "internal.h"

#include <stdlib.h>
#include <sys/resource.h>

/* Keeps encryption keys out of core dumps. A key is in the transport's buffer even if its command
 * is refused. The limit is 1 and not 0, because the kernel ignores any other limit when it pipes a
 * dump to a program. */
static void forbid_core_dumps(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){1, 1});
}

static void report_false_success(struct task *task)
{
    static const char note[] = "its host reset the LUN meanwhile, and was told GOOD";
    char cause[REASON_SIZE - sizeof note - 2];
    TEXT_COPY(cause, task->reason);
    task_explain(task, "%s%s%s", cause, cause[0] ? "; " : "", note);
    log_line("command %02Xh of host %s failed on LUN %u, but %s", task->cdb[0], task->nexus->name,
             task->lun, note);
}

void target_execute(struct task *task)
{
    struct target *target = task_target(task);
    bool exists = task->lun < target->lun_count;
    struct fired_rules fired;
    task->wake_fd = -1;
    if (task->socket && !task->socket_checked_at)
        task->socket_checked_at = clock_ms();
    task->reply.limit = SIZE_MAX;
    if (task->cdb[0] == OP_SECURITY_PROTOCOL_OUT)
        forbid_core_dumps();

    pthread_mutex_lock(&target->lock);
    task->nexus->commands++;
    task->traced = target->tracer_count > 0;
    if (exists)
        task_admit(task);
    bool faulty = exists && target->fault_count > 0 && !task->hurried && fault_match(task, &fired);
    pthread_mutex_unlock(&target->lock);

    uint64_t started = task->traced ? clock_us() : 0;
    if (faulty)
        fault_run(task, &fired);
    else
        task_dispatch(task);
    if (task->unit)
        task->sense.padding = (uint8_t)(task->unit->model->sense_size - SENSE_SIZE);
    if (task->hurried && task->status != STATUS_GOOD)
        report_false_success(task);

    pthread_mutex_lock(&target->lock);
    if (exists)
        task_retire(task);
    if (task->traced)
        trace_task(task, started);
    pthread_mutex_unlock(&target->lock);

    if (task->end == TASK_DROPPED)
        nexus_lose(task->nexus, ALL_LUNS);
}
