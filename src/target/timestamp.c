/* A device's clock: REPORT TIMESTAMP and SET TIMESTAMP (SPC-4 6.38, 6.44). */
#include "internal.h"

enum { TIMESTAMP_SIZE = 12, ORIGIN_POWER_ON = 0, ORIGIN_SET_TIMESTAMP = 2 };

void spc_report_timestamp(struct task *task)
{
    const struct workspace *workspace = &task->unit->workspace;
    uint8_t data[TIMESTAMP_SIZE] = {
        0, TIMESTAMP_SIZE - 2, workspace->timestamp_set ? ORIGIN_SET_TIMESTAMP : ORIGIN_POWER_ON};
    put_be(data + 4, 6, clock_ms() + workspace->timestamp_offset_ms);
    reply_add(&task->reply, data, sizeof data);
}

void spc_set_timestamp(struct task *task)
{
    struct workspace *workspace = &task->unit->workspace;
    if (task->out_size == 0)
        return;
    if (task->out_size < TIMESTAMP_SIZE) {
        task_bad_length(task);
    } else if (task->out[4] > 0xf0) { /* SPC-4 6.44: leaves the clock room to count up */
        task_bad_parameter(task, 4, WHOLE_BYTE);
    } else {
        workspace->timestamp_offset_ms = get_be(task->out + 4, 6) - clock_ms();
        workspace->timestamp_set = true;
        struct hosts others = hosts_except(task_host(task));
        target_attention(task->unit->target, task->lun, &others, ASC_TIMESTAMP_CHANGED);
    }
}
