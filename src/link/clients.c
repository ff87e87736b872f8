/* The clients that keep a library running, and the wait for the last of them to leave. */
#include "vsmc/link_server.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

struct clients {
    pthread_mutex_t lock;
    /* An epoll of the clients' sockets, and an eventfd that asks for a stop. */
    int hangups, stop_fd;
    int *sockets;
    unsigned count;
    bool transient, closed, stopping;
};

struct clients *clients_create(bool transient, struct error *error)
{
    struct clients *clients = xcalloc(1, sizeof *clients);
    *clients = (struct clients){PTHREAD_MUTEX_INITIALIZER, epoll_create1(EPOLL_CLOEXEC),
                                eventfd(0, EFD_CLOEXEC), .transient = transient};
    if (clients->hangups >= 0 && clients->stop_fd >= 0)
        return clients;
    error_set(error, FAILED, "can't start a library: %s", strerror(errno));
    close_fd(&clients->hangups);
    close_fd(&clients->stop_fd);
    free(clients);
    return NULL;
}

bool clients_add(struct clients *clients, int socket, struct error *error)
{
    struct epoll_event event = {.events = EPOLLRDHUP, .data.fd = socket};
    pthread_mutex_lock(&clients->lock);
    errno = clients->closed ? ESHUTDOWN : EUSERS;
    bool added = !clients->closed && clients->count < LINK_CONNECTIONS_MAX &&
                 epoll_ctl(clients->hangups, EPOLL_CTL_ADD, socket, &event) == 0;
    if (added) {
        clients->sockets = xgrow(clients->sockets, clients->count, sizeof socket);
        clients->sockets[clients->count++] = socket;
    } else {
        error_set(error, FAILED, "the library refuses more clients, with %u: %s", clients->count,
                  strerror(errno));
    }
    pthread_mutex_unlock(&clients->lock);
    if (!added)
        close_fd(&socket);
    return added;
}

/* The caller holds the lock. Nothing but the news of a stop is sent to a client that hasn't left,
 * so its socket has room. */
static void tell_all(const struct clients *clients, const void *data, size_t size)
{
    for (unsigned i = 0; i < clients->count; i++)
        send(clients->sockets[i], data, size, MSG_NOSIGNAL | MSG_DONTWAIT);
}

void clients_ask_to_stop(struct clients *clients)
{
    pthread_mutex_lock(&clients->lock);
    if (!clients->stopping)
        tell_all(clients, &(char){SERVER_STOPPING}, 1);
    clients->closed = clients->stopping = true;
    pthread_mutex_unlock(&clients->lock);
    eventfd_write(clients->stop_fd, 1);
}

void clients_report_stop(struct clients *clients, const struct error *outcome)
{
    pthread_mutex_lock(&clients->lock);
    tell_all(clients, outcome, sizeof *outcome);
    pthread_mutex_unlock(&clients->lock);
}

bool clients_are_transient(const struct clients *clients)
{
    return clients->transient;
}

bool clients_close_if_last(struct clients *clients)
{
    pthread_mutex_lock(&clients->lock);
    bool last = clients->count == 1;
    clients->closed |= last;
    pthread_mutex_unlock(&clients->lock);
    return last;
}

/* Handles one client that has left, and returns whether the library goes on. If it doesn't, that
 * client stays in the list, so that it hears how the stop went. */
static bool handle_leave(struct clients *clients)
{
    struct epoll_event event;
    if (epoll_wait(clients->hangups, &event, 1, 0) != 1)
        return true;
    pthread_mutex_lock(&clients->lock);
    bool goes_on = !clients->stopping && (clients->count > 1 || !clients->transient);
    clients->closed = !goes_on;
    for (unsigned i = 0; goes_on && i < clients->count; i++)
        if (clients->sockets[i] == event.data.fd)
            clients->sockets[i] = clients->sockets[--clients->count];
    pthread_mutex_unlock(&clients->lock);
    if (goes_on) {
        epoll_ctl(clients->hangups, EPOLL_CTL_DEL, event.data.fd, NULL);
        send(event.data.fd, &(char){SERVER_GOES_ON}, 1, MSG_NOSIGNAL | MSG_DONTWAIT);
        close(event.data.fd);
    }
    return goes_on;
}

bool clients_wait(struct clients *clients, const int other[2])
{
    for (;;) {
        struct pollfd watched[] = {{clients->hangups, POLLIN, 0},
                                   {clients->stop_fd, POLLIN, 0},
                                   {other[0], POLLIN, 0},
                                   {other[1], POLLIN, 0}};
        poll(watched, COUNT(watched), -1);
        if (watched[2].revents || watched[3].revents)
            return true;
        if (watched[1].revents || (watched[0].revents && !handle_leave(clients)))
            return false;
    }
}
