/* MTIOCTOP, MTIOCGET and MTIOCPOS. */
#include "internal.h"

#define ONE_OF(operation, ...) is_one_of(operation, (const int[]){__VA_ARGS__, -1})

static bool is_one_of(int operation, const int *list)
{
    while (*list >= 0 && *list != operation)
        list++;
    return *list >= 0;
}

/* Unless MT_ST_FAST_MTEOM is set, this spaces over the filemarks first, which keeps the file number
 * known. */
static int go_to_end_of_data(struct st_device *device)
{
    enum { EVERY_FILEMARK = 0x7fffff };
    struct partition_state *state = current_partition(device);
    if (device->options & MT_ST_FAST_MTEOM) {
        state->file = UNKNOWN;
    } else {
        st_device_space_files(device, EVERY_FILEMARK, true);
        if (state->eof == EOF_END_OF_DATA)
            return 0;
    }
    int result = st_device_send_6(device, OP_SPACE_6, SPACE_END_OF_DATA, 0).error;
    *state = (struct partition_state){result < 0 ? UNKNOWN : state->file, UNKNOWN, EOF_END_OF_DATA,
                                      state->last_block};
    return result;
}

static int unload(struct st_device *device)
{
    if (st_device_send_6(device, OP_LOAD_UNLOAD, (device->options & MT_ST_NOWAIT) != 0, 0).error) {
        current_partition(device)->file = current_partition(device)->block = UNKNOWN;
        return -EIO;
    }
    device->rewind_due = false;
    device->unready = -ENOMEDIUM;
    return 0;
}

static int erase(struct st_device *device, bool all)
{
    if (device->protected || (device->flags & O_ACCMODE) == O_RDONLY)
        return -EACCES;
    current_partition(device)->eof = EOF_NONE;
    return st_device_send_6(device, OP_ERASE, all, 0).error;
}

static int retension(struct st_device *device)
{
    int result = st_device_send_6(device, OP_LOAD_UNLOAD, 0, 3).error;
    if (result == 0)
        st_device_reset_position(device, 0);
    return result;
}

static int operate_on_tape(struct st_device *device, int operation, int count)
{
    enum { SPACE_SETMARKS = 4, WRITE_SETMARKS = 2 };
    int result;
    switch (operation) {
    case MTFSF:
    case MTBSF:
        return st_device_space_files(device, count, operation == MTFSF);
    case MTFSFM:
    case MTBSFM:
        result = st_device_space_files(device, count, operation == MTFSFM);
        return result < 0 ? result : st_device_space_files(device, 1, operation != MTFSFM);
    case MTFSR:
    case MTBSR:
        return st_device_space_blocks(device, count, operation == MTFSR);
    case MTFSS:
    case MTBSS:
        return st_device_send_6(device, OP_SPACE_6, SPACE_SETMARKS, count).error;
    case MTWSM:
        return st_device_send_6(device, OP_WRITE_FILEMARKS, WRITE_SETMARKS, count).error;
    case MTWEOF:
    case MTWEOFI:
        return st_device_write_filemarks(
            device, count, operation == MTWEOFI || (device->options & MT_ST_NOWAIT_EOF));
    case MTREW:
        return st_device_rewind(device);
    case MTRETEN:
        return retension(device);
    case MTEOM:
        return go_to_end_of_data(device);
    case MTERASE:
        return erase(device, count != 0);
    case MTSETBLK:
        return st_device_select(device, (uint32_t)count & MT_ST_BLKSIZE_MASK, device->density,
                                !device->unbuffered);
    case MTSETDENSITY:
        return st_device_select(device, device->block_size, (uint8_t)count, !device->unbuffered);
    case MTSETDRVBUFFER:
        return st_device_select(device, device->block_size, device->density, (unsigned)count & 7);
    default:
        return operation == MTNOP ? 0 : -ENOSYS;
    }
}

/* Prepares for an MTIOCTOP. It undoes any read-ahead, and writes the filemark of a file that the
 * operation would leave unfinished. `*count` is corrected for a filemark that the program doesn't
 * know of. After a reset, it allows only the operations that give a known position. */
