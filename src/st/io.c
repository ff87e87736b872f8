/* read(), write() and the last close(). */
#include "internal.h"

static int check_transfer(struct st_device *device, size_t size)
{
    if (device->unready)
        return device->unready;
    if (device->lost)
        return -EIO;
    if (size == 0)
        return 0;
    if (device->block_size == 0 && size > (device->max_block ? device->max_block : USUAL_BLOCK_MAX))
        return -EINVAL;
    if ((device->options & MT_ST_AUTO_LOCK) && !device->door_locked)
        device->auto_locked = st_device_lock_door(device, true) == 0;
    return st_device_enter_partition(device);
}

static struct answer transfer(struct st_device *device, const uint8_t *out, uint8_t *in,
                              size_t size)
{
    bool fixed = device->block_size != 0;
    bool sili = in && !fixed && (device->options & MT_ST_SILI);
    uint8_t cdb[CDB_MAX] = {out ? OP_WRITE : OP_READ, bit_if(sili, 1) | fixed};
    put_be24(cdb + 2, fixed ? size / device->block_size : size);
    return st_device_send(device, cdb, out, in, size);
}

/* The bytes that a command's residue leaves of `size`. */
static size_t part_done(const struct st_device *device, const struct answer *answer, size_t size)
{
    return size - MIN(size, (size_t)MAX(answer->residue, 0) * MAX(device->block_size, 1));
}

static void count_blocks(struct st_device *device, size_t bytes)
{
    step(&spot_of(device)->block,
         (int64_t)(device->block_size ? bytes / device->block_size : bytes > 0));
}

int64_t st_device_write(struct st_device *device, const uint8_t *data, size_t size)
{
    int result = check_transfer(device, size);
    struct spot *spot = spot_of(device);
    if (result < 0 || size == 0)
        return result;
    if (device->block_size && size % device->block_size)
        return -EINVAL;
    if (device->protected || (device->flags & O_ACCMODE) == O_RDONLY)
        return -EACCES;
    if (device->activity == READING && st_device_undo_read_ahead(device, false) < 0)
        return -EIO;
    if (spot->edge == EDGE_WARNED) {
        spot->edge = EDGE_LAST_CHANCE;
        return -ENOSPC;
    }
    device->activity = WRITING;
    struct answer answer = transfer(device, data, NULL, size);
    if (answer.sense.flags & SENSE_EOM) {
        bool nothing = !answer.sense.valid && answer.sense.key == KEY_VOLUME_OVERFLOW;
        size_t written = nothing ? 0 : part_done(device, &answer, size);
        count_blocks(device, written);
        spot->edge = EDGE_WARNED;
        return written ? (int64_t)written : -ENOSPC;
    }
    if (answer.error) {
        spot->block = UNKNOWN;
        return answer.error;
    }
    count_blocks(device, size);
    spot->edge = spot->edge == EDGE_LAST_CHANCE ? EDGE_WARNED : EDGE_NONE;
    return (int64_t)size;
}

/* A block of the wrong size in fixed mode is left unread. */
static int64_t wrong_length(struct st_device *device, const struct answer *answer, size_t size)
{
    size_t got = part_done(device, answer, size);
    if (device->block_size == 0) {
        step(&spot_of(device)->block, 1);
        return answer->residue < 0 ? -ENOMEM : (int64_t)got;
    }
    count_blocks(device, got + device->block_size);
    return st_device_space_blocks(device, 1, false) < 0 || got == 0 ? -EIO : (int64_t)got;
}

/* The data ends beyond the early warning. That reads as an end of file, and never as an error. */
static int64_t read_to_the_end(struct st_device *device, const struct answer *answer, size_t size)
{
    struct spot *spot = spot_of(device);
    size_t got = part_done(device, answer, size);
    count_blocks(device, MAX(got, device->block_size == 0));
    spot->edge = spot->edge == EDGE_FILEMARK ? EDGE_LAST_CHANCE : EDGE_WARNED;
    if (got == 0 && spot->edge == EDGE_LAST_CHANCE) {
        step(&spot->file, 1);
        *spot = (struct spot){spot->file, 0, EDGE_NEAR_END, spot->left_at};
    }
    return (int64_t)got;
}

