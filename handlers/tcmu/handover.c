/* A backstore's thread. It hands the ring over, and sleeps for as long as the library has it. When
 * the library is away, each new command makes it try again, and is refused if that fails. */
#include "handler.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

/* Sends the library one request with the descriptor `fd`, and checks its response. */
static bool pass(int connection, struct link_request request, const char *text, int fd,
                 struct error *error)
{
    char cause[256] = "";
    struct link_response response;
    if (!link_send(connection, &request, &(struct iovec){(char *)text, strlen(text)}, 1, fd) ||
        !link_receive(connection, &response, &(struct iovec){cause, sizeof cause - 1}, 1))
        return FAIL(error, "the library hung up: %s", strerror(errno));
    return response.value == 0 || FAIL(error, "the library refused the ring: %s", cause);
}

/* Hands the ring over to the library. Returns the connection, or -1. The hand-over lasts until that
 * connection ends. */
static int hand_over(struct handler_backstore *backstore)
{
    struct link_request hello = {
        .flags = LINK_ENDS_NEXUS, .lun = backstore->lun, .argument = TRANSPORT_LIO};
    struct link_request ring = {.kind = LINK_RING, .argument = backstore->ring_size};
    struct error error;
    AUTO_CLOSE int configfs = open("/sys/kernel/config/target", O_PATH | O_CLOEXEC);
    int connection = link_open(backstore->dir, backstore->host, hello, NULL, &error);
    bool handed_over =
        connection >= 0 &&
        pass(connection, (struct link_request){.kind = LINK_CONFIGFS}, "", configfs, &error) &&
        pass(connection, ring, backstore->config, backstore->ring.fd, &error);
    if (!handed_over && !backstore->library_away)
        WARN(backstore->device, "NOT READY for now: %s\n", error.text);
    else if (handed_over && backstore->library_away)
        WARN(backstore->device, "the library in %s is back\n", backstore->dir);
    backstore->library_away = !handed_over;
    if (!handed_over)
        close_fd(&connection);
    return handed_over ? connection : -1;
}

/* Waits until `fd`, which may be -1, is readable, or the timeout ends. Returns false if the handler
 * is told to stop. */
static bool wait_for(const struct handler_backstore *backstore, int fd, int timeout)
{
    struct pollfd watched[] = {{backstore->stop_fd, POLLIN, 0}, {fd, POLLIN, 0}};
    while (poll(watched, COUNT(watched), timeout) < 0 && errno == EINTR)
        continue;
    return !watched[0].revents;
}

static bool is_handed_over(const struct handler_backstore *backstore)
{
    struct flock lock = {.l_type = F_WRLCK};
    return fcntl(backstore->ring.fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

/* Waits for the library to unlock the ring, which it normally does just after the connection ends.
 * Returns false if it still hasn't after PATIENCE_MS, and the handler is told to stop. */
static bool take_back(const struct handler_backstore *backstore)
{
    enum { STEP_MS = 5, PATIENCE_MS = 10000 };
    uint64_t deadline = clock_ms() + PATIENCE_MS;
    while (is_handed_over(backstore)) {
        if (clock_ms() > deadline && !wait_for(backstore, -1, 100 * STEP_MS))
            return false;
        poll(NULL, 0, STEP_MS);
    }
    return true;
}

/* Answers every command in the ring with NOT READY. None is kept for the next hand-over, because
 * the library may have run a command that it left unanswered. */
static void refuse_commands(struct handler_backstore *backstore)
{
    uint32_t head = ring_head(&backstore->ring);
    struct ring_answer answer = ring_failure(KEY_NOT_READY, ASC_LOGICAL_UNIT_NOT_READY);
    struct ring_entry entry;
    ring_begin(&backstore->ring);
    while (ring_next(&backstore->ring, head, &entry))
        if (entry.kind == RING_COMMAND)
            ring_complete(&backstore->ring, entry.id, &answer);
    ring_tidy(&backstore->ring);
    if (!ring_signal(&backstore->ring))
        WARN(backstore->device, "can't signal the kernel: %m\n");
}

/* Waits for a new entry in the ring. Returns false if the handler is told to stop. */
static bool await_command(const struct handler_backstore *backstore)
{
    for (uint32_t events; wait_for(backstore, -1, 0);) {
        if (read(backstore->ring.fd, &events, sizeof events) < 0 && errno != EAGAIN)
            return wait_for(backstore, -1, -1); /* the kernel is taking the device away */
        if (ring_head(&backstore->ring) != backstore->ring.read_at)
            return true;
        wait_for(backstore, backstore->ring.fd, -1);
    }
    return false;
}

void *handover_run(void *argument)
{
    struct handler_backstore *backstore = argument;
    do {
        int connection = hand_over(backstore);
        if (connection >= 0)
            wait_for(backstore, connection, -1);
        close_fd(&connection);
        if (!take_back(backstore))
            break;
        refuse_commands(backstore);
    } while (await_command(backstore));
    return NULL;
}
