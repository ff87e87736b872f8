/* The wrappers of calls that name a file. */
#include "preload.h"

#include <stdarg.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

/* The body of a wrapper. `pass_on` is the real call. It must use the variable `path`, which is
 * replaced if the file has a stand-in. `emulate` is the call for a device, and gives a negated
 * errno on failure. */
#define ON_PATH(dir_fd, path, follows, pass_on, emulate)                                           \
    struct location found;                                                                         \
    int saved = errno;                                                                             \
    enum whose whose = locate_path(dir_fd, path, follows, &found);                                 \
    if (whose == NOT_OURS) {                                                                       \
        int passed = pass_on;                                                                      \
        if (passed >= 0 || errno != ENOENT || !(follows) ||                                        \
            (whose = locate_linked(dir_fd, path, &found)) == NOT_OURS)                             \
            return passed;                                                                         \
    }                                                                                              \
    (path) = found.path;                                                                           \
    return whose == A_STAND_IN ? (pass_on) : (int)conclude(emulate, saved)

/* The body of an open() wrapper. With O_CREAT, links are followed before the real call. Otherwise
 * root, opening a link to /dev/nst0, would create a regular file of that name. */
#define OPEN(dir_fd, flags, pass_on)                                                               \
    struct location linked;                                                                        \
    if (((flags) & (O_CREAT | O_NOFOLLOW)) == O_CREAT &&                                           \
        locate_linked(dir_fd, path, &linked) == A_DEVICE)                                          \
        return (int)conclude(device_open(&linked.device, flags), errno);                           \
    ON_PATH(dir_fd, path, !((flags)&O_NOFOLLOW), pass_on, device_open(&found.device, flags))

