/* libiscsi, SG_IO, and the floor that they are measured against. */
#include "bench.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>
#include <netinet/tcp.h>
#include <scsi/sg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool send_iscsi(struct connection *connection, const struct order *order)
{
    static const int ways[] = {
        [DATA_NONE] = SCSI_XFER_NONE, [DATA_IN] = SCSI_XFER_READ, [DATA_OUT] = SCSI_XFER_WRITE};
    struct scsi_task *task = scsi_create_task((int)cdb_length(order->cdb[0]), (uint8_t *)order->cdb,
                                              ways[order->direction], (int)order->size);
    struct scsi_iovec part = {order->data, order->size};
    if (order->direction == DATA_IN)
        scsi_task_set_iov_in(task, &part, 1);
    if (order->direction == DATA_OUT)
        scsi_task_set_iov_out(task, &part, 1);
    if (!iscsi_scsi_command_sync(connection->context, connection->number, task, NULL))
        die("%s", iscsi_get_error(connection->context));
    bool good = task->status == SCSI_STATUS_GOOD;
    scsi_free_scsi_task(task);
    return good;
}

struct connection open_iscsi(const char *text)
{
    struct iscsi_context *iscsi = iscsi_create_context("iqn.2026-12.test.vsmc:bench");
    struct iscsi_url *url = iscsi_parse_full_url(iscsi, text);
    if (!url)
        die("%s", iscsi_get_error(iscsi));
    iscsi_set_isid_random(iscsi, (uint32_t)getpid(), 0);
    iscsi_set_targetname(iscsi, url->target);
    iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
    iscsi_set_header_digest(iscsi, ISCSI_HEADER_DIGEST_NONE);
    iscsi_set_noautoreconnect(iscsi, 1);
    if (iscsi_connect_sync(iscsi, url->portal) != 0 || iscsi_login_sync(iscsi) != 0)
        die("%s", iscsi_get_error(iscsi));
    struct connection connection = {send_iscsi, iscsi, url->lun};
    iscsi_destroy_url(url);
    return connection;
}

static bool send_generic(struct connection *connection, const struct order *order)
{
    static const int ways[] = {
        [DATA_NONE] = SG_DXFER_NONE, [DATA_IN] = SG_DXFER_FROM_DEV, [DATA_OUT] = SG_DXFER_TO_DEV};
    sg_io_hdr_t header = {.interface_id = 'S',
                          .dxfer_direction = ways[order->direction],
                          .cmd_len = (uint8_t)cdb_length(order->cdb[0]),
                          .dxfer_len = (unsigned)order->size,
                          .dxferp = order->data,
                          .cmdp = (uint8_t *)order->cdb};
    if (ioctl(connection->number, SG_IO, &header) != 0)
        die("SG_IO: %m");
    return (header.info & SG_INFO_OK_MASK) == SG_INFO_OK;
}

struct connection open_generic(const char *path)
{
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        die("%s: %m", path);
    return (struct connection){send_generic, NULL, fd};
}

/* An order crosses the socket as it is: about the size of an iSCSI header. */
static bool send_floor(struct connection *connection, const struct order *order)
{
    struct order answer;
    struct iovec parts[] = {{(void *)order, sizeof *order},
                            {order->data, order->direction == DATA_OUT ? order->size : 0}};
    return send_all(connection->number, parts, 2) &&
           recv_all(connection->number, &answer, sizeof answer) &&
           recv_all(connection->number, order->data, order->direction == DATA_IN ? order->size : 0);
}

static void serve_floor(int socket, int file)
{
    uint8_t *data = xcalloc(USUAL_BLOCK_MAX, 1);
    uint64_t offset = 0;
    for (struct order order; recv_all(socket, &order, sizeof order);) {
        bool good = order.cdb[0] != OP_ERASE || ftruncate(file, 0) == 0;
        if (order.cdb[0] == OP_WRITE)
            good = recv_all(socket, data, order.size) && pwrite_all(file, data, order.size, offset);
        if (order.cdb[0] == OP_READ)
            good = pread_all(file, data, order.size, offset);
        if (order.cdb[0] == OP_WRITE_FILEMARKS)
            good = fdatasync(file) == 0;
        offset = order.cdb[0] == OP_REWIND ? 0 : offset + order.size;
        struct iovec parts[] = {{&order, sizeof order},
                                {data, order.direction == DATA_IN ? order.size : 0}};
        if (!good || !send_all(socket, parts, 2))
            break;
    }
    free(data);
}

struct connection open_floor(const char *path)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    AUTO_CLOSE int listener = socket(AF_INET, SOCK_STREAM, 0);
    AUTO_CLOSE int file = open(path, O_RDWR | O_CREAT, 0600);
    int client = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (file < 0 || bind(listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener, 1) != 0 ||
        getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address}) != 0 ||
        connect(client, (struct sockaddr *)&address, sizeof address) != 0)
        die("can't set up the floor: %m");
    if (fork() == 0) {
        close(client);
        serve_floor(accept(listener, NULL, NULL), file);
        _exit(0);
    }
    return (struct connection){send_floor, NULL, client};
}
