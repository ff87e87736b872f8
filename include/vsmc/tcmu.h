/* LIO's backstores, as the library serves them. A backstore stands for one LUN as one host sees it,
 * since TCMU doesn't say which initiator sent a command. */
#ifndef VSMC_TCMU_H
#define VSMC_TCMU_H

#include "vsmc/target.h"

/* All that one library serves. */
struct backstores;
struct backstores *backstores_create(struct target *target);
void backstores_destroy(struct backstores *backstores);

/* What the handler has lent. */
struct ring_handover {
    struct nexus *nexus;
    unsigned lun;
    int ring_fd; /* the uio device */
    size_t ring_size;
    int configfs_fd;    /* the folder of LIO's configuration, or -1 */
    const char *config; /* the backstore's, by which its ACLs are found */
    int socket;         /* whose end ends the loan */
};

/* Runs the ring's commands on threads of its own. It takes over `ring_fd`, even if it fails. */
struct backstore;
struct backstore *backstore_start(struct backstores *backstores,
                                  const struct ring_handover *handover, struct error *error);
/* Lets go of the ring at once, unanswered commands and all, and then waits for those to end. The
 * host is then gone from that LUN. */
void backstore_stop(struct backstore *backstore);

#endif
