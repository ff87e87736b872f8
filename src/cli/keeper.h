/* The process that serves a library: `vsmc serve` itself, or a child in the background. */
#ifndef VSMC_CLI_KEEPER_H
#define VSMC_CLI_KEEPER_H

#include "cli.h"

enum keeping {
    KEEP_UNTIL_STOPPED,
    KEEP_WHILE_USED,
    KEEP_TEMPORARILY, /* the same, and then its directory is removed */
};

#define READY_SIZE 512

/* Each of the two fails with errno EWOULDBLOCK if another process has the directory. */

/* Serves in this process, and prints the `ready` line. */
bool keeper_serve(const struct config *config, const char *dir, struct error *error);

struct keeper {
    pid_t process;
    int client_fd;
    char ready[READY_SIZE];
};

/* Starts a child, and returns once it is ready. It logs to this process's standard error for as
 * long as `hold` is open, and from then on to the state directory. */
bool keeper_start(const struct config *config, const char *dir, enum keeping keeping,
                  struct keeper *keeper, struct error *error);
/* Lets go of the hold, if there is one. Returns whether the library goes on. */
bool keeper_leave(const struct keeper *keeper);

#endif
