/* READ and VERIFY (SSC-4 6.4, 6.7). Blocks go from the data file straight into the transport's
 * buffer. */
#include "internal.h"

#include <inttypes.h>

enum { WRONG_KEYS_MAX = 10 };

bool transfer_decode(struct task *task, struct transfer *transfer)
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
    return task->cdb[0] == OP_VERIFY || transfer->blocks * transfer->block_size <= TRANSFER_MAX ||
           task_bad_cdb(task, 2, WHOLE_BYTE);
}

static bool is_marked_bad(const struct drive *drive, struct error *error)
{
    const struct physical_faults *bad = &drive->view.bad_blocks;
    for (const struct physical_fault *fault = bad->list; fault < bad->list + bad->count; fault++) {
        if (fault->partition == drive->partition && fault->block == drive->at.object) {
            error_set(error, FAILED, "block %" PRIu64 " is bad, by fault %u", fault->block,
                      fault->id);
            return true;
        }
    }
    return false;
}

static void read_failed(struct task *task, const struct error *error, uint64_t residue)
{
    struct drive *drive = drive_of(task);
    drive->this_load.read_errors++;
    drive->read_errors++;
    drive->wear.read_errors++;
    drive->alerts |=
        ALERT(DRIVE_ALERT_HARD_ERROR) | ALERT(DRIVE_ALERT_MEDIA) | ALERT(DRIVE_ALERT_READ_FAILURE);
    task_explain(task, "%s", error->text);
    drive_stop_short(task, (struct sense){KEY_MEDIUM_ERROR, ASC_UNRECOVERED_READ_ERROR}, residue);
}

/* Returns the ASC and ASCQ with which the encryption parameters refuse the object that was found,
 * or 0 if the host may read it. */
static uint16_t security_refusal(struct drive *drive, enum found found,
                                 const struct reading *reading)
{
    const struct key_set *keys = keys_in_force(drive);
    if (!reading->encrypted)
        return found == FOUND_BLOCK &&
                       (keys->decryption == DECRYPTION_ON || keys->decryption == DECRYPTION_RAW)
                   ? ASC_UNENCRYPTED_DATA_ENCOUNTERED_WHILE_DECRYPTING
                   : 0;
    if (reading->cipher && drive->wrong_keys >= WRONG_KEYS_MAX)
        return ASC_DATA_DECRYPTION_KEY_FAIL_LIMIT_REACHED;
    switch (found) {
    case FOUND_NO_KEY:
        return ASC_UNABLE_TO_DECRYPT_DATA;
    case FOUND_OTHER_KEY: /* retries with the same key count as one wrong key */
        drive->wrong_keys += drive->last_wrong_key != keys->instance;
        drive->last_wrong_key = keys->instance;
        return ASC_INCORRECT_DATA_ENCRYPTION_KEY;
    case FOUND_FORGERY:
        return ASC_CRYPTOGRAPHIC_INTEGRITY_VALIDATION_FAILED;
    case FOUND_RAW_FORBIDDEN:
        return ASC_ENCRYPTED_BLOCK_NOT_RAW_READ_ENABLED;
    default:
        return keys->mode_check == (reading->external ? CHECK_NOT_EXTERNAL : CHECK_EXTERNAL)
                   ? ASC_ENCRYPTION_MODE_MISMATCH_ON_READ
                   : 0;
    }
}

static void add_check_value(enum protection method, struct reading *reading)
{
    uint8_t value[CHECK_VALUE_SIZE];
    if (reading->room > reading->size) {
        protection_compute(method, reading->data, reading->size, value);
        memcpy(reading->data + reading->size, value,
               MIN(sizeof value, reading->room - reading->size));
    }
    reading->size += sizeof value;
}

/* Reads one object into the space after the reply's data, without adding to the reply's length.
 * Anything but a block or a filemark ends the task, and the tape stays before that object. IBM's
 * drives do the same, and LTFS relies on it: it reads again without positioning. */
static enum found read_object(struct task *task, size_t wanted, uint64_t residue, size_t *size)
{
    struct drive *drive = drive_of(task);
    const struct key_set *keys = keys_in_force(drive);
    struct reply *reply = &task->reply;
    size_t used = MIN(reply->length, reply->capacity);
    struct reading reading = {.room = MIN(wanted, reply->capacity - used),
                              .cipher = keys->decryption >= DECRYPTION_ON ? keys->cipher : NULL,
                              .raw = keys->decryption == DECRYPTION_RAW};
    reading.data = reading.room ? reply->data + used : NULL;
    reading.buffer =
        reading.room > 0 && reading.room == reply->capacity ? task->reply_buffer : NULL;
    struct mark to = drive->at;
    struct error error;

