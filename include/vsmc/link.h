/* The local socket, and its client's end, which needs libc only. Both ends are on one machine, so
 * the frames are these structs as they lie in memory, each followed by its data. */
#ifndef VSMC_LINK_H
#define VSMC_LINK_H

#include "vsmc/hosts.h"
#include "vsmc/scsi.h"

#define LINK_VERSION 1
#define LINK_SOCKET "socket"
/* In the state directory: stand-ins for /dev and /sys, made on the request "devices". */
#define LINK_DEVICES ".vsmc-devices"

/* The size of a run's ID: 16 random hex digits and a NUL. The ID is in the environment variable
 * VSMC_RUN, and distinguishes the runs that use the same host name. */
#define RUN_ID_SIZE 17

enum link_kind {
    LINK_HELLO = 1, /* data: the host's name; argument: enum path; answer: each LUN's device type */
    LINK_COMMAND,   /* to abort one, shut the socket down for writing */
    LINK_RESET,     /* argument: 0 for the LUN, 1 for all */
    LINK_LOSE,      /* the host is gone from this LUN */
    LINK_CONTROL,   /* data: an operator's request in JSON; value: a negated enum outcome */
    /* The st driver. Its value is a result, or a negated errno. */
    LINK_TAPE_OPEN, /* argument: open()'s flags; with a descriptor that hangs up at the last close
                     */
    LINK_TAPE_CLOSED,
    LINK_TAPE_READ,
    LINK_TAPE_WRITE,
    LINK_TAPE_IOCTL, /* argument: the request; data: its struct */
    /* The sg driver's exclusion. Neither waits: they give -EBUSY and -EWOULDBLOCK. */
    LINK_GENERIC_OPEN,  /* as LINK_TAPE_OPEN */
    LINK_GENERIC_FLOCK, /* argument: flock()'s operation */
    /* The handler's two. Each passes a descriptor. */
    LINK_CONFIGFS, /* the folder of LIO's configuration */
    /* The uio device, on loan until the connection ends. argument: the size to map; data: the
     * backstore's configuration. */
    LINK_RING,
};

enum link_flag {
    LINK_SCANNED = 1 << 0,    /* HELLO: a new nexus starts with no unit attention */
    LINK_ENDS_NEXUS = 1 << 1, /* HELLO: when this connection ends, the host is gone from this LUN */
    LINK_SENDER_NOTIFIED = 1 << 2, /* RESET: the sender's transport tells it of the reset */
    LINK_REWINDS = 1 << 3,         /* TAPE_OPEN: stN, not nstN */
    LINK_JOIN = 1 << 4, /* an empty CONTROL: its descriptor is a hold, as server.h describes */
};

struct link_request {
    uint8_t version, kind;
    uint16_t flags;
    uint32_t lun;
    uint32_t size; /* of the data that follows */
    uint32_t room; /* for data in the response */
    uint64_t argument;
    uint64_t token; /* names an open device */
    uint8_t cdb[CDB_MAX];
};

/* When a HELLO or a CONTROL fails, or a request is malformed, the data is the error's text. */
struct link_response {
    int64_t value;
    uint32_t size;
    uint32_t taken; /* of a command's data-out */
    uint8_t more;   /* CONTROL: this is output, and another response follows */
    uint8_t status;
    uint8_t dropped; /* the command ended in the loss of the nexus */
    uint8_t sense[SENSE_SIZE];
    uint8_t reserved[3];
};

/* Linux's numbers for the devices. */
enum { SG_MAJOR = 21, ST_MAJOR = 9 };

static inline unsigned st_minor(unsigned number, bool no_rewind)
{
    return (number & ~31U) << 3 | (number & 31) | (no_rewind ? 128 : 0);
}

struct link_layout {
    unsigned count, changer; /* LUNs */
    uint8_t types[LUNS_MAX];
};

/* Connects to the library that serves a state directory. Returns -1 with errno set. */
int link_connect(const char *dir);
/* The same, and says HELLO, for which `hello` gives flags, lun and argument. `layout` may be NULL.
 */
int link_open(const char *dir, const char *host, struct link_request hello,
              struct link_layout *layout, struct error *error);

/* Sets the request's version and size. `passed` is a descriptor to send along, or -1. */
bool link_send(int fd, struct link_request *request, const struct iovec *parts, size_t count,
               int passed);
/* Sends a connection's first request, with `text` as its data. EPIPE counts as success: a library
 * that refuses a connection sends its reason and hangs up, and the caller can still read that. */
bool link_send_first(int fd, struct link_request *request, const char *text, int passed);
/* Receives a response, and its data into `parts`. Fails with EPROTO if the data doesn't fit. */
bool link_receive(int fd, struct link_response *response, const struct iovec *parts, size_t count);
size_t iovec_size(const struct iovec *parts, size_t count);

#endif
