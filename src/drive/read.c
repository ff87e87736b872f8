/* READ (SSC-4 6.4). Blocks go from the data file straight into the transport's buffer. */
#include "internal.h"

#include <inttypes.h>

bool decode_transfer(struct task *task, struct transfer *transfer)
{
    uint32_t block_size = drive_of(task)->modes.block_size;
    uint32_t count = get_be24(task->cdb + 2);
    bool fixed = get_bit(task->cdb[1], 0);
    *transfer =
        (struct transfer){fixed, count, fixed ? count : count > 0, fixed ? block_size : count};
    if (fixed && block_size == 0) {
        task_explain(task, "FIXED is set, but the drive's block size is 0");
        return task_bad_cdb(task, 1, 0);
    }
    return transfer->blocks * transfer->block_size <= TRANSFER_MAX ||
           task_bad_cdb(task, 2, WHOLE_BYTE);
}

static bool is_marked_bad(const struct drive *drive, uint64_t object, struct error *error)
{
    const struct flaws *bad = &drive->view.bad_blocks;
    for (const struct flaw *flaw = bad->list; flaw < bad->list + bad->count; flaw++) {
        if (flaw->partition == drive->partition && flaw->block == object) {
            error_set(error, FAILED, "block %" PRIu64 " is bad, by fault %u", object, flaw->id);
            return true;
        }
    }
    return false;
}

/* Reads one block to the end of the reply, without counting it there yet. Returns its whole size,
 * or 0 if the task has ended. */
static size_t read_block(struct task *task, size_t wanted, uint64_t residue)
{
    struct drive *drive = drive_of(task);
    struct reply *reply = &task->reply;
    size_t used = MIN(reply->length, reply->capacity);
    size_t room = MIN(wanted, reply->capacity - used);
    struct mark from = drive->at;
    struct mark to = from;
    struct error error;
    size_t size;
    enum found found = tape_read(drive->tape, drive->partition, &to,
                                 room ? reply->data + used : NULL, room, &size, &error);
    drive_go(drive, drive->partition, to);
    if (found == FOUND_DAMAGE)
        log_line("drive %u: %s", drive->number, error.text);
    if (found == FOUND_DAMAGE ||
        (found != FOUND_END && is_marked_bad(drive, from.object, &error))) {
        COUNT_UP(drive, read_errors, 1);
        drive->alerts |= ALERT(DRIVE_ALERT_HARD_ERROR) | ALERT(DRIVE_ALERT_MEDIA) |
                         ALERT(DRIVE_ALERT_READ_FAILURE);
        task_explain(task, "%s", error.text);
        stop_short(task, (struct sense){KEY_MEDIUM_ERROR, ASC_UNRECOVERED_READ_ERROR}, residue);
        return 0;
    }
    if (found == FOUND_END)
        stop_at_end_of_data(task, residue);
    else if (found == FOUND_FILEMARK)
        stop_at_filemark(task, residue);
    COUNT_UP(drive, from_medium, tape_stored_bytes(&from, &to));
    return size;
}

static void deliver(struct task *task, size_t size)
{
    task->reply.length += size;
    COUNT_UP(drive_of(task), to_host, size);
}

static void incorrect_length(struct task *task, int32_t information)
{
    task_fail_sense(task,
                    (struct sense){.flags = SENSE_ILI, .valid = true, .information = information});
}

static void read_variable(struct task *task, size_t wanted, bool sili)
{
    size_t size = read_block(task, wanted, wanted);
    if (size == 0)
        return;
    deliver(task, MIN(size, wanted));
    /* SILI hides a block that is too long only while the drive is in variable mode. */
    bool hidden = sili && (size < wanted || drive_of(task)->modes.block_size == 0);
    if (size != wanted && !hidden)
        incorrect_length(task, (int32_t)wanted - (int32_t)size);
}

static void read_fixed(struct task *task, const struct transfer *transfer)
{
    for (uint32_t left = transfer->count; left > 0; left--) {
        size_t size = read_block(task, transfer->block_size, left);
        if (size != transfer->block_size) {
            if (size > 0)
                incorrect_length(task, (int32_t)left);
            return;
        }
        deliver(task, size);
    }
}

void ssc_read(struct task *task)
{
    struct transfer transfer;
    bool sili = get_bit(task->cdb[1], 1);
    if (sili && get_bit(task->cdb[1], 0))
        task_bad_cdb(task, 1, 1);
    else if (!decode_transfer(task, &transfer) || transfer.count == 0 || !drive_flush(task))
        return;
    else if (transfer.fixed)
        read_fixed(task, &transfer);
    else
        read_variable(task, transfer.count, sili);
}
