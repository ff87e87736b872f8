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

/* Identifies the open file that a call is for. A call that is waiting ends when the peer of
 * `socket` hangs up. */
struct st_caller {
    uint64_t token; /* chosen by the opener, and the same for every copy of its descriptor */
    const int *socket;
};

/* st_open(), st_read(), st_write() and st_ioctl() stand for the system calls, and return a negated
 * errno on failure.
 *
 * `watch` is a socket that hangs up when the last copy of the program's descriptor is closed.
 * st_open() takes it over, even on failure. `rewinds` chooses /dev/stN over /dev/nstN. */
int st_open(struct st *st, struct st_caller caller, const char *host, unsigned lun, int flags,
            bool rewinds, int watch);
int64_t st_read(struct st *st, struct st_caller caller, uint8_t *data, size_t size);
int64_t st_write(struct st *st, struct st_caller caller, const uint8_t *data, size_t size);
/* `argument` is the request's own struct, of `size` bytes. */
int st_ioctl(struct st *st, struct st_caller caller, uint64_t request, void *argument, size_t size);
/* Reports that one copy of a descriptor was closed. If it was the last, this waits for the closing
 * filemark and the rewind, and returns their result: 0 or a negated errno. */
int st_closed(struct st *st, uint64_t token);
/* Waits, for up to two seconds each, for the closes of tapes whose programs have gone. The kernel
 * closes a program's tape before its parent sees it exit, and a call of this before the next
 * command gives the same order. */
void st_settle(struct st *st);

/* Returns the LUN of a tape whose program has gone and whose close has yet to end, or -1. A NULL
 * `host` matches any host. */
int st_closing(struct st *st, const char *host);
/* Returns the LUN of a tape that was being written, and whose close failed after its program had
 * gone, or -1. Each failure is returned once. A NULL `host` matches any host. */
int st_take_failed_close(struct st *st, const char *host);

#endif
