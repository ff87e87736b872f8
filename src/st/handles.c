/* Open tapes: who has each, and noticing the last close, however the program ended. */
#include "internal.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* The result of a last close. The newest results are kept, so that st_closed() can return them. */
struct close_result {
    uint64_t token;
    int result;
};

struct st {
    struct target *target;
    pthread_mutex_t lock;
    pthread_cond_t closed;
    atomic_uint open_count;
    int stop_fd;
    struct st_device *devices;
    struct close_result close_results[256];
    size_t close_result_count;
    uint64_t open_sequence;
};

struct st *st_create(struct target *target)
{
    struct st *st = xcalloc(1, sizeof *st);
    st->target = target;
    st->stop_fd = eventfd(0, EFD_CLOEXEC);
    pthread_mutex_init(&st->lock, NULL);
    pthread_cond_init(&st->closed, NULL);
    return st;
}

void st_destroy(struct st *st)
{
    if (!st)
        return;
    eventfd_write(st->stop_fd, 1);
    pthread_mutex_lock(&st->lock);
    while (st->open_count > 0)
        pthread_cond_wait(&st->closed, &st->lock);
    pthread_mutex_unlock(&st->lock);
    for (struct st_device *device = st->devices, *next; device; device = next) {
        next = device->next;
        pthread_mutex_destroy(&device->lock);
        free(device->read_ahead.data);
        free(device);
    }
    close_fd(&st->stop_fd);
    pthread_cond_destroy(&st->closed);
    pthread_mutex_destroy(&st->lock);
    free(st);
}

/* If the device's program has closed it, waits until that close has ended. The caller holds st's
 * lock. A fault rule or a slow disk may hold the close up, so there is a deadline. It counts from
 * when the close was first noticed, so that a stuck close doesn't delay every later command
 * anew. */
static void await_close(struct st_device *device, unsigned seconds)
{
    uint64_t token = device->token;
    if (!token || !peer_has_shut_down(device->watch))
        return;
    if (!device->hung_up_at)
        device->hung_up_at = clock_ms();
    uint64_t due = device->hung_up_at + 1000 * (uint64_t)seconds;
    while (device->token == token && wait_until(&device->st->closed, &device->st->lock, due))
        continue;
}

enum { SETTLE_SECONDS = 2 };

void st_settle(struct st *st)
{
    if (st->open_count == 0)
        return;
    pthread_mutex_lock(&st->lock);
    for (struct st_device *device = st->devices; device; device = device->next)
        await_close(device, SETTLE_SECONDS);
    pthread_mutex_unlock(&st->lock);
}

int st_closing(struct st *st, const char *host)
{
    int lun = -1;
    pthread_mutex_lock(&st->lock);
    for (const struct st_device *device = st->devices; device; device = device->next)
        if (device->token && peer_has_shut_down(device->watch) &&
            (!host || strcmp(device->host, host) == 0))
            lun = (int)device->lun;
    pthread_mutex_unlock(&st->lock);
    return lun;
}

int st_take_failed_close(struct st *st, const char *host)
{
    pthread_mutex_lock(&st->lock);
    struct st_device *device = st->devices;
    while (device && !(device->failed_token && (!host || strcmp(device->host, host) == 0)))
        device = device->next;
    if (device)
        device->failed_token = 0;
    pthread_mutex_unlock(&st->lock);
    return device ? (int)device->lun : -1;
}

int st_closed(struct st *st, uint64_t token)
{
    int result = -EIO; /* for a token from before a restart, whose file got no filemark */
    pthread_mutex_lock(&st->lock);
    for (struct st_device *device = st->devices; device; device = device->next) {
        if (device->token == token) {
            await_close(device, ST_CLOSE_SECONDS);
            bool timed_out = device->token == token && peer_has_shut_down(device->watch);
            result = timed_out ? -EIO : 0;
        }
        if (device->failed_token == token)
            device->failed_token = 0;
    }
    FOR_EACH (entry, st->close_results)
        if (entry->token == token)
            result = entry->result;
    pthread_mutex_unlock(&st->lock);
    return result;
}

/* Marks the device as closed, and records the result of its close. The caller holds the device's
 * lock, which this function releases. */
static void release(struct st_device *device, int result)
{
    struct st *st = device->st;
    if (device->nexus)
        nexus_detach(device->nexus);
    device->nexus = NULL;
    bool lacks_filemark = result < 0 && device->activity == WRITING;
    pthread_mutex_unlock(&device->lock);
    pthread_mutex_lock(&st->lock);
    close(device->watch);
    st->close_results[st->close_result_count++ % COUNT(st->close_results)] =
        (struct close_result){device->token, result};
    device->failed_token = lacks_filemark ? device->token : 0;
    device->token = 0;
    st->open_count--;
    pthread_cond_broadcast(&st->closed);
    pthread_mutex_unlock(&st->lock);
}

static void *watch_for_close(void *argument)
{
    struct st_device *device = argument;
    struct pollfd watched[] = {{device->watch, POLLRDHUP, 0}, {device->st->stop_fd, POLLIN, 0}};
    while (poll(watched, COUNT(watched), -1) <= 0)
        continue;
    pthread_mutex_lock(&device->lock);
    device->socket = NULL;
    /* If the library stops while a program is writing, no filemark is written, because that would
     * make the unfinished file look whole. */
    release(device, watched[0].revents ? st_device_finish(device) : 0);
    return NULL;
}

