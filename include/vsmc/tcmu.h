/* LIO's backstores, as the library serves them. A backstore stands for one LUN as one host sees it,
 * since TCMU doesn't say which initiator sent a command. */
#ifndef VSMC_TCMU_H
#define VSMC_TCMU_H

#include "vsmc/target.h"

/* The set of backstores that one library serves. Stop each of them before destroying the set. */
struct backstores;
struct backstores *backstores_create(struct target *target);
void backstores_destroy(struct backstores *backstores);

/* What the handler passes to the library when it hands a ring over. */
struct ring_handover {
    struct nexus *nexus;
    unsigned lun;
    int ring_fd; /* the uio device */
    size_t ring_size;
    int configfs_fd; /* LIO's folder in configfs, or -1; it must stay open until backstore_stop() */
    const char *config; /* the backstore's dev_config, by which its ACLs are found */
    int socket;         /* the handler's connection; the hand-over ends with it */
};

struct backstore;
/* Starts threads that run the ring's commands. Returns NULL on failure. It takes ownership of
 * handover->ring_fd even then. */
struct backstore *backstore_start(struct backstores *backstores,
                                  const struct ring_handover *handover, struct error *error);
/* Releases the ring at once, leaving any unanswered commands in it. It then aborts those commands,
 * waits for them to end, and frees the backstore. The host loses its I_T nexus on that LUN. */
void backstore_stop(struct backstore *backstore);

#endif
