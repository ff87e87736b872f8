/* Keeps a session reading while one of its commands is slow. The thread that reads a command also
 * runs it, and can't know that the disk is about to stall. An initiator whose pings go unanswered
 * drops the session. So the watchdog's thread looks for a reader that has been busy with the same
 * work for a whole tick, and starts another reader. It sleeps while no commands come. */
#include "internal.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>

enum { TICK_MS = 100 };

struct watchdog {
    pthread_t thread;
    int wake_fd;
    atomic_bool awake, stopping;
    pthread_mutex_t lock; /* for the list; taken before a session's */
    struct session *sessions;
};

/* Replaces each reader that is stuck. Returns whether any reader has been busy since the last
 * check. */
static bool check_sessions(struct watchdog *watchdog)
{
    bool active = false;
    pthread_mutex_lock(&watchdog->lock);
    for (struct session *session = watchdog->sessions; session; session = session->next_watched) {
        pthread_mutex_lock(&session->lock);
        bool progressed = session->busy_count != session->busy_count_seen;
        session->busy_count_seen = session->busy_count;
        active |= progressed || session->busy_reader;
        if (!progressed)
            session_hand_over(session);
        pthread_mutex_unlock(&session->lock);
    }
    pthread_mutex_unlock(&watchdog->lock);
    return active;
}

static void *watch(void *argument)
{
    struct watchdog *watchdog = argument;
    while (!watchdog->stopping) {
        eventfd_t unused;
        poll(&(struct pollfd){watchdog->wake_fd, POLLIN, 0}, 1, watchdog->awake ? TICK_MS : -1);
        if (eventfd_read(watchdog->wake_fd, &unused) == 0)
            continue;
        /* Cleared first, so that a reader that gets busy during the check wakes us. */
        watchdog->awake = false;
        if (check_sessions(watchdog))
            watchdog->awake = true;
    }
    return NULL;
}

void watchdog_wake(struct watchdog *watchdog)
{
    if (!watchdog->awake && !atomic_exchange(&watchdog->awake, true))
        eventfd_write(watchdog->wake_fd, 1);
}

void watchdog_add(struct watchdog *watchdog, struct session *session)
{
    pthread_mutex_lock(&watchdog->lock);
    session->next_watched = watchdog->sessions;
    watchdog->sessions = session;
    pthread_mutex_unlock(&watchdog->lock);
}

void watchdog_remove(struct watchdog *watchdog, struct session *session)
{
    pthread_mutex_lock(&watchdog->lock);
    struct session **link = &watchdog->sessions;
    while (*link != session)
        link = &(*link)->next_watched;
    *link = session->next_watched;
    pthread_mutex_unlock(&watchdog->lock);
}

static void discard(struct watchdog *watchdog)
{
    close_fd(&watchdog->wake_fd);
    pthread_mutex_destroy(&watchdog->lock);
    free(watchdog);
}

struct watchdog *watchdog_start(struct error *error)
{
    struct watchdog *watchdog = xcalloc(1, sizeof *watchdog);
    pthread_mutex_init(&watchdog->lock, NULL);
    watchdog->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (watchdog->wake_fd >= 0 && thread_start(&watchdog->thread, watch, watchdog))
        return watchdog;
    error_set(error, FAILED, "can't serve iSCSI: %s", strerror(errno));
    discard(watchdog);
    return NULL;
}

void watchdog_stop(struct watchdog *watchdog)
{
    if (!watchdog)
        return;
    watchdog->stopping = true;
    eventfd_write(watchdog->wake_fd, 1);
    pthread_join(watchdog->thread, NULL);
    discard(watchdog);
}

void session_mark_busy(struct session *session, bool *reading)
{
    if (!*reading)
        return;
    session->busy_reader = reading;
    session->busy_count++;
    watchdog_wake(session->portal->watchdog);
}

void session_clear_busy(struct session *session, const bool *reading)
{
    if (session->busy_reader == reading)
        session->busy_reader = NULL;
}

void session_hand_over(struct session *session)
{
    enum { HELPERS_MAX = 2 * (WINDOW + IMMEDIATE_MAX) };
    bool *reading = session->busy_reader;
    if (!reading || session->helpers == HELPERS_MAX)
        return;
    session->busy_reader = NULL;
    *reading = !thread_start(NULL, session->help, session);
    if (*reading)
        session_hang_up(session, "can't start a thread: %s", strerror(errno));
    else
        session->helpers++;
}
