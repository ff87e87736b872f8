/* The commands that every LUN has (SPC-4), and the small ones among their handlers. */
#include "internal.h"

static void test_unit_ready(struct task *task)
{
    (void)task; /* its row has CMD_NEEDS_READY, so the dispatcher has checked readiness */
}

static void request_sense(struct task *task)
{
    struct target *target = task_target(task);
    struct sense sense = {.key = KEY_ILLEGAL_REQUEST, .code = ASC_LOGICAL_UNIT_NOT_SUPPORTED};
    if (task->unit) {
        pthread_mutex_lock(&target->lock);
        uint16_t attention = attention_take(&task->nexus->luns[task->lun], false);
        pthread_mutex_unlock(&target->lock);
        sense = (struct sense){.key = attention ? KEY_UNIT_ATTENTION : 0, .code = attention};
        if (!attention && !task->unit->ops->ready(task)) {
            sense = task->sense;
            task->status = STATUS_GOOD;
        }
    }
    uint8_t data[SENSE_SIZE];
    uint8_t padded[SENSE_MAX];
    sense.padding = task->unit ? (uint8_t)(task->unit->model->sense_size - SENSE_SIZE) : 0;
    sense_encode(&sense, data);
    reply_add(&task->reply, padded, sense_pad(data, padded));
}

static void report_luns(struct task *task)
{
    enum { SELECT_ORDINARY, SELECT_WELL_KNOWN, SELECT_ALL };
    uint8_t select = task->cdb[2];
    if (select > SELECT_ALL) {
        task_bad_cdb(task, 2, WHOLE_BYTE);
        return;
    }
    uint64_t count = select == SELECT_WELL_KNOWN ? 0 : task_target(task)->lun_count;
    reply_add_be(&task->reply, 4, 8 * count);
    reply_add_be(&task->reply, 4, 0);
    for (uint64_t lun = 0; lun < count; lun++)
        reply_add_be(&task->reply, 8, lun << 48);
}

enum { ALWAYS = CMD_ANY_ATTENTION | CMD_ANY_RESERVATION };
/* The reservation commands decide their own conflicts. */
enum { RESERVING = CMD_ANY_RESERVATION | CMD_UNLOCKED };

// clang-format off
#define PERSISTENT_IN(action) \
    {OP_PERSISTENT_RESERVE_IN, action, spc_persistent_in, RESERVING, ALLOCATION(7, 2), \
     {0x1f, 0, 0, 0, 0, 0, 0xff, 0xff}}
#define PERSISTENT_OUT(action) \
    {OP_PERSISTENT_RESERVE_OUT, action, spc_persistent_out, RESERVING, PARAMETERS(5, 4), \
     {0x1f, 0xff, 0, 0, 0xff, 0xff, 0xff, 0xff}}

const struct command spc_commands[] = {
    {OP_TEST_UNIT_READY, NO_ACTION, test_unit_ready, CMD_NEEDS_READY | CMD_ANY_PERSISTENT, NO_LENGTH, {0}},
    {OP_REQUEST_SENSE, NO_ACTION, request_sense, ALWAYS, ALLOCATION(4, 1), {0, 0, 0, 0xff}, 1},
    {OP_INQUIRY, NO_ACTION, spc_inquiry, ALWAYS | CMD_UNLOCKED, ALLOCATION(3, 2), {0x01, 0xff, 0xff, 0xff}},
    {OP_MODE_SELECT_6, NO_ACTION, spc_mode_select, 0, PARAMETERS(4, 1), {0x11, 0, 0, 0xff}},
    {OP_RESERVE_6, NO_ACTION, spc_reserve, RESERVING, NO_LENGTH, {0}, 1},
    {OP_RELEASE_6, NO_ACTION, spc_release, RESERVING, NO_LENGTH, {0}, 1},
    {OP_MODE_SENSE_6, NO_ACTION, spc_mode_sense, CMD_READS, ALLOCATION(4, 1), {0x08, 0xff, 0xff, 0xff}},
    {OP_RECEIVE_DIAGNOSTIC_RESULTS, NO_ACTION, spc_receive_diagnostic_results, CMD_READS, ALLOCATION(3, 2),
     {0x01, 0xff, 0xff, 0xff}},
    {OP_SEND_DIAGNOSTIC, NO_ACTION, spc_send_diagnostic, 0, PARAMETERS(3, 2), {0x17, 0, 0xff, 0xff}},
    {OP_WRITE_BUFFER, NO_ACTION, spc_write_buffer, 0, PARAMETERS(6, 3),
     {0x1f, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
    {OP_READ_BUFFER, NO_ACTION, spc_read_buffer, CMD_READS, ALLOCATION(6, 3),
     {0x1f, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
    {OP_LOG_SELECT, NO_ACTION, spc_log_select, 0, PARAMETERS(7, 2), {0x02, 0xff, 0, 0, 0, 0, 0xff, 0xff}, 1},
    {OP_LOG_SENSE, NO_ACTION, spc_log_sense, CMD_ANY_RESERVATION, ALLOCATION(7, 2),
     {0, 0xff, 0xff, 0, 0xff, 0xff, 0xff, 0xff}, 1},
    {OP_MODE_SELECT_10, NO_ACTION, spc_mode_select, 0, PARAMETERS(7, 2), {0x11, 0, 0, 0, 0, 0, 0xff, 0xff}},
    {OP_RESERVE_10, NO_ACTION, spc_reserve, RESERVING, NO_LENGTH, {0}, 1},
    {OP_RELEASE_10, NO_ACTION, spc_release, RESERVING, NO_LENGTH, {0}, 1},
    {OP_MODE_SENSE_10, NO_ACTION, spc_mode_sense, CMD_READS, ALLOCATION(7, 2),
     {0x18, 0xff, 0xff, 0, 0, 0, 0xff, 0xff}},
    PERSISTENT_IN(PRIN_READ_KEYS),
    PERSISTENT_IN(PRIN_READ_RESERVATION),
    PERSISTENT_IN(PRIN_REPORT_CAPABILITIES),
    PERSISTENT_IN(PRIN_READ_FULL_STATUS),
    PERSISTENT_OUT(PROUT_REGISTER),
    PERSISTENT_OUT(PROUT_RESERVE),
    PERSISTENT_OUT(PROUT_RELEASE),
    PERSISTENT_OUT(PROUT_CLEAR),
    PERSISTENT_OUT(PROUT_PREEMPT),
    PERSISTENT_OUT(PROUT_PREEMPT_AND_ABORT),
    PERSISTENT_OUT(PROUT_REGISTER_AND_IGNORE_EXISTING_KEY),
    {OP_REPORT_LUNS, NO_ACTION, report_luns, ALWAYS | CMD_UNLOCKED, ALLOCATION(6, 4),
     {0, 0xff, 0, 0, 0, 0xff, 0xff, 0xff, 0xff}},
    {OP_MAINTENANCE_IN, SA_REPORT_SUPPORTED_OPERATION_CODES, spc_report_opcodes,
     CMD_ANY_RESERVATION | CMD_UNLOCKED, ALLOCATION(6, 4),
     {0x1f, 0x87, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
    {OP_MAINTENANCE_IN, SA_TIMESTAMP, spc_report_timestamp, CMD_ANY_RESERVATION, ALLOCATION(6, 4),
     {0x1f, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff}},
    {OP_MAINTENANCE_OUT, SA_TIMESTAMP, spc_set_timestamp, 0, PARAMETERS(6, 4),
     {0x1f, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff}},
};
// clang-format on

const size_t spc_command_count = COUNT(spc_commands);
