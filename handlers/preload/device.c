/* What a device is called, and the socket that stands for it while it is open. */
#include "preload.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>

#define FOLDER "/dev/vsmc/"
#define MAGIC "\0vsmc device"

/* Less than PATH_MAX, as the caller may be a signal handler on a small stack. */
enum { LINK_ROOM = 512, LINKS_MAX = 8 };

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

bool device_named(const char *path, struct device *device)
{
    static const struct {
        const char *prefix;
        enum device_kind kind;
    } drives[] = {{"drive", SCSI_GENERIC}, {"nst", TAPE_STAYING}, {"st", TAPE_REWINDING}};
    /* libc declares that paths are never NULL, yet answers EFAULT for one. So must this. */
    const char *volatile maybe = path;
    if (!maybe || !text_starts(path, FOLDER))
        return false;
    path += strlen(FOLDER);
    path += strspn(path, "/");
    *device = (struct device){.kind = SCSI_GENERIC};
    FOR_EACH (row, drives) {
        const char *digits = text_starts(path, row->prefix) ? path + strlen(row->prefix) : "";
        uint64_t number;
        if ((digits[0] != '0' || !digits[1]) && parse_number(digits, UINT8_MAX, &number)) {
            *device = (struct device){.kind = row->kind, .lun = (unsigned)number + 1};
            return true;
        }
    }
    return strcmp(path, "changer") == 0;
}

/* Replaces a link's path with its target's. */
static bool follow(int dir_fd, char path[LINK_ROOM])
{
    char target[LINK_ROOM];
    ssize_t length = readlinkat(dir_fd, path, target, sizeof target);
    const char *slash = strrchr(path, '/');
    size_t kept = length > 0 && target[0] != '/' && slash ? (size_t)(slash + 1 - path) : 0;
    if (length <= 0 || kept + (size_t)length >= LINK_ROOM)
        return false;
    memcpy(path + kept, target, (size_t)length);
    path[kept + (size_t)length] = '\0';
    return true;
}

bool device_linked(int dir_fd, const char *path, struct device *device)
{
    char current[LINK_ROOM];
    const char *volatile maybe = path;
    if (errno != ENOENT || !maybe || strlen(path) >= sizeof current)
        return false;
    memcpy(current, path, strlen(path) + 1);
    bool found = false;
    for (unsigned i = 0; i < LINKS_MAX && !found && follow(dir_fd, current); i++)
        found = device_named(current, device);
    errno = ENOENT;
    return found;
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

int device_exists(const struct device *device)
{
    struct exchange call = {0};
    int result = exchange(&call);
    return result == 0 && device->lun >= call.lun_count ? -ENOENT : result;
}

/* The library gets one end of a connection that is never accepted. The kernel hangs that up when
 * the last copy of the listening socket is closed, by whatever process and in whatever way. */
static int open_tape(const struct device *device, const struct name *name, int flags)
{
    AUTO_CLOSE int watch = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (watch < 0 || connect(watch, (const struct sockaddr *)name, sizeof *name) != 0)
        return -errno;
    struct exchange call = {
        .request = {.kind = LINK_TAPE_OPEN,
                    .flags = device->kind == TAPE_REWINDING ? LINK_REWINDS : 0,
                    .lun = device->lun,
                    .argument = (unsigned)flags,
                    .token = device->token},
        .passed = &watch,
    };
    met_a_tape = true;
    int result = exchange(&call);
    return result < 0 ? result : (int)call.response.value;
}

static int open_socket(struct device *device, int flags)
{
    int result = device_exists(device);
    if (result < 0)
        return result;
    if ((flags & O_DIRECTORY) || (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL))
        return flags & O_DIRECTORY ? -ENOTDIR : -EEXIST;
    struct name name = {AF_UNIX, MAGIC};
    device->access = flags & O_PATH ? O_PATH : flags & O_ACCMODE;
    random_bytes(&device->token, sizeof device->token);
    name.device = *device;
    int fd = socket(AF_UNIX,
                    SOCK_STREAM | (flags & O_CLOEXEC ? SOCK_CLOEXEC : 0) |
                        (flags & O_NONBLOCK ? SOCK_NONBLOCK : 0),
                    0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&name, sizeof name) != 0 || listen(fd, 1) != 0)
        result = -errno;
    else if (device->kind != SCSI_GENERIC && !(flags & O_PATH))
        result = open_tape(device, &name, flags);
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
    enum { SG_MAJOR = 21, ST_MAJOR = 9, NO_REWIND = 128, DEVTMPFS_MINOR = 5 };
    unsigned drive = device->lun - 1;
    unsigned minor =
        (drive & ~31U) << 3 | (drive & 31) | (device->kind == TAPE_STAYING ? NO_REWIND : 0);
    *status = (struct stat){
        .st_dev = makedev(0, DEVTMPFS_MINOR),
        .st_ino = (ino_t)device->kind << 24 | device->lun,
        .st_mode = S_IFCHR | 0660,
        .st_nlink = 1,
        .st_uid = geteuid(),
        .st_gid = getegid(),
        .st_rdev = device->kind == SCSI_GENERIC ? makedev(SG_MAJOR, device->lun)
                                                : makedev(ST_MAJOR, minor),
        .st_blksize = 4096,
    };
}