static int prepare(struct st_device *device, int operation, int *count)
{
    bool forward = ONE_OF(operation, MTFSF, MTFSFM);
    bool back = ONE_OF(operation, MTBSF, MTBSFM);
    if (device->position_lost) {
        if (!ONE_OF(operation, MTREW, MTOFFL, MTLOAD, MTRETEN, MTERASE, MTSEEK, MTEOM))
            return -EIO;
        st_device_recover_from_reset(device);
        return 0;
    }
    if (current_partition(device)->eof == EOF_FILEMARK_PENDING)
        *count = (int)((int64_t)*count + back - forward);
    bool leaving =
        forward || back || ONE_OF(operation, MTREW, MTOFFL, MTRETEN, MTEOM, MTLOAD, MTSEEK);
    int result = st_device_undo_read_ahead(device, leaving);
    if (result == 0 && device->activity == WRITING &&
        (back || ONE_OF(operation, MTREW, MTOFFL, MTSEEK))) {
        result = st_device_write_filemarks(device, 1, device->options & MT_ST_NOWAIT_EOF);
        *count = (int)((int64_t)*count + back);
    }
    return result;
}

static int operate(struct st_device *device, int operation, int count)
{
    int result = prepare(device, operation, &count);
    if (result < 0)
        return result;
    if (!ONE_OF(operation, MTNOP, MTSETBLK, MTSETDENSITY, MTWSM, MTSETDRVBUFFER, MTSETPART))
        device->activity = IDLE;
    if (operation == MTOFFL && device->door_locked)
        st_device_lock_door(device, false);
    if (operation == MTSETDRVBUFFER && ((unsigned)count & MT_ST_OPTIONS))
        return st_device_set_options(device, (unsigned)count);
    switch (operation) {
    case MTSETPART:
        return st_device_choose_partition(device, count);
    case MTMKPART:
        return st_device_make_partitions(device, count);
    case MTSEEK:
        return st_device_seek(device, (uint32_t)count, false);
    case MTLOAD:
        return st_device_load(device);
    case MTOFFL:
    case MTUNLOAD:
        return device->unready ? device->unready : unload(device);
    case MTLOCK:
    case MTUNLOCK:
        return st_device_lock_door(device, operation == MTLOCK);
    case MTCOMPRESSION:
        return st_device_set_compression(device, count & 1);
    default:
        result = device->unready ? device->unready : st_device_enter_partition(device);
        return result < 0 ? result : operate_on_tape(device, operation, count);
    }
}

static void get_status(struct st_device *device, struct mtget *status)
{
    const long all = 0xffffffff;
    const struct partition_state *state = current_partition(device);
    *status = (struct mtget){
        .mt_type = MT_ISSCSI2,
        .mt_resid = device->partition,
        .mt_dsreg = (long)device->density << MT_ST_DENSITY_SHIFT | device->block_size,
        .mt_gstat = GMT_IM_REP_EN(all),
        .mt_erreg = device->recovered,
        .mt_fileno = device->position_lost ? UNKNOWN : state->file,
        .mt_blkno = device->position_lost ? UNKNOWN : state->block,
    };
    if (status->mt_blkno == 0)
        status->mt_gstat |= status->mt_fileno == 0 ? GMT_BOT(all) : GMT_EOF(all);
    if (state->eof >= EOF_EARLY_WARNING)
        status->mt_gstat |= state->eof == EOF_EARLY_WARNING ? GMT_EOT(all) : GMT_EOD(all);
    status->mt_gstat |= (device->protected ? GMT_WR_PROT(all) : 0) |
                        (device->unready ? 0 : GMT_ONLINE(all)) |
                        (device->unready == -ENOMEDIUM ? GMT_DR_OPEN(all) : 0) |
                        (device->cleaning_requested ? GMT_CLN(all) : 0);
    device->recovered = 0;
}

int st_device_ioctl(struct st_device *device, uint64_t request, void *argument, size_t size)
{
    if ((request != MTIOCTOP && request != MTIOCGET && request != MTIOCPOS) ||
        size != _IOC_SIZE(request))
        return -EINVAL;
    if (request == MTIOCTOP) {
        const struct mtop *operation = argument;
        return operate(device, operation->mt_op, operation->mt_count);
    }
    if (device->position_lost && request == MTIOCPOS)
        return -EIO;
    int result = device->position_lost ? 0 : st_device_undo_read_ahead(device, false);
    if (result == 0 && !device->position_lost)
        result = st_device_enter_partition(device);
    uint32_t block = 0;
    if (result == 0 && request == MTIOCGET)
        get_status(device, argument);
    else if (result == 0 && (result = st_device_read_position(device, false, &block)) == 0)
        ((struct mtpos *)argument)->mt_blkno = block;
    return result;
}
