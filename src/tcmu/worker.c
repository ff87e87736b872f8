/* A backstore's worker threads. The kernel wakes one, which reads the ring and runs the command
 * itself, so a command costs one wake-up. Workers also report resets and lost sessions to the
 * target. */
#include "internal.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

/* LIO sends no status for a command that its own host's reset aborts, and tcm_loop then completes
 * it as GOOD. So on loopback the commands are run to their end before the reset, to make that GOOD
 * true. */
static void finish_if_loopback(struct backstore *backstore)
{
    pthread_mutex_unlock(&backstore->all->lock);
    bool loopback = acl_is_loopback(&backstore->watch);
    pthread_mutex_lock(&backstore->all->lock);
    if (loopback)
        queue_finish(backstore);
}

static void handle_task_management(struct backstore *backstore, const struct ring_entry *entry)
{
    struct backstores *all = backstore->all;
    bool whole_target = entry->kind == RING_RESET_ALL;
    backstore->resetting = entry->kind != RING_ABORT;
    if (backstore->resetting && backstore->queue)
        finish_if_loopback(backstore);
    queue_abort(backstore, backstore->resetting ? NULL : entry);
    if (!backstore->resetting)
        return;
    pthread_mutex_unlock(&all->lock);
    /* LIO itself raises the unit attention of a LUN reset for the host that sent it. */
    target_reset(all->target, whole_target ? RESET_HARD : RESET_LUN, backstore->lun,
                 backstore->nexus, !whole_target);
    pthread_mutex_lock(&all->lock);
    backstore->resetting = false;
    pthread_cond_broadcast(&all->changed);
}

/* Ends the nexus on this LUN if the host's session was lost. Nothing announces that, so a timer
 * repeats the check for as long as there is a session. */
static void look_at_session(struct backstore *backstore, bool active)
{
    enum { LOOK_EVERY_NS = 500 * 1000 * 1000 };
    struct acl_watch *watch = &backstore->watch;
    pthread_mutex_unlock(&backstore->all->lock);
    bool had_one = watch->seen[0];
    bool lost = acl_session_was_lost(watch, active);
    if (had_one != (watch->seen[0] != '\0')) {
        struct timespec period = {0, watch->seen[0] ? LOOK_EVERY_NS : 0};
        timerfd_settime(backstore->timer_fd, 0, &(struct itimerspec){period, period}, NULL);
    }
    pthread_mutex_lock(&backstore->all->lock);
    if (!lost)
        return;
    queue_abort(backstore, NULL);
    pthread_mutex_unlock(&backstore->all->lock);
    nexus_lose(backstore->nexus, backstore->lun);
    pthread_mutex_lock(&backstore->all->lock);
}

/* Reads the ring's new entries. The session is checked after the head has been read, so the loss of
 * an old session is always handled before any command of a new one is queued. */
static void read_ring(struct backstore *backstore)
{
    struct ring *ring = &backstore->ring;
    struct ring_entry entry;
    backstore->reading = true;
    do {
        if (ring_was_emptied(ring)) {
            queue_abort(backstore, NULL);
            ring_begin(ring);
        }
        uint32_t head = ring_head(ring);
        look_at_session(backstore, head != ring->read_at);
        while (!backstore->stopping && ring_next(ring, head, &entry)) {
            if (entry.kind == RING_COMMAND)
                queue_add(backstore, &entry);
            else if (entry.kind != RING_NOTHING)
                handle_task_management(backstore, &entry);
        }
        if (!backstore->stopping && ring_tidy(ring))
            ring_signal(ring);
    } while (!backstore->stopping && (ring_head(ring) != ring->read_at || ring_was_emptied(ring)));
    backstore->reading = false;
}

/* Runs the commands that may start, while keeping one worker free to read the ring. If that needs a
 * new worker and none can be started, the rest wait until a busy worker has finished. */
static void run_commands(struct backstore *backstore)
{
    for (struct request *request; !backstore->stopping && (request = queue_next(backstore));) {
        if (backstore->busy_count + 1 == backstore->worker_count && !worker_add(backstore))
            return;
        request->running = true;
        backstore->busy_count++;
        if (queue_next(backstore))
            eventfd_write(backstore->wake_fd, 1);
        queue_run(backstore, request);
        backstore->busy_count--;
    }
}

static void *work(void *argument)
{
    struct backstore *backstore = argument;
    pthread_mutex_t *lock = &backstore->all->lock;
    for (bool stopping = false; !stopping;) {
        struct epoll_event event;
        eventfd_t ticks;
        if (epoll_wait(backstore->events_fd, &event, 1, -1) == 1 &&
            event.data.fd == backstore->timer_fd)
            eventfd_read(backstore->timer_fd, &ticks); /* an unread timerfd would not fire again */
        pthread_mutex_lock(lock);
        if (!backstore->stopping && !backstore->reading)
            read_ring(backstore);
        run_commands(backstore);
        stopping = backstore->stopping;
        pthread_mutex_unlock(lock);
    }
    eventfd_write(backstore->wake_fd, 1); /* wakes the next worker, so that it stops too */
    return NULL;
}

bool worker_add(struct backstore *backstore)
{
    errno = EAGAIN;
    if (backstore->worker_count == WORKERS_MAX ||
        !thread_start(&backstore->workers[backstore->worker_count], work, backstore))
        return false;
    backstore->worker_count++;
    return true;
}
