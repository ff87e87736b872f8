/* The library's end of the local socket. */
#ifndef VSMC_LINK_SERVER_H
#define VSMC_LINK_SERVER_H

#include "vsmc/link.h"
#include "vsmc/st.h"
#include "vsmc/tcmu.h"

#define LINK_CONNECTIONS_MAX 4096

/*
 * The clients that keep a library running. A client joins by giving the library one end of a socket
 * pair, and leaves by shutting its own end down. If the library goes on without it, the client gets
 * the byte SERVER_GOES_ON back.
 *
 * When the library stops, every client gets SERVER_STOPPING, and then a struct error that says how
 * the stop went. The library's end of each socket stays open until the server process has ended, so
 * a client can wait for that.
 */
enum { SERVER_GOES_ON, SERVER_STOPPING };
struct clients;
/* A `transient` library is to stop when its last client has left. Returns NULL on failure. */
struct clients *clients_create(bool transient, struct error *error);
/* Adds a client. Takes over `socket`, and closes it on failure. If the library is stopping, it
 * fails with errno ESHUTDOWN. */
bool clients_add(struct clients *clients, int socket, struct error *error);
/* Refuses new clients from now on, sends SERVER_STOPPING to the present ones, and makes
 * clients_wait() return. */
void clients_ask_to_stop(struct clients *clients);
/* Sends every client the result of the stop, whose outcome is DONE if all went well. */
void clients_report_stop(struct clients *clients, const struct error *outcome);
bool clients_are_transient(const struct clients *clients);
/* If there is exactly one client, refuses new ones from now on, and returns true. */
bool clients_close_if_last(struct clients *clients);
/* Answers the clients that leave, until the library is to stop, and then returns false. Returns
 * true instead as soon as a descriptor in `other` is readable or has hung up. Either may be -1. */
bool clients_wait(struct clients *clients, const int other[2]);

/* The sg devices that programs have open. With this list, O_EXCL and flock() work among the
 * programs of one host as they would in its kernel. sg_opens_add() and sg_opens_flock() return 0 or
 * a negated errno, and never wait for a device or a lock. */
struct sg_opens;
struct sg_opens *sg_opens_create(void);
void sg_opens_destroy(struct sg_opens *sg_opens);
/* Records an open(), with its flags. Takes over `watch`, even on failure. That socket hangs up when
 * the last copy of the program's descriptor is closed. */
int sg_opens_add(struct sg_opens *sg_opens, uint64_t token, const char *host, unsigned lun,
                 int flags, int watch);
int sg_opens_flock(struct sg_opens *sg_opens, uint64_t token, int operation);

/* Answers a LINK_CONTROL request. `socket` is only for noticing that the client has gone. `file` is
 * the descriptor that came with the request, or -1. */
typedef bool link_control(void *context, const char *request, size_t size, int socket, int file,
                          FILE *out, struct error *error);

struct link_services {
    struct clients *clients; /* may be NULL */
    struct target *target;
    struct st *st;
    struct sg_opens *sg_opens;
    link_control *control;
    void *context;
    struct backstores *backstores;
};

/* Binds the socket in a state directory, which the caller has locked. Returns -1 on failure. */
int link_bind(const char *dir, int dir_fd, struct error *error);
/* Answers one connection's requests until it ends. This is a listener's `serve` function, and its
 * context is a struct link_services. */
void link_serve(int socket, void *services);
/* Sends `cause` as the answer to a connection's first request. This is a listener's `refuse`
 * function. */
void link_refuse(int socket, const struct error *cause);

#endif
