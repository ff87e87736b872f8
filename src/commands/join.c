/* Joins and leaves a library, to keep it running for as long as a command needs it. link_server.h
 * describes the protocol. */
#include "internal.h"

#include "vsmc/link.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

static int fail_to_reach(const char *dir, int cause, struct error *error)
{
    bool absent = cause == ENOENT || cause == ECONNREFUSED || cause == ECONNRESET ||
                  cause == EPIPE || cause == ENOTDIR;
    if (absent)
        error_set(
            error, FAILED,
            "no library is running in %s; start one with `vsmc serve`, or name another with -d",
            dir);
    else if (cause == EAGAIN)
        error_set(error, FAILED, "no library answers in %s: is its process stopped?", dir);
    else
        error_set(error, FAILED, "can't reach the library in %s: %s%s", dir, link_strerror(cause),
                  cause == EACCES ? "; only its owner and store.group may" : "");
    errno = absent ? ESRCH : cause;
    return -1;
}

int request_connect(const char *dir, struct error *error)
{
    int fd = link_connect(dir);
    return fd >= 0 ? fd : fail_to_reach(dir, errno, error);
}

static bool await_answer(int fd)
{
    enum { TIMEOUT_MS = 10000 };
    bool answered = await_or_exit(fd, clock_ms() + TIMEOUT_MS);
    errno = EAGAIN;
    return answered;
}

/* A library of version 0.1.0 can't be joined, and answers BAD_USAGE. That counts as success, so
 * that the command can still use it. Only FAILED is a refusal. */
int client_join(const char *dir, struct error *error)
{
    struct link_request request = {.kind = LINK_CONTROL, .flags = LINK_JOIN};
    struct link_response response;
    char cause[sizeof error->text] = "";
    int ends[2] = {-1, -1};
    AUTO_CLOSE int fd = request_connect(dir, error);
    if (fd < 0)
        return -1;
    bool answered = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0 &&
                    link_send_first(fd, &request, "", ends[1]) && await_answer(fd) &&
                    link_receive(fd, &response, &(struct iovec){cause, sizeof cause - 1}, 1);
    close_fd(&ends[1]);
    if (answered && response.value != -FAILED)
        return ends[0];
    close_fd(&ends[0]);
    if (!answered)
        return fail_to_reach(dir, errno, error);
    error_set(error, FAILED, "%s: %s", dir, cause);
    errno = EAGAIN;
    return -1;
}

/* A library of version 0.2.0 or older closes the socket without sending anything when it stops. */
enum after_leaving client_await_stop(int client_fd, struct error *error)
{
    char byte;
    struct error outcome;
    await_or_exit(client_fd, NEVER);
    if (!recv_all(client_fd, &byte, 1))
        return LIBRARY_STOPPED;
    if (byte == SERVER_GOES_ON)
        return LIBRARY_GOES_ON;
    if (!recv_all(client_fd, &outcome, sizeof outcome))
        error_set(&outcome, FAILED, "the library's process ended before it had flushed everything");
    recv_all(client_fd, &byte, 1); /* this returns when the library's process has ended */
    if (outcome.outcome == DONE)
        return LIBRARY_STOPPED;
    error_set(error, FAILED, "%.*s", (int)sizeof outcome.text - 1, outcome.text);
    return LIBRARY_STOPPED_BADLY;
}

enum after_leaving client_leave(int client_fd, struct error *error)
{
    shutdown(client_fd, SHUT_WR);
    enum after_leaving end = client_await_stop(client_fd, error);
    close(client_fd);
    return end;
}

bool wait_for_directory(unsigned *tries)
{
    enum { PAUSE_MS = 10, TIMEOUT_MS = 60000, NOTICE_MS = 3000 };
    if (++*tries == NOTICE_MS / PAUSE_MS)
        say_line("waiting for another process to let go of the state directory");
    poll(NULL, 0, PAUSE_MS);
    return *tries < TIMEOUT_MS / PAUSE_MS;
}
