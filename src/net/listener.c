/* An accept loop that gives each connection a thread, up to a limit on their number. */
#include "vsmc/net.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

struct connection {
    struct listener *listener;
    struct connection *next;
    pthread_t thread;
    int socket;
    bool finished;
};

struct listener {
    int fd, wake_fd;
    struct listener_setup setup;
    /* Closed when descriptors run out, so that a client can be accepted and refused. */
    int spare_fd;
    unsigned count;
    pthread_t thread;
    pthread_mutex_t lock; /* for `finished` and `stopping`; only the accept loop uses the list */
    bool stopping;
    struct connection *connections;
    uint64_t complained_at;
};

static void *run_connection(void *argument)
{
    struct connection *connection = argument;
    struct listener *listener = connection->listener;
    listener->setup.serve(connection->socket, listener->setup.context);
    pthread_mutex_lock(&listener->lock);
    connection->finished = true;
    pthread_mutex_unlock(&listener->lock);
    eventfd_write(listener->wake_fd, 1);
    return NULL;
}

static void reap(struct listener *listener, bool all)
{
    for (struct connection **link = &listener->connections; *link;) {
        struct connection *connection = *link;
        pthread_mutex_lock(&listener->lock);
        bool finished = connection->finished;
        pthread_mutex_unlock(&listener->lock);
        if (!finished && !all) {
            link = &connection->next;
            continue;
        }
        pthread_join(connection->thread, NULL);
        close(connection->socket);
        *link = connection->next;
        listener->count--;
        free(connection);
    }
}

static void complain(struct listener *listener, const char *cause)
{
    if (clock_ms() - listener->complained_at < 1000)
        return;
    listener->complained_at = clock_ms();
    log_line("%s: refused a connection, with %u open: %s", listener->setup.name, listener->count,
             cause);
}

static void refuse(struct listener *listener, int socket, const char *cause)
{
    struct error error;
    complain(listener, cause);
    error_set(&error, FAILED, "the library refuses more connections, with %u open: %s",
              listener->count, cause);
    if (listener->setup.refuse)
        listener->setup.refuse(socket, &error);
    close(socket);
}

/* Frees the spare descriptor to accept one client and refuse it. Left in the backlog, the client
 * would wait without learning why. Returns false if even that accept fails. */
static bool refuse_for_lack_of_descriptors(struct listener *listener)
{
    const char *cause = strerror(errno);
    close_fd(&listener->spare_fd);
    int socket = accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC);
    if (socket >= 0)
        refuse(listener, socket, cause);
    else
        complain(listener, cause);
    listener->spare_fd = eventfd(0, EFD_CLOEXEC);
    return socket >= 0;
}

/* Returns false if it is short of descriptors or memory, so that trying again at once is futile. */
static bool admit(struct listener *listener)
{
    int socket = accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC);
    if (socket < 0)
        return errno == EAGAIN || errno == ECONNABORTED || refuse_for_lack_of_descriptors(listener);
    struct connection *connection = xcalloc(1, sizeof *connection);
    *connection = (struct connection){listener, listener->connections, .socket = socket};
    bool room = listener->count < listener->setup.limit;
    if (room && thread_start(&connection->thread, run_connection, connection)) {
        listener->connections = connection;
        listener->count++;
        return true;
    }
    refuse(listener, socket, room ? strerror(errno) : "that is the limit");
    free(connection);
    return true;
}

static void *run_listener(void *argument)
{
    enum { REST_MS = 100 };
    struct listener *listener = argument;
    struct pollfd watched[] = {{listener->wake_fd, POLLIN, 0}, {listener->fd, POLLIN, 0}};
    for (bool stopping = false, resting = false; !stopping;) {
        eventfd_t unused;
        watched[1].revents = 0;
        poll(watched, resting ? 1 : 2, resting ? REST_MS : -1);
        if (eventfd_read(listener->wake_fd, &unused) == 0)
            reap(listener, false);
        resting = watched[1].revents && !admit(listener);
        pthread_mutex_lock(&listener->lock);
        stopping = listener->stopping;
        pthread_mutex_unlock(&listener->lock);
    }
    close(listener->fd);
    for (struct connection *connection = listener->connections; connection;
         connection = connection->next)
        shutdown(connection->socket, SHUT_RDWR);
    reap(listener, true);
    return NULL;
}

struct listener *listener_start(int fd, struct listener_setup setup, struct error *error)
{
    struct listener *listener = xcalloc(1, sizeof *listener);
    *listener = (struct listener){fd, eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), setup,
                                  eventfd(0, EFD_CLOEXEC)};
    pthread_mutex_init(&listener->lock, NULL);
    if (listener->wake_fd >= 0 && listen(fd, SOMAXCONN) == 0 &&
        thread_start(&listener->thread, run_listener, listener))
        return listener;
    error_set(error, FAILED, "%s: can't listen: %s", setup.name, strerror(errno));
    close_fd(&listener->spare_fd);
    close_fd(&listener->wake_fd);
    close(fd);
    free(listener);
    return NULL;
}

void listener_stop(struct listener *listener)
{
    if (!listener)
        return;
    pthread_mutex_lock(&listener->lock);
    listener->stopping = true;
    pthread_mutex_unlock(&listener->lock);
    eventfd_write(listener->wake_fd, 1);
    pthread_join(listener->thread, NULL);
    close(listener->wake_fd);
    close_fd(&listener->spare_fd);
    pthread_mutex_destroy(&listener->lock);
    free(listener);
}
