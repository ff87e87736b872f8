/* The functions with which a handler fails a task. */
#include "internal.h"

#include <stdarg.h>

bool task_fail_sense(struct task *task, struct sense sense)
{
    task->status = STATUS_CHECK_CONDITION;
    task->sense = sense;
    return false;
}

bool task_fail(struct task *task, enum sense_key key, uint16_t code)
{
    task->reply.length = 0;
    return task_fail_sense(task, (struct sense){.key = (uint8_t)key, .code = code});
}

/* Fails the task with ILLEGAL REQUEST and a field pointer (SPC-4 4.5.2.4.2). */
static bool point_at(struct task *task, uint16_t code, bool in_cdb, size_t byte, unsigned bit)
{
    task_fail(task, KEY_ILLEGAL_REQUEST, code);
    uint8_t *specific = task->sense.specific;
    specific[0] = bit_if(true, 7) | bit_if(in_cdb, 6);
    if (bit != WHOLE_BYTE)
        specific[0] |= (uint8_t)(bit_if(true, 3) | bit);
    put_be16(specific + 1, byte);
    return false;
}

bool task_bad_cdb_code(struct task *task, uint16_t code, unsigned byte, unsigned bit)
{
    return point_at(task, code, true, byte, bit);
}

bool task_bad_cdb(struct task *task, unsigned byte, unsigned bit)
{
    return point_at(task, ASC_INVALID_FIELD_IN_CDB, true, byte, bit);
}

bool task_bad_parameter(struct task *task, size_t byte, unsigned bit)
{
    return point_at(task, ASC_INVALID_FIELD_IN_PARAMETER_LIST, false, byte, bit);
}

bool task_bad_length(struct task *task)
{
    return task_bad_cdb_code(task, ASC_PARAMETER_LIST_LENGTH_ERROR, task->command->length.offset,
                             WHOLE_BYTE);
}

bool task_conflict(struct task *task)
{
    task->status = STATUS_RESERVATION_CONFLICT;
    return false;
}

void task_explain(struct task *task, const char *format, ...)
{
    if (!task->traced)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(task->reason, sizeof task->reason, format, arguments);
    va_end(arguments);
}
