/* The wrappers of calls on an open file. Most of them try the real call first. On a device's socket
 * that call fails and has no effect, and for any other file the wrapper costs no extra system
 * call. */
#include "preload.h"

#include <stdarg.h>
#include <sys/file.h>
#include <sys/ioctl.h>

static bool refused_by_a_device(int64_t result, int fd, struct device *device)
{
    return result < 0 && (errno == EINVAL || errno == ENOTCONN || errno == ESPIPE) &&
           device_of(fd, device);
}

EXPORT ssize_t read(int fd, void *data, size_t size)
{
    struct device device;
    int saved = errno;
    ssize_t result = NEXT(read)(fd, data, size);
    return refused_by_a_device(result, fd, &device)
               ? conclude(tape_transfer(&device, false, data, size), saved)
               : result;
}

ssize_t __read_chk(int fd, void *data, size_t size, size_t room);
EXPORT ssize_t __read_chk(int fd, void *data, size_t size, size_t room)
{
    return size > room ? NEXT(__read_chk)(fd, data, size, room) : read(fd, data, size);
}

EXPORT ssize_t write(int fd, const void *data, size_t size)
{
    struct device device;
    int saved = errno;
    ssize_t result = NEXT(write)(fd, data, size);
    return refused_by_a_device(result, fd, &device)
               ? conclude(tape_transfer(&device, true, (void *)data, size), saved)
               : result;
}

/* As with st, each part is a block of its own. */
static int64_t transfer_parts(const struct device *device, bool writing, const struct iovec *parts,
                              int count)
{
    int64_t total = 0;
    for (int i = 0; i < count; i++) {
        int64_t done = tape_transfer(device, writing, parts[i].iov_base, parts[i].iov_len);
        if (done < 0)
            return total ? total : done;
        total += done;
        if ((size_t)done < parts[i].iov_len)
            break;
    }
    return total;
}

#define VECTOR_CALL(name, writing)                                                                 \
    EXPORT ssize_t name(int fd, const struct iovec *parts, int count)                              \
    {                                                                                              \
        struct device device;                                                                      \
        int saved = errno;                                                                         \
        ssize_t result = NEXT(name)(fd, parts, count);                                             \
        if (!refused_by_a_device(result, fd, &device) || count < 0)                                \
            return result;                                                                         \
        return conclude(transfer_parts(&device, writing, parts, count), saved);                    \
    }

VECTOR_CALL(readv, false)
VECTOR_CALL(writev, true)

/* st accepts any seek, and does nothing. */
#define SEEK_CALL(name)                                                                            \
    EXPORT off_t name(int fd, off_t offset, int whence)                                            \
    {                                                                                              \
        struct device device;                                                                      \
        int saved = errno;                                                                         \
        off_t result = NEXT(name)(fd, offset, whence);                                             \
        bool tape = refused_by_a_device(result, fd, &device) && device.kind != SCSI_GENERIC;       \
        return tape ? conclude(0, saved) : result;                                                 \
    }

SEEK_CALL(lseek)
SEEK_CALL(lseek64)

EXPORT int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    struct device device;
    int saved = errno;
    uint32_t number = (uint32_t)request; /* some callers extend its sign */
    bool for_tapes = _IOC_TYPE(number) == 'm';
    if ((!for_tapes && !is_generic_request(number)) || !device_of(fd, &device))
        return NEXT(ioctl)(fd, request, argument);
    if (device.access == O_PATH)
        return (int)conclude(-EBADF, saved);
    return (int)conclude((for_tapes ? tape_ioctl : generic_ioctl)(&device, number, argument),
                         saved);
}

/* Corrects the result of F_GETFL for a device. A socket always reports O_RDWR, and never has the
 * large-file bit that open() gives a file, so any other flags rule a device out with no system
 * call. */
static int status_flags(int fd, int flags)
{
    enum { KERNEL_LARGE_FILE = 0100000 };
    enum { NOT_KEPT = O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC };
    enum { CHANGEABLE = O_APPEND | O_NONBLOCK };
    struct device device;
    if ((flags & (O_ACCMODE | KERNEL_LARGE_FILE)) != O_RDWR || !device_of(fd, &device))
        return flags;
    if (device.access == O_PATH)
        return O_PATH | (device.flags & O_NOFOLLOW);
    return (device.flags & ~(NOT_KEPT | CHANGEABLE)) | (flags & CHANGEABLE) | KERNEL_LARGE_FILE;
}

#define CONTROL_CALL(name)                                                                         \
    EXPORT int name(int fd, int command, ...)                                                      \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, command);                                                              \
        void *argument = va_arg(arguments, void *);                                                \
        va_end(arguments);                                                                         \
        int result = NEXT(name)(fd, command, argument);                                            \
        return command == F_GETFL && result >= 0 ? status_flags(fd, result) : result;              \
    }

CONTROL_CALL(fcntl)
CONTROL_CALL(fcntl64)

/* Locks on an sg device are kept by the library. A tape can be open only once, so the kernel's lock
 * on its socket is enough. */
EXPORT int flock(int fd, int operation)
{
    struct device device;
    int saved = errno;
    if (!device_of(fd, &device) || (device.kind != SCSI_GENERIC && device.access != O_PATH))
        return NEXT(flock)(fd, operation);
    return (int)conclude(device.access == O_PATH ? -EBADF : device_flock(&device, operation),
                         saved);
}

/* The library notices a tape's last close by itself. The wrapper waits for it only so that the
 * program gets its result. */
EXPORT int close(int fd)
{
    struct device device;
    int saved = errno;
    bool tape = tapes_in_use() && tape_of(fd, &device);
    int result = NEXT(close)(fd);
    return tape && result == 0 ? (int)conclude(tape_closed(&device), saved) : result;
}

EXPORT int dup2(int from, int to)
{
    int result = NEXT(dup2)(from, to);
    if (result >= 0)
        adopt_standard_stream(to);
    return result;
}

EXPORT int dup3(int from, int to, int flags)
{
    int result = NEXT(dup3)(from, to, flags);
    if (result >= 0)
        adopt_standard_stream(to);
    return result;
}
