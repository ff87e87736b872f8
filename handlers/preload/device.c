/* The socket that stands for a device while it is open. */
#include "preload.h"

#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>

#define MAGIC "\0vsmc device"

/* The pause between tries, while another program has an exclusive open or a lock. */
enum { RETRY_MS = 10 };

/* The socket's abstract name. */
struct name {
    sa_family_t family;
    char magic[sizeof MAGIC + 1];
    struct device device;
};

static atomic_bool met_a_tape;

void *find_next(void *_Atomic *cache, const char *name)
{
    void *function = *cache;
    if (!function) {
        int saved = errno;
        *cache = function = dlsym(RTLD_NEXT, name);
        errno = saved;
    }
    return function;
}

bool device_of(int fd, struct device *device)
{
    struct name name = {0};
    socklen_t size = sizeof name;
    int saved = errno;
    bool ours = getsockname(fd, (struct sockaddr *)&name, &size) == 0 && size == sizeof name &&
                name.family == AF_UNIX && memcmp(name.magic, MAGIC, sizeof MAGIC) == 0;
    errno = saved;
    *device = name.device;
    if (ours && device->kind != SCSI_GENERIC)
        met_a_tape = true;
    return ours;
}

bool tape_of(int fd, struct device *device)
{
    return device_of(fd, device) && device->kind != SCSI_GENERIC && device->access != O_PATH;
}

bool tapes_in_use(void)
{
    return met_a_tape;
}

int device_find(struct device *device)
{
    struct link_layout layout;
    int result = library_exchange(&(struct exchange){.layout = &layout});
    if (result < 0)
        return result;
    device->lun = device->drive == THE_CHANGER
                      ? layout.changer
                      : lun_of_drive(layout.changer, (unsigned)device->drive);
    if (device->lun >= layout.count)
        return -ENOENT;
    device->type = layout.types[device->lun];
    return device->kind == SCSI_GENERIC || device->type == DEVICE_TAPE ? 0 : -ENOENT;
}

/* Repeats a request for as long as its result is `busy`. If `busy` is 0, it tries only once. */
static int retry_while_busy(struct exchange *call, int busy)
{
    for (;;) {
        int result = library_exchange(call);
        if (result < 0 || call->response.value != busy || busy == 0)
            return result < 0 ? result : (int)call->response.value;
        if (NEXT(poll)(NULL, 0, RETRY_MS) < 0)
            return -EINTR;
    }
}

int device_flock(const struct device *device, int operation)
{
    struct exchange call = {.request = {.kind = LINK_GENERIC_FLOCK,
                                        .argument = (unsigned)operation,
                                        .token = device->token}};
    return retry_while_busy(&call, operation & LOCK_NB ? 0 : -EWOULDBLOCK);
}

/* Tells the library of an open(), and passes it a socket by which it notices the close. That socket
 * is connected to the device's listening socket, and never accepted. The kernel hangs it up when
 * the last copy of the listening socket is closed, by whatever process and in whatever way. */
static int announce_open(const struct device *device, const struct name *name, int flags)
{
    AUTO_CLOSE int watch = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (watch < 0 || connect(watch, (const struct sockaddr *)name, sizeof *name) != 0)
        return -errno;
    bool tape = device->kind != SCSI_GENERIC;
    struct exchange call = {
        .request = {.kind = tape ? LINK_TAPE_OPEN : LINK_GENERIC_OPEN,
                    .flags = device->kind == TAPE_REWINDING ? LINK_REWINDS : 0,
                    .lun = device->lun,
                    .argument = (unsigned)flags,
                    .token = device->token},
        .passed = &watch,
    };
    if (tape)
        met_a_tape = true;
    return retry_while_busy(&call, tape || (flags & O_NONBLOCK) ? 0 : -EBUSY);
}

static int open_socket(struct device *device, int flags)
{
    int result = device_find(device);
    if (result < 0)
        return result;
    if ((flags & O_DIRECTORY) || (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL))
        return flags & O_DIRECTORY ? -ENOTDIR : -EEXIST;
    struct name name = {AF_UNIX, MAGIC};
    device->access = flags & O_PATH ? O_PATH : flags & O_ACCMODE;
    device->flags = flags;
    random_bytes(&device->token, sizeof device->token);
    name.device = *device;
    int fd = socket(AF_UNIX,
                    SOCK_STREAM | (flags & O_CLOEXEC ? SOCK_CLOEXEC : 0) |
                        (flags & O_NONBLOCK ? SOCK_NONBLOCK : 0),
                    0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&name, sizeof name) != 0 || listen(fd, 1) != 0)
        result = -errno;
    else if (!(flags & O_PATH))
        result = announce_open(device, &name, flags);
    if (result == 0 && (flags & O_APPEND))
        NEXT(fcntl)(fd, F_SETFL, flags);
    if (result < 0 && fd >= 0)
        NEXT(close)(fd);
    return result < 0 ? result : fd;
}

int device_open(struct device *device, int flags)
{
    int saved = errno;
    int result = open_socket(device, flags);
    errno = saved;
    return result;
}

void device_describe(const struct device *device, struct stat *status)
{
    enum { DEVTMPFS_MINOR = 5 };
    struct numbering first = device_numbering();
    unsigned minor =
        st_minor(first.st + (unsigned)device->drive, device->kind == TAPE_NON_REWINDING);
    *status = (struct stat){
        .st_dev = makedev(0, DEVTMPFS_MINOR),
        .st_ino = (ino_t)device->kind << 24 | device->lun,
        .st_mode = S_IFCHR | 0660,
        .st_nlink = 1,
        .st_uid = geteuid(),
        .st_gid = getegid(),
        .st_rdev = device->kind == SCSI_GENERIC ? makedev(SG_MAJOR, first.sg + device->lun)
                                                : makedev(ST_MAJOR, minor),
        .st_blksize = 4096,
    };
}
