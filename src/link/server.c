/* The library's end of the local socket: one connection, one request at a time. */
#include "vsmc/link_server.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

struct client {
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

static bool respond(struct client *client, struct link_response response, const void *data,
                    size_t size)
{
    response.size = (uint32_t)size;
    struct iovec parts[] = {{&response, sizeof response}, {(void *)data, size}};
    return send_all(client->socket, parts, 2);
}

static bool respond_value(struct client *client, int64_t value)
{
    return respond(client, (struct link_response){.value = value}, NULL, 0);
}

static bool respond_error(struct client *client, const struct error *error)
{
    return respond(client, (struct link_response){.value = -(int64_t)error->outcome}, error->text,
                   strlen(error->text));
}

/* Ends the connection. */
static bool malformed(struct client *client, const char *problem)
{
    struct error error;
    error_set(&error, FAILED, "bad request on the local socket: %s", problem);
    log_line("%s", error.text);
    respond_error(client, &error);
    return false;
}

static bool hello(struct client *client)
{
    const struct link_request *request = &client->request;
    struct target *target = client->services->target;
    struct error error;
    if (client->nexus || (request->argument != PATH_RUN && request->argument != PATH_LIO))
        return malformed(client, "a second HELLO, or an unknown path");
    const char *name = (const char *)client->out.data;
    client->nexus = target_attach(target, (enum path)request->argument, name,
                                  request->flags & LINK_SCANNED, &error);
    if (!client->nexus)
        return respond_error(client, &error);
    client->hello = *request;
    TEXT_COPY(client->host, name);
    uint8_t types[LUNS_MAX];
    unsigned count = target_lun_count(target);
    for (unsigned lun = 0; lun < count; lun++)
        types[lun] = (uint8_t)target_lun_type(target, lun);
    return respond(client, (struct link_response){.value = count}, types, count);
}

static bool command(struct client *client)
{
    const struct link_request *request = &client->request;
    struct task task = {
        .nexus = client->nexus,
        .lun = request->lun,
        .out = client->out.data,
        .out_size = request->size,
        .reply = {buffer_reserve(&client->in, request->room), request->room},
        .reply_buffer = &client->in,
        .socket = &client->socket,
    };
    memcpy(task.cdb, request->cdb, CDB_MAX);
    st_settle(client->services->st);
    target_execute(&task);
    struct link_response response = {.taken = (uint32_t)MIN(task.out_wanted, request->size),
                                     .status = task.status,
                                     .dropped = task.end == TASK_DROPPED};
    if (task.status == STATUS_CHECK_CONDITION)
        sense_encode(&task.sense, response.sense);
    return respond(client, response, task.reply.data, reply_size(&task.reply));
}

static bool reset_or_lose(struct client *client)
{
    const struct link_request *request = &client->request;
    struct target *target = client->services->target;
    if (request->lun >= target_lun_count(target))
        return respond_value(client, -ENXIO);
    if (request->kind == LINK_LOSE)
        nexus_lose(client->nexus, request->lun);
    else
        target_reset(target, request->argument ? RESET_HARD : RESET_LUN, request->lun,
                     client->nexus, request->flags & LINK_TOLD);
    return respond_value(client, 0);
}

static ssize_t send_output(void *cookie, const char *data, size_t size)
{
    return respond(cookie, (struct link_response){.more = true}, data, size) ? (ssize_t)size : 0;
}

/* A library that is stopping hangs up, and the client looks for the next one. */
static bool hold(struct client *client)
{
    struct holds *holds = client->services->holds;
    int passed = client->passed;
    if (!holds || passed < 0)
        return respond_value(client, 0);
    client->passed = -1;
    return holds_add(holds, passed) && respond_value(client, 0);
}

static bool control(struct client *client)
{
    const struct link_services *services = client->services;
    struct error error;
    FILE *out = fopencookie(client, "w", (cookie_io_functions_t){.write = send_output});
    if (!out)
        return false;
    st_settle(services->st);
    bool done =
        services->control(services->context, (const char *)client->out.data, client->request.size,
                          client->socket, client->passed, out, &error);
    fclose(out);
    return done ? respond_value(client, 0) : respond_error(client, &error);
}

static bool tape(struct client *client)
{
    const struct link_request *request = &client->request;
    struct st *st = client->services->st;
    struct st_caller caller = {request->token, &client->socket};
    int64_t value;
    switch (request->kind) {
    case LINK_TAPE_OPEN: {
        int watch = client->passed;
        client->passed = -1;
        if (watch < 0)
            return respond_value(client, -ENFILE);
        return respond_value(client,
                             st_open(st, caller, client->host, request->lun, (int)request->argument,
                                     request->flags & LINK_REWINDS, watch));
    }
    case LINK_TAPE_CLOSED:
        return respond_value(client, st_closed(st, request->token));
    case LINK_TAPE_READ:
        value = st_read(st, caller, buffer_reserve(&client->in, request->room), request->room);
        return respond(client, (struct link_response){.value = value}, client->in.data,
                       (size_t)MAX(value, 0));
    case LINK_TAPE_WRITE:
        return respond_value(client, st_write(st, caller, client->out.data, request->size));
    default:
        value = st_ioctl(st, caller, request->argument, client->out.data, request->size);
        return respond(client, (struct link_response){.value = value}, client->out.data,
                       value < 0 ? 0 : MIN(request->size, request->room));
    }
}

static bool generic(struct client *client)
{
    const struct link_request *request = &client->request;
    struct claims *claims = client->services->claims;
    int watch = client->passed;
    if (request->kind == LINK_GENERIC_FLOCK)
        return respond_value(client, claims_flock(claims, request->token, (int)request->argument));
    client->passed = -1;
    return respond_value(client, watch < 0
                                     ? -ENFILE
                                     : claims_open(claims, request->token, client->host,
                                                   request->lun, (int)request->argument, watch));
}

static bool borrow(struct client *client)
{
    struct loan loan = {client->nexus,    client->hello.lun,
                        client->passed,   client->request.argument,
                        client->configfs, (const char *)client->out.data,
                        client->socket};
    struct error error;
    if (client->backstore)
        return malformed(client, "this connection has lent a ring already");
    client->passed = -1;
    if (client->request.kind == LINK_CONFIGFS) {
        close_fd(&client->configfs);
        client->configfs = loan.ring_fd;
        return respond_value(client, 0);
    }
    client->backstore = backstore_start(client->services->backstores, &loan, &error);
    return client->backstore ? respond_value(client, 0) : respond_error(client, &error);
}

static bool receive_rest(struct client *client, void *data, size_t size)
{
    return recv_all(client->socket, data, size) ||
           malformed(client, "the connection ended in the middle of it");
}

static bool receive_request(struct client *client)
{
    union {
        struct cmsghdr header;
        char room[CMSG_LEN(sizeof(int))];
    } control;
    struct iovec part = {&client->request, sizeof client->request};
    struct msghdr message = {.msg_iov = &part,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t got = recvmsg(client->socket, &message, MSG_CMSG_CLOEXEC);
    if (got <= 0)
        return false;
    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (header && header->cmsg_type == SCM_RIGHTS && header->cmsg_len == CMSG_LEN(sizeof(int))) {
        close_fd(&client->passed);
        memcpy(&client->passed, CMSG_DATA(header), sizeof(int));
    }
    if (client->request.version != LINK_VERSION)
        return malformed(
            client, "its version differs: restart the library and its clients from one release");
    return receive_rest(client, (char *)&client->request + got,
                        sizeof client->request - (size_t)got);
}

static bool serve_request(struct client *client)
{
    const struct link_request *request = &client->request;
    if (!receive_request(client))
        return false;
    if (request->size > TRANSFER_MAX || request->room > TRANSFER_MAX)
        return malformed(client, "more than 16 MiB of data");
    uint8_t *data = buffer_reserve(&client->out, request->size + 1);
    if (!receive_rest(client, data, request->size))
        return false;
    data[request->size] = '\0';
    if (request->kind == LINK_HELLO)
        return hello(client);
    if (request->kind == LINK_CONTROL)
        return request->flags & LINK_HOLD ? hold(client) : control(client);
    if (!client->nexus || request->kind < LINK_HELLO || request->kind > LINK_RING)
        return malformed(client, "an unknown kind, or no HELLO before it");
    if (request->kind == LINK_COMMAND)
        return command(client);
    if (request->kind >= LINK_CONFIGFS)
        return borrow(client);
    if (request->kind >= LINK_GENERIC_OPEN)
        return generic(client);
    return request->kind < LINK_TAPE_OPEN ? reset_or_lose(client) : tape(client);
}

void link_serve(int socket, void *services)
{
    struct client client = {.services = services, .socket = socket, .passed = -1, .configfs = -1};
    setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &(int){(int)MIB}, sizeof(int));
    while (serve_request(&client))
        continue;
    if (client.backstore)
        backstore_stop(client.backstore);
    else if (client.nexus && (client.hello.flags & LINK_ANCHOR))
        nexus_lose(client.nexus, client.hello.lun);
    if (client.nexus)
        nexus_detach(client.nexus);
    close_fd(&client.passed);
    close_fd(&client.configfs);
    free(client.out.data);
    free(client.in.data);
}
