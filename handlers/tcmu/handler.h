/* handler_vsmc.so hands each backstore's command ring over to a library. While the library is away,
 * it answers the commands itself with NOT READY. */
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
    /* `runner_fd` is the descriptor that tcmu-runner waits on. take_over_ring() points it at
     * `idle_pipe`, to which nothing is ever written. */
    int runner_fd, idle_pipe[2], stop_fd;
    pthread_t thread;
    /* The last hand-over failed. Only a change of this is logged. */
    bool library_away;
};

/* handover.c: a backstore's thread, which ends when `stop_fd` is readable. */
void *handover_run(void *argument);

#endif
