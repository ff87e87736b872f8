/* Allocation that can't fail, and scoped cleanup. */
#include "vsmc/base.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Every change that was acknowledged to a client is already stored, so exiting here loses
 * nothing. */
_Noreturn void out_of_memory(void)
{
    log_line("out of memory");
    _exit(FAILED);
}

void *xcalloc(size_t count, size_t size)
{
    void *memory = calloc(MAX(count, 1), MAX(size, 1));
    if (!memory)
        out_of_memory();
    return memory;
}

void *xrealloc(void *old, size_t count, size_t size)
{
    void *memory = reallocarray(old, MAX(count, 1), MAX(size, 1));
    if (!memory)
        out_of_memory();
    return memory;
}

char *xprintf(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0 || !text)
        out_of_memory();
    return text;
}

/* The array is reallocated whenever `count` is 0 or a power of two, so the caller need not record
 * its capacity. */
void *xgrow(void *array, size_t count, size_t size)
{
    return (count & (count - 1)) == 0 ? xrealloc(array, 2 * count + 1, size) : array;
}

char *xstrdup(const char *text)
{
    return xprintf("%s", text);
}

struct memory_stream {
    char **text;
    size_t *size, room;
    char *data;
};

static ssize_t append(void *cookie, const char *data, size_t size)
{
    struct memory_stream *stream = cookie;
    size_t used = *stream->size;
    if (used + size >= stream->room) {
        stream->room = 2 * (used + size);
        stream->data = xrealloc(stream->data, stream->room, 1);
    }
    memcpy(stream->data + used, data, size);
    stream->data[used + size] = '\0';
    *stream->size = used + size;
    *stream->text = stream->data;
    return (ssize_t)size;
}

static int release(void *cookie)
{
    free(cookie);
    return 0;
}

/* This doesn't use open_memstream(), which drops data when memory runs out and still reports
 * success. */
FILE *xmemstream(char **text, size_t *size)
{
    struct memory_stream *cookie = xcalloc(1, sizeof *cookie);
    *cookie = (struct memory_stream){text, size, 1, xcalloc(1, 1)};
    *text = cookie->data;
    *size = 0;
    FILE *stream =
        fopencookie(cookie, "w", (cookie_io_functions_t){.write = append, .close = release});
    if (!stream)
        out_of_memory();
    return stream;
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t size)
{
    if (!buffer->data || size > buffer->size) {
        free(buffer->data);
        buffer->size = MAX(size, 4 * KIB);
        buffer->data = xcalloc(buffer->size, 1);
    }
    return buffer->data;
}

void free_pointer(void *pointer_to_pointer)
{
    free(*(void **)pointer_to_pointer);
}

void close_fd(const int *fd)
{
    int saved = errno;
    if (*fd >= 0)
        close(*fd);
    errno = saved;
}