    enum found found = tape_read(drive->tape, drive->partition, &to, &reading, &error);
    if (reading.buffer)
        reply->data = reading.data;
    if (found == FOUND_END) {
        drive_stop_at_end(task, residue);
        return found;
    }
    /* An aborted task's buffer may have been taken away, so its failed read doesn't mean that the
     * tape is damaged. */
    if (found == FOUND_DAMAGE && !task_continues(task))
        return found;
    if (found == FOUND_DAMAGE)
        log_line("drive %u: %s", drive->number, error.text);
    if (found == FOUND_DAMAGE || is_marked_bad(drive, &error)) {
        read_failed(task, &error, residue);
        return FOUND_DAMAGE;
    }
    uint16_t refusal = security_refusal(drive, found, &reading);
    if (refusal) {
        drive_stop_short(task, (struct sense){KEY_DATA_PROTECT, refusal}, residue);
        return FOUND_NO_KEY;
    }

    drive->this_load.from_medium += tape_stored_bytes(&drive->at, &to);
    drive_go(drive, drive->partition, to);
    if (found == FOUND_BLOCK && drive->host->protection.on_reads)
        add_check_value(drive->host->protection.method, &reading);
    *size = reading.size;
    return found;
}

/* Returns the block's whole size, or 0 if the task has ended. */
static size_t read_block(struct task *task, size_t wanted, uint64_t residue)
{
    size_t size = 0;
    if (read_object(task, task->cdb[0] == OP_VERIFY ? 0 : wanted, residue, &size) == FOUND_FILEMARK)
        drive_stop_at_filemark(task, residue);
    return size;
}

static void deliver(struct task *task, size_t size)
{
    struct drive *drive = drive_of(task);
    if (task->cdb[0] == OP_VERIFY)
        return;
    task->reply.length += size;
    drive->this_load.to_host +=
        size - MIN(size, drive->host->protection.on_reads ? CHECK_VALUE_SIZE : 0U);
    drive->this_load.blocks_read++;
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
    for (uint32_t left = transfer->count; left > 0 && task_continues(task); left--) {
        size_t size = read_block(task, transfer->block_size, left);
        if (size != transfer->block_size) {
            if (size > 0)
                incorrect_length(task, (int32_t)left);
            return;
        }
        deliver(task, size);
    }
}

static void read_transfer(struct task *task, bool sili)
{
    struct transfer transfer;
    if (!transfer_decode(task, &transfer) || transfer.count == 0 || !drive_flush(task))
        return;
    if (transfer.fixed)
        read_fixed(task, &transfer);
    else
        read_variable(task, transfer.count, sili);
}

void ssc_read(struct task *task)
{
    bool sili = get_bit(task->cdb[1], 1);
    if (sili && get_bit(task->cdb[1], 0))
        task_bad_cdb(task, 1, 1);
    else
        read_transfer(task, sili);
}

/* Verifies until it has passed as many filemarks as the CDB counts, or with `to_the_end` until the
 * end of data. */
static void verify_files(struct task *task, bool to_the_end)
{
    struct transfer transfer;
    if (!transfer_decode(task, &transfer) || !drive_flush(task))
        return;
    for (uint64_t left = to_the_end ? UINT64_MAX : transfer.count;
         left > 0 && task_continues(task);) {
        size_t size = 0;
        enum found found = read_object(task, 0, left, &size);
        if (found == FOUND_END && to_the_end)
            task->status = STATUS_GOOD;
        if (found == FOUND_BLOCK && transfer.fixed && size != transfer.block_size)
            drive_stop_short(task, (struct sense){.flags = SENSE_ILI}, left);
        if (found > FOUND_FILEMARK || task->status != STATUS_GOOD)
            return;
        left -= found == FOUND_FILEMARK;
    }
}

void ssc_verify(struct task *task)
{
    bool to_the_end = get_bit(task->cdb[1], 5);
    bool by_filemarks = get_bit(task->cdb[1], 3);
    task_will_block(task);
    if (to_the_end && by_filemarks)
        task_bad_cdb(task, 1, 3);
    else if (to_the_end || by_filemarks)
        verify_files(task, to_the_end);
    else
        read_transfer(task, false);
}
