/* Sends the trace as server-sent events. The command runs on a thread of its own, and writes into a
 * socket pair. A slow browser stalls only that thread, and the trace's queue then drops lines. */
#include "internal.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

struct stream {
    const struct http *http;
    struct http_command command;
    int reader, client;
    pthread_t thread;
    struct error error;
    bool in_line;
};

/* Turns each line of the command's output into an event, and an empty line into an SSE comment. */
static ssize_t write_events(void *cookie, const char *data, size_t size)
{
    struct stream *stream = cookie;
    for (size_t at = 0, length; at < size; at += length) {
        const char *end = memchr(data + at, '\n', size - at);
        const char *before = stream->in_line ? "" : end == data + at ? ":" : "data: ";
        length = end ? (size_t)(end + 1 - data) - at : size - at;
        struct iovec parts[] = {
            {(char *)before, strlen(before)}, {(char *)data + at, length}, {"\n", end != NULL}};
        if (!send_all(stream->command.socket, parts, COUNT(parts)))
            return 0;
        stream->in_line = !end;
    }
    return (ssize_t)size;
}

static void *run_command(void *argument)
{
    struct stream *stream = argument;
    stream->command.out = fopencookie(stream, "w", (cookie_io_functions_t){.write = write_events});
    if (stream->command.out) {
        http_perform(stream->http, &stream->command, &stream->error);
        fclose(stream->command.out);
    }
    shutdown(stream->command.socket, SHUT_WR);
    return NULL;
}

/* Gives libmicrohttpd the next part of the stream. While there is none, it sends an SSE comment now
 * and then, so that the connection doesn't time out. */
static ssize_t read_events(void *context, uint64_t position, char *data, size_t room)
{
    (void)position;
    struct stream *stream = context;
    struct pollfd watched[] = {{stream->reader, POLLIN, 0}, {stream->client, POLLRDHUP, 0}};
    int ready = poll(watched, COUNT(watched), HTTP_IDLE_SECONDS * 1000 / 2);
    if (watched[1].revents)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    if (ready <= 0)
        return (ssize_t)MIN((size_t)snprintf(data, room, ":\n"), room);
    ssize_t size = read(stream->reader, data, room);
    return size > 0 ? size : MHD_CONTENT_READER_END_OF_STREAM;
}

static void release(struct stream *stream)
{
    close(stream->reader);
    close(stream->command.socket);
    json_decref(stream->command.words);
    json_decref(stream->command.options);
    free(stream);
}

static void finish(void *context)
{
    struct stream *stream = context;
    shutdown(stream->reader, SHUT_RDWR);
    pthread_join(stream->thread, NULL);
    release(stream);
}

enum MHD_Result http_stream(const struct http *http, struct MHD_Connection *connection,
                            const struct http_command *command)
{
    int ends[2];
    char first;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return http_refuse(connection, MHD_HTTP_CONFLICT, "can't start a trace: %s",
                           strerror(errno));
    struct stream *stream = xcalloc(1, sizeof *stream);
    *stream =
        (struct stream){http,
                        {json_deep_copy(command->words), json_deep_copy(command->options), ends[1]},
                        ends[0],
                        http_socket(connection),
                        .error = {FAILED, "can't start a trace"}};
    bool running = thread_start(&stream->thread, run_command, stream);
    if (running && recv(stream->reader, &first, 1, MSG_PEEK) == 1) {
        struct MHD_Response *response = MHD_create_response_from_callback(
            MHD_SIZE_UNKNOWN, 16 * KIB, read_events, stream, finish);
        if (!response)
            finish(stream);
        return http_reply(connection, MHD_HTTP_OK, "text/event-stream", response);
    }
    if (running)
        pthread_join(stream->thread, NULL);
    enum MHD_Result result = http_fail(connection, &stream->error, NULL);
    release(stream);
    return result;
}
