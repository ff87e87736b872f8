/* The library's end of the local socket. It serves each connection one request at a time. */
#include "vsmc/link_server.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

struct connection {
    const struct link_services *services;
    int socket, passed, configfs;
    struct backstore *backstore;
    struct nexus *nexus;
    char host[HOST_NAME_SIZE];
    struct link_request hello, request;
    struct buffer out, in;
};

int link_bind(const char *dir, int dir_fd, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    path_within(address.sun_path, sizeof address.sun_path, dir, dir_fd, LINK_SOCKET);
    struct stat status;
    if (fstatat(dir_fd, LINK_SOCKET, &status, AT_SYMLINK_NOFOLLOW) == 0) {
        if (!S_ISSOCK(status.st_mode)) {
            error_set(error, FAILED,
                      "%s/" LINK_SOCKET " is in the way, and is not vsmc's; move it away", dir);
            return -1;
        }
        unlinkat(dir_fd, LINK_SOCKET, 0); /* left by a library that was killed */
    }
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    error_set(error, FAILED, "can't create %s/" LINK_SOCKET ": %s", dir, strerror(errno));
    close_fd(&fd);
    return -1;
}

static bool respond(struct connection *connection, struct link_response response, const void *data,
                    size_t size)
{
    response.size = (uint32_t)size;
    struct iovec parts[] = {{&response, sizeof response}, {(void *)data, size}};
    return send_all(connection->socket, parts, 2);
}

static bool respond_value(struct connection *connection, int64_t value)
{
    return respond(connection, (struct link_response){.value = value}, NULL, 0);
}

static bool respond_error(struct connection *connection, const struct error *error)
{
    return respond(connection, (struct link_response){.value = -(int64_t)error->outcome},
                   error->text, strlen(error->text));
}

void link_refuse(int socket, const struct error *cause)
{
    respond_error(&(struct connection){.socket = socket}, cause);
}

/* Logs and answers a malformed request. Returns false, which ends the connection. */
static bool malformed(struct connection *connection, const char *problem)
{
    struct error error;
    error_set(&error, FAILED, "bad request on the local socket: %s", problem);
    log_line("%s", error.text);
    respond_error(connection, &error);
    return false;
}

static bool hello(struct connection *connection)
{
    const struct link_request *request = &connection->request;
    struct target *target = connection->services->target;
    struct error error;
    if (connection->nexus ||
        (request->argument != TRANSPORT_RUN && request->argument != TRANSPORT_LIO))
        return malformed(connection, "a second HELLO, or an unknown transport");
    const char *name = (const char *)connection->out.data;
    connection->nexus = target_attach(target, (enum transport)request->argument, name,
                                      request->flags & LINK_SCANNED, &error);
    if (!connection->nexus)
        return respond_error(connection, &error);
    connection->hello = *request;
    TEXT_COPY(connection->host, name);
    uint8_t types[LUNS_MAX];
    unsigned count = target_lun_count(target);
    for (unsigned lun = 0; lun < count; lun++)
        types[lun] = (uint8_t)target_lun_type(target, lun);
    return respond(connection, (struct link_response){.value = count}, types, count);
}

static bool command(struct connection *connection)
{
    const struct link_request *request = &connection->request;
    struct task task = {
        .nexus = connection->nexus,
        .lun = request->lun,
        .out = connection->out.data,
        .out_size = request->size,
        .reply = {buffer_reserve(&connection->in, request->room), request->room},
        .reply_buffer = &connection->in,
        .socket = &connection->socket,
        .socket_checked_at = clock_ms(), /* taken now, as st_settle() may wait */
    };
    memcpy(task.cdb, request->cdb, CDB_MAX);
    st_settle(connection->services->st);
    target_execute(&task);
    struct link_response response = {.taken = (uint32_t)MIN(task.out_wanted, request->size),
                                     .status = task.status,
                                     .dropped = task.end == TASK_DROPPED};
    if (task.status == STATUS_CHECK_CONDITION)
        sense_encode(&task.sense, response.sense);
    return respond(connection, response, task.reply.data, reply_size(&task.reply));
}

static bool reset_or_lose(struct connection *connection)
{
    const struct link_request *request = &connection->request;
    struct target *target = connection->services->target;
    if (request->lun >= target_lun_count(target))
        return respond_value(connection, -ENXIO);
    if (request->kind == LINK_LOSE)
        nexus_lose(connection->nexus, request->lun);
    else
        target_reset(target, request->argument ? RESET_HARD : RESET_LUN, request->lun,
                     connection->nexus, request->flags & LINK_SENDER_NOTIFIED);
    return respond_value(connection, 0);
}

static ssize_t send_output(void *cookie, const char *data, size_t size)
{
    return respond(cookie, (struct link_response){.more = true}, data, size) ? (ssize_t)size : 0;
}

/* Adds the sender to the library's clients. A library that is stopping hangs up without an answer,
 * so the client takes it for gone, and looks for the next one in that directory. */
static bool join(struct connection *connection)
{
    struct clients *clients = connection->services->clients;
    int passed = connection->passed;
    struct error error;
    if (!clients)
        return respond_value(connection, 0);
    /* The kernel drops a passed descriptor if this process is at its limit of open files. */
    if (passed < 0) {
        error_set(&error, FAILED, "the library refuses more clients: %s", strerror(EMFILE));
        return respond_error(connection, &error);
    }
    connection->passed = -1;
    if (clients_add(clients, passed, &error))
        return respond_value(connection, 0);
    return errno != ESHUTDOWN && respond_error(connection, &error);
}

