/* The task set of each LUN: who is running, how a task waits, and how it is aborted. */
#include "internal.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

void task_will_block(struct task *task)
{
    void (*will_block)(struct task *) = task->will_block;
    task->will_block = NULL;
    if (will_block)
        will_block(task);
}

void task_admit(struct task *task)
{
    struct target *target = task_target(task);
    struct lun_state *lun_state = task_lun_state(task);
    while (lun_state->fences > 0)
        pthread_cond_wait(&target->changed, &target->lock);
    task->unit = lun_state->lun;
    task->next = lun_state->tasks;
    lun_state->tasks = task;
    task->nexus->luns[task->lun].present = true;
}

void task_retire(struct task *task)
{
    struct task **link = &task_lun_state(task)->tasks;
    while (*link != task)
        link = &(*link)->next;
    *link = task->next;
    if (task->wake_fd >= 0)
        close(task->wake_fd);
    if (task->cancelled && task->status == STATUS_TASK_ABORTED)
        task->end = TASK_CANCELLED;
    if (task->aborted)
        pthread_cond_broadcast(&task_target(task)->changed);
}

void task_abort_locked(struct task *task, bool cancelled)
{
    task->aborted = true;
    if (cancelled)
        task->cancelled = true;
    if (task->wake_fd >= 0)
        eventfd_write(task->wake_fd, 1);
}

static bool is_admitted(const struct task *task)
{
    const struct task *other =
        task->lun < task_target(task)->lun_count ? task_lun_state(task)->tasks : NULL;
    while (other && other != task)
        other = other->next;
    return other != NULL;
}

static void wake_if_admitted(struct task *task)
{
    pthread_mutex_lock(&task_target(task)->lock);
    if (is_admitted(task))
        task_wake_locked(task);
    pthread_mutex_unlock(&task_target(task)->lock);
}

void task_cancel(struct task *task)
{
    task->cancelled = true;
    task->aborted = true;
    wake_if_admitted(task);
}

void task_hurry(struct task *task)
{
    task->hurried = true;
    wake_if_admitted(task);
}

/* iSCSI has no half-closed connections, but HTTP has. A drive's command that ran late could
 * overwrite another job's data, so doubt is enough for it. */
static bool is_abandoned(const struct task *task, int socket)
{
    if (task->nexus->transport == TRANSPORT_ISCSI)
        return peer_has_shut_down(socket);
    return task->unit && task->unit->type == DEVICE_TAPE ? client_may_have_gone(socket)
                                                         : client_has_gone(socket);
}

/* Aborts the task if its client has hung up. A command that waited for a lock or a disk must not
 * run for a client that has left meanwhile. The check costs a system call, so it is skipped for a
 * task that arrived or was checked a moment ago. */
static void abort_if_client_gone(struct task *task)
{
    enum { LOOK_EVERY_MS = 5 };
    if (!task->socket || clock_ms() < task->socket_checked_at + LOOK_EVERY_MS)
        return;
    task->socket_checked_at = clock_ms();
    if (is_abandoned(task, *task->socket))
        task->aborted = true;
}

bool task_continues(struct task *task)
{
    abort_if_client_gone(task);
    if (!task->aborted)
        return true;
    task->status = STATUS_TASK_ABORTED;
    task->reply.length = 0;
    return false;
}

void task_wake_locked(struct task *task)
{
    task->woken = true;
    if (task->wake_fd >= 0)
        eventfd_write(task->wake_fd, 1);
}

void task_wake(struct task *task)
{
    pthread_mutex_lock(&task_target(task)->lock);
    task_wake_locked(task);
    pthread_mutex_unlock(&task_target(task)->lock);
}

/* Waits for a wake-up, the deadline, or the client's hang-up. Once the peer has shut down its
 * sending side, poll() reports that for ever, yet an HTTP client may still be waiting for its
 * answer. So from then on the socket isn't polled, and is_abandoned() is asked at intervals. */
