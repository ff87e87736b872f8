/* WRITE, WRITE FILEMARKS and ERASE, and what forbids them (SSC-4 4.2.13, 6.8, 6.9). */
#include "security.h"

static bool is_read_only_format(const struct drive *drive)
{
    return !(drive->model->writes >> drive->view.cartridge.media & 1);
}

bool drive_is_protected(const struct drive *drive)
{
    return drive->modes.software_protect ||
           (drive->view.state == DRIVE_LOADED &&
            (drive->view.cartridge.protect || is_read_only_format(drive)));
}

bool drive_check_writable(struct task *task)
{
    struct drive *drive = drive_of(task);
    if (!drive_is_protected(drive))
        return true;
    drive->alerts |= ALERT(DRIVE_ALERT_WRITE_PROTECT);
    return task_fail(task, KEY_DATA_PROTECT,
                     is_read_only_format(drive) ? ASC_CANNOT_WRITE_INCOMPATIBLE_FORMAT
                                                : ASC_WRITE_PROTECTED);
}

bool drive_refuse_overwrite(struct task *task)
{
    struct drive *drive = drive_of(task);
    if (!drive->view.cartridge.worm) {
        task_explain(task, "the drive is in append-only mode");
        return task_fail(task, KEY_DATA_PROTECT, ASC_OPERATOR_SELECTED_WRITE_PROTECT);
    }
    drive->alerts |= ALERT(DRIVE_ALERT_WORM_OVERWRITE);
    return task_fail(task, KEY_DATA_PROTECT, ASC_WORM_MEDIUM_OVERWRITE_ATTEMPTED);
}

/* Whether a WORM cartridge may be written at this position. The filemarks that end the data may be
 * overwritten, because many programs append that way. The device model's mode page 1Dh may protect
 * the first of those filemarks, and may allow a tape that holds only a label to be relabelled. */
static bool worm_allows(struct drive *drive)
{
    enum { LABELS_MAY_GO = 1, FIRST_FILEMARK_STAYS = 2, LABEL_BLOCKS = 2 };
    const struct page *rules = page_find(&drive->lun.model->mode_pages, 0x1d, 0);
    bool has_rules = rules && rules->size > 5;
    struct mark end = tape_end(drive->tape, drive->partition);
    uint64_t blocks = end.object - end.file;
    if (has_rules && rules->data[4] == LABELS_MAY_GO && drive->at.object == 0 &&
        blocks <= LABEL_BLOCKS && tape_locate(drive->tape, drive->partition, blocks).file == 0)
        return true;
    if (drive->at.bytes < end.bytes)
        return false;
    return !has_rules || rules->data[5] != FIRST_FILEMARK_STAYS || drive->at.object == end.object ||
           drive->at.object == 0 ||
           tape_locate(drive->tape, drive->partition, drive->at.object - 1).file < drive->at.file;
}

static bool check_position(struct task *task)
{
    struct drive *drive = drive_of(task);
    bool appends = drive->at.bytes >= partition_used(drive, drive->partition);
    bool allowed = (!drive->view.cartridge.worm || worm_allows(drive)) &&
                   (appends || !drive->modes.append_only || drive->overwrite == OVERWRITE_HERE);
    return drive_check_writable(task) && displaced_check(task) && keys_check_lock(task) &&
           (allowed || drive_refuse_overwrite(task));
}

/* Filemarks take no capacity, so that one always fits after the last block. Their number has a
 * limit only so that a small cartridge can't fill the disk. */
static bool fits(const struct drive *drive, size_t size)
{
    uint64_t capacity = partition_capacity(drive, drive->partition);
    return size ? drive->at.bytes + size <= capacity : drive->at.file < capacity / KIB + KIB;
}

static bool write_object(struct task *task, const struct writing *writing, size_t block_size,
                         uint64_t residue)
{
    struct drive *drive = drive_of(task);
    struct mark to = drive->at;
    struct error error;
    if (!fits(drive, block_size))
        return drive_stop_short(
            task, (struct sense){KEY_VOLUME_OVERFLOW, ASC_END_OF_PARTITION_DETECTED, SENSE_EOM},
            residue);
    bool written = tape_write(drive->tape, drive->partition, &to, writing, &error);
    drive->this_load.from_host += to.bytes - drive->at.bytes;
    drive->this_load.to_medium += tape_stored_bytes(&drive->at, &to);
    drive->this_load.blocks_written += to.bytes > drive->at.bytes;
    if (to.object > drive->at.object)
        drive_go(drive, drive->partition, to);
    return written || drive_write_failed(task, &error, residue);
}

/* Checks and removes the block's check value, and encrypts it if this host has asked for that. */
static bool write_block(struct task *task, const uint8_t *data, size_t size, uint64_t residue)
{
    struct drive *drive = drive_of(task);
    const struct key_set *keys = keys_in_force(drive);
    const struct block_protection *protection = &drive->host->protection;
    if (keys->encryption && !volume_can_be_encrypted(drive))
        return drive_stop_short(
            task, (struct sense){KEY_DATA_PROTECT, ASC_ENCRYPTION_PARAMETERS_NOT_USEABLE}, residue);
    if (protection->on_writes) {
        uint8_t value[CHECK_VALUE_SIZE];
        size -= sizeof value;
        protection_compute(protection->method, data, size, value);
        if (memcmp(value, data + size, sizeof value) != 0)
            return drive_stop_short(
                task, (struct sense){KEY_HARDWARE_ERROR, ASC_LOGICAL_BLOCK_GUARD_CHECK_FAILED},
                residue);
    }

    struct envelope envelope = {.block_size = (uint32_t)size};
    struct writing writing = {data,
                              size,
                              drive->modes.compress,
                              keys->encryption == ENCRYPTION_ON ? keys->cipher : NULL,
                              &keys->notes,
                              keys->encryption == ENCRYPTION_EXTERNAL};
    if (writing.external && !envelope_decode(data, size, &envelope)) {
        task_explain(task, "in external mode, a block must be one that a raw read returned");
        return task_fail(task, KEY_ILLEGAL_REQUEST, ASC_INVALID_FIELD_IN_PARAMETER_LIST);
    }
    return write_object(task, &writing, envelope.block_size, residue);
}

