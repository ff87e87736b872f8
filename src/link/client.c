/* The client's end of the local socket. */
#include "vsmc/link.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static char pinned[LINK_DIR_ID_SIZE];

bool link_dir_id(const char *dir, int dir_fd, char id[LINK_DIR_ID_SIZE])
{
    struct stat status;
    return fstat(dir_fd, &status) == 0 &&
           text_format(id, LINK_DIR_ID_SIZE, "%016" PRIx64 ":%" PRIx64 ":%" PRIx64, text_hash(dir),
                       (uint64_t)status.st_dev, (uint64_t)status.st_ino);
}

void link_pin_dir(void)
{
    const char *id = getenv(LINK_DIR_ID);
    TEXT_COPY(pinned, id ? id : "");
}

/* Whether `dir` is the pinned directory's path, and leads to another directory by now. */
static bool was_replaced(const char *dir, int dir_fd)
{
    char id[LINK_DIR_ID_SIZE];
    return pinned[0] && link_dir_id(dir, dir_fd, id) &&
           strncmp(id, pinned, strcspn(id, ":") + 1) == 0 && strcmp(id, pinned) != 0;
}

const char *link_strerror(int cause)
{
    return cause == ESTALE ? "it is no longer the directory that this run began with"
                           : strerror(cause);
}

int link_connect(const char *dir)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    AUTO_CLOSE int dir_fd = open(dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (dir_fd < 0)
        return -1;
    if (was_replaced(dir, dir_fd)) {
        errno = ESTALE;
        return -1;
    }
    path_within(address.sun_path, sizeof address.sun_path, dir, dir_fd, LINK_SOCKET);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    while (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        if (errno != EINTR) {
            close_fd(&fd);
            return -1;
        }
    }
    if (fd >= 0) /* so that a tape block is sent in one piece, where the system allows */
        setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){(int)MIB}, sizeof(int));
    return fd;
}

enum { HELLO_SECONDS = 10 };

/* With a timeout, a library whose process is frozen counts as absent. 0 seconds is no timeout. */
static void set_receive_timeout(int fd, time_t seconds)
{
    if (fd >= 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){seconds, 0},
                   sizeof(struct timeval));
}

/* A library of version 0.1.0 sends only the number of LUNs. Its changer is LUN 0, and the other
 * LUNs are tape drives. */
static void read_layout(const struct link_response *response, const char *types,
                        struct link_layout *layout)
{
    *layout = (struct link_layout){.count = (unsigned)MIN(response->value, LUNS_MAX)};
    for (unsigned lun = 0; lun < layout->count; lun++) {
        uint8_t usual = lun == 0 ? DEVICE_CHANGER : DEVICE_TAPE;
        layout->types[lun] = lun < response->size ? (uint8_t)types[lun] : usual;
        if (layout->types[lun] == DEVICE_CHANGER)
            layout->changer = lun;
    }
}

int link_open(const char *dir, const char *host, struct link_request hello,
              struct link_layout *layout, struct error *error)
{
    char text[sizeof error->text] = "";
    struct link_response response = {0};
    int fd = link_connect(dir);
    hello.kind = LINK_HELLO;
    set_receive_timeout(fd, HELLO_SECONDS);
    if (fd < 0 || !link_send_first(fd, &hello, host, -1) ||
        !link_receive(fd, &response, &(struct iovec){text, sizeof text - 1}, 1))
        error_set(error, FAILED, "no library answers in %s: %s", dir, link_strerror(errno));
    else if (response.value < 0)
        error_set(error, response.value == -BAD_USAGE ? BAD_USAGE : FAILED, "%s", text);
    if (response.value <= 0) {
        close_fd(&fd);
        return -1;
    }
    set_receive_timeout(fd, 0);
    if (layout)
        read_layout(&response, text, layout);
    return fd;
}

size_t iovec_size(const struct iovec *parts, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += parts[i].iov_len;
    return size;
}

static bool send_with_descriptor(int fd, struct link_request *request, int passed)
{
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof(int))];
    } control = {.header = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    memcpy(CMSG_DATA(&control.header), &passed, sizeof passed);
    struct iovec part = {request, sizeof *request};
    struct msghdr message = {.msg_iov = &part,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    return TEMP_FAILURE_RETRY(sendmsg(fd, &message, MSG_NOSIGNAL)) == sizeof *request;
}

bool link_send(int fd, struct link_request *request, const struct iovec *parts, size_t count,
               int passed)
{
    request->version = LINK_VERSION;
    request->size = (uint32_t)iovec_size(parts, count);
    struct iovec first[2] = {{request, sizeof *request}};
    size_t sent = passed < 0 && count > 0;
    if (sent)
        first[1] = parts[0];
    bool good =
        passed < 0 ? send_all(fd, first, 1 + (int)sent) : send_with_descriptor(fd, request, passed);
    for (; good && sent < count; sent++)
        good = send_all(fd, &(struct iovec){parts[sent].iov_base, parts[sent].iov_len}, 1);
    return good;
}

bool link_send_first(int fd, struct link_request *request, const char *text, int passed)
{
    return link_send(fd, request, &(struct iovec){(char *)text, strlen(text)}, text[0] != '\0',
                     passed) ||
           errno == EPIPE;
}

bool link_receive(int fd, struct link_response *response, const struct iovec *parts, size_t count)
{
    if (!recv_all(fd, response, sizeof *response))
        return false;
    size_t left = response->size;
    for (size_t i = 0; i < count && left > 0; i++) {
        size_t size = MIN(left, parts[i].iov_len);
        if (!recv_all(fd, parts[i].iov_base, size))
            return false;
        left -= size;
    }
    if (left > 0)
        errno = EPROTO;
    return left == 0;
}
