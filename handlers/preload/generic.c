/* The sg driver's ioctls, version 3. */
#include "preload.h"

#include <linux/fs.h>
#include <scsi/scsi_ioctl.h>
#include <scsi/sg.h>

enum { SCSI_IOCTL_GET_IDLUN = 0x5382, SCSI_IOCTL_GET_BUS_NUMBER = 0x5386 };
enum { DID_TIME_OUT = 0x03, DID_TRANSPORT_DISRUPTED = 0x0e, DRIVER_SENSE = 0x08 };
enum { SG_VERSION = 30536, DEFAULT_TIMEOUT_MS = 60000, CLOCK_TICKS = 100, MAX_PARTS = 256 };

bool is_generic_request(unsigned long request)
{
    return request >> 8 == SG_IO >> 8 || request == SCSI_IOCTL_GET_IDLUN ||
           request == SCSI_IOCTL_GET_BUS_NUMBER || request == BLKSECTGET ||
           request == SCSI_IOCTL_DOORLOCK || request == SCSI_IOCTL_DOORUNLOCK;
}

static void report(sg_io_hdr_t *header, const struct exchange *call)
{
    const struct link_response *response = &call->response;
    bool sense = response->status == STATUS_CHECK_CONDITION;
    /* A command that was dropped or timed out has the status TASK ABORTED as well as a host status,
     * since mtx looks only at the status. */
    header->status = response->status;
    header->masked_status = response->status >> 1;
    header->msg_status = 0;
    header->host_status = response->dropped ? DID_TRANSPORT_DISRUPTED : 0;
    if (call->timed_out && response->status == STATUS_TASK_ABORTED)
        header->host_status = DID_TIME_OUT;
    header->driver_status = sense ? DRIVER_SENSE : 0;
    uint8_t padded[SENSE_MAX];
    size_t sense_size = sense_pad(response->sense, padded);
    header->sb_len_wr = sense && header->sbp ? (uint8_t)MIN(header->mx_sb_len, sense_size) : 0;
    if (header->sb_len_wr)
        memcpy(header->sbp, padded, header->sb_len_wr);
    header->resid =
        (int)(call->request.size - response->taken + call->request.room - response->size);
    header->info = header->status ? SG_INFO_CHECK : SG_INFO_OK;
}

/* Copies the program's scatter-gather list, cut to dxfer_len bytes. Returns the number of parts. */
static size_t list_parts(const sg_io_hdr_t *header, struct iovec parts[MAX_PARTS])
{
    const struct iovec whole = {header->dxferp, header->dxfer_len};
    const struct iovec *given = header->iovec_count ? header->dxferp : &whole;
    size_t count = 0;
    for (size_t left = header->dxfer_len; left > 0 && count < MAX(header->iovec_count, 1U);
         count++) {
        parts[count] = (struct iovec){given[count].iov_base, MIN(given[count].iov_len, left)};
        left -= parts[count].iov_len;
    }
    return count;
}

static int send_command(const struct device *device, sg_io_hdr_t *header)
{
    if (header->interface_id != 'S')
        return -ENOSYS;
    if (!header->cmdp || header->cmd_len < 6 || header->cmd_len > 252)
        return -EMSGSIZE;
    bool has_data = header->dxfer_direction != SG_DXFER_NONE && header->dxfer_len > 0;
    if (has_data && !header->dxferp)
        return -EFAULT;
    if (has_data && (header->iovec_count > MAX_PARTS || header->dxfer_len > TRANSFER_MAX))
        return -EINVAL;
    struct iovec parts[MAX_PARTS];
    size_t count = has_data ? list_parts(header, parts) : 0;
    bool sends = header->dxfer_direction == SG_DXFER_TO_DEV;
    struct exchange call = {
        .request = {.kind = LINK_COMMAND, .lun = device->lun},
        .out = parts,
        .out_count = sends ? count : 0,
        .in = parts,
        .in_count = sends ? 0 : count,
        .timeout_ms = header->timeout ? header->timeout : DEFAULT_TIMEOUT_MS,
    };
    memcpy(call.request.cdb, header->cmdp, MIN(header->cmd_len, CDB_MAX));
    uint64_t started = clock_ms();
    int result = library_exchange(&call);
    if (result < 0)
        return result;
    report(header, &call);
    header->duration = (unsigned)(clock_ms() - started);
    return 0;
}

static int reset(const struct device *device, int kind)
{
    enum { RESET_TARGET = 4, NO_ESCALATE = 0x100 };
    kind &= ~NO_ESCALATE;
    if (kind == SG_SCSI_RESET_NOTHING)
        return 0;
    if (kind < 0 || kind > RESET_TARGET)
        return -EINVAL;
    struct exchange call = {.request = {.kind = LINK_RESET,
                                        .lun = device->lun,
                                        .argument = kind != SG_SCSI_RESET_DEVICE}};
    int result = library_exchange(&call);
    return result < 0 ? result : (int)call.response.value;
}

/* Like the kernel's ioctl, this returns the command's status, and counts a unit attention as
 * success. */
static int lock_door(const struct device *device, bool lock)
{
    struct exchange call = {.request = {.kind = LINK_COMMAND,
                                        .lun = device->lun,
                                        .cdb = {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, [4] = lock}}};
    if (device->kind == SCSI_GENERIC && device->access != O_RDWR)
        return -EPERM;
    int result = library_exchange(&call);
    bool attention = call.response.status == STATUS_CHECK_CONDITION &&
                     sense_decode(call.response.sense).key == KEY_UNIT_ATTENTION;
    return result < 0 || attention ? result : call.response.status;
}

static int answer(int *argument, int value)
{
    *argument = value;
    return 0;
}

int generic_ioctl(const struct device *device, unsigned long request, void *argument)
{
    if (request == SG_GET_TIMEOUT)
        return DEFAULT_TIMEOUT_MS / 1000 * CLOCK_TICKS;
    if (request == SCSI_IOCTL_DOORLOCK || request == SCSI_IOCTL_DOORUNLOCK)
        return lock_door(device, request == SCSI_IOCTL_DOORLOCK);
    if (!argument)
        return -EFAULT;
    switch (request) {
    case SG_IO:
        return send_command(device, argument);
    case SG_SCSI_RESET:
        return reset(device, *(int *)argument);
    case SG_GET_VERSION_NUM:
        return answer(argument, SG_VERSION);
    case SG_GET_RESERVED_SIZE:
    case BLKSECTGET:
        return answer(argument, (int)TRANSFER_MAX);
    case SG_GET_SG_TABLESIZE:
        return answer(argument, MAX_PARTS);
    case SG_EMULATED_HOST:
        return answer(argument, 0);
    case SCSI_IOCTL_GET_BUS_NUMBER:
        return answer(argument, (int)device_numbering().host);
    case SCSI_IOCTL_GET_IDLUN:
        ((int *)argument)[1] = 0;
        return answer(argument, (int)(device->lun << 8 | (device_numbering().host & 0xff) << 24));
    case SG_GET_SCSI_ID:
        *(struct sg_scsi_id *)argument =
            (struct sg_scsi_id){.host_no = (int)device_numbering().host,
                                .lun = (int)device->lun,
                                .scsi_type = (int)device->type,
                                .h_cmd_per_lun = 1,
                                .d_queue_depth = 1};
        return 0;
    /* These two settings are ignored, as SG_IO brings its own timeout and its own buffer. */
    case SG_SET_TIMEOUT:
    case SG_SET_RESERVED_SIZE:
        return *(int *)argument < 0 ? -EINVAL : 0;
    default:
        return -ENOTTY;
    }
}
