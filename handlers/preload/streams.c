/* The wrappers of stdio. glibc's streams call the kernel directly, so a tape gets a stream that
 * calls the wrappers instead. */
#include "preload.h"

#include <stdio_ext.h>
#include <stdlib.h>

enum { ST_BLKSIZE = 4096 };

struct cookie {
    int fd;
    char buffer[];
};

static int descriptor(const void *cookie)
{
    return ((const struct cookie *)cookie)->fd;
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
    int fd = descriptor(cookie);
    free(cookie);
    return close(fd);
}

/* Writes come out in blocks of st_blksize, as on st. But fread() on a cookie never bypasses the
 * buffer as it does on a file, so for reading the buffer must hold any block. */
static FILE *stream_over(int fd, const char *mode, int buffering)
{
    static const cookie_io_functions_t functions = {stream_read, stream_write, stream_seek,
                                                    stream_close};
    size_t size = mode[0] == 'r' && !strchr(mode, '+') ? USUAL_BLOCK_MAX : ST_BLKSIZE;
    struct cookie *cookie = malloc(sizeof *cookie + size);
    FILE *stream = cookie ? fopencookie(cookie, mode, functions) : NULL;
    if (!stream) {
        free(cookie);
        return NULL;
    }
    cookie->fd = stream->_fileno = fd; /* _fileno is set so that fileno() works */
    setvbuf(stream, cookie->buffer, buffering, size);
    return stream;
}

/* The new stream works for whatever file the descriptor refers to later, so the old stream is never
 * put back. */
void adopt_standard_stream(int fd)
{
    static atomic_bool adopted[2];
    struct device device;
    if ((fd != STDIN_FILENO && fd != STDOUT_FILENO) || !tape_of(fd, &device) ||
        atomic_exchange(&adopted[fd], true))
        return;
    int saved = errno;
    FILE **standard = fd == STDIN_FILENO ? &stdin : &stdout;
    FILE *stream =
        stream_over(fd, fd == STDIN_FILENO ? "r" : "w", __flbf(*standard) ? _IOLBF : _IOFBF);
    if (stream)
        *standard = stream;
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
    FILE *stream = conclude(fd, saved) < 0 ? NULL : stream_over(fd, mode, _IOFBF);
    if (!stream && fd >= 0)
        close_fd(&fd);
    return stream;
}

#define FOPEN_CALL(name)                                                                           \
    EXPORT FILE *name(const char *path, const char *mode)                                          \
    {                                                                                              \
        struct location found;                                                                     \
        int saved = errno;                                                                         \
        enum whose whose = locate_path(AT_FDCWD, path, true, &found);                              \
        if (whose == NOT_OURS && mode[0] != 'r')                                                   \
            whose = locate_linked(AT_FDCWD, path, &found);                                         \
        if (whose == NOT_OURS) {                                                                   \
            FILE *stream = NEXT(name)(path, mode);                                                 \
            if (stream || errno != ENOENT ||                                                       \
                (whose = locate_linked(AT_FDCWD, path, &found)) == NOT_OURS)                       \
                return stream;                                                                     \
        }                                                                                          \
        return whose == A_DEVICE ? open_stream(&found.device, mode, saved)                         \
                                 : NEXT(name)(found.path, mode);                                   \
    }

FOPEN_CALL(fopen)
FOPEN_CALL(fopen64)

EXPORT FILE *fdopen(int fd, const char *mode)
{
    struct device device;
    return device_of(fd, &device) ? stream_over(fd, mode, _IOFBF) : NEXT(fdopen)(fd, mode);
}
