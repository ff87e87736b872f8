/* The handler's entry points: a backstore's configuration, its opening and its closing. */
#include "handler.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#define FORM "LUN/HOST/DIR, such as 0/alpha/var/lib/vsmc"

struct handler handler = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};

/* tcmu-runner's own arguments follow a semicolon. */
static bool parse(const char *config, struct backstore *backstore)
{
    char number[8];
    uint64_t lun;
    text_format(backstore->config, CONFIG_SIZE, "%.*s", (int)strcspn(config, ";"), config);
    const char *first = strchr(backstore->config, '/');
    const char *second = first ? strchr(first + 1, '/') : NULL;
    backstore->dir = second ? strchr(second + 1, '/') : NULL;
    if (!backstore->dir ||
        !text_format(number, sizeof number, "%.*s", (int)(second - first - 1), first + 1) ||
        !parse_number(number, UINT8_MAX, &lun))
        return false;
    backstore->lun = (unsigned)lun;
    text_format(backstore->host, sizeof backstore->host, "%.*s", (int)(backstore->dir - second - 1),
                second + 1);
    return backstore->host[0] != '\0';
}

static bool check_config(const char *config, char **reason)
{
    bool good = parse(config, &(struct backstore){0});
    if (!good)
        *reason = strdup("the cfgstring must be " FORM);
    return good;
}

static void destroy(struct backstore *backstore, bool dispatching)
{
    pthread_mutex_lock(&handler.lock);
    backstore->stopping = true;
    for (struct backstore **link = &handler.backstores; *link; link = &(*link)->next) {
        if (*link == backstore) {
            *link = backstore->next;
            break;
        }
    }
    lanes_abort(backstore, NULL, 0);
    shutdown(backstore->anchor, SHUT_RDWR);
    pthread_mutex_unlock(&handler.lock);
    eventfd_write(backstore->stop_fd, 1);
    if (dispatching)
        pthread_join(backstore->thread, NULL);
    FOR_EACH (lane, backstore->lanes)
        lane_stop(lane);
    ring_give_back(&backstore->ring);
    globfree(&backstore->session.files);
    close_fd(&backstore->anchor);
    close_fd(&backstore->stop_fd);
    free(backstore);
}

static int open_backstore(struct tcmu_device *device, bool reopen)
{
    (void)reopen;
    struct backstore *backstore = calloc(1, sizeof *backstore);
    if (!backstore)
        return -ENOMEM;
    backstore->device = device;
    backstore->anchor = -1;
    backstore->stop_fd = eventfd(0, EFD_CLOEXEC);
    bool good = ring_take_over(&backstore->ring, device) && backstore->stop_fd >= 0 &&
                parse(tcmu_dev_get_cfgstring(device), backstore) &&
                lane_start(&backstore->lanes[0], backstore) &&
                lane_start(&backstore->lanes[1], backstore) &&
                thread_start(&backstore->thread, dispatch, backstore);
    if (!good) {
        WARN(device, "can't open the backstore: %m\n");
        destroy(backstore, false);
        return -EIO;
    }
    pthread_mutex_lock(&handler.lock);
    backstore->next = handler.backstores;
    handler.backstores = backstore;
    pthread_mutex_unlock(&handler.lock);
    tcmur_dev_set_private(device, backstore);
    return 0;
}

static void close_backstore(struct tcmu_device *device)
{
    destroy(tcmur_dev_get_private(device), true);
}

int handler_init(void)
{
    static struct tcmur_handler entry = {
        .name = "vsmc tape library " VSMC_VERSION,
        .subtype = "vsmc",
        .cfg_desc = FORM,
        .check_config = check_config,
        .open = open_backstore,
        .close = close_backstore,
    };
    return tcmur_register_handler(&entry);
}