/* Whether the device is closed and has no settings that its host would miss. The caller holds st's
 * lock. The device's own lock isn't needed, because nothing changes a closed device's settings. */
static bool may_reassign(const struct st_device *device)
{
    return !device->token && !device->options && device->default_block_size == UNKNOWN &&
           !device->door_locked;
}

/* Finds or creates the st device of this host and LUN. Once a drive has HOSTS_MAX of them, the one
 * that has been unused the longest is reassigned. A device that its host has set up is never
 * reassigned, because nothing could tell that host that its settings were lost. */
static struct st_device *device_for(struct st *st, const char *host, unsigned lun)
{
    struct st_device *oldest = NULL;
    unsigned count = 0;
    for (struct st_device *device = st->devices; device; device = device->next) {
        if (device->lun != lun)
            continue;
        if (strcmp(device->host, host) == 0)
            return device;
        count++;
        if (may_reassign(device) && (!oldest || device->opened_at < oldest->opened_at))
            oldest = device;
    }
    if (oldest && count >= HOSTS_MAX) {
        TEXT_COPY(oldest->host, host);
        oldest->reassigned = true;
        return oldest;
    }
    struct st_device *device = xcalloc(1, sizeof *device);
    *device = (struct st_device){
        .st = st, .next = st->devices, .lun = lun, .default_block_size = UNKNOWN};
    TEXT_COPY(device->host, host);
    pthread_mutex_init(&device->lock, NULL);
    return st->devices = device;
}

static struct st_device *acquire_device(struct st *st, const char *host, unsigned lun,
                                        uint64_t token, int watch)
{
    pthread_mutex_lock(&st->lock);
    struct st_device *device = device_for(st, host, lun);
    device->opened_at = ++st->open_sequence;
    await_close(device, ST_CLOSE_SECONDS);
    bool vacant = device->token == 0;
    if (vacant) {
        device->hung_up_at = 0;
        device->token = token;
        device->watch = watch;
        st->open_count++;
    }
    pthread_mutex_unlock(&st->lock);
    return vacant ? device : NULL;
}

static bool is_abandoned(struct st_caller caller)
{
    return caller.socket && client_has_gone(*caller.socket);
}

int st_open(struct st *st, struct st_caller caller, const char *host, unsigned lun, int flags,
            bool rewinds, int watch)
{
    bool exists = lun < target_lun_count(st->target) &&
                  target_lun_type(st->target, lun) == DEVICE_TAPE && caller.token != 0;
    struct st_device *device = exists ? acquire_device(st, host, lun, caller.token, watch) : NULL;
    if (!device) {
        close(watch);
        return exists ? -EBUSY : -ENXIO;
    }
    struct error error;
    pthread_mutex_lock(&device->lock);
    if (device->reassigned) {
        device->reassigned = device->used_before = device->auto_locked = false;
        device->recovered = 0;
    }
    device->nexus = target_attach(st->target, TRANSPORT_RUN, host, false, &error);
    device->socket = caller.socket;
    device->flags = flags;
    device->rewinds = device->rewind_due = rewinds;
    device->activity = IDLE;
    /* acquire_device() may have waited. If the program was killed meanwhile, the open must fail, or
     * its close would rewind the tape. */
    int result = is_abandoned(caller) ? -EINTR : -ENXIO;
    if (device->nexus && result != -EINTR)
        result = st_device_probe(device);
    if (result == 0 && !(flags & O_NONBLOCK))
        result = device->unready;
    if (result == 0 && !thread_start(NULL, watch_for_close, device))
        result = -ENOMEM;
    if (result == 0)
        pthread_mutex_unlock(&device->lock);
    else
        release(device, 0);
    return result;
}

/* Finds and locks the caller's st device. Returns NULL if the caller has none open, as after a
 * restart of the library, or if the caller went away while waiting for the lock. */
static struct st_device *enter(struct st *st, struct st_caller caller)
{
    pthread_mutex_lock(&st->lock);
    struct st_device *device = st->devices;
    while (device && (device->token != caller.token || !caller.token))
        device = device->next;
    pthread_mutex_unlock(&st->lock);
    if (!device)
        return NULL;
    bool waits = pthread_mutex_trylock(&device->lock) != 0;
    if (waits)
        pthread_mutex_lock(&device->lock);
    pthread_mutex_lock(&st->lock);
    bool open = device->nexus && device->token == caller.token && !(waits && is_abandoned(caller));
    pthread_mutex_unlock(&st->lock);
    if (open)
        device->socket = caller.socket;
    else
        pthread_mutex_unlock(&device->lock);
    return open ? device : NULL;
}

static int64_t leave(struct st_device *device, int64_t result)
{
    pthread_mutex_unlock(&device->lock);
    return result;
}

int64_t st_read(struct st *st, struct st_caller caller, uint8_t *data, size_t size)
{
    struct st_device *device = enter(st, caller);
    return device ? leave(device, st_device_read(device, data, size)) : -ENXIO;
}

int64_t st_write(struct st *st, struct st_caller caller, const uint8_t *data, size_t size)
{
    struct st_device *device = enter(st, caller);
    return device ? leave(device, st_device_write(device, data, size)) : -ENXIO;
}

int st_ioctl(struct st *st, struct st_caller caller, uint64_t request, void *argument, size_t size)
{
    struct st_device *device = enter(st, caller);
    return device ? (int)leave(device, st_device_ioctl(device, request, argument, size)) : -ENXIO;
}
