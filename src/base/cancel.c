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

/* Some HTTP clients shut their sending side down after the request, and wait for the answer. TCP
 * can't tell that from a close. So over TCP, a hang-up counts only once the last data that was
 * received is older than a grace period. */
bool client_has_gone(int socket)
{
    enum { HALF_CLOSE_GRACE_MS = 250 };
    struct tcp_info tcp;
    if (poll(&(struct pollfd){socket, POLLRDHUP, 0}, 1, 0) <= 0)
        return false;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &tcp, &(socklen_t){sizeof tcp}) != 0 ||
           tcp.tcpi_state != TCP_CLOSE_WAIT || tcp.tcpi_last_data_recv > HALF_CLOSE_GRACE_MS;
}

bool work_is_wanted(int client, struct error *error)
{
    return (!interrupt_pending() && !client_has_gone(client)) ||
           FAIL(error, "the command was cancelled, and changed nothing");
}
