/* Moving the tape, and keeping the file and block numbers in step. */
#include "internal.h"

#include <stdlib.h>

/* Notes whether a SPACE ran into the end of data, and returns the command's error. */
static int stopped(struct st_device *device, const struct answer *answer)
{
    if (answer->sense.key == KEY_BLANK_CHECK)
        current_partition(device)->eof = EOF_END_OF_DATA;
    return answer->error;
}

int st_device_space_files(struct st_device *device, int count, bool forward)
{
    struct partition_state *state = current_partition(device);
    int64_t distance = forward ? count : -(int64_t)count;
    struct answer answer = st_device_send_6(device, OP_SPACE_6, SPACE_FILEMARKS, (int32_t)distance);
    step(&state->file, forward ? distance - answer.residue : distance + llabs(answer.residue));
    /* Going back lands at a file's end, unless it ran into the tape's beginning. */
    state->block = forward == !answer.error ? 0 : UNKNOWN;
    state->eof = forward && !answer.error ? EOF_FILEMARK : EOF_NONE;
    return stopped(device, &answer);
}

int st_device_space_blocks(struct st_device *device, int count, bool forward)
{
    struct partition_state *state = current_partition(device);
    int64_t distance = forward ? count : -(int64_t)count;
    struct answer answer = st_device_send_6(device, OP_SPACE_6, SPACE_BLOCKS, (int32_t)distance);
    state->eof = EOF_NONE;
    if (answer.sense.flags & SENSE_FILEMARK) {
        step(&state->file, forward ? 1 : -1);
        state->block = forward ? 0 : UNKNOWN;
        state->eof = forward ? EOF_FILEMARK : EOF_NONE;
    } else if (!forward && answer.residue && state->block == UNKNOWN) {
        state->block = abs((int)answer.residue) - 1; /* st adds the residue to its -1 for unknown */
    } else {
        step(&state->block, forward ? distance - answer.residue : distance + llabs(answer.residue));
    }
    return stopped(device, &answer);
}

int st_device_write_filemarks(struct st_device *device, int count, bool immediate)
{
    struct partition_state *state = current_partition(device);
    if (device->protected || (device->flags & O_ACCMODE) == O_RDONLY)
        return -EACCES;
    struct answer answer = st_device_send_6(device, OP_WRITE_FILEMARKS, immediate, count);
    bool at_the_end = answer.sense.flags & SENSE_EOM;
    state->eof =
        at_the_end && answer.residue > 0 && answer.residue >= count ? EOF_EARLY_WARNING : EOF_NONE;
    if (!answer.error || at_the_end) {
        step(&state->file, (int64_t)count - answer.residue);
        state->block = 0;
    }
    return answer_only_warns(&answer) ? 0 : answer.error;
}

int st_device_rewind(struct st_device *device)
{
    struct partition_state *state = current_partition(device);
    state->eof = EOF_NONE;
    if (st_device_send_6(device, OP_REWIND, (device->options & MT_ST_NOWAIT) != 0, 0).error)
        return -EIO;
    state->file = state->block = 0;
    return 0;
}

static bool uses_logical_blocks(const struct st_device *device, bool logical)
{
    return logical || (device->options & MT_ST_SCSI2LOGICAL);
}

enum { POSITION_SIZE = 20 };

static bool read_position(struct st_device *device, bool logical, uint8_t data[POSITION_SIZE])
{
    uint8_t cdb[CDB_MAX] = {OP_READ_POSITION, !uses_logical_blocks(device, logical)};
    return !device->unready && !st_device_send(device, cdb, NULL, data, POSITION_SIZE).error &&
           !get_bit(data[0], 2);
}

void st_device_recover_from_reset(struct st_device *device)
{
    uint8_t data[POSITION_SIZE] = {0};
    unsigned wanted = device->wanted_partition;
    st_device_reset_position(device, UNKNOWN);
    device->wanted_partition = wanted;
    if ((device->options & MT_ST_CAN_PARTITIONS) && read_position(device, true, data) &&
        data[1] < ST_PARTITIONS)
        device->partition = data[1];
    if (device->block_size)
        st_device_select(device, device->block_size, device->density, !device->unbuffered);
}

int st_device_read_position(struct st_device *device, bool logical, uint32_t *block)
{
    uint8_t data[POSITION_SIZE] = {0};
    if (!read_position(device, logical, data))
        return -EIO;
    *block = get_be32(data + 4);
    if (get_bit(data[0], 7) && data[1] == 0)
        device->partitions[0].file = device->partitions[0].block = 0;
    return 0;
}

int st_device_seek(struct st_device *device, uint32_t block, bool logical)
{
    struct partition_state *from = current_partition(device);
    bool changes = device->wanted_partition != device->partition;
    if (device->unready)
        return -EIO;
    if (changes && st_device_read_position(device, true, &from->last_block) < 0)
        from->last_block = 0;
    uint8_t cdb[CDB_MAX] = {OP_LOCATE_10,
                            bit_if(!uses_logical_blocks(device, logical), 2) | bit_if(changes, 1)};
    put_be32(cdb + 3, block);
    cdb[8] = (uint8_t)(changes ? device->wanted_partition : 0);
    struct answer answer = st_device_send(device, cdb, NULL, NULL, 0);
    *from = (struct partition_state){UNKNOWN, UNKNOWN, EOF_NONE, from->last_block};
    device->activity = IDLE;
    if (!answer.error || answer.sense.key == KEY_BLANK_CHECK)
        device->partition = device->wanted_partition;
    if (!answer.error && block == 0)
        current_partition(device)->file = current_partition(device)->block = 0;
    return answer.error;
}

int st_device_enter_partition(struct st_device *device)
{
    if (device->partition == device->wanted_partition)
        return 0;
    return st_device_seek(device, device->partitions[device->wanted_partition].last_block, true);
}

int st_device_undo_read_ahead(struct st_device *device, bool leaving)
{
    struct partition_state *state = current_partition(device);
    device->read_ahead_size = 0;
    if (device->unready || state->eof != EOF_FILEMARK_PENDING)
        return 0;
    int result = leaving ? 0 : st_device_send_6(device, OP_SPACE_6, SPACE_FILEMARKS, -1).error;
    if (leaving || result < 0) {
        step(&state->file, 1);
        state->block = 0;
    }
    state->eof = EOF_NONE;
    return result;
}
