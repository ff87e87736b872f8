/* A running library: its parts wired together, and the operator's requests to it. */
#ifndef VSMC_DAEMON_H
#define VSMC_DAEMON_H

#include "vsmc/config.h"
#include "vsmc/http.h"
#include "vsmc/link_server.h"

#include <stdio.h>

struct daemon;

/* The first two take the library as it was last served, and no time passes in it. */
enum daemon_use {
    DAEMON_READ,  /* changes no file, so others may read beside it */
    DAEMON_EDIT,  /* for requests about cartridges; a new directory stays unstocked */
    DAEMON_START, /* by the settings, which fill a new directory */
};

/*
 * Opens the library in a state directory. The settings must outlive it. A failure stores nothing.
 * If another process has the directory, it fails with errno EWOULDBLOCK.
 */
struct daemon *daemon_open(const struct config *config, const char *dir, enum daemon_use use,
                           struct error *error);
/* Starts one that answers on the local socket, and on the addresses that the settings have.
 * Without `holds`, no client can keep it or stop it. `perform` gets the daemon as its context. */
struct daemon *daemon_serve(const struct config *config, const char *dir, struct clients *clients,
                            http_performer *perform, struct error *error);
/* Finds what a start on a new directory would refuse in these settings. */
bool daemon_rehearse(const struct config *config, struct error *error);

const char *daemon_dir(const struct daemon *daemon);
/* Each is NULL if that is off. */
const char *daemon_portal_url(const struct daemon *daemon);
const char *daemon_http_url(const struct daemon *daemon);
/* For a transport in the same process. */
struct target *daemon_target(const struct daemon *daemon);
void daemon_close(struct daemon *daemon);

/*
 * A request is JSON, all strings: {"do": "import", "words": ["NEW001L8"], "options": {}}.
 * The answer, if it has one, is JSON too. `socket` may be -1, except for a trace. `file` is the
 * open image for a new disc, or -1: a request never makes the library open a path.
 */
bool daemon_request(void *daemon, const char *request, size_t size, int socket, int file, FILE *out,
                    struct error *error);

#endif
