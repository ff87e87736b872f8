/* handler_vsmc.so: lends each backstore's command ring to a library, and answers in its place while
 * it is away. */
#ifndef VSMC_TCMU_HANDLER_H
#define VSMC_TCMU_HANDLER_H

#include "runner.h"
#include "vsmc/link.h"
#include "vsmc/ring.h"

struct handler_backstore {
    struct tcmu_device *device;
    char config[RING_CONFIG_SIZE], host[HOST_NAME_SIZE];
    const char *dir;
    unsigned lun;
    struct ring ring;
    size_t ring_size;
    int runner_fd, idle_pipe[2], stop_fd;
    pthread_t thread;
    bool library_away;
};

/* handover.c: a backstore's thread, which ends when `stop_fd` is readable. */
void *handover_run(void *argument);

#endif
