/* stdio. It calls the kernel directly, so a tape gets a stream that calls the wrappers instead. */
#include "preload.h"

#include <stdio_ext.h>

static int descriptor(const void *cookie)
{
    return (int)(intptr_t)cookie;
}

static ssize_t stream_read(void *cookie, char *data, size_t size)
{
    return read(descriptor(cookie), data, size);
}

static ssize_t stream_write(void *cookie, const char *data, size_t size)
{
    size_t done = 0;
    for (ssize_t written;
         done < size && (written = write(descriptor(cookie), data + done, size - done)) > 0;)
        done += (size_t)written;
    return (ssize_t)done;
}

static int stream_seek(void *cookie, off64_t *offset, int whence)
{
    *offset = lseek(descriptor(cookie), *offset, whence);
    return *offset < 0 ? -1 : 0;
}

static int stream_close(void *cookie)
{
    return close(descriptor(cookie));
}

FILE *stream_over(int fd, const char *mode)
{
    static const cookie_io_functions_t functions = {stream_read, stream_write, stream_seek,
                                                    stream_close};
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the cookie is the descriptor itself
    FILE *stream = fopencookie((void *)(intptr_t)fd, mode, functions);
    if (stream)
        stream->_fileno = fd; /* for fileno() */
    return stream;
}

/* The new stream serves whatever the descriptor becomes later, so it is never swapped back. */
void adopt_standard_stream(int fd)
{
    static atomic_bool adopted[2];
    static char buffers[2][4096]; /* st's st_blksize, so that blocks come out the same size */
    struct device device;
    if ((fd != STDIN_FILENO && fd != STDOUT_FILENO) || !device_of(fd, &device) ||
        device.kind == SCSI_GENERIC || atomic_exchange(&adopted[fd], true))
        return;
    int saved = errno;
    FILE **standard = fd == STDIN_FILENO ? &stdin : &stdout;
    FILE *stream = stream_over(fd, fd == STDIN_FILENO ? "r" : "w");
    if (stream) {
        setvbuf(stream, buffers[fd], __flbf(*standard) ? _IOLBF : _IOFBF, sizeof buffers[fd]);
        *standard = stream;
    }
    errno = saved;
}

__attribute__((constructor)) static void adopt_inherited_streams(void)
{
    adopt_standard_stream(STDIN_FILENO);
    adopt_standard_stream(STDOUT_FILENO);
}

static FILE *open_stream(struct device *device, const char *mode, int saved)
{
    int flags = mode[0] == 'r' ? O_RDONLY : O_WRONLY;
    int fd = device_open(device, (strchr(mode, '+') ? O_RDWR : flags) |
                                     (strchr(mode, 'e') ? O_CLOEXEC : 0));
    FILE *stream = conclude(fd, saved) < 0 ? NULL : stream_over(fd, mode);
    if (!stream && fd >= 0)
        close_fd(&fd);
    return stream;
}

#define FOPEN_CALL(name)                                                                           \
    EXPORT FILE *name(const char *path, const char *mode)                                          \
    {                                                                                              \
        struct device device;                                                                      \
        int saved = errno;                                                                         \
        if (!device_named(path, &device)) {                                                        \
            FILE *stream = NEXT(name)(path, mode);                                                 \
            if (stream || !device_linked(AT_FDCWD, path, &device))                                 \
                return stream;                                                                     \
        }                                                                                          \
        return open_stream(&device, mode, saved);                                                  \
    }

FOPEN_CALL(fopen)
FOPEN_CALL(fopen64)

EXPORT FILE *fdopen(int fd, const char *mode)
{
    struct device device;
    return tapes_in_use() && device_of(fd, &device) ? stream_over(fd, mode)
                                                    : NEXT(fdopen)(fd, mode);
}