/* Reports early warning, or programmable early warning, after a write. Early warning is also
 * reported when another write of the same size would not fit. So even on a tiny cartridge, a host
 * whose writes are all one size is warned before it is refused. */
static void warn_of_the_end(struct task *task, uint64_t bytes_before)
{
    const struct drive *drive = drive_of(task);
    uint64_t bytes = drive->at.bytes;
    uint64_t programmable = programmable_warning_at(drive);
    if (bytes >= early_warning_at(drive, drive->partition) ||
        bytes + (bytes - bytes_before) > partition_capacity(drive, drive->partition))
        drive_stop_short(task,
                         (struct sense){KEY_NO_SENSE, ASC_END_OF_PARTITION_DETECTED, SENSE_EOM}, 0);
    else if (bytes >= programmable && bytes_before < programmable)
        drive_stop_short(
            task, (struct sense){KEY_NO_SENSE, ASC_PROGRAMMABLE_EARLY_WARNING_DETECTED, SENSE_EOM},
            0);
}

static bool check_data(struct task *task, const struct transfer *transfer)
{
    struct drive *drive = drive_of(task);
    size_t check_value = drive->host->protection.on_writes ? CHECK_VALUE_SIZE : 0;
    size_t envelope = keys_in_force(drive)->encryption == ENCRYPTION_EXTERNAL ? ENVELOPE_MAX : 0;
    if (transfer->block_size > drive->model->max_block + check_value + envelope ||
        (transfer->count > 0 && transfer->block_size <= check_value))
        return task_bad_cdb(task, 2, WHOLE_BYTE);
    task->out_wanted = transfer->blocks * transfer->block_size;
    if (task->out_wanted <= task->out_size)
        return true;
    task_explain(task, "the CDB announces %zu bytes, but %zu came", task->out_wanted,
                 task->out_size);
    return task_fail(task, KEY_ILLEGAL_REQUEST, ASC_INVALID_FIELD_IN_COMMAND_INFORMATION_UNIT);
}

void ssc_write(struct task *task)
{
    struct drive *drive = drive_of(task);
    struct transfer transfer;
    uint64_t before = drive->at.bytes;
    if (!transfer_decode(task, &transfer) || !check_data(task, &transfer) || transfer.count == 0 ||
        !check_position(task))
        return;
    if (drive->chassis->sync == SYNC_ALWAYS)
        task_will_block(task);
    for (size_t i = 0; i < transfer.blocks; i++)
        if (!write_block(task, task->out + i * transfer.block_size, transfer.block_size,
                         transfer.count - i))
            return;
    if (drive->modes.buffered || drive_flush(task))
        warn_of_the_end(task, before);
}

/* Fails the task if any flush has failed since the tape was opened. drive_flush() reports a failure
 * only once, so that the host can still rewind and unload. But a host that asks for a flush again,
 * with WRITE FILEMARKS, must not be told that its data is safe. */
static bool confirm_flushes(struct task *task)
{
    struct error error;
    return tape_flush(drive_of(task)->tape, &error) || drive_write_failed(task, &error, 0);
}

void ssc_write_filemarks(struct task *task)
{
    struct drive *drive = drive_of(task);
    uint32_t count = get_be24(task->cdb + 2);
    bool immediate = get_bit(task->cdb[1], 0) && drive->modes.buffered;
    if (count > 0 && !check_position(task))
        return;
    if (count > 1)
        task_will_block(task);
    for (uint32_t left = count; left > 0; left--)
        if (!task_continues(task) || !write_object(task, &(struct writing){0}, 0, left))
            return;
    if ((immediate || (drive_flush(task) && confirm_flushes(task))) && count > 0)
        warn_of_the_end(task, drive->at.bytes);
}

/* A short and a long ERASE do the same: the data file is truncated, so nothing after this position
 * can be read again. */
void ssc_erase(struct task *task)
{
    struct drive *drive = drive_of(task);
    struct error error;
    if (!check_position(task) || !drive_flush(task))
        return;
    task_will_block(task);
    if (!tape_erase(drive->tape, drive->partition, &drive->at, &error))
        drive_write_failed(task, &error, 0);
    drive->overwrite = OVERWRITE_NEVER;
}

void ssc_allow_overwrite(struct task *task)
{
    struct drive *drive = drive_of(task);
    unsigned allow = task->cdb[2] & 0x0f;
    bool here = task->cdb[3] == drive->partition && get_be64(task->cdb + 4) == drive->at.object;
    if (allow > OVERWRITE_FORMAT)
        task_bad_cdb(task, 2, 3);
    else if (allow == OVERWRITE_HERE && !here)
        task_fail(task, KEY_ILLEGAL_REQUEST, ASC_SEQUENTIAL_POSITIONING_ERROR);
    else
        drive->overwrite = allow;
}
