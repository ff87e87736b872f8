/* The protocol of the local socket, and the client's end of it, which needs only libc. Both ends
 * are on one machine, so a frame is one of the structs below as it lies in memory, followed by its
 * data. */
#ifndef VSMC_LINK_H
#define VSMC_LINK_H

#include "vsmc/hosts.h"
#include "vsmc/scsi.h"

#define LINK_VERSION 1
#define LINK_SOCKET "socket"
/* The folder in the state directory that has the stand-ins for files in /dev and /sys. The library
 * fills it when it gets the request "devices". */
#define LINK_DEVICES ".vsmc-devices"

/* The size of a run's ID: 16 random hex digits and a NUL. The ID is in the environment variable
 * VSMC_RUN, and distinguishes the runs that use the same host name. */
#define RUN_ID_SIZE 17

enum link_kind {
    /* Attaches the connection to a host's nexus, which every kind but CONTROL needs. The data is
     * the host's name, and the argument an enum transport. The response's value is the number of
     * LUNs, and its data has each LUN's device type. */
    LINK_HELLO = 1,
    /* A SCSI command. To abort it, shut the socket down for writing. */
    LINK_COMMAND,
    LINK_RESET, /* the argument is 0 to reset the LUN, or 1 to reset all LUNs */
    LINK_LOSE,  /* reports the loss of the host's nexus, for this LUN only */
    /* An operator's request, whose data is JSON. The response's value is a negated enum outcome. */
    LINK_CONTROL,
    /* The LINK_TAPE kinds are calls to the st emulation. The response's value is the call's result,
     * or a negated errno. For TAPE_OPEN, the argument is open()'s flags, and the request passes a
     * descriptor that hangs up when the last copy of the device's descriptor is closed. */
    LINK_TAPE_OPEN,
    LINK_TAPE_CLOSED,
    LINK_TAPE_READ,
    LINK_TAPE_WRITE,
    LINK_TAPE_IOCTL, /* the argument is the ioctl's request, and the data is its struct */
    /* The LINK_GENERIC kinds give sg devices their O_EXCL and flock(). The library never waits for
     * a device or a lock: it answers -EBUSY to the open, and -EWOULDBLOCK to the flock(). */
    LINK_GENERIC_OPEN,  /* has the same argument and descriptor as LINK_TAPE_OPEN */
    LINK_GENERIC_FLOCK, /* the argument is flock()'s operation */
    /* The TCMU handler sends the remaining kinds. Each passes a descriptor. */
    LINK_CONFIGFS, /* passes the folder of LIO's configuration */
    /* Hands a backstore's ring over to the library until the connection ends. It passes the uio
     * device. The argument is the size to map, and the data is the backstore's configuration. */
    LINK_RING,
};

enum link_flag {
    /* For HELLO: a new nexus starts with no unit attention, as if after a bus scan. */
    LINK_SCANNED = 1 << 0,
    /* For HELLO: the end of this connection is the loss of the nexus, for the HELLO's LUN. */
    LINK_ENDS_NEXUS = 1 << 1,
    /* For RESET: the sender learns of the reset from its own transport. */
    LINK_SENDER_NOTIFIED = 1 << 2,
    /* For TAPE_OPEN: the device is stN, which rewinds on close, and not nstN. */
    LINK_REWINDS = 1 << 3,
    /* For a CONTROL without data: the sender joins the clients that keep the library running. It
     * passes one end of a socket pair, as link_server.h describes. */
    LINK_JOIN = 1 << 4,
};

struct link_request {
    uint8_t version, kind;
    uint16_t flags;
    uint32_t lun;
    uint32_t size; /* of the data that follows */
    uint32_t room; /* the most data that the response may have */
    uint64_t argument;
    uint64_t token; /* identifies one open() of an st or sg device */
    uint8_t cdb[CDB_MAX];
};

/* When a HELLO or a CONTROL fails, or a request is malformed, the data is the error's text. */
struct link_response {
    int64_t value;
    uint32_t size;
    uint32_t taken; /* how many bytes of a command's data-out the device took */
    uint8_t more;   /* for CONTROL: the data is a piece of output, and another response follows */
    uint8_t status;
    uint8_t dropped; /* the command ended in the loss of the nexus */
    uint8_t sense[SENSE_SIZE];
    uint8_t reserved[3];
};

/* Linux's major numbers for sg and st devices. */
enum { SG_MAJOR = 21, ST_MAJOR = 9 };

static inline unsigned st_minor(unsigned number, bool no_rewind)
{
    return (number & ~31U) << 3 | (number & 31) | (no_rewind ? 128 : 0);
}

struct link_layout {
    unsigned count, changer; /* the number of LUNs, and the changer's LUN */
    uint8_t types[LUNS_MAX];
};

/* A state directory can be renamed, and another library can take its path. So `vsmc run` puts an ID
 * of its directory in this environment variable: a hash of the path, the device and the inode. */
#define LINK_DIR_ID "VSMC_DIR_ID"
#define LINK_DIR_ID_SIZE 52
bool link_dir_id(const char *dir, int dir_fd, char id[LINK_DIR_ID_SIZE]);
/* Reads that variable. From then on, link_connect() fails with ESTALE if it is given that path, and
 * finds another directory there. */
void link_pin_dir(void);
/* Like strerror(), for the errno of link_connect(). */
const char *link_strerror(int cause);

/* Connects to the library that serves a state directory. Returns -1 with errno set. */
int link_connect(const char *dir);
/* Connects as link_connect() does, and sends a HELLO with the flags, LUN and argument in `hello`.
 * Fills in `layout`, unless that is NULL. Returns the connection, or -1 with the error set. */
int link_open(const char *dir, const char *host, struct link_request hello,
              struct link_layout *layout, struct error *error);

/* Sends a request, with `parts` as its data, after setting its version and size. `passed` is a
 * descriptor to send along, or -1. */
bool link_send(int fd, struct link_request *request, const struct iovec *parts, size_t count,
               int passed);
/* Sends a connection's first request, with `text` as its data. EPIPE counts as success: a library
 * that refuses a connection sends its reason and hangs up, and the caller can still read that. */
bool link_send_first(int fd, struct link_request *request, const char *text, int passed);
/* Receives a response, and its data into `parts`. Fails with EPROTO if the data doesn't fit. */
bool link_receive(int fd, struct link_response *response, const struct iovec *parts, size_t count);
size_t iovec_size(const struct iovec *parts, size_t count);

#endif
