/* The library's side of a hand-over: taking a ring from the handler, and giving it back. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <unistd.h>

struct backstores *backstores_create(struct target *target)
{
    struct backstores *all = xcalloc(1, sizeof *all);
    *all = (struct backstores){target, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    return all;
}

void backstores_destroy(struct backstores *backstores)
{
    free(backstores);
}

/* Maps and locks the ring. The handler takes the ring back if the connection ends while the ring is
 * unlocked, so the connection is checked after the lock has been taken. */
static bool map_ring(struct backstore *backstore, int socket, struct error *error)
{
    struct ring *ring = &backstore->ring;
    struct stat status;
    if (fstat(ring->fd, &status) != 0 || !S_ISCHR(status.st_mode))
        return FAIL(error, "a backstore's ring must come as a uio device");
    void *memory =
        mmap(NULL, backstore->ring_size, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, 0);
    if (memory == MAP_FAILED)
        return FAIL(error, "can't map a backstore's ring: %s", strerror(errno));
    ring->memory = memory;
    if (fcntl(ring->fd, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0)
        return FAIL(error, "can't lock a backstore's ring: %s", strerror(errno));
    if (poll(&(struct pollfd){socket, POLLRDHUP, 0}, 1, 0) != 0)
        return FAIL(error, "the handler has taken a backstore's ring back");
    return ring_begin(ring) || FAIL(error, "that device holds no TCMU ring");
}

/* The watch is edge-triggered, so that each event wakes only one worker. */
static bool watch_edges(const struct backstore *backstore, int fd)
{
    return epoll_ctl(backstore->events_fd, EPOLL_CTL_ADD, fd,
                     &(struct epoll_event){EPOLLIN | EPOLLET, {.fd = fd}}) == 0;
}

static bool start_workers(struct backstore *backstore, struct error *error)
{
    bool good = watch_edges(backstore, backstore->ring.fd) &&
                watch_edges(backstore, backstore->wake_fd) &&
                watch_edges(backstore, backstore->timer_fd);
    pthread_mutex_lock(&backstore->all->lock);
    while (good && backstore->worker_count < WORKERS_AT_START)
        good = worker_add(backstore);
    pthread_mutex_unlock(&backstore->all->lock);
    return good || FAIL(error, "can't serve a backstore: %s", strerror(errno));
}

static void destroy(struct backstore *backstore)
{
    if (backstore->ring.memory)
        munmap(backstore->ring.memory, backstore->ring_size);
    free(backstore->spare.data);
    globfree(&backstore->watch.files);
    close_fd(&backstore->ring.fd);
    close_fd(&backstore->events_fd);
    close_fd(&backstore->wake_fd);
    close_fd(&backstore->timer_fd);
    free(backstore);
}

struct backstore *backstore_start(struct backstores *backstores,
                                  const struct ring_handover *handover, struct error *error)
{
    struct backstore *backstore = xcalloc(1, sizeof *backstore);
    *backstore = (struct backstore){
        .all = backstores,
        .nexus = handover->nexus,
        .lun = handover->lun,
        .ring = {handover->ring_fd},
        .ring_size = handover->ring_size,
        .events_fd = epoll_create1(EPOLL_CLOEXEC),
        .wake_fd = eventfd(1, EFD_CLOEXEC), /* starts at 1: the ring may hold commands already */
        .timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK),
    };
    TEXT_COPY(backstore->watch.config, handover->config);
    TEXT_APPEND(backstore->watch.folder, "/proc/self/fd/%d", handover->configfs_fd);
    if (!map_ring(backstore, handover->socket, error)) {
        destroy(backstore);
        return NULL;
    }
    pthread_mutex_lock(&backstores->lock);
    backstore->next = backstores->list;
    backstores->list = backstore;
    pthread_mutex_unlock(&backstores->lock);
    if (start_workers(backstore, error))
        return backstore;
    backstore_stop(backstore);
    return NULL;
}

/* Unmaps and closes the uio device without waiting for running commands. The device can be open
 * only once, and a tcmu-runner that restarts won't wait for a command that is stuck on a slow disk.
 * So anonymous memory replaces the ring's mapping in one step, with a copy of the data-out of the
 * running commands. */
static void let_go_of_ring(struct backstore *backstore)
{
    struct ring *ring = &backstore->ring;
    size_t size = backstore->ring_size;
    uint8_t *copy = mmap(NULL, size, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (copy == MAP_FAILED)
        return;
    for (const struct request *request = backstore->queue; request; request = request->next) {
        for (size_t i = 0; request->running && request->data_out && i < request->part_count; i++) {
            const uint8_t *data = request->parts[i].iov_base;
            memcpy(copy + (data - ring->memory), data, request->parts[i].iov_len);
        }
    }
    /* dup3() closes the device but keeps its descriptor valid, since a worker may still write to
     * it. */
    if (mremap(copy, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, ring->memory) == MAP_FAILED)
        munmap(copy, size);
    else
        dup3(backstore->events_fd, ring->fd, O_CLOEXEC);
}

/* Releases the ring, aborts the commands, and ends the nexus on this LUN. The backstore stays on
 * the list until that is done. A command that the kernel retries after the next hand-over therefore
 * waits in reset_under_way(), and gets the unit attention. */
static void withdraw(struct backstore *backstore)
{
    struct backstores *all = backstore->all;
    pthread_mutex_lock(&all->lock);
    backstore->stopping = true;
    /* Cancel first, so that no READ completes with a buffer that has been replaced. */
    queue_cancel(backstore, NULL);
    let_go_of_ring(backstore);
    queue_abort(backstore, NULL);
    pthread_mutex_unlock(&all->lock);
    nexus_lose(backstore->nexus, backstore->lun);

    pthread_mutex_lock(&all->lock);
    struct backstore **link = &all->list;
    while (*link != backstore)
        link = &(*link)->next;
    *link = backstore->next;
    pthread_cond_broadcast(&all->changed);
    pthread_mutex_unlock(&all->lock);
}

void backstore_stop(struct backstore *backstore)
{
    withdraw(backstore);
    eventfd_write(backstore->wake_fd, 1);
    for (unsigned i = 0; i < backstore->worker_count; i++)
        pthread_join(backstore->workers[i], NULL);
    destroy(backstore);
}