/* One READ. Returns the bytes that it gave, and leaves what stopped it in the edge. */
static int64_t read_blocks(struct st_device *device, uint8_t *data, size_t size)
{
    struct spot *spot = spot_of(device);
    if (spot->edge == EDGE_FILEMARK_OWED)
        return 0;
    struct answer answer = transfer(device, NULL, data, size);
    uint8_t flags = answer.sense.key <= KEY_RECOVERED_ERROR ? answer.sense.flags : 0;
    if (flags & SENSE_ILI)
        return wrong_length(device, &answer, size);
    if (flags & SENSE_FILEMARK) {
        size_t got = device->block_size ? part_done(device, &answer, size) : 0;
        count_blocks(device, got);
        spot->edge = EDGE_FILEMARK_OWED;
        return (int64_t)got;
    }
    if (answer.sense.key == KEY_BLANK_CHECK && (answer.sense.flags & SENSE_EOM))
        return read_to_the_end(device, &answer, size);
    if (!answer.error) {
        count_blocks(device, MAX(answer.size, 1));
        return (int64_t)answer.size;
    }
    spot->block = UNKNOWN;
    if (answer.sense.key != KEY_BLANK_CHECK || spot->edge != EDGE_FILEMARK)
        return -EIO;
    spot->edge = EDGE_END_OF_DATA;
    return 0;
}

static size_t take_spare(struct st_device *device, uint8_t *data, size_t size)
{
    size = MIN(size, device->spare_size);
    if (size > 0)
        memcpy(data, device->spare.data + device->spare_at, size);
    device->spare_at += size;
    device->spare_size -= size;
    return size;
}

/* In fixed mode a program may read any amount, as from a pipe. */
static int64_t read_stream(struct st_device *device, uint8_t *data, size_t size)
{
    size_t done = take_spare(device, data, size);
    size_t whole = (size - done) / device->block_size * device->block_size;
    int64_t got = whole ? read_blocks(device, data + done, whole) : 0;
    if (got < 0)
        return got;
    done += (size_t)got;
    if (done == size || (size_t)got < whole)
        return (int64_t)done;
    got =
        read_blocks(device, buffer_reserve(&device->spare, device->block_size), device->block_size);
    if (got < 0)
        return done ? (int64_t)done : got;
    device->spare_at = 0;
    device->spare_size = (size_t)got;
    return (int64_t)(done + take_spare(device, data + done, size - done));
}

int64_t st_device_read(struct st_device *device, uint8_t *data, size_t size)
{
    int result = check_transfer(device, size);
    struct spot *spot = spot_of(device);
    if (result < 0 || size == 0)
        return result;
    device->activity = READING;
    if (device->spare_size == 0 && spot->edge == EDGE_END_OF_DATA)
        return -EIO;
    if (device->spare_size == 0 && spot->edge >= EDGE_LAST_CHANCE) {
        spot->edge++;
        return 0;
    }
    int64_t got =
        device->block_size ? read_stream(device, data, size) : read_blocks(device, data, size);
    if (got == 0 && spot->edge == EDGE_FILEMARK_OWED) {
        step(&spot->file, 1);
        *spot = (struct spot){spot->file, 0, EDGE_FILEMARK, spot->left_at};
    } else if (got > 0 && spot->edge == EDGE_FILEMARK) {
        spot->edge = EDGE_NONE;
    }
    return got;
}

static int end_the_file(struct st_device *device)
{
    struct spot *spot = spot_of(device);
    bool two = device->options & MT_ST_TWO_FM;
    struct answer answer = st_device_send_6(device, OP_WRITE_FILEMARKS,
                                            (device->options & MT_ST_NOWAIT_EOF) != 0, 1 + two);
    if (answer.error && !answer_only_warns(&answer))
        return answer.error;
    if (two)
        st_device_send_6(device, OP_SPACE_6, SPACE_FILEMARKS, -1);
    step(&spot->file, 1);
    spot->block = 0;
    spot->edge = EDGE_FILEMARK;
    return 0;
}

/* BSD's way stays where the program stopped reading. System V's goes on to the next file. */
static int end_the_reading(struct st_device *device)
{
    struct spot *spot = spot_of(device);
    if (!(device->options & MT_ST_SYSV) || device->activity != READING)
        return st_device_undo_read_ahead(device, false);
    if (spot->edge == EDGE_NONE)
        return st_device_space_files(device, 1, true);
    if (spot->edge == EDGE_FILEMARK_OWED) {
        st_device_undo_read_ahead(device, true);
        spot->edge = EDGE_FILEMARK;
    }
    return 0;
}

int st_device_finish(struct st_device *device)
{
    int result = device->activity == WRITING && !device->lost ? end_the_file(device) : 0;
    if (result == 0 && !device->unready)
        result = st_device_enter_partition(device);
    if (result == 0 && !device->rewind_due && !device->lost)
        result = end_the_reading(device);
    if (device->rewind_due) {
        int rewound = device->unready ? device->unready : st_device_rewind(device);
        result = result ? result : rewound;
    }
    if (device->auto_locked)
        st_device_lock_door(device, false);
    return result;
}
