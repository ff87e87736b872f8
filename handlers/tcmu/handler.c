/* The handler's entry points: a backstore's configuration, its opening and its closing. */
#include "handler.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define FORM "LUN/HOST/DIR, such as 0/alpha/var/lib/vsmc"

/* Parses "vsmc/LUN/HOST/DIR". Anything after a semicolon is tcmu-runner's own, and is ignored. */
static bool parse(const char *config, struct handler_backstore *backstore)
{
    char number[8];
    uint64_t lun;
    text_format(backstore->config, RING_CONFIG_SIZE, "%.*s", (int)strcspn(config, ";"), config);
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
    bool good = parse(config, &(struct handler_backstore){0});
    if (!good)
        *reason = strdup("the cfgstring must be " FORM);
    return good;
}

/*
 * tcmu-runner's own loop can't serve a tape library: it reports no transfer length and no
 * RESERVATION CONFLICT, never passes on a reset, and drops vendor opcodes such as E7h without an
 * answer. It has no switch to turn it off either. So the descriptor that it waits on is replaced
 * by a pipe that stays empty: its thread sleeps there until tcmu-runner cancels it.
 */
static bool take_over_ring(struct handler_backstore *backstore)
{
    void *memory = NULL;
    free(tcmu_dev_get_memory_info(backstore->device, &memory, &backstore->ring_size, NULL));
    backstore->ring.memory = memory;
    backstore->runner_fd = tcmu_dev_get_fd(backstore->device);
    if (!memory || !ring_begin(&backstore->ring))
        return false;
    if (!ring_reports_resets(&backstore->ring))
        WARN(backstore->device, "this kernel doesn't report resets; that needs Linux 5.9\n");
    backstore->ring.fd = fcntl(backstore->runner_fd, F_DUPFD_CLOEXEC, 0);
    return backstore->ring.fd >= 0 && pipe2(backstore->idle_pipe, O_CLOEXEC) == 0 &&
           dup3(backstore->idle_pipe[0], backstore->runner_fd, O_CLOEXEC) >= 0;
}

static void destroy(struct handler_backstore *backstore)
{
    if (backstore->ring.fd >= 0)
        dup3(backstore->ring.fd, backstore->runner_fd, O_CLOEXEC);
    close_fd(&backstore->ring.fd);
    close_fd(&backstore->idle_pipe[0]);
    close_fd(&backstore->idle_pipe[1]);
    close_fd(&backstore->stop_fd);
    free(backstore);
}

static int open_backstore(struct tcmu_device *device, bool reopen)
{
    (void)reopen;
    struct handler_backstore *backstore = malloc(sizeof *backstore);
    if (!backstore)
        return -ENOMEM;
    *backstore = (struct handler_backstore){
        .device = device, .ring.fd = -1, .idle_pipe = {-1, -1}, .stop_fd = eventfd(0, EFD_CLOEXEC)};
    if (backstore->stop_fd < 0 || !take_over_ring(backstore) ||
        !parse(tcmu_dev_get_cfgstring(device), backstore) ||
        !thread_start(&backstore->thread, handover_run, backstore)) {
        WARN(device, "can't open the backstore: %m\n");
        destroy(backstore);
        return -EIO;
    }
    tcmur_dev_set_private(device, backstore);
    return 0;
}

static void close_backstore(struct tcmu_device *device)
{
    struct handler_backstore *backstore = tcmur_dev_get_private(device);
    eventfd_write(backstore->stop_fd, 1);
    pthread_join(backstore->thread, NULL);
    destroy(backstore);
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
