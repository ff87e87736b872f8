/* Finds a command's row, applies the checks that every command shares, and runs it. */
#include "internal.h"

/* mtx and the Linux ch driver still put the LUN in byte 1, as SCSI-2 did. */
enum { LEGACY_LUN_BITS = 0xe0, CONTROL_VENDOR_BITS = 0xc0 };

const struct command *command_at(const struct lun *lun, size_t *index)
{
    while (*index < spc_command_count + lun->ops->command_count) {
        size_t at = (*index)++;
        const struct command *row = at < spc_command_count
                                        ? &spc_commands[at]
                                        : &lun->ops->commands[at - spc_command_count];
        /* INQUIRY, REQUEST SENSE and REPORT LUNS, which have CMD_ANY_ATTENTION, are supported even
         * if the device model doesn't list them. No host could find or use a device without
         * them. */
        if ((row->flags & CMD_ANY_ATTENTION) ||
            opcodes_have(&lun->model->commands, row->opcode, row->action))
            return row;
    }
    return NULL;
}

static const struct command *find_command(const struct task *task, bool *opcode_known)
{
    size_t index = 0;
    for (const struct command *row; (row = command_at(task->unit, &index));) {
        if (row->opcode != task->cdb[0])
            continue;
        *opcode_known = true;
        if (row->action == NO_ACTION || row->action == (task->cdb[1] & 0x1f))
            return row;
    }
    return NULL;
}

static bool check_mask(struct task *task)
{
    unsigned last = (unsigned)cdb_length(task->cdb[0]) - 1;
    bool lenient = task->unit && !task->unit->model->checks_reserved_bits;
    for (unsigned byte = 1; byte <= last; byte++) {
        unsigned legal = byte == last ? CONTROL_VENDOR_BITS : task->command->mask[byte - 1];
        if (byte == 1)
            legal |= LEGACY_LUN_BITS;
        unsigned illegal = task->cdb[byte] & ~legal;
        if (illegal && lenient && byte != last && byte != task->command->strict_byte)
            task->cdb[byte] &= (uint8_t)legal;
        else if (illegal)
            return task_bad_cdb(task, byte, 31 - (unsigned)__builtin_clz(illegal));
    }
    return true;
}

static bool check_length(struct task *task)
{
    const struct length_field *field = &task->command->length;
    size_t length = get_be(task->cdb + field->offset, field->size);
    if (field->direction == DATA_IN)
        task->reply.limit = length;
    if (field->direction != DATA_OUT)
        return true;
    task->out_wanted = length;
    if (length > task->out_size) {
        task_explain(task, "the CDB announces %zu bytes, but %zu came", length, task->out_size);
        return task_bad_length(task);
    }
    task->out_size = length;
    return true;
}

/* SAM-5 5.3.3: a reset's unit attention outranks a conflict, which outranks any other. */
static bool check_nexus(struct task *task, unsigned flags)
{
    struct target *target = task_target(task);
    struct itl *itl = &task->nexus->luns[task->lun];
    bool attentive = !(flags & CMD_ANY_ATTENTION);
    pthread_mutex_lock(&target->lock);
    uint16_t attention = attentive ? attention_take(itl, true) : 0;
    bool conflict = !attention && task->command && reservation_conflicts(task);
    if (attentive && !attention && !conflict)
        attention = attention_take(itl, false);
    pthread_mutex_unlock(&target->lock);
    if (attention)
        return task_fail(task, KEY_UNIT_ATTENTION, attention);
    return conflict ? task_conflict(task) : true;
}

/* SPC-4 6.6.2, 6.39: INQUIRY, REQUEST SENSE and REPORT LUNS answer even for a LUN that doesn't
 * exist. */
static void dispatch_without_lun(struct task *task)
{
    uint8_t opcode = task->cdb[0];
    for (size_t i = 0; i < spc_command_count; i++)
        if (spc_commands[i].opcode == opcode && (spc_commands[i].flags & CMD_ANY_ATTENTION))
            task->command = &spc_commands[i];
    if (!task->command)
        task_fail(task, KEY_ILLEGAL_REQUEST, ASC_LOGICAL_UNIT_NOT_SUPPORTED);
    else if (check_mask(task) && check_length(task))
        task->command->run(task);
}

void task_dispatch(struct task *task)
{
    if (!task->unit) {
        dispatch_without_lun(task);
        return;
    }
    bool opcode_known = false;
    const struct lun_ops *ops = task->unit->ops;
    const struct command *command = task->command = find_command(task, &opcode_known);
    if (!command) {
        if (!check_nexus(task, 0))
            return;
        if (opcode_known)
            task_bad_cdb(task, 1, 4);
        else
            task_bad_cdb_code(task, ASC_INVALID_COMMAND_OPERATION_CODE, 0, WHOLE_BYTE);
        return;
    }
    bool locks = !(command->flags & CMD_UNLOCKED);
    if (locks && !ops->enter(task))
        return;
    if (task_continues(task) && check_nexus(task, command->flags) && check_mask(task) &&
        check_length(task) && (!(command->flags & CMD_NEEDS_READY) || ops->ready(task)))
        command->run(task);
    if (locks)
        ops->leave(task);
}
