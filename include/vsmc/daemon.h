/* A running library: its parts wired together, and the operator's requests to it. */
#ifndef VSMC_DAEMON_H
#define VSMC_DAEMON_H

#include "vsmc/config.h"
#include "vsmc/link_server.h"

#include <stdio.h>

struct daemon;

/* What a library is opened for. DAEMON_READ and DAEMON_EDIT open it as it was last served, and no
 * time passes in it. */
enum daemon_use {
    DAEMON_READ,  /* changes no file, so several processes may read at once */
    DAEMON_EDIT,  /* for requests about cartridges; adds no initial cartridges */
    DAEMON_START, /* follows the settings, and gives a new directory its initial cartridges */
};

/*
 * Opens the library in a state directory. `config` must outlive the daemon. On failure it returns
 * NULL, and has stored nothing; errno is then EWOULDBLOCK if another process has the directory.
 */
struct daemon *daemon_open(const struct config *config, const char *dir, enum daemon_use use,
                           struct error *error);

/*
 * A library that is to serve starts in three steps, so that its process can add the HTTP server in
 * between: daemon_prepare(), daemon_start() and daemon_listen(). If one of the last two fails, the
 * caller must still close the daemon.
 */
/* Opens the library as DAEMON_START does, and binds the portal's address, but stores nothing. */
struct daemon *daemon_prepare(const struct config *config, const char *dir, struct error *error);
/* What the process that serves a library gives it. */
struct daemon_owner {
    struct clients *clients; /* if NULL, no client can keep the library running or stop it */
    link_control *answer;    /* answers the operator's requests; its context is the daemon */
    int starter;             /* a long start is cancelled if this socket hangs up; or -1 */
};
/* Binds the local socket, and stores what the start has changed. */
bool daemon_start(struct daemon *daemon, const struct daemon_owner *owner, struct error *error);
/* Begins to answer on the local socket and the portal. */
bool daemon_listen(struct daemon *daemon, struct error *error);
/* Prepares, starts and listens in one call, for a library without an HTTP server. */
struct daemon *daemon_serve(const struct config *config, const char *dir,
                            const struct daemon_owner *owner, struct error *error);
/* Tells the library of its front panel, for `vsmc status` and `vsmc panel`. */
void daemon_set_panel(struct daemon *daemon, const char *url, const char *token);

/* Fails if a start on a new directory would refuse these settings. It stores nothing. */
bool daemon_rehearse(const struct config *config, struct error *error);

/* The directory's path at the start, for messages. After a rename it may be another library's, so
 * files are reached through the state directory's descriptor. */
const char *daemon_dir(const struct daemon *daemon);
const struct state_dir *daemon_state_dir(const struct daemon *daemon);
/* The URLs of the portal and the HTTP server. Each is NULL if that server is off. */
const char *daemon_portal_url(const struct daemon *daemon);
const char *daemon_http_url(const struct daemon *daemon);
/* The SCSI target, for a transport in the same process. */
struct target *daemon_target(const struct daemon *daemon);
/* Runs a task on the nexus that `host` has under `vsmc run`, as if it had come over the local
 * socket. It fails only if it can't attach to that nexus; the command's status is in the task. */
bool daemon_execute(struct daemon *daemon, const char *host, struct task *task,
                    struct error *error);
/* The first part of daemon_stop(): aborts the commands that wait, and stops answering on the local
 * socket. The HTTP server's threads can end only after this. */
void daemon_stop_answering(struct daemon *daemon);
/* Stops a library that has served, and frees the daemon even on failure. It fails if something that
 * was acknowledged to a host may be lost. The log then has every such loss, and the error has the
 * first. */
bool daemon_stop(struct daemon *daemon, struct error *error);
/* Stops and frees the daemon as daemon_stop() does, but a failure is only logged. `daemon` may be
 * NULL. */
void daemon_close(struct daemon *daemon);

#endif
