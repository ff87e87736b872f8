/* poll(), select() and their kin. A real tape is always ready. A tape's socket is readable, as a
 * connection waits on it, but never writable; a program that waited for that would hang. */
#include "preload.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

/* glibc 2.36 wrongly declares that poll() only writes its array. */
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

static const struct timespec no_time;

static bool awaits_a_tape(const struct pollfd *entry)
{
    struct device device;
    return (entry->events & POLLOUT) && tape_of(entry->fd, &device);
}

static bool any_awaits_a_tape(const struct pollfd *entries, nfds_t count)
{
    for (nfds_t i = 0; tapes_in_use() && i < count; i++)
        if (awaits_a_tape(&entries[i]))
            return true;
    return false;
}

static int add_polled_tapes(int ready, struct pollfd *entries, nfds_t count)
{
    for (nfds_t i = 0; ready >= 0 && i < count; i++) {
        if (awaits_a_tape(&entries[i])) {
            ready += entries[i].revents == 0;
            entries[i].revents |= POLLOUT;
        }
    }
    return ready;
}

EXPORT int poll(struct pollfd *entries, nfds_t count, int timeout)
{
    if (!any_awaits_a_tape(entries, count))
        return NEXT(poll)(entries, count, timeout);
    return add_polled_tapes(NEXT(poll)(entries, count, 0), entries, count);
}

EXPORT int ppoll(struct pollfd *entries, nfds_t count, const struct timespec *timeout,
                 const sigset_t *mask)
{
    if (!any_awaits_a_tape(entries, count))
        return NEXT(ppoll)(entries, count, timeout, mask);
    return add_polled_tapes(NEXT(ppoll)(entries, count, &no_time, mask), entries, count);
}

int __poll_chk(struct pollfd *entries, nfds_t count, int timeout, size_t room);
EXPORT int __poll_chk(struct pollfd *entries, nfds_t count, int timeout, size_t room)
{
    return count > room / sizeof *entries ? NEXT(__poll_chk)(entries, count, timeout, room)
                                          : poll(entries, count, timeout);
}

int __ppoll_chk(struct pollfd *entries, nfds_t count, const struct timespec *timeout,
                const sigset_t *mask, size_t room);
EXPORT int __ppoll_chk(struct pollfd *entries, nfds_t count, const struct timespec *timeout,
                       const sigset_t *mask, size_t room)
{
    return count > room / sizeof *entries ? NEXT(__ppoll_chk)(entries, count, timeout, mask, room)
                                          : ppoll(entries, count, timeout, mask);
}

struct selected {
    fd_set tapes;
    int limit; /* one more than the highest descriptor in `tapes`, or 0 */
};

static struct selected selected_tapes(int count, const fd_set *writable)
{
    struct selected found = {.limit = 0};
    struct device device;
    for (int fd = 0; writable && tapes_in_use() && fd < MIN(count, FD_SETSIZE); fd++) {
        if (FD_ISSET(fd, writable) && tape_of(fd, &device)) {
            FD_SET(fd, &found.tapes);
            found.limit = fd + 1;
        }
    }
    return found;
}

static int add_selected_tapes(int ready, const struct selected *found, fd_set *writable)
{
    for (int fd = 0; ready >= 0 && writable && fd < found->limit; fd++) {
        if (FD_ISSET(fd, &found->tapes)) {
            FD_SET(fd, writable);
            ready++;
        }
    }
    return ready;
}

EXPORT int select(int count, fd_set *readable, fd_set *writable, fd_set *failing,
                  struct timeval *timeout)
{
    struct selected found = selected_tapes(count, writable);
    int ready = NEXT(select)(count, readable, writable, failing,
                             found.limit ? &(struct timeval){0} : timeout);
    return add_selected_tapes(ready, &found, writable);
}

EXPORT int pselect(int count, fd_set *readable, fd_set *writable, fd_set *failing,
                   const struct timespec *timeout, const sigset_t *mask)
{
    struct selected found = selected_tapes(count, writable);
    int ready =
        NEXT(pselect)(count, readable, writable, failing, found.limit ? &no_time : timeout, mask);
    return add_selected_tapes(ready, &found, writable);
}

/* epoll refuses a file that has no poll method with EPERM, and st has no such method. */
EXPORT int epoll_ctl(int epoll, int operation, int fd, struct epoll_event *event)
{
    struct device device;
    if (tapes_in_use() && tape_of(fd, &device))
        return (int)conclude(-EPERM, 0);
    return NEXT(epoll_ctl)(epoll, operation, fd, event);
}
