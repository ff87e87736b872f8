/* libvsmc-preload.so: the devices of `vsmc run`.
 *
 * An open device is a listening socket whose name says what it stands for. The kernel so carries
 * it through dup, fork and exec, this library keeps no table of descriptors, and a call that
 * bypasses it fails. Every wrapper leaves other files, and errno, as they would have been. */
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

/* The function that a wrapper stands in front of. */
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
    /* device_find() adds these two, and device_open() the rest. */
    unsigned lun, type;
    int access;     /* O_RDONLY, O_WRONLY, O_RDWR or O_PATH */
    int flags;      /* as open() got them */
    uint64_t token; /* of one open() */
};

/* Ends a wrapper: a negated errno becomes -1, and a success leaves errno at `saved`. */
static inline int64_t conclude(int64_t result, int saved)
{
    errno = result < 0 ? (int)-result : saved;
    return result < 0 ? -1 : result;
}

/* None of the functions below changes errno. Those that can fail return it negated. */

/* locate.c */
/* Less than PATH_MAX, as the caller may be a signal handler on a small stack. */
enum { PATH_ROOM = 768 };

enum whose { NOT_OURS, A_DEVICE, A_STAND_IN };

struct location {
    struct device device;
    char path[PATH_ROOM]; /* of the stand-in for a file or folder in /dev or /sys */
};

/* What a path names, short of following a link of the user's. */
enum whose locate_path(int dir_fd, const char *path, bool follows, struct location *out);
/* The same for what such links lead to. To the kernel they are dangling. */
enum whose locate_linked(int dir_fd, const char *path, struct location *out);
/* Whether a folder's listing gains entries, and the stand-in that has them. */
bool locate_additions(const char *folder, char out[PATH_ROOM]);
/* The absolute path that the program takes a path to have. */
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
bool device_of(int fd, struct device *device);
/* The same, for a tape that the library holds open. */
bool tape_of(int fd, struct device *device);
/* Whether this process has met a tape's descriptor. */
bool tapes_in_use(void);
/* Whether the library has it. */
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
    bool quiet;          /* a library that is away is no cause for a message */
    bool timed_out;
    struct link_layout *layout; /* if it is wanted */
};
/* With a request of kind 0, it only connects. */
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
/* Makes stdin or stdout work, if that descriptor has become a tape. */
void adopt_standard_stream(int fd);

#endif
