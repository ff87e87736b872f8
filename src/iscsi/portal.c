/* The listening socket, and the life of each session on it. */
#include "internal.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>

static void set_timeout(int socket, int which, uint64_t ms)
{
    struct timeval time = {(time_t)(ms / 1000), (suseconds_t)(ms % 1000 * 1000)};
    setsockopt(socket, SOL_SOCKET, which, &time, sizeof time);
}

static void serve(int socket, void *context)
{
    struct session *session = xcalloc(1, sizeof *session);
    struct sockaddr_storage peer = {0};
    session->portal = context;
    session->socket = socket;
    getpeername(socket, (struct sockaddr *)&peer, &(socklen_t){sizeof peer});
    address_format(&peer, session->peer);
    pthread_mutex_init(&session->send_lock, NULL);
    pthread_mutex_init(&session->lock, NULL);
    pthread_cond_init(&session->changed, NULL);

    const struct portal_settings *settings = session->portal->settings;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    set_timeout(socket, SO_SNDTIMEO, settings->login_ms);
    watchdog_add(session->portal->watchdog, session);
    if (session_log_in(session)) {
        set_timeout(socket, SO_RCVTIMEO, settings->keepalive_ms);
        set_timeout(socket, SO_SNDTIMEO, 2 * (uint64_t)settings->keepalive_ms);
        session_serve(session);
    }
    pthread_mutex_lock(&session->lock);
    while (session->helpers > 0)
        pthread_cond_wait(&session->changed, &session->lock);
    pthread_mutex_unlock(&session->lock);
    watchdog_remove(session->portal->watchdog, session);
    portal_release(session);

    pthread_cond_destroy(&session->changed);
    pthread_mutex_destroy(&session->lock);
    pthread_mutex_destroy(&session->send_lock);
    free(session->spare.data);
    free(session->segment.data);
    free(session->text);
    free(session);
}

struct portal *portal_open(struct target *target, const struct portal_settings *settings,
                           struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    int fd = address_listen(settings->listen, "iSCSI", text, error);
    if (fd < 0)
        return NULL;
    struct portal *portal = xcalloc(1, sizeof *portal);
    portal->target = target;
    portal->settings = settings;
    pthread_mutex_init(&portal->lock, NULL);
    pthread_cond_init(&portal->left, NULL);
    TEXT_APPEND(portal->url, "iscsi://%s/%s", text, settings->name);
    portal->fd = fd;
    return portal;
}

bool portal_start(struct portal *portal, struct error *error)
{
    portal->watchdog = watchdog_start(error);
    if (!portal->watchdog)
        return false;
    portal->listener = listener_start(
        portal->fd, (struct listener_setup){"iscsi", CONNECTIONS_MAX, serve, NULL, portal}, error);
    portal->fd = -1;
    return portal->listener != NULL;
}

const char *portal_url(const struct portal *portal)
{
    return portal->url;
}

void portal_stop(struct portal *portal)
{
    if (!portal)
        return;
    listener_stop(portal->listener);
    watchdog_stop(portal->watchdog);
    close_fd(&portal->fd);
    pthread_cond_destroy(&portal->left);
    pthread_mutex_destroy(&portal->lock);
    free(portal);
}