static void wait_for_wake_up(struct task *task, uint64_t until)
{
    enum { ASK_EVERY_MS = 20 };
    struct pollfd watched[] = {
        {.fd = task->wake_fd, .events = POLLIN},
        {.fd = task->socket ? *task->socket : -1, .events = POLLRDHUP},
    };
    int shut_down = -1;
    while (!task->aborted && !task->hurried && !watched[0].revents && clock_ms() < until) {
        poll(watched, shut_down < 0 ? 2 : 1,
             clock_timeout(shut_down < 0 ? until : MIN(until, clock_ms() + ASK_EVERY_MS)));
        if (watched[1].revents)
            shut_down = watched[1].fd;
        if (shut_down >= 0 && is_abandoned(task, shut_down))
            task->aborted = true;
    }
    eventfd_t unused;
    if (watched[0].revents)
        eventfd_read(task->wake_fd, &unused);
}

bool task_wait(struct task *task, uint64_t until)
{
    struct target *target = task_target(task);
    task_will_block(task);
    pthread_mutex_lock(&target->lock);
    if (task->wake_fd < 0)
        task->wake_fd = eventfd(task->woken, EFD_CLOEXEC);
    if (task->wake_fd < 0)
        log_line("a command can't wait, so it is aborted: %s", strerror(errno));
    if (task->wake_fd < 0 || target->stopping)
        task->aborted = true;
    pthread_mutex_unlock(&target->lock);

    wait_for_wake_up(task, until);
    return task_continues(task);
}

bool task_sleep(struct task *task, uint64_t until)
{
    while (task_wait(task, until)) {
        if (clock_ms() >= until)
            return true;
        if (task->hurried)
            task->aborted = true;
    }
    return false;
}

void target_stop(struct target *target)
{
    pthread_mutex_lock(&target->lock);
    target->stopping = true;
    for (unsigned lun = 0; lun < target->lun_count; lun++)
        for (struct task *task = target->lun_states[lun].tasks; task; task = task->next)
            task_abort_locked(task, false);
    pthread_mutex_unlock(&target->lock);
}

/* Whether an aborted task of these hosts has yet to end. `running` is the task that waits for that,
 * or NULL. Such a task ignores the tasks that are waiting in target_fence() themselves, because two
 * that waited for each other would never wake. */
static bool any_aborted(const struct lun_state *lun_state, const struct hosts *hosts,
                        const struct task *running)
{
    for (const struct task *task = lun_state->tasks; task; task = task->next)
        if (task->aborted && hosts_has(hosts, task->nexus->host) && !(running && task->draining))
            return true;
    return false;
}

unsigned target_abort(struct nexus *nexus, unsigned lun, uint64_t tag)
{
    struct target *target = nexus->target;
    struct hosts own = hosts_only(nexus->host);
    unsigned count = 0;
    if (lun >= target->lun_count)
        return 0;
    pthread_mutex_lock(&target->lock);
    for (struct task *task = target->lun_states[lun].tasks; task; task = task->next) {
        if (task->nexus == nexus && (tag == ANY_TAG || task->tag == tag)) {
            task_abort_locked(task, true);
            count++;
        }
    }
    while (any_aborted(&target->lun_states[lun], &own, NULL))
        pthread_cond_wait(&target->changed, &target->lock);
    pthread_mutex_unlock(&target->lock);
    trace_event(target, nexus, lun, tag == ANY_TAG ? "ABORT TASK SET" : "ABORT TASK");
    return count;
}

void target_fence(struct target *target, unsigned lun, const struct hosts *hosts,
                  const struct nexus *sender, struct task *running)
{
    struct lun_state *lun_state = &target->lun_states[lun];
    pthread_mutex_lock(&target->lock);
    lun_state->fences++;
    if (running) {
        running->draining = true;
        pthread_cond_broadcast(&target->changed);
    }
    for (struct task *task = lun_state->tasks; task; task = task->next)
        if (task != running && hosts_has(hosts, task->nexus->host))
            task_abort_locked(task, task->nexus == sender);
    while (any_aborted(lun_state, hosts, running))
        pthread_cond_wait(&target->changed, &target->lock);
    pthread_mutex_unlock(&target->lock);
}

void target_unfence(struct target *target, unsigned lun)
{
    pthread_mutex_lock(&target->lock);
    target->lun_states[lun].fences--;
    pthread_cond_broadcast(&target->changed);
    pthread_mutex_unlock(&target->lock);
}
