/* Network addresses and names as people write them, and a loop that accepts connections. */
#ifndef VSMC_NET_H
#define VSMC_NET_H

#include "vsmc/base.h"

#include <sys/socket.h>

#define ADDRESS_TEXT_SIZE 80
#define ADVERTISE_SIZE 264
#define ISCSI_NAME_SIZE 224

/* Parses "PORT", "IPV4:PORT" or "[IPV6]:PORT". A bare port, or "localhost:PORT", means
 * 127.0.0.1. */
bool address_parse(const char *text, struct sockaddr_storage *address, struct error *error);
void address_format(const struct sockaddr_storage *address, char out[ADDRESS_TEXT_SIZE]);
/* Returns a non-blocking listening socket, or -1. `out` gets the address that was bound, which
 * shows the port that the kernel chose for port 0. `protocol` names the service in the error. */
int address_listen(const char *text, const char *protocol, char out[ADDRESS_TEXT_SIZE],
                   struct error *error);
/* Checks and formats an address for initiators to connect to. It takes the forms of
 * address_parse(), and also a host name in place of the address. Without a port, it adds
 * `usual_port`. A wildcard address and port 0 are refused. */
bool advertised_format(const char *text, unsigned usual_port, char out[ADVERTISE_SIZE],
                       struct error *error);
bool iscsi_name_check(const char *name, struct error *error);

struct listener;
struct listener_setup {
    const char *name; /* for the log */
    unsigned limit;   /* the most connections at once */
    /* The listener closes the socket after either callback. `refuse`, which may be NULL, tells a
     * client why it is turned away. It runs in the accept loop, so it must not block. */
    void (*serve)(int socket, void *context);
    void (*refuse)(int socket, const struct error *cause);
    void *context;
};
/* Serves each connection to the listening socket `fd` on a thread of its own. The listener owns
 * `fd`, and closes it even if this fails and returns NULL. */
struct listener *listener_start(int fd, struct listener_setup setup, struct error *error);
/* Shuts every connection down, waits for their threads, and frees the listener, which may be
 * NULL. */
void listener_stop(struct listener *listener);

#endif
