/* The portal's list of sessions, with one for each nexus. */
#include "internal.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>

static struct session *find_session(const struct portal *portal, const char *host)
{
    struct session *session = portal->sessions;
    while (session && strcmp(session->host, host) != 0)
        session = session->next;
    return session;
}

int portal_connection_of(struct portal *portal, const char *host, uint16_t handle)
{
    pthread_mutex_lock(&portal->lock);
    const struct session *session = find_session(portal, host);
    int connection = session && session->handle == handle ? session->connection : -1;
    pthread_mutex_unlock(&portal->lock);
    return connection;
}

bool portal_admit(struct session *session, struct error *error)
{
    struct portal *portal = session->portal;
    pthread_mutex_lock(&portal->lock);
    for (struct session *old; !session->discovery && (old = find_session(portal, session->host));) {
        if (!old->cut)
            session_hang_up(old, "a new login reinstates its session");
        pthread_cond_wait(&portal->left, &portal->lock);
    }
    portal->last_handle = (uint16_t)(portal->last_handle % UINT16_MAX + 1);
    if (!session->handle) /* a login that replaces a connection keeps its TSIH */
        session->handle = portal->last_handle;
    if (!session->discovery)
        session->nexus =
            target_attach(portal->target, TRANSPORT_ISCSI, session->host, false, error);
    if (session->nexus) {
        nexus_set_socket(session->nexus, session->socket);
        session->next = portal->sessions;
        portal->sessions = session;
    }
    pthread_mutex_unlock(&portal->lock);
    return session->discovery || session->nexus;
}

void portal_release(struct session *session)
{
    struct portal *portal = session->portal;
    if (!session->nexus)
        return;
    nexus_set_socket(session->nexus, -1);
    nexus_lose(session->nexus, ALL_LUNS);
    nexus_detach(session->nexus);
    session->nexus = NULL;
    pthread_mutex_lock(&portal->lock);
    struct session **link = &portal->sessions;
    while (*link != session)
        link = &(*link)->next;
    *link = session->next;
    pthread_cond_broadcast(&portal->left);
    pthread_mutex_unlock(&portal->lock);
}

void portal_disconnect_all(struct portal *portal)
{
    pthread_mutex_lock(&portal->lock);
    for (struct session *session = portal->sessions; session; session = session->next)
        session_cut(session);
    pthread_mutex_unlock(&portal->lock);
}
