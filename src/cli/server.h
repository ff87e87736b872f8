/* The process that serves a library: `vsmc serve` itself, or a child in the background. */
#ifndef VSMC_CLI_SERVER_H
#define VSMC_CLI_SERVER_H

#include "cli.h"

enum lifetime {
    SERVE_UNTIL_STOPPED,
    SERVE_WHILE_USED,
    SERVE_TEMPORARILY, /* the same, and then its directory is removed */
};

#define READY_SIZE 512

/* Each of the two fails with errno EWOULDBLOCK if another process has the directory. */

/* Serves in this process, and prints the `ready` line. */
bool server_serve(const struct config *config, const char *dir, struct error *error);

struct server {
    pid_t process;
    int client_fd;
    char ready[READY_SIZE];
};

/* Starts a child, and returns once it is ready. It logs to this process's standard error for as
 * long as `hold` is open, and from then on to the state directory. */
bool server_start(const struct config *config, const char *dir, enum lifetime lifetime,
                  struct server *server, struct error *error);
/* Lets go of the hold, if there is one. Returns whether the library goes on. */
bool server_leave(const struct server *server);

#endif
