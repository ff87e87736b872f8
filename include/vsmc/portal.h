/* The built-in iSCSI portal (RFC 7143, error recovery level 0). */
#ifndef VSMC_PORTAL_H
#define VSMC_PORTAL_H

#include "vsmc/net.h"
#include "vsmc/target.h"

#define CHAP_TEXT_SIZE 256
#define ISCSI_DEFAULT_NAME "iqn.2026-12.test.vsmc:library"

struct names {
    char **list;
    unsigned count;
};

/* The credentials for CHAP. An empty user turns authentication off in that direction. */
struct chap {
    char user[CHAP_TEXT_SIZE], secret[CHAP_TEXT_SIZE];
    char mutual_user[CHAP_TEXT_SIZE], mutual_secret[CHAP_TEXT_SIZE];
};

struct portal_settings {
    char listen[80];                /* empty for no portal */
    char advertise[ADVERTISE_SIZE]; /* empty for the address that the initiator connected to */
    char name[ISCSI_NAME_SIZE];
    struct names allow; /* the initiators that may log in; an empty list allows all */
    struct chap chap;
    unsigned keepalive_ms, login_ms;
};

struct portal;
/* Binds the listening address, but answers nothing until portal_start(). Returns NULL on failure.
 * `settings` must outlive the portal. */
struct portal *portal_open(struct target *target, const struct portal_settings *settings,
                           struct error *error);
/* Starts to accept connections. The caller calls portal_stop() even if this fails. */
bool portal_start(struct portal *portal, struct error *error);
/* Returns "iscsi://ADDRESS:PORT/NAME", with the port that was really bound. */
const char *portal_url(const struct portal *portal);
/* Ends every session, waits for its threads, and frees the portal, which may be NULL. */
void portal_stop(struct portal *portal);

#endif
