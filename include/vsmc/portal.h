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

/* An empty user turns that direction off. */
struct chap {
    char user[CHAP_TEXT_SIZE], secret[CHAP_TEXT_SIZE];
    char mutual_user[CHAP_TEXT_SIZE], mutual_secret[CHAP_TEXT_SIZE];
};

struct portal_settings {
    char listen[80];                /* empty for no portal */
    char advertise[ADVERTISE_SIZE]; /* empty for the address that the initiator reached */
    char name[ISCSI_NAME_SIZE];
    struct names allow; /* none allows all */
    struct chap chap;
    unsigned keepalive_ms, login_ms;
};

struct portal;
/* Takes the port. The settings must outlive it. */
struct portal *portal_open(struct target *target, const struct portal_settings *settings,
                           struct error *error);
/* Begins to answer. */
bool portal_start(struct portal *portal, struct error *error);
/* "iscsi://ADDRESS:PORT/NAME" */
const char *portal_url(const struct portal *portal);
void portal_stop(struct portal *portal);

#endif
