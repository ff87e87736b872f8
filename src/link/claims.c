/* Open sg devices. One that was closed is noticed at the next request, so nothing has to watch. */
#include "vsmc/link_server.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

struct claim {
    struct claim *next;
    uint64_t token;
    char host[HOST_NAME_SIZE];
    unsigned lun;
    int watch;
    bool exclusive;
    int lock; /* LOCK_SH, LOCK_EX or 0 */
};

struct claims {
    pthread_mutex_t lock;
    struct claim *list;
};

struct claims *claims_create(void)
{
    struct claims *claims = xcalloc(1, sizeof *claims);
    pthread_mutex_init(&claims->lock, NULL);
    return claims;
}

static void drop_closed(struct claims *claims, bool all)
{
    for (struct claim **link = &claims->list; *link;) {
        struct claim *claim = *link;
        if (!all && poll(&(struct pollfd){claim->watch, POLLRDHUP, 0}, 1, 0) <= 0) {
            link = &claim->next;
            continue;
        }
        *link = claim->next;
        close(claim->watch);
        free(claim);
    }
}

void claims_destroy(struct claims *claims)
{
    if (!claims)
        return;
    drop_closed(claims, true);
    pthread_mutex_destroy(&claims->lock);
    free(claims);
}

static bool are_rivals(const struct claim *one, const struct claim *other)
{
    return one != other && one->lun == other->lun && strcmp(one->host, other->host) == 0;
}

int claims_open(struct claims *claims, uint64_t token, const char *host, unsigned lun, int flags,
                int watch)
{
    struct claim wanted = {.token = token, .lun = lun, .watch = watch, .exclusive = flags & O_EXCL};
    int result = wanted.exclusive && (flags & O_ACCMODE) == O_RDONLY ? -EPERM : 0;
    TEXT_COPY(wanted.host, host);

    pthread_mutex_lock(&claims->lock);
    drop_closed(claims, false);
    for (const struct claim *other = claims->list; other && result == 0; other = other->next)
        if (are_rivals(&wanted, other) && (wanted.exclusive || other->exclusive))
            result = -EBUSY;
    if (result == 0) {
        wanted.next = claims->list;
        claims->list = memcpy(xcalloc(1, sizeof wanted), &wanted, sizeof wanted);
    } else {
        close(watch);
    }
    pthread_mutex_unlock(&claims->lock);
    return result;
}

/* As in the kernel, the old lock is given up before the new one is tried. */
int claims_flock(struct claims *claims, uint64_t token, int operation)
{
    int wanted = operation & ~LOCK_NB;
    if (wanted != LOCK_SH && wanted != LOCK_EX && wanted != LOCK_UN)
        return -EINVAL;

    pthread_mutex_lock(&claims->lock);
    drop_closed(claims, false);
    struct claim *own = claims->list;
    while (own && own->token != token)
        own = own->next;
    int result = own ? 0 : -ENOLCK; /* it was opened before the library's last start */
    for (const struct claim *other = claims->list; own && other; other = other->next)
        if (wanted != LOCK_UN && other->lock && are_rivals(own, other) &&
            (wanted == LOCK_EX || other->lock == LOCK_EX))
            result = -EWOULDBLOCK;
    if (own)
        own->lock = result == 0 && wanted != LOCK_UN ? wanted : 0;
    pthread_mutex_unlock(&claims->lock);
    return result;
}
