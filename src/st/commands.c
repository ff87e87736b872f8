/* Sending commands to the drive, and the ones that open() sends. */
#include "internal.h"

#include <poll.h>

/* Returns false if the caller went away meanwhile. */
static bool pause_ms(const struct st_device *device, int ms)
{
    return poll(&(struct pollfd){device->socket ? *device->socket : -1, POLLRDHUP, 0}, 1, ms) == 0;
}

struct answer st_device_send(struct st_device *device, const uint8_t *cdb, const uint8_t *out,
                             uint8_t *in, size_t size)
{
    /* Linux's SCSI layer retries BUSY and TASK SET FULL for st, so this does too. */
    enum { BUSY_TRIES = 1000, BUSY_PAUSE_MS = 3 };
    struct task task;
    unsigned tries = 0;
    do {
        task = (struct task){.nexus = device->nexus,
                             .lun = device->lun,
                             .out = out,
                             .out_size = out ? size : 0,
                             .socket = device->socket};
        task.reply.data = in;
        task.reply.capacity = in ? size : 0;
        memcpy(task.cdb, cdb, cdb_length(cdb[0]));
        target_execute(&task);
    } while ((task.status == STATUS_BUSY || task.status == STATUS_TASK_SET_FULL) &&
             ++tries < BUSY_TRIES && pause_ms(device, BUSY_PAUSE_MS));

    struct answer answer = {task.status == STATUS_GOOD ? 0 : -EIO, .size = reply_size(&task.reply)};
    if (task.status != STATUS_CHECK_CONDITION)
        return answer;
    answer.sense = task.sense;
    answer.residue = task.sense.valid ? task.sense.information : 0;
    device->cleaning_requested |= task.sense.code == ASC_CLEANING_REQUESTED;
    device->position_lost |= task.sense.key == KEY_UNIT_ATTENTION && is_reset(task.sense.code);
    if (task.sense.key == KEY_UNIT_ATTENTION)
        device->seen_attentions.resets = nexus_attention_counts(device->nexus, device->lun).resets;
    if (task.sense.key == KEY_RECOVERED_ERROR) {
        device->recovered++;
        answer.error = task.sense.flags ? -EIO : 0;
    }
    return answer;
}

struct answer st_device_send_6(struct st_device *device, uint8_t opcode, uint8_t flags,
                               int32_t count)
{
    uint8_t cdb[CDB_MAX] = {opcode, flags};
    put_be24(cdb + 2, (uint32_t)count);
    return st_device_send(device, cdb, NULL, NULL, 0);
}

/* Whether the answer is only an early warning: the command was done in full, near the end of the
 * tape. */
bool answer_only_warns(const struct answer *answer)
{
    return (answer->sense.flags & SENSE_EOM) && answer->sense.key <= KEY_RECOVERED_ERROR &&
           answer->residue == 0;
}

void st_device_reset_position(struct st_device *device, int number)
{
    device->position_lost = false;
    device->activity = IDLE;
    device->partition = device->wanted_partition = 0;
    FOR_EACH (state, device->partitions)
        *state = (struct partition_state){number, number, EOF_NONE, 0};
}

/* Waits for the drive with TEST UNIT READY, and sets `device->unready`. Any unit attention sets
 * `*new_tape`, including one for a new medium or a reset that a program has already consumed
 * through SG_IO. */
static int await_drive(struct st_device *device, bool *new_tape)
{
    enum { ATTENTIONS = 10, WAIT_SECONDS = 120 };
    unsigned attentions = 0;
    unsigned seconds = device->flags & O_NONBLOCK ? WAIT_SECONDS : 0;
    struct answer answer;
    for (;;) {
        answer = st_device_send_6(device, OP_TEST_UNIT_READY, 0, 0);
        if (answer.sense.key == KEY_UNIT_ATTENTION && attentions++ < ATTENTIONS)
            continue;
        if (answer.sense.key != KEY_NOT_READY || seconds++ == WAIT_SECONDS)
            break;
        if (!pause_ms(device, 1000))
            return -EINTR;
    }
    struct attention_counts counts = nexus_attention_counts(device->nexus, device->lun);
    *new_tape = attentions > 0 || !device->used_before ||
                counts.media != device->seen_attentions.media ||
                counts.resets != device->seen_attentions.resets;
    device->seen_attentions = counts;
    device->used_before = true;
    device->unready = 0;
    if (answer.sense.key != KEY_NOT_READY)
        return answer.error;
    device->unready = answer.sense.code >> 8 == ASC_MEDIUM_NOT_PRESENT >> 8 ? -ENOMEDIUM : -EIO;
    return 0;
}

static void read_limits_and_mode(struct st_device *device)
{
    uint8_t data[12] = {0};
    struct answer limits =
        st_device_send(device, (uint8_t[CDB_MAX]){OP_READ_BLOCK_LIMITS}, NULL, data, 6);
    device->max_block = limits.error ? 0 : get_be24(data + 1);
    memset(data, 0, sizeof data);
    if (st_device_send(device, (uint8_t[CDB_MAX]){OP_MODE_SENSE_6, 0, 0, 0, sizeof data}, NULL,
                       data, sizeof data)
            .error)
        data[2] = bit_if(true, 4);
    device->protected = get_bit(data[2], 7);
    device->unbuffered = (data[2] & 0x70) == 0;
    device->density = data[4];
    device->block_size = get_be24(data + 9);
}

int st_device_probe(struct st_device *device)
{
    bool new_tape = false;
    int result = await_drive(device, &new_tape);
    device->read_ahead_size = 0;
    if (result < 0)
        return result;
    if (device->unready) {
        enum eof_state eof = device->partitions[0].eof; /* st keeps this until the next tape */
        st_device_reset_position(device, UNKNOWN);
        device->partitions[0].eof = eof;
        device->density = 0;
        device->block_size = 0;
        device->door_locked = false;
        return 0;
    }
    if (new_tape) {
        st_device_reset_position(device, 0);
        device->cleaning_requested = false;
    }
    read_limits_and_mode(device);
    if (device->protected && !(device->flags & O_NONBLOCK) &&
        (device->flags & O_ACCMODE) != O_RDONLY)
        return -EROFS;
    if (new_tape && device->default_block_size >= 0)
        st_device_select(device, (uint32_t)device->default_block_size, device->density,
                         !device->unbuffered);
    return 0;
}

int st_device_select(struct st_device *device, uint32_t block_size, uint8_t density,
                     unsigned buffer_mode)
{
    uint8_t list[12] = {0, 0, (uint8_t)(buffer_mode << 4), 8, density};
    put_be24(list + 9, block_size);
    if (device->max_block && block_size > device->max_block)
        return -EINVAL;
    if (st_device_send(device, (uint8_t[CDB_MAX]){OP_MODE_SELECT_6, 0x10, 0, 0, sizeof list}, list,
                       NULL, sizeof list)
            .error)
        return -EIO;
    device->block_size = block_size;
    device->density = density;
    device->unbuffered = buffer_mode == 0;
    return 0;
}

int st_device_lock_door(struct st_device *device, bool lock)
{
    int result = st_device_send_6(device, OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, lock).error;
    device->door_locked = lock || result < 0;
    device->auto_locked = false;
    return result;
}
