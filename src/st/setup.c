/* The operations that set the driver or the drive up: options, compression and partitions. */
#include "internal.h"

enum { MODE_HEADER = 4, PAGE_ROOM = 64 };

/* Reads a mode page with its header, ready to be changed and sent back. */
static int sense_page(struct st_device *device, uint8_t code, uint8_t list[PAGE_ROOM])
{
    memset(list, 0, PAGE_ROOM);
    struct answer answer =
        st_device_send(device, (uint8_t[CDB_MAX]){OP_MODE_SENSE_6, 0x08, code, 0, PAGE_ROOM}, NULL,
                       list, PAGE_ROOM);
    list[0] = list[1] = 0;
    list[2] &= 0x7f;
    return answer.error || list[MODE_HEADER + 1] > PAGE_ROOM - MODE_HEADER - 2 ? -EIO : 0;
}

static int select_page(struct st_device *device, const uint8_t list[PAGE_ROOM])
{
    uint8_t size = (uint8_t)(MODE_HEADER + 2 + list[MODE_HEADER + 1]);
    return st_device_send(device, (uint8_t[CDB_MAX]){OP_MODE_SELECT_6, 0x10, 0, 0, size}, list,
                          NULL, size)
        .error;
}

int st_device_set_compression(struct st_device *device, bool on)
{
    uint8_t list[PAGE_ROOM];
    if (device->unready || sense_page(device, 0x0f, list) < 0)
        return -EIO;
    list[MODE_HEADER + 2] = (list[MODE_HEADER + 2] & 0x7f) | bit_if(on, 7);
    return select_page(device, list);
}

/* Unlike the kernel, this asks for no privilege. Timeouts and a default density have no effect. */
int st_device_set_options(struct st_device *device, unsigned request)
{
    unsigned value = request & ~(unsigned)MT_ST_OPTIONS;
    switch (request & MT_ST_OPTIONS) {
    case MT_ST_BOOLEANS:
        device->options = value;
        return 0;
    case MT_ST_SETBOOLEANS:
        device->options |= value;
        return 0;
    case MT_ST_CLEARBOOLEANS:
        device->options &= ~value;
        return 0;
    case MT_ST_DEF_BLKSIZE:
        device->default_block_size = value > MT_ST_BLKSIZE_MASK ? UNKNOWN : (int)value;
        if (device->default_block_size >= 0 && !device->unready)
            st_device_select(device, value, device->density, !device->unbuffered);
        return 0;
    case MT_ST_DEF_OPTIONS:
        if ((request & ~(unsigned)MT_ST_CLEAR_DEFAULT) == MT_ST_DEF_COMPRESSION &&
            (value & 0xff) != 0xff)
            st_device_set_compression(device, value & 1);
        return 0;
    case MT_ST_WRITE_THRESHOLD:
    case MT_ST_TIMEOUTS:
    case MT_ST_SET_CLN:
        return 0;
    default:
        return -EIO;
    }
}

int st_device_choose_partition(struct st_device *device, int partition)
{
    uint8_t list[PAGE_ROOM];
    if (!(device->options & MT_ST_CAN_PARTITIONS) || partition < 0 || partition >= ST_PARTITIONS)
        return -EINVAL;
    if (device->unready || sense_page(device, 0x11, list) < 0)
        return -EIO;
    if (partition > list[MODE_HEADER + 3])
        return -EINVAL;
    device->wanted_partition = (unsigned)partition;
    return 0;
}

int st_device_load(struct st_device *device)
{
    if (st_device_send_6(device, OP_LOAD_UNLOAD, (device->options & MT_ST_NOWAIT) != 0, 1).error) {
        current_partition(device)->file = current_partition(device)->block = UNKNOWN;
        return -EIO;
    }
    device->rewind_due = device->rewinds;
    int result = st_device_probe(device);
    if (result == 0 && !device->unready)
        st_device_reset_position(device, 0);
    return result;
}

/* MTMKPART. A positive size is that of partition 1, a negative size is that of partition 0, and 0
 * makes a single partition. */
int st_device_make_partitions(struct st_device *device, int megabytes)
{
    enum { IDP = 0x20, IN_UNITS = 0x18, POFM = 0x04, THE_REST = 0xffff };
    uint8_t list[PAGE_ROOM];
    uint8_t *page = list + MODE_HEADER;
    if (!(device->options & MT_ST_CAN_PARTITIONS))
        return -EINVAL;
    if (st_device_load(device) < 0 || sense_page(device, 0x11, list) < 0)
        return -EIO;
    uint64_t size = (uint64_t)(megabytes < 0 ? -(int64_t)megabytes : megabytes);
    bool in_gigabytes = size >= THE_REST;
    size /= in_gigabytes ? 1000 : 1;
    if (size >= THE_REST)
        return -EINVAL;
    page[1] = 10; /* two sizes, however many the drive listed */
    page[3] = 1;
    page[4] = IDP | IN_UNITS | POFM;
    page[6] = in_gigabytes ? 9 : 6;
    put_be16(page + 8, megabytes < 0 ? size : THE_REST);
    put_be16(page + 10, megabytes < 0 ? THE_REST : size);
    if (megabytes != 0 && select_page(device, list) < 0)
        return -EIO;
    return st_device_send_6(device, OP_FORMAT_MEDIUM, 0, (megabytes != 0) << 16).error;
}
