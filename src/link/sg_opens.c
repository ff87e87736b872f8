/* The sg devices that programs have open, for O_EXCL and flock(). Each request first drops the
 * opens that have been closed since, so no thread has to watch them. */
#include "vsmc/link_server.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

struct sg_open {
    struct sg_open *next;
    uint64_t token;
    char host[HOST_NAME_SIZE];
    unsigned lun;
    int watch;
    bool exclusive;
    int lock; /* LOCK_SH, LOCK_EX or 0 */
};

struct sg_opens {
    pthread_mutex_t lock;
    struct sg_open *list;
};

struct sg_opens *sg_opens_create(void)
{
    struct sg_opens *sg_opens = xcalloc(1, sizeof *sg_opens);
    pthread_mutex_init(&sg_opens->lock, NULL);
    return sg_opens;
}

static void drop_closed(struct sg_opens *sg_opens, bool all)
{
    for (struct sg_open **link = &sg_opens->list; *link;) {
        struct sg_open *sg_open = *link;
        if (!all && !peer_has_shut_down(sg_open->watch)) {
            link = &sg_open->next;
            continue;
        }
        *link = sg_open->next;
        close(sg_open->watch);
        free(sg_open);
    }
}

void sg_opens_destroy(struct sg_opens *sg_opens)
{
    if (!sg_opens)
        return;
    drop_closed(sg_opens, true);
    pthread_mutex_destroy(&sg_opens->lock);
    free(sg_opens);
}

static bool share_a_device(const struct sg_open *one, const struct sg_open *other)
{
    return one != other && one->lun == other->lun && strcmp(one->host, other->host) == 0;
}

int sg_opens_add(struct sg_opens *sg_opens, uint64_t token, const char *host, unsigned lun,
                 int flags, int watch)
{
    struct sg_open wanted = {
        .token = token, .lun = lun, .watch = watch, .exclusive = flags & O_EXCL};
    int result = wanted.exclusive && (flags & O_ACCMODE) == O_RDONLY ? -EPERM : 0;
    TEXT_COPY(wanted.host, host);

    pthread_mutex_lock(&sg_opens->lock);
    drop_closed(sg_opens, false);
    for (const struct sg_open *other = sg_opens->list; other && result == 0; other = other->next)
        if (share_a_device(&wanted, other) && (wanted.exclusive || other->exclusive))
            result = -EBUSY;
    if (result == 0) {
        wanted.next = sg_opens->list;
        sg_opens->list = memcpy(xcalloc(1, sizeof wanted), &wanted, sizeof wanted);
    } else {
        close(watch);
    }
    pthread_mutex_unlock(&sg_opens->lock);
    return result;
}

/* As in the kernel, the old lock is given up before the new one is tried. */
int sg_opens_flock(struct sg_opens *sg_opens, uint64_t token, int operation)
{
    int wanted = operation & ~LOCK_NB;
    if (wanted != LOCK_SH && wanted != LOCK_EX && wanted != LOCK_UN)
        return -EINVAL;

    pthread_mutex_lock(&sg_opens->lock);
    drop_closed(sg_opens, false);
    struct sg_open *own = sg_opens->list;
    while (own && own->token != token)
        own = own->next;
    /* A token is unknown if the device was opened before the library's last start. */
    int result = own ? 0 : -ENOLCK;
    for (const struct sg_open *other = sg_opens->list; own && other; other = other->next)
        if (wanted != LOCK_UN && other->lock && share_a_device(own, other) &&
            (wanted == LOCK_EX || other->lock == LOCK_EX))
            result = -EWOULDBLOCK;
    if (own)
        own->lock = result == 0 && wanted != LOCK_UN ? wanted : 0;
    pthread_mutex_unlock(&sg_opens->lock);
    return result;
}
