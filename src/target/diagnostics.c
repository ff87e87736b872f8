/*
 * SEND DIAGNOSTIC and RECEIVE DIAGNOSTIC RESULTS (SPC-4 6.42, 6.28): the self-test, and IBM's page
 * 80h, with which LTFS has a drive make a dump.
 */
#include "internal.h"

#include <stdlib.h>

enum { SUPPORTED_PAGES = 0x00, VENDOR_DIAGNOSTIC = 0x80, PAGE_HEADER = 4, VENDOR_PAGE_SIZE = 8 };
enum { FORCE_DUMP = 0x0160, FORCE_MINI_DUMP = 0x0163 };

/* The self-test fails if the device needs manual intervention, or with the device's own sense if
 * that is LOGICAL UNIT NOT READY. It passes in other states, such as an empty drive. */
static void self_test(struct task *task)
{
    if (task->unit->ops->ready(task))
        return;
    if (task->sense.code == ASC_MANUAL_INTERVENTION_REQUIRED)
        task_fail(task, KEY_HARDWARE_ERROR, ASC_MECHANICAL_POSITIONING_ERROR);
    else if (task->sense.code >> 8 != ASC_LOGICAL_UNIT_NOT_READY >> 8)
        task->status = STATUS_GOOD;
}

static bool force_dump(struct task *task)
{
    struct lun *lun = task->unit;
    if (task->out_size != VENDOR_PAGE_SIZE)
        return task_bad_parameter(task, 2, WHOLE_BYTE);
    unsigned id = get_be16(task->out + PAGE_HEADER);
    if (id != FORCE_DUMP && id != FORCE_MINI_DUMP)
        return task_bad_parameter(task, PAGE_HEADER, WHOLE_BYTE);
    free(lun->workspace.dump);
    FILE *out = xmemstream(&lun->workspace.dump, &lun->workspace.dump_size);
    lun->ops->dump(lun, out);
    fclose(out);
    return true;
}

static bool run_page(struct task *task)
{
    if (task->out_size < PAGE_HEADER ||
        task->out_size != PAGE_HEADER + (size_t)get_be16(task->out + 2))
        return task_bad_length(task);
    if (task->out[0] == VENDOR_DIAGNOSTIC && task->unit->ops->dump)
        return force_dump(task);
    if (task->out[0] != SUPPORTED_PAGES)
        return task_bad_parameter(task, 0, WHOLE_BYTE);
    return task->out_size == PAGE_HEADER || task_bad_parameter(task, 2, WHOLE_BYTE);
}

void spc_send_diagnostic(struct task *task)
{
    bool tests_itself = get_bit(task->cdb[1], 2);
    bool has_pages =
        opcodes_have(&task->unit->model->commands, OP_RECEIVE_DIAGNOSTIC_RESULTS, NO_ACTION);
    if (task->cdb[1] >> 5)
        task_bad_cdb(task, 1, 7); /* SELF-TEST CODE */
    else if (task->out_size > 0 && (tests_itself || !has_pages))
        task_bad_cdb(task, 3, WHOLE_BYTE);
    else if (tests_itself)
        self_test(task);
    else if (task->out_size > 0 && !get_bit(task->cdb[1], 4))
        task_bad_cdb(task, 1, 4); /* PF */
    else if (task->out_size > 0 && run_page(task))
        task->unit->workspace.diagnostic_page = task->out[0];
}

/* Forcing a dump gives no diagnostic results, so page 80h is a header alone. */
void spc_receive_diagnostic_results(struct task *task)
{
    const struct lun *lun = task->unit;
    uint8_t code = get_bit(task->cdb[1], 0) ? task->cdb[2] : lun->workspace.diagnostic_page;
    uint8_t count = lun->ops->dump ? 2 : 1;
    if (code == SUPPORTED_PAGES)
        reply_add(&task->reply, (uint8_t[]){code, 0, 0, count, SUPPORTED_PAGES, VENDOR_DIAGNOSTIC},
                  PAGE_HEADER + count);
    else if (code == VENDOR_DIAGNOSTIC && lun->ops->dump)
        reply_add(&task->reply, (uint8_t[PAGE_HEADER]){code}, PAGE_HEADER);
    else
        task_bad_cdb(task, 2, WHOLE_BYTE);
}