static bool control(struct connection *connection)
{
    const struct link_services *services = connection->services;
    struct error error;
    FILE *out = fopencookie(connection, "w", (cookie_io_functions_t){.write = send_output});
    if (!out)
        return false;
    st_settle(services->st);
    bool done = services->control(services->context, (const char *)connection->out.data,
                                  connection->request.size, connection->socket, connection->passed,
                                  out, &error);
    fclose(out);
    return done ? respond_value(connection, 0) : respond_error(connection, &error);
}

static bool tape(struct connection *connection)
{
    const struct link_request *request = &connection->request;
    struct st *st = connection->services->st;
    struct st_caller caller = {request->token, &connection->socket};
    int64_t value;
    switch (request->kind) {
    case LINK_TAPE_OPEN: {
        int watch = connection->passed;
        connection->passed = -1;
        if (watch < 0)
            return respond_value(connection, -ENFILE);
        return respond_value(connection,
                             st_open(st, caller, connection->host, request->lun,
                                     (int)request->argument, request->flags & LINK_REWINDS, watch));
    }
    case LINK_TAPE_CLOSED:
        return respond_value(connection, st_closed(st, request->token));
    case LINK_TAPE_READ:
        value = st_read(st, caller, buffer_reserve(&connection->in, request->room), request->room);
        return respond(connection, (struct link_response){.value = value}, connection->in.data,
                       (size_t)MAX(value, 0));
    case LINK_TAPE_WRITE:
        return respond_value(connection, st_write(st, caller, connection->out.data, request->size));
    default:
        value = st_ioctl(st, caller, request->argument, connection->out.data, request->size);
        return respond(connection, (struct link_response){.value = value}, connection->out.data,
                       value < 0 ? 0 : MIN(request->size, request->room));
    }
}

static bool generic(struct connection *connection)
{
    const struct link_request *request = &connection->request;
    struct sg_opens *sg_opens = connection->services->sg_opens;
    int watch = connection->passed;
    if (request->kind == LINK_GENERIC_FLOCK)
        return respond_value(connection,
                             sg_opens_flock(sg_opens, request->token, (int)request->argument));
    connection->passed = -1;
    return respond_value(connection,
                         watch < 0 ? -ENFILE
                                   : sg_opens_add(sg_opens, request->token, connection->host,
                                                  request->lun, (int)request->argument, watch));
}

static bool take_ring(struct connection *connection)
{
    struct ring_handover handover = {connection->nexus,    connection->hello.lun,
                                     connection->passed,   connection->request.argument,
                                     connection->configfs, (const char *)connection->out.data,
                                     connection->socket};
    struct error error;
    if (connection->backstore)
        return malformed(connection, "this connection has handed over a ring already");
    connection->passed = -1;
    if (connection->request.kind == LINK_CONFIGFS) {
        close_fd(&connection->configfs);
        connection->configfs = handover.ring_fd;
        return respond_value(connection, 0);
    }
    connection->backstore = backstore_start(connection->services->backstores, &handover, &error);
    return connection->backstore ? respond_value(connection, 0) : respond_error(connection, &error);
}

static bool receive_rest(struct connection *connection, void *data, size_t size)
{
    return recv_all(connection->socket, data, size) ||
           malformed(connection, "the connection ended in the middle of it");
}

static bool receive_request(struct connection *connection)
{
    union {
        struct cmsghdr header;
        char room[CMSG_LEN(sizeof(int))];
    } control;
    struct iovec part = {&connection->request, sizeof connection->request};
    struct msghdr message = {.msg_iov = &part,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t got = recvmsg(connection->socket, &message, MSG_CMSG_CLOEXEC);
    if (got <= 0)
        return false;
    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (header && header->cmsg_type == SCM_RIGHTS && header->cmsg_len == CMSG_LEN(sizeof(int))) {
        close_fd(&connection->passed);
        memcpy(&connection->passed, CMSG_DATA(header), sizeof(int));
    }
    if (connection->request.version != LINK_VERSION)
        return malformed(
            connection,
            "its version differs: restart the library and its clients from one release");
    return receive_rest(connection, (char *)&connection->request + got,
                        sizeof connection->request - (size_t)got);
}

static bool serve_request(struct connection *connection)
{
    const struct link_request *request = &connection->request;
    if (!receive_request(connection))
        return false;
    if (request->size > TRANSFER_MAX || request->room > TRANSFER_MAX)
        return malformed(connection, "more than 16 MiB of data");
    uint8_t *data = buffer_reserve(&connection->out, request->size + 1);
    if (!receive_rest(connection, data, request->size))
        return false;
    data[request->size] = '\0';
    if (request->kind == LINK_HELLO)
        return hello(connection);
    if (request->kind == LINK_CONTROL)
        return request->flags & LINK_JOIN ? join(connection) : control(connection);
    if (!connection->nexus || request->kind < LINK_HELLO || request->kind > LINK_RING)
        return malformed(connection, "an unknown kind, or no HELLO before it");
    if (request->kind == LINK_COMMAND)
        return command(connection);
    if (request->kind >= LINK_CONFIGFS)
        return take_ring(connection);
    if (request->kind >= LINK_GENERIC_OPEN)
        return generic(connection);
    return request->kind < LINK_TAPE_OPEN ? reset_or_lose(connection) : tape(connection);
}

void link_serve(int socket, void *services)
{
    struct connection connection = {
        .services = services, .socket = socket, .passed = -1, .configfs = -1};
    setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &(int){(int)MIB}, sizeof(int));
    while (serve_request(&connection))
        continue;
    if (connection.backstore)
        backstore_stop(connection.backstore);
    else if (connection.nexus && (connection.hello.flags & LINK_ENDS_NEXUS))
        nexus_lose(connection.nexus, connection.hello.lun);
    if (connection.nexus)
        nexus_detach(connection.nexus);
    close_fd(&connection.passed);
    close_fd(&connection.configfs);
    free(connection.out.data);
    free(connection.in.data);
}
