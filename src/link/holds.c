/* Who keeps a library running, and the wait for the last of them to go. */
#include "vsmc/link_server.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

struct holds {
    pthread_mutex_t lock;
    int hangups, stop_fd; /* an epoll of the holds, and an eventfd */
    unsigned count;
    bool transient, closed;
};

struct holds *holds_create(bool transient, struct error *error)
{
    struct holds *holds = xcalloc(1, sizeof *holds);
    *holds = (struct holds){PTHREAD_MUTEX_INITIALIZER, epoll_create1(EPOLL_CLOEXEC),
                            eventfd(0, EFD_CLOEXEC), .transient = transient};
    if (holds->hangups >= 0 && holds->stop_fd >= 0)
        return holds;
    error_set(error, FAILED, "can't start a library: %s", strerror(errno));
    close_fd(&holds->hangups);
    close_fd(&holds->stop_fd);
    free(holds);
    return NULL;
}

bool holds_add(struct holds *holds, int socket)
{
    struct epoll_event event = {.events = EPOLLRDHUP, .data.fd = socket};
    pthread_mutex_lock(&holds->lock);
    bool added = !holds->closed && holds->count < LINK_CONNECTIONS_MAX &&
                 epoll_ctl(holds->hangups, EPOLL_CTL_ADD, socket, &event) == 0;
    holds->count += added;
    pthread_mutex_unlock(&holds->lock);
    if (!added)
        close(socket);
    return added;
}

void holds_ask_to_stop(struct holds *holds)
{
    eventfd_write(holds->stop_fd, 1);
}

bool holds_close_if_last(struct holds *holds)
{
    pthread_mutex_lock(&holds->lock);
    bool last = holds->count == 1;
    holds->closed = last;
    pthread_mutex_unlock(&holds->lock);
    return last;
}

/* Returns whether the library goes on. */
static bool let_one_go(struct holds *holds)
{
    struct epoll_event event;
    if (epoll_wait(holds->hangups, &event, 1, 0) != 1)
        return true;
    pthread_mutex_lock(&holds->lock);
    bool goes_on = --holds->count > 0 || !holds->transient;
    holds->closed = !goes_on;
    pthread_mutex_unlock(&holds->lock);
    if (goes_on) {
        epoll_ctl(holds->hangups, EPOLL_CTL_DEL, event.data.fd, NULL);
        send(event.data.fd, "", 1, MSG_NOSIGNAL | MSG_DONTWAIT);
        close(event.data.fd);
    }
    return goes_on;
}

bool holds_wait(struct holds *holds, const int other[2])
{
    for (;;) {
        struct pollfd watched[] = {{holds->hangups, POLLIN, 0},
                                   {holds->stop_fd, POLLIN, 0},
                                   {other[0], POLLIN, 0},
                                   {other[1], POLLIN, 0}};
        poll(watched, COUNT(watched), -1);
        if (watched[2].revents || watched[3].revents)
            return true;
        if (watched[1].revents || (watched[0].revents && !let_one_go(holds)))
            return false;
    }
}
