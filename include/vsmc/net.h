/* Network addresses and names as people write them, and a loop that accepts connections. */
#ifndef VSMC_NET_H
#define VSMC_NET_H

#include "vsmc/base.h"

#include <sys/socket.h>

#define ADVERTISE_SIZE 264
#define ISCSI_NAME_SIZE 224

/* "PORT", "ADDRESS:PORT" or "[IPV6]:PORT". Without an address it is loopback. */
bool address_parse(const char *text, struct sockaddr_storage *address, struct error *error);
#define ADDRESS_TEXT_SIZE 80
void address_format(const struct sockaddr_storage *address, char out[ADDRESS_TEXT_SIZE]);
/* Returns a listening socket and the address that it got, or -1. `protocol` is for the message. */
int address_listen(const char *text, const char *protocol, char out[ADDRESS_TEXT_SIZE],
                   struct error *error);
/* Takes those forms, a host's name in place of the address, and either without a port. */
bool advertised_format(const char *text, unsigned usual_port, char out[ADVERTISE_SIZE],
                       struct error *error);
bool iscsi_name_check(const char *name, struct error *error);

struct listener;
/* Takes over a listening socket, and serves each connection on a thread of its own. `serve` does
 * not close its socket. `name` is for the log. */
struct listener *listener_start(int fd, const char *name, unsigned limit,
                                void (*serve)(int socket, void *context), void *context,
                                struct error *error);
/* Shuts every connection down, and waits for their threads. */
void listener_stop(struct listener *listener);

#endif
