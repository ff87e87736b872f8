/* The process that serves a library: `vsmc serve` itself, or a child in the background. */
#ifndef VSMC_CLI_SERVER_H
#define VSMC_CLI_SERVER_H

#include "cli.h"

enum lifetime {
    SERVE_UNTIL_STOPPED,
    SERVE_WHILE_USED,
    SERVE_TEMPORARILY, /* as SERVE_WHILE_USED, and then its directory is removed */
};

#define READY_SIZE 512

/* server_serve() and server_start() fail with errno EWOULDBLOCK if another process has the
 * directory. */

/* Serves in this process until the library stops. Prints the `ready` line once it answers. */
bool server_serve(const struct config *config, const char *dir, struct error *error);

struct server {
    pid_t process;
    int client_fd;
    int log_copy; /* a socket with the lines that the child logs once it is ready */
    char ready[READY_SIZE];
};

/* Starts a child that serves the library, with this process as its first client, and returns once
 * it is ready. Until then the child logs to this process's standard error, and afterwards to the
 * state directory. A temporary library's directory won't last, so it goes on logging to standard
 * error for as long as `client_fd` is open. */
bool server_start(const struct config *config, const char *dir, enum lifetime lifetime,
                  struct server *server, struct error *error);
/* Leaves the library, if `client_fd` is open. If the library stops, and is this process's child,
 * this also reaps it. */
enum after_leaving server_leave(const struct server *server, struct error *error);

/* detach.c */
enum { PARENT_FD = 3, LOG_COPY_FD = 4 };
/* Leaves the parent's session, and clears the owner's bits in the umask. Of the parent's files it
 * keeps only standard error, `client_fd` as PARENT_FD, and `log_copy` as LOG_COPY_FD. */
void detach_process(int client_fd, int log_copy);
/* Raises the soft resource limits to the hard ones, and warns of a hard limit that may be too
 * low. */
void detach_limits(void);
/* Sends standard error to the log in the state directory. */
void detach_log(const struct daemon *daemon);
/* Does that after detach_limits(), whose warnings it repeats there. `copy_fd` is as for
 * log_redirected(), and gets only the later lines. */
void detach_shared_log(const struct daemon *daemon, int copy_fd);

#endif
