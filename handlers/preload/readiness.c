/* poll() and select(). A real tape is always ready. A tape's socket is readable, as a connection
 * waits on it, but never writable; a program that waited for that would hang. */
#include "preload.h"

#include <poll.h>
#include <sys/select.h>

static bool awaits_a_tape(const struct pollfd *entry)
{
    struct device device;
    return (entry->events & POLLOUT) && tape_of(entry->fd, &device);
}

EXPORT int poll(struct pollfd *entries, nfds_t count, int timeout)
{
    nfds_t first = tapes_in_use() ? 0 : count;
    while (first < count && !awaits_a_tape(&entries[first]))
        first++;
    int ready = NEXT(poll)(entries, count, first < count ? 0 : timeout);
    for (nfds_t i = first; ready >= 0 && i < count; i++) {
        if (awaits_a_tape(&entries[i])) {
            ready += entries[i].revents == 0;
            entries[i].revents |= POLLOUT;
        }
    }
    return ready;
}

int __poll_chk(struct pollfd *entries, nfds_t count, int timeout, size_t room);
EXPORT int __poll_chk(struct pollfd *entries, nfds_t count, int timeout, size_t room)
{
    return count > room / sizeof *entries ? NEXT(__poll_chk)(entries, count, timeout, room)
                                          : poll(entries, count, timeout);
}

EXPORT int select(int count, fd_set *readable, fd_set *writable, fd_set *failing,
                  struct timeval *timeout)
{
    struct device device;
    fd_set tapes;
    int limit = 0; /* above the last tape */
    FD_ZERO(&tapes);
    for (int fd = 0; writable && tapes_in_use() && fd < MIN(count, FD_SETSIZE); fd++) {
        if (FD_ISSET(fd, writable) && tape_of(fd, &device)) {
            FD_SET(fd, &tapes);
            limit = fd + 1;
        }
    }
    int ready =
        NEXT(select)(count, readable, writable, failing, limit ? &(struct timeval){0} : timeout);
    for (int fd = 0; ready >= 0 && fd < limit; fd++) {
        if (FD_ISSET(fd, &tapes)) {
            FD_SET(fd, writable);
            ready++;
        }
    }
    return ready;
}
