/* Cancellation: how a lengthy operation learns of a signal, or that its client has hung up. */
#include "vsmc/base.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};

/* A signal that is ignored, as under nohup, still shows as pending while it is blocked. */
static bool is_ignored(int number)
{
    struct sigaction action;
    return sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

sigset_t interrupts_defer(void)
{
    sigset_t set;
    sigset_t before;
    sigemptyset(&set);
    FOR_EACH (number, interrupts)
        sigaddset(&set, *number);
    pthread_sigmask(SIG_BLOCK, &set, &before);
    return before;
}

void interrupts_resume(const sigset_t *before)
{
    pthread_sigmask(SIG_SETMASK, before, NULL);
}

int interrupt_pending(void)
{
    sigset_t pending;
    sigpending(&pending);
    FOR_EACH (number, interrupts)
        if (sigismember(&pending, *number) && !is_ignored(*number))
            return *number;
    return 0;
}

bool await_readable(int fd)
{
    enum { LOOK_EVERY_MS = 50 };
    while (poll(&(struct pollfd){fd, POLLIN, 0}, 1, LOOK_EVERY_MS) <= 0)
        if (interrupt_pending())
            return false;
    return true;
}

bool await_or_exit(int fd, uint64_t deadline_ms)
{
    enum { LOOK_EVERY_MS = 50, GRACE_LOOKS = 20 };
    sigset_t set;
    for (unsigned looks = 0; poll(&(struct pollfd){fd, POLLIN, 0}, 1, LOOK_EVERY_MS) <= 0;) {
        int number = interrupt_pending();
        if (number && ++looks > GRACE_LOOKS) {
            sigemptyset(&set);
            sigaddset(&set, number);
            pthread_sigmask(SIG_UNBLOCK, &set, NULL);
        }
        if (clock_ms() >= deadline_ms)
            return false;
    }
    return true;
}

/* Some HTTP clients shut their sending side down right after the request, and wait for the answer.
 * Any later end of file is a hang-up. */
enum { HALF_CLOSE_GRACE_MS = 250 };

bool peer_has_shut_down(int socket)
{
    return poll(&(struct pollfd){socket, POLLRDHUP, 0}, 1, 0) > 0;
}

static bool is_half_closed(int socket, struct tcp_info *tcp)
{
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, tcp, &(socklen_t){sizeof *tcp}) == 0 &&
           tcp->tcpi_state == TCP_CLOSE_WAIT;
}

/* TCP shows a close and a half-close alike, until data arrives: a closed socket then answers with a
 * reset. One byte of urgent data finds that out, and is no part of what a waiting client reads.
 * Keep-alives notice a later close, and also mark the socket as probed. */
static void probe_peer(int socket)
{
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &(int){1}, sizeof(int));
    setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
    send(socket, "\n", 1, MSG_OOB | MSG_DONTWAIT | MSG_NOSIGNAL);
}

static bool was_probed(int socket)
{
    int on = 0;
    return getsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &on, &(socklen_t){sizeof on}) == 0 && on;
}

bool client_has_gone(int socket)
{
    struct tcp_info tcp;
    if (!peer_has_shut_down(socket))
        return false;
    if (!is_half_closed(socket, &tcp))
        return true;
    if (was_probed(socket))
        return false;
    if (tcp.tcpi_last_data_recv > HALF_CLOSE_GRACE_MS)
        return true;
    probe_peer(socket);
    return !is_half_closed(socket, &tcp);
}

bool client_may_have_gone(int socket)
{
    struct tcp_info tcp;
    return peer_has_shut_down(socket) &&
           (client_has_gone(socket) || !is_half_closed(socket, &tcp) ||
            tcp.tcpi_last_data_recv > HALF_CLOSE_GRACE_MS);
}

bool work_is_wanted(int client, struct error *error)
{
    return (!interrupt_pending() && !client_has_gone(client)) ||
           FAIL(error, "the command was cancelled, and changed nothing");
}
