/*
 * libvsmc-preload.so gives the programs under `vsmc run` their devices.
 *
 * An open device is a listening socket whose name says which device it stands for. So the kernel
 * carries the device through dup, fork and exec, this library needs no table of descriptors, and a
 * call that bypasses the wrappers fails. For any other file, a wrapper has the same effect and
 * errno as the function that it wraps.
 */
#ifndef VSMC_PRELOAD_H
#define VSMC_PRELOAD_H

/* The wrappers need libc's plain names and prototypes. */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS

#include "vsmc/link.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

/* The function that a wrapper wraps: the next definition of that name, usually libc's. */
#define NEXT(name)                                                                                 \
    ({                                                                                             \
        static void *_Atomic next;                                                                 \
        (__typeof__(&(name)))find_next(&next, #name);                                              \
    })
void *find_next(void *_Atomic *cache, const char *name);

enum device_kind { SCSI_GENERIC = 'g', TAPE_REWINDING = 'r', TAPE_NON_REWINDING = 'n' };

#define THE_CHANGER (-1)

struct device {
    enum device_kind kind;
    int drive; /* or THE_CHANGER */
    /* device_find() sets `lun` and `type`, and device_open() sets the fields after them. */
    unsigned lun, type;
    int access;     /* O_RDONLY, O_WRONLY, O_RDWR or O_PATH */
    int flags;      /* as open() got them */
    uint64_t token; /* a random number that identifies this open() */
};

/* Turns a result into a wrapper's return value. A negated errno sets errno and becomes -1. A
 * success restores errno to `saved`. */
static inline int64_t conclude(int64_t result, int saved)
{
    errno = result < 0 ? (int)-result : saved;
    return result < 0 ? -1 : result;
}

/* None of the functions below changes errno. Those that return a number give a negated errno on
 * failure. */

/* locate.c */
/* The size of a path's buffer. It is less than PATH_MAX, as the caller may be a signal handler on a
 * small stack. */
enum { PATH_ROOM = 768 };

/* What a path names: a file that isn't vsmc's, one of the library's devices, or something else in
 * /dev or /sys that has a stand-in in the state directory. */
enum whose { NOT_OURS, A_DEVICE, A_STAND_IN };

struct location {
    struct device device;
    char path[PATH_ROOM]; /* of the stand-in for a file or folder in /dev or /sys */
};

/* Finds what a path names, without following the user's symbolic links. With `follows`, a link in
 * /dev/tape/by-id counts as its device. */
enum whose locate_path(int dir_fd, const char *path, bool follows, struct location *out);
/* Follows the user's symbolic links at the end of a path, and finds what they lead to. The kernel
 * can't, as it sees a link to one of the library's devices as dangling. */
enum whose locate_linked(int dir_fd, const char *path, struct location *out);
/* Whether the library adds entries to a folder's listing. If so, `out` gets the path of the
 * stand-in folder that has them. */
bool locate_additions(const char *folder, char out[PATH_ROOM]);
/* Makes a path absolute, as the program should see it: a path among the stand-ins becomes the one
 * in /dev or /sys that it stands for. */
bool path_as_seen(int dir_fd, const char *path, char out[PATH_ROOM]);
bool looks_like_a_device(const char *name);

/* numbering.c: the first numbers that the machine's own devices leave free. */
struct numbering {
    unsigned sg, st, host;
};

struct numbering device_numbering(void);
/* The number that follows a prefix, as 3 in "sg3", or -1. */
int number_after(const char *name, const char *prefix);

/* device.c */
/* Whether a descriptor is one of the library's devices. If so, it fills in `device`. */
bool device_of(int fd, struct device *device);
/* Like device_of(), but true only for a tape that is open in the library, and so not for O_PATH. */
bool tape_of(int fd, struct device *device);
/* Whether this process has opened or seen a tape's descriptor. Until it has, the wrappers save
 * themselves the check for one. */
bool tapes_in_use(void);
/* Looks the device up in the library, and sets its LUN and type. Returns 0, or -ENOENT if the
 * library has no such device, or -ENXIO if no library answers. */
int device_find(struct device *device);
int device_open(struct device *device, int flags);
int device_flock(const struct device *device, int operation);
void device_describe(const struct device *device, struct stat *status);

/* connection.c */
struct exchange {
    struct link_request request;
    struct link_response response;
    const struct iovec *out, *in;
    size_t out_count, in_count;
    const int *passed;
    unsigned timeout_ms; /* 0 is none */
    bool quiet;          /* print no message if no library answers */
    bool timed_out;
    struct link_layout *layout; /* gets the library's LUNs, unless it is NULL */
};
/* Sends a request to the library, and receives the response. If the request's kind is 0, it only
 * connects, which is enough to get the layout. */
int library_exchange(struct exchange *call);

const char *library_dir(void);
/* The ID of the enclosing `vsmc run`, or "". It is valid once library_dir() has been called. */
const char *library_run_id(void);

/* generic.c */
bool is_generic_request(unsigned long request);
int generic_ioctl(const struct device *device, unsigned long request, void *argument);

/* tape.c */
int64_t tape_transfer(const struct device *device, bool writing, void *data, size_t size);
int tape_ioctl(const struct device *device, unsigned long request, void *argument);
int tape_closed(const struct device *device);

/* streams.c */
/* If `fd` is that of stdin or stdout, and has become a tape, replaces that stream with one that
 * calls the wrappers. */
void adopt_standard_stream(int fd);

#endif
