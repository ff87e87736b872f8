/* Reads and writes that retry until all the data is transferred, or fail with errno set. */
#include "vsmc/base.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

/* Drops `done` bytes from the front of a vector. Returns how many parts are used up. */
static int iovec_advance(struct iovec *parts, int count, size_t done)
{
    int used = 0;
    for (; used < count && done >= parts[used].iov_len; used++)
        done -= parts[used].iov_len;
    if (used < count) {
        parts[used].iov_base = (char *)parts[used].iov_base + done;
        parts[used].iov_len -= done;
    }
    return used;
}

bool recv_all(int fd, void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = recv(fd, (char *)data + done, size - done, MSG_WAITALL);
        if (got == 0)
            errno = ECONNRESET;
        if (got <= 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(got, 0);
    }
    return true;
}

bool send_all(int fd, struct iovec *parts, int count)
{
    while (count > 0) {
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = (size_t)MIN(count, UIO_MAXIOV)};
        ssize_t sent = sendmsg(fd, &message, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        int used = iovec_advance(parts, count, (size_t)MAX(sent, 0));
        parts += used;
        count -= used;
    }
    return true;
}

/* Another process that shares the descriptor may have made it non-blocking, so EAGAIN means waiting
 * until it is writable. */
bool write_all(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, (const char *)data + done, size - done);
        if (written < 0 && errno == EAGAIN)
            poll(&(struct pollfd){fd, POLLOUT, 0}, 1, -1);
        else if (written < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(written, 0);
    }
    return true;
}

bool pread_all(int fd, void *data, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(fd, (char *)data + done, size - done, (off_t)(offset + done));
        if (got == 0)
            errno = ENODATA;
        if (got <= 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(got, 0);
    }
    return true;
}

bool pwritev_all(int fd, struct iovec *parts, int count, uint64_t offset)
{
    while (count > 0) {
        ssize_t written = pwritev(fd, parts, count, (off_t)offset);
        if (written < 0 && errno != EINTR)
            return false;
        size_t done = (size_t)MAX(written, 0);
        int used = iovec_advance(parts, count, done);
        offset += done;
        parts += used;
        count -= used;
    }
    return true;
}

bool pwrite_all(int fd, const void *data, size_t size, uint64_t offset)
{
    struct iovec part = {(void *)data, size};
    return pwritev_all(fd, &part, 1, offset);
}

void path_within(char *out, size_t size, const char *folder, int folder_fd, const char *name)
{
    if (!text_format(out, size, "%s/%s", folder, name))
        text_format(out, size, "/proc/self/fd/%d/%s", folder_fd, name);
}
