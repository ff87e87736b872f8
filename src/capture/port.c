/* The two kinds of port: through Linux's sg driver, and to a library in this process. */
#include "internal.h"

#include "vsmc/target.h"

#include <errno.h>
#include <fcntl.h>
#include <scsi/scsi.h>
#include <scsi/sg.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* The timeout is long because the kernel may reset a device whose command times out, which rewinds
 * a tape and ends a reservation. Our command can wait for many hours behind another program's
 * ERASE. */
enum { TIMEOUT_MS = 48 * 60 * 60 * 1000 };

enum { PATIENCE_MS = 30000 };

/* Whether the host adapter lost the command for a transient reason. */
static bool is_worth_repeating(unsigned host_status)
{
    enum { BUS_BUSY = 0x02, RESET = 0x08, SOFT_ERROR = 0x0b, TRANSPORT_DISRUPTED = 0x0e };
    return host_status == BUS_BUSY || host_status == RESET ||
           (host_status >= SOFT_ERROR && host_status <= TRANSPORT_DISRUPTED);
}

static bool ask(const struct port *port, const uint8_t cdb[CDB_MAX], uint8_t *data, size_t room,
                struct port_answer *answer, struct error *error)
{
    sg_io_hdr_t header = {.interface_id = 'S',
                          .dxfer_direction = SG_DXFER_FROM_DEV,
                          .cmd_len = (uint8_t)cdb_length(cdb[0]),
                          .mx_sb_len = sizeof answer->sense,
                          .dxfer_len = (unsigned)room,
                          .dxferp = data,
                          .cmdp = (uint8_t *)cdb,
                          .sbp = answer->sense,
                          .timeout = TIMEOUT_MS};
    if (ioctl(port->fd, SG_IO, &header) != 0)
        return FAIL(error, "%s: SG_IO failed: %s", port->name, strerror(errno));
    bool lost = header.host_status != 0 &&
                (header.status == STATUS_GOOD || header.status == STATUS_TASK_ABORTED);
    if (lost && !is_worth_repeating(header.host_status))
        return FAIL(error, "%s: command %02Xh got no answer (host status %u)", port->name, cdb[0],
                    header.host_status);
    answer->status = lost ? STATUS_TASK_ABORTED : header.status;
    answer->size = room - MIN((size_t)MAX(header.resid, 0), room);
    return true;
}

bool port_open(struct port *port, const char *path, struct error *error)
{
    int version = 0;
    int address[2] = {0};
    AUTO_FREE char *node = sg_node_of(path, error);
    if (!node)
        return false;
    /* The kernel lets only root send a changer's commands on a descriptor that is read-only. */
    *port = (struct port){ask, path, .fd = open(node, O_RDWR | O_NONBLOCK | O_CLOEXEC),
                          .patience_ms = PATIENCE_MS};
    if (port->fd < 0)
        return FAIL(error, "can't open %s: %s", node, strerror(errno));
    if (ioctl(port->fd, SG_GET_VERSION_NUM, &version) != 0) {
        close(port->fd);
        port->fd = -1;
        return FAIL_USAGE(error, "%s is not a SCSI generic device; `lsscsi -g` names those", path);
    }
    if (ioctl(port->fd, SCSI_IOCTL_GET_IDLUN, address) == 0)
        port->lun = (unsigned)address[0] >> 8 & 0xff;
    return true;
}

static bool ask_in_process(const struct port *port, const uint8_t cdb[CDB_MAX], uint8_t *data,
                           size_t room, struct port_answer *answer, struct error *error)
{
    (void)error;
    struct task task = {.nexus = port->context, .lun = port->lun, .reply = {data, room}};
    uint8_t sense[SENSE_SIZE];
    memcpy(task.cdb, cdb, CDB_MAX);
    target_execute(&task);
    sense_encode(&task.sense, sense);
    sense_pad(sense, answer->sense);
    answer->status = task.status;
    answer->size = reply_size(&task.reply);
    return true;
}

struct port port_in_process(struct nexus *nexus, unsigned lun)
{
    return (struct port){ask_in_process, "the settings' library", lun, -1, nexus};
}
