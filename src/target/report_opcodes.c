/* REPORT SUPPORTED OPERATION CODES (SPC-4 6.35), from the rows that dispatch uses. */
#include "internal.h"

enum { REPORT_ALL, REPORT_OPCODE, REPORT_ACTION, REPORT_EITHER };
enum { SUPPORT_NONE = 1, SUPPORT_STANDARD = 3, SUPPORT_VENDOR = 5 };
enum { FIRST_VENDOR_OPCODE = 0xc0 };

/* A command that doesn't take the device's lock never waits, so its recommended timeout is short.
 * Any other may wait for the robot or for a disk. */
static void add_timeouts(struct reply *reply, const struct command *command)
{
    bool instant = (command->flags & CMD_UNLOCKED) && (command->flags & CMD_ANY_RESERVATION);
    reply_add_be(reply, 2, 10);
    reply_add_be(reply, 2, 0);
    reply_add_be(reply, 4, 1);                  /* nominal, in seconds */
    reply_add_be(reply, 4, instant ? 60 : 900); /* recommended */
}

static void report_all(struct task *task, bool timeouts)
{
    struct reply *reply = &task->reply;
    size_t index = 0;
    reply_add_be(reply, 4, 0);
    for (const struct command *row; (row = command_at(task->unit, &index));) {
        bool has_action = row->action != NO_ACTION;
        uint8_t descriptor[8] = {row->opcode};
        put_be16(descriptor + 2, has_action ? (unsigned)row->action : 0);
        descriptor[5] = bit_if(timeouts, 1) | bit_if(has_action, 0);
        put_be16(descriptor + 6, cdb_length(row->opcode));
        reply_add(reply, descriptor, sizeof descriptor);
        if (timeouts)
            add_timeouts(reply, row);
    }
    reply_patch(reply, 0, 4, reply->length - 4);
}

static void report_row(struct reply *reply, const struct command *row, bool timeouts)
{
    size_t length = cdb_length(row->opcode);
    uint8_t usage[CDB_MAX] = {row->opcode};
    memcpy(usage + 1, row->mask, sizeof row->mask);
    if (row->action != NO_ACTION)
        usage[1] = (uint8_t)((usage[1] & 0xe0) | row->action);
    uint8_t support = row->opcode >= FIRST_VENDOR_OPCODE ? SUPPORT_VENDOR : SUPPORT_STANDARD;
    reply_add_be(reply, 2, bit_if(timeouts, 7) | support);
    reply_add_be(reply, 2, length);
    reply_add(reply, usage, length);
    if (timeouts)
        add_timeouts(reply, row);
}

static void report_one(struct task *task, unsigned option, bool timeouts)
{
    int action = get_be16(task->cdb + 4);
    size_t index = 0;
    for (const struct command *row; (row = command_at(task->unit, &index));) {
        if (row->opcode != task->cdb[3])
            continue;
        bool has_action = row->action != NO_ACTION;
        if (option != REPORT_EITHER && has_action != (option == REPORT_ACTION)) {
            task_bad_cdb(task, 2, 2);
            return;
        }
        if (option == REPORT_OPCODE || action == (has_action ? row->action : 0)) {
            report_row(&task->reply, row, timeouts);
            return;
        }
    }
    reply_add_be(&task->reply, 2, SUPPORT_NONE);
    reply_add_be(&task->reply, 2, 0);
}

void spc_report_opcodes(struct task *task)
{
    unsigned option = task->cdb[2] & 0x07;
    bool timeouts = get_bit(task->cdb[2], 7);
    if (option == REPORT_ALL)
        report_all(task, timeouts);
    else if (option <= REPORT_EITHER)
        report_one(task, option, timeouts);
    else
        task_bad_cdb(task, 2, 2);
}
