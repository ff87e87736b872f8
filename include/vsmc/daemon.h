/* A running library: its parts wired together, and the operator's requests to it. */
#ifndef VSMC_DAEMON_H
#define VSMC_DAEMON_H

#include "vsmc/config.h"

struct daemon;

/* Opens the library in a state directory, filling a new one from the settings, which must outlive
 * it. With `as_stored` it has the size that it last had. If another process has the directory,
 * this fails with errno EWOULDBLOCK. */
struct daemon *daemon_open(const struct config *config, const char *dir, bool as_stored,
                           struct error *error);
/* Starts to answer on the local socket, and on the portal if the settings have one. */
bool daemon_listen(struct daemon *daemon, struct error *error);
const char *daemon_dir(const struct daemon *daemon);
/* NULL without a portal. */
const char *daemon_portal_url(const struct daemon *daemon);
/* For a transport in the same process. */
struct target *daemon_target(const struct daemon *daemon);
void daemon_close(struct daemon *daemon);

/* A request is JSON, all strings: {"do": "import", "words": ["NEW001L8"], "options": {}}. The
 * answer, if it has one, is JSON too. `socket` may be -1, except for a trace. */
bool daemon_request(void *daemon, const char *request, size_t size, int socket, FILE *out,
                    struct error *error);

#endif
