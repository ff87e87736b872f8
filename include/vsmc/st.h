/* The Linux st driver's behaviour, for `vsmc run`. It lives in the library's process, as the real
 * one lives in the kernel, so that its state outlives the programs that use it. It sends SCSI
 * commands on its host's nexus like any other initiator. */
#ifndef VSMC_ST_H
#define VSMC_ST_H

#include "vsmc/target.h"

#define ST_CLOSE_SECONDS 900 /* st's own timeout */

struct st;
struct st *st_create(struct target *target);
/* Closes the tapes that are still open, as if their programs had. */
void st_destroy(struct st *st);

/* Who calls. A call that waits ends when `socket` hangs up. */
struct st_caller {
    uint64_t token; /* chosen by the opener, and the same for every copy of its descriptor */
    const int *socket;
};

/* Each returns a negated errno on failure. st_open() takes over `watch`, which hangs up when the
 * last copy of the descriptor is closed. */
int st_open(struct st *st, struct st_caller caller, const char *host, unsigned lun, int flags,
            bool rewinds, int watch);
int64_t st_read(struct st *st, struct st_caller caller, uint8_t *data, size_t size);
int64_t st_write(struct st *st, struct st_caller caller, const uint8_t *data, size_t size);
/* `argument` is the request's own struct, of `size` bytes. */
int st_ioctl(struct st *st, struct st_caller caller, uint64_t request, void *argument, size_t size);
/* One copy was closed. If it was the last, waits for the filemark and the rewind, and gives
 * their result. */
int st_closed(struct st *st, uint64_t token);
/* The kernel closes a program's tape before its parent sees it exit. This waits for the same. */
void st_settle(struct st *st);

/* Returns the LUN of a tape whose program has gone and whose close has yet to end, or -1. A NULL
 * `host` matches any host. */
int st_closing(struct st *st, const char *host);
/* Returns the LUN of a tape that was being written, and whose close failed after its program had
 * gone, or -1. Each failure is returned once. A NULL `host` matches any host. */
int st_take_failed_close(struct st *st, const char *host);

#endif
