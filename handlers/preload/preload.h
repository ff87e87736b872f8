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

enum device_kind { SCSI_GENERIC = 'g', TAPE_REWINDING = 'r', TAPE_STAYING = 'n' };

struct device {
    enum device_kind kind;
    unsigned lun;
    int access;     /* O_RDONLY, O_WRONLY, O_RDWR or O_PATH */
    uint64_t token; /* of one open() */
};

/* Ends a wrapper: a negated errno becomes -1, and a success leaves errno at `saved`. */
static inline int64_t conclude(int64_t result, int saved)
{
    errno = result < 0 ? (int)-result : saved;
    return result < 0 ? -1 : result;
}

/* device.c. None of these changes errno; those that can fail return it negated. */
bool device_named(const char *path, struct device *device);
/* The same for symbolic links that lead to a device, which to the kernel are dangling. */
bool device_linked(int dir_fd, const char *path, struct device *device);
bool device_of(int fd, struct device *device);
/* The same, for a tape that the library holds open. */
bool tape_of(int fd, struct device *device);
/* Whether this process has met a tape's descriptor. */
bool tapes_in_use(void);
int device_exists(const struct device *device);
int device_open(struct device *device, int flags);
void device_describe(const struct device *device, struct stat *status);

/* connection.c */
struct exchange {
    struct link_request request;
    struct link_response response;
    const struct iovec *out, *in;
    size_t out_count, in_count;
    const int *passed;
    unsigned timeout_ms; /* 0 is none */
    bool timed_out;
    unsigned lun_count;
};
/* With a request of kind 0, it only connects. */
int exchange(struct exchange *call);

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