#define READ_MODE(flags)                                                                           \
    va_list arguments;                                                                             \
    va_start(arguments, flags);                                                                    \
    mode_t mode =                                                                                  \
        ((flags)&O_CREAT) || ((flags)&O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;     \
    va_end(arguments)

/* Each call comes in a plain and a large-file form. The _2 forms are _FORTIFY_SOURCE's. */
#define OPEN_CALLS(open, openat, open_2, openat_2, creat)                                          \
    int open_2(const char *path, int flags);                                                       \
    int openat_2(int dir_fd, const char *path, int flags);                                         \
    EXPORT int open(const char *path, int flags, ...)                                              \
    {                                                                                              \
        READ_MODE(flags);                                                                          \
        OPEN(AT_FDCWD, flags, NEXT(open)(path, flags, mode));                                      \
    }                                                                                              \
    EXPORT int openat(int dir_fd, const char *path, int flags, ...)                                \
    {                                                                                              \
        READ_MODE(flags);                                                                          \
        OPEN(dir_fd, flags, NEXT(openat)(dir_fd, path, flags, mode));                              \
    }                                                                                              \
    EXPORT int open_2(const char *path, int flags)                                                 \
    {                                                                                              \
        OPEN(AT_FDCWD, flags, NEXT(open_2)(path, flags));                                          \
    }                                                                                              \
    EXPORT int openat_2(int dir_fd, const char *path, int flags)                                   \
    {                                                                                              \
        OPEN(dir_fd, flags, NEXT(openat_2)(dir_fd, path, flags));                                  \
    }                                                                                              \
    EXPORT int creat(const char *path, mode_t mode)                                                \
    {                                                                                              \
        OPEN(AT_FDCWD, O_WRONLY | O_CREAT, NEXT(creat)(path, mode));                               \
    }

OPEN_CALLS(open, openat, __open_2, __openat_2, creat)
OPEN_CALLS(open64, openat64, __open64_2, __openat64_2, creat64)

_Static_assert(sizeof(struct stat) == sizeof(struct stat64), "only 64-bit systems are supported");

static int describe(struct device *device, void *status)
{
    int result = device_find(device);
    if (result == 0)
        device_describe(device, status);
    return result;
}

/* Passes on the result of an fstat(), after turning a device's socket into the device. */
static int show_as_device(int result, int fd, void *status)
{
    struct device device;
    if (result == 0 && S_ISSOCK(((struct stat *)status)->st_mode) && device_of(fd, &device))
        device_describe(&device, status);
    return result;
}

static int fd_if_empty_path(int dir_fd, const char *volatile path)
{
    return !path || !*path ? dir_fd : -1;
}

#define STAT(dir_fd, follows, pass_on)                                                             \
    ON_PATH(dir_fd, path, follows, pass_on, describe(&found.device, status))

/* Programs built before glibc 2.33 call the __x forms, whose first argument is a version. */
#define STAT_CALLS(type, stat, lstat, fstat, fstatat)                                              \
    int __x##stat(int version, const char *path, struct type *status);                             \
    int __lx##stat(int version, const char *path, struct type *status);                            \
    int __fx##stat(int version, int fd, struct type *status);                                      \
    EXPORT int stat(const char *path, struct type *status)                                         \
    {                                                                                              \
        STAT(AT_FDCWD, true, NEXT(stat)(path, status));                                            \
    }                                                                                              \
    EXPORT int lstat(const char *path, struct type *status)                                        \
    {                                                                                              \
        STAT(AT_FDCWD, false, NEXT(lstat)(path, status));                                          \
    }                                                                                              \
    EXPORT int fstat(int fd, struct type *status)                                                  \
    {                                                                                              \
        return show_as_device(NEXT(fstat)(fd, status), fd, status);                                \
    }                                                                                              \
    EXPORT int fstatat(int dir_fd, const char *path, struct type *status, int flags)               \
    {                                                                                              \
        STAT(dir_fd, !(flags & AT_SYMLINK_NOFOLLOW),                                               \
             show_as_device(NEXT(fstatat)(dir_fd, path, status, flags),                            \
                            fd_if_empty_path(dir_fd, path), status));                              \
    }                                                                                              \
    EXPORT int __x##stat(int version, const char *path, struct type *status)                       \
    {                                                                                              \
        (void)version;                                                                             \
        return stat(path, status);                                                                 \
    }                                                                                              \
    EXPORT int __lx##stat(int version, const char *path, struct type *status)                      \
    {                                                                                              \
        (void)version;                                                                             \
        return lstat(path, status);                                                                \
    }                                                                                              \
    EXPORT int __fx##stat(int version, int fd, struct type *status)                                \
    {                                                                                              \
        (void)version;                                                                             \
        return fstat(fd, status);                                                                  \
    }

STAT_CALLS(stat, stat, lstat, fstat, fstatat)
STAT_CALLS(stat64, stat64, lstat64, fstat64, fstatat64)

static int describe_extended(struct device *device, struct statx *out)
{
    struct stat status;
    int result = describe(device, &status);
    if (result == 0)
        *out = (struct statx){.stx_mask = STATX_BASIC_STATS,
                              .stx_blksize = (uint32_t)status.st_blksize,
                              .stx_nlink = 1,
                              .stx_uid = status.st_uid,
                              .stx_gid = status.st_gid,
                              .stx_mode = (uint16_t)status.st_mode,
                              .stx_ino = status.st_ino,
                              .stx_rdev_major = major(status.st_rdev),
                              .stx_rdev_minor = minor(status.st_rdev),
                              .stx_dev_minor = minor(status.st_dev)};
    return result;
}

static int show_as_device_extended(int result, int fd, struct statx *status)
{
    struct device device;
    if (result == 0 && S_ISSOCK(status->stx_mode) && device_of(fd, &device))
        describe_extended(&device, status);
    return result;
}

EXPORT int statx(int dir_fd, const char *path, int flags, unsigned mask, struct statx *status)
{
    ON_PATH(dir_fd, path, !(flags & AT_SYMLINK_NOFOLLOW),
            show_as_device_extended(NEXT(statx)(dir_fd, path, flags, mask, status),
                                    fd_if_empty_path(dir_fd, path), status),
            describe_extended(&found.device, status));
}

static int permit(struct device *device, int mode)
{
    int result = device_find(device);
    return result == 0 && (mode & X_OK) ? -EACCES : result;
}

#define ACCESS_CALL(access)                                                                        \
    EXPORT int access(const char *path, int mode)                                                  \
    {                                                                                              \
        ON_PATH(AT_FDCWD, path, true, NEXT(access)(path, mode), permit(&found.device, mode));      \
    }

ACCESS_CALL(access)
ACCESS_CALL(eaccess)
ACCESS_CALL(euidaccess)

EXPORT int faccessat(int dir_fd, const char *path, int mode, int flags)
{
    ON_PATH(dir_fd, path, !(flags & AT_SYMLINK_NOFOLLOW),
            NEXT(faccessat)(dir_fd, path, mode, flags), permit(&found.device, mode));
}

/* `ls -l` asks for extended attributes, and would complain that the library's files don't exist. */
#define ATTRIBUTE_CALL(getxattr)                                                                   \
    EXPORT ssize_t getxattr(const char *path, const char *name, void *value, size_t size)          \
    {                                                                                              \
        struct location found;                                                                     \
        return locate_path(AT_FDCWD, path, false, &found)                                          \
                   ? conclude(-ENODATA, 0)                                                         \
                   : NEXT(getxattr)(path, name, value, size);                                      \
    }

ATTRIBUTE_CALL(getxattr)
ATTRIBUTE_CALL(lgetxattr)

#define ATTRIBUTE_LIST_CALL(listxattr)                                                             \
    EXPORT ssize_t listxattr(const char *path, char *list, size_t size)                            \
    {                                                                                              \
        struct location found;                                                                     \
        return locate_path(AT_FDCWD, path, false, &found) ? 0 : NEXT(listxattr)(path, list, size); \
    }

ATTRIBUTE_LIST_CALL(listxattr)
ATTRIBUTE_LIST_CALL(llistxattr)
