/* read(), write() and the last close(). */
#include "internal.h"

static int check_transfer(struct st_device *device, size_t size)
{
    if (device->unready)
        return device->unready;
    if (device->position_lost)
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

/* Returns how many of `size` bytes a command transferred, going by its residue. */
static size_t part_done(const struct st_device *device, const struct answer *answer, size_t size)
{
    return size - MIN(size, (size_t)MAX(answer->residue, 0) * MAX(device->block_size, 1));
}

static void count_blocks(struct st_device *device, size_t bytes)
{
    step(&current_partition(device)->block,
         (int64_t)(device->block_size ? bytes / device->block_size : bytes > 0));
}

int64_t st_device_write(struct st_device *device, const uint8_t *data, size_t size)
{
    int result = check_transfer(device, size);
    struct partition_state *state = current_partition(device);
    if (result < 0 || size == 0)
        return result;
    if (device->block_size && size % device->block_size)
        return -EINVAL;
    if (device->protected || (device->flags & O_ACCMODE) == O_RDONLY)
        return -EACCES;
    if (device->activity == READING && st_device_undo_read_ahead(device, false) < 0)
        return -EIO;
    if (state->eof == EOF_EARLY_WARNING) {
        state->eof = EOF_LAST_CHANCE;
        return -ENOSPC;
    }
    device->activity = WRITING;
    struct answer answer = transfer(device, data, NULL, size);
    if (answer.sense.flags & SENSE_EOM) {
        bool nothing = !answer.sense.valid && answer.sense.key == KEY_VOLUME_OVERFLOW;
        size_t written = nothing ? 0 : part_done(device, &answer, size);
        count_blocks(device, written);
        state->eof = EOF_EARLY_WARNING;
        return written ? (int64_t)written : -ENOSPC;
    }
    if (answer.error) {
        state->block = UNKNOWN;
        return answer.error;
    }
    count_blocks(device, size);
    state->eof = state->eof == EOF_LAST_CHANCE ? EOF_EARLY_WARNING : EOF_NONE;
    return (int64_t)size;
}

/* Handles a READ that ended with ILI. In fixed mode, the tape is moved back so that the block of
 * the wrong size is left unread. */
static int64_t wrong_length(struct st_device *device, const struct answer *answer, size_t size)
{
    size_t got = part_done(device, answer, size);
    if (device->block_size == 0) {
        step(&current_partition(device)->block, 1);
        return answer->residue < 0 ? -ENOMEM : (int64_t)got;
    }
    count_blocks(device, got + device->block_size);
    return st_device_space_blocks(device, 1, false) < 0 || got == 0 ? -EIO : (int64_t)got;
}

/* Handles a READ that met the end of data beyond the early warning. The program sees that as an end
 * of file, and never as an error. */
static int64_t read_to_the_end(struct st_device *device, const struct answer *answer, size_t size)
{
    struct partition_state *state = current_partition(device);
    size_t got = part_done(device, answer, size);
    count_blocks(device, MAX(got, device->block_size == 0));
    state->eof = state->eof == EOF_FILEMARK ? EOF_LAST_CHANCE : EOF_EARLY_WARNING;
    if (got == 0 && state->eof == EOF_LAST_CHANCE) {
        step(&state->file, 1);
        *state = (struct partition_state){state->file, 0, EOF_NEAR_END, state->last_block};
    }
    return (int64_t)got;
}

/* Sends one READ, and returns the number of bytes or a negated errno. If a filemark or the end of
 * data stopped it, the partition's `eof` records that. */
static int64_t read_blocks(struct st_device *device, uint8_t *data, size_t size)
{
    struct partition_state *state = current_partition(device);
    if (state->eof == EOF_FILEMARK_PENDING)
        return 0;
    struct answer answer = transfer(device, NULL, data, size);
    uint8_t flags = answer.sense.key <= KEY_RECOVERED_ERROR ? answer.sense.flags : 0;
    if (flags & SENSE_ILI)
        return wrong_length(device, &answer, size);
    if (flags & SENSE_FILEMARK) {
        size_t got = device->block_size ? part_done(device, &answer, size) : 0;
        count_blocks(device, got);
        state->eof = EOF_FILEMARK_PENDING;
        return (int64_t)got;
    }
    if (answer.sense.key == KEY_BLANK_CHECK && (answer.sense.flags & SENSE_EOM))
        return read_to_the_end(device, &answer, size);
    if (!answer.error) {
        count_blocks(device, MAX(answer.size, 1));
        return (int64_t)answer.size;
    }
    state->block = UNKNOWN;
    if (answer.sense.key != KEY_BLANK_CHECK || state->eof != EOF_FILEMARK)
        return -EIO;
    state->eof = EOF_END_OF_DATA;
    return 0;
}

static size_t take_read_ahead(struct st_device *device, uint8_t *data, size_t size)
{
    size = MIN(size, device->read_ahead_size);
    if (size > 0)
        memcpy(data, device->read_ahead.data + device->read_ahead_at, size);
    device->read_ahead_at += size;
    device->read_ahead_size -= size;
    return size;
}

/* In fixed mode a program may read any amount, as from a pipe. */
static int64_t read_stream(struct st_device *device, uint8_t *data, size_t size)
{
    size_t done = take_read_ahead(device, data, size);
    size_t whole = (size - done) / device->block_size * device->block_size;
    int64_t got = whole ? read_blocks(device, data + done, whole) : 0;
    if (got < 0)
        return got;
    done += (size_t)got;
    if (done == size || (size_t)got < whole)
        return (int64_t)done;
    got = read_blocks(device, buffer_reserve(&device->read_ahead, device->block_size),
                      device->block_size);
    if (got < 0)
        return done ? (int64_t)done : got;
    device->read_ahead_at = 0;
    device->read_ahead_size = (size_t)got;
    return (int64_t)(done + take_read_ahead(device, data + done, size - done));
}

int64_t st_device_read(struct st_device *device, uint8_t *data, size_t size)
{
    int result = check_transfer(device, size);
    struct partition_state *state = current_partition(device);
    if (result < 0 || size == 0)
        return result;
    device->activity = READING;
    if (device->read_ahead_size == 0 && state->eof == EOF_END_OF_DATA)
        return -EIO;
    if (device->read_ahead_size == 0 && state->eof >= EOF_LAST_CHANCE) {
        state->eof++;
        return 0;
    }
    int64_t got =
        device->block_size ? read_stream(device, data, size) : read_blocks(device, data, size);
    if (got == 0 && state->eof == EOF_FILEMARK_PENDING) {
        step(&state->file, 1);
        *state = (struct partition_state){state->file, 0, EOF_FILEMARK, state->last_block};
    } else if (got > 0 && state->eof == EOF_FILEMARK) {
        state->eof = EOF_NONE;
    }
    return got;
}

static int end_the_file(struct st_device *device)
{
    struct partition_state *state = current_partition(device);
    bool two = device->options & MT_ST_TWO_FM;
    struct answer answer = st_device_send_6(device, OP_WRITE_FILEMARKS,
                                            (device->options & MT_ST_NOWAIT_EOF) != 0, 1 + two);
    if (answer.error && !answer_only_warns(&answer))
        return answer.error;
    if (two)
        st_device_send_6(device, OP_SPACE_6, SPACE_FILEMARKS, -1);
    step(&state->file, 1);
    state->block = 0;
    state->eof = EOF_FILEMARK;
    return 0;
}

/* Positions the tape at the close of a file that was read. By default, as in BSD, the tape stays
 * where the program stopped reading. With MT_ST_SYSV it goes on to the next file. */
static int end_the_reading(struct st_device *device)
{
    struct partition_state *state = current_partition(device);
    if (!(device->options & MT_ST_SYSV) || device->activity != READING)
        return st_device_undo_read_ahead(device, false);
    if (state->eof == EOF_NONE)
        return st_device_space_files(device, 1, true);
    if (state->eof == EOF_FILEMARK_PENDING) {
        st_device_undo_read_ahead(device, true);
        state->eof = EOF_FILEMARK;
    }
    return 0;
}

int st_device_finish(struct st_device *device)
{
    int result = device->activity == WRITING && !device->position_lost ? end_the_file(device) : 0;
    if (result == 0 && !device->unready)
        result = st_device_enter_partition(device);
    if (result == 0 && !device->rewind_due && !device->position_lost)
        result = end_the_reading(device);
    if (device->rewind_due) {
        int rewound = device->unready ? device->unready : st_device_rewind(device);
        result = result ? result : rewound;
    }
    if (device->auto_locked)
        st_device_lock_door(device, false);
    return result;
}
