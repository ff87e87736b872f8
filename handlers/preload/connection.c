/* Connections to the library. Idle ones are kept in a pool. But the program owns every descriptor,
 * and may close or reuse it, or fork, so a connection is checked before each use. */
#include "preload.h"

#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { IDLE_MAX = 8, TRACKED_MAX = 256, OUT_OF_THE_WAY = 700 };

struct connection {
    int fd;
    pid_t owner; /* the process that connected, or 0 if this holds no connection */
    ino_t inode;
    struct link_layout layout;
};

static struct {
    char dir[PATH_MAX], host[HOST_NAME_SIZE], run[RUN_ID_SIZE];
    atomic_bool complained;
    /* The process that may use the pool. A child of vfork() shares this memory, and must not. */
    pid_t process;
    /* A lock for each slot. A locked slot is skipped and never waited for, so that neither a fork
     * nor a signal handler can deadlock. */
    atomic_flag taken[IDLE_MAX];
    struct connection idle[IDLE_MAX];
    /* The key_of() each open connection, idle or in use, or 0. */
    _Atomic uint64_t tracked[TRACKED_MAX];
} pool;

static void read_environment(void)
{
    const char *dir = getenv("VSMC_DIR");
    const char *host = getenv("VSMC_HOST");
    const char *run = getenv("VSMC_RUN");
    TEXT_COPY(pool.run, run && !run[strspn(run, "0123456789abcdef")] ? run : "");
    link_pin_dir();
    TEXT_COPY(pool.dir, dir ? dir : "");
    TEXT_COPY(pool.host, host ? host : "local");
}

static ino_t socket_inode(int fd)
{
    struct stat status;
    return NEXT(fstat)(fd, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

/* Linux gives sockets inode numbers of 32 bits. */
static uint64_t key_of(int fd, ino_t inode)
{
    return (uint64_t)inode << 32 | (uint32_t)fd;
}

static void replace_tracked(uint64_t old, uint64_t new)
{
    FOR_EACH (key, pool.tracked)
        if (atomic_compare_exchange_strong(key, &(uint64_t){old}, new))
            return;
}

static void disconnect(const struct connection *connection)
{
    if (socket_inode(connection->fd) == connection->inode)
        NEXT(close)(connection->fd);
    replace_tracked(key_of(connection->fd, connection->inode), 0);
}

/* The library aborts a command when its connection hangs up. A copy of the connection in a child
 * would prevent that, and a killed parent's WRITE could then run over another job's data. */
static void start_child(void)
{
    int saved = errno;
    pool.process = getpid();
    FOR_EACH (slot, pool.tracked) {
        uint64_t key = *slot;
        int fd = (int)(uint32_t)key;
        if (key && key_of(fd, socket_inode(fd)) == key)
            NEXT(close)(fd);
        if (key)
            *slot = 0;
    }
    errno = saved;
}

/* Reads the environment as soon as this library is loaded, as the program may clear it later. */
__attribute__((constructor)) static void start(void)
{
    read_environment();
    pool.process = getpid();
    pthread_atfork(NULL, NULL, start_child);
}

/* If `connection` is empty, takes an idle one from the pool. Otherwise puts it in an empty slot.
 * Returns whether it could. */
static bool swap_with_pool(struct connection *connection)
{
    bool swapped = false;
    if (pool.process != getpid())
        return false;
    for (size_t i = 0; i < IDLE_MAX && !swapped; i++) {
        if (atomic_flag_test_and_set(&pool.taken[i]))
            continue;
        struct connection other = pool.idle[i];
        swapped = !other.owner != !connection->owner;
        if (swapped) {
            pool.idle[i] = *connection;
            *connection = other;
        }
        atomic_flag_clear(&pool.taken[i]);
    }
    return swapped;
}

static bool reuse(struct connection *connection)
{
    for (*connection = (struct connection){0}; swap_with_pool(connection); connection->owner = 0) {
        /* An idle connection is readable only when the library has gone. */
        if (connection->owner == pool.process &&
            socket_inode(connection->fd) == connection->inode &&
            NEXT(poll)(&(struct pollfd){connection->fd, POLLIN, 0}, 1, 0) == 0)
            return true;
        disconnect(connection);
    }
    return false;
}

const char *library_dir(void)
{
    if (!pool.host[0]) /* another shared object's constructor has run before start() */
        read_environment();
    return pool.dir;
}

const char *library_run_id(void)
{
    return pool.run;
}

static bool connect_anew(struct connection *connection, bool quiet)
{
    struct error error;
    int fd = link_open(library_dir(), pool.host, (struct link_request){.argument = TRANSPORT_RUN},
                       &connection->layout, &error);
    if (fd < 0) {
        if (!quiet && !atomic_exchange(&pool.complained, true))
            dprintf(STDERR_FILENO, "vsmc: %s\n",
                    pool.dir[0] ? error.text : "VSMC_DIR is not set; use `vsmc run`");
        return false;
    }
    /* Move the connection to a high number, as programs expect open() to return the lowest free
     * one. */
    connection->fd = NEXT(fcntl)(fd, F_DUPFD_CLOEXEC, OUT_OF_THE_WAY);
    if (connection->fd < 0)
        connection->fd = fd;
    else
        NEXT(close)(fd);
    connection->owner = getpid();
    connection->inode = socket_inode(connection->fd);
    replace_tracked(0, key_of(connection->fd, connection->inode));
    return true;
}

static void await_response(int fd, struct exchange *call)
{
    uint64_t deadline = clock_ms() + call->timeout_ms;
    int ready;
    do
        ready = NEXT(poll)(&(struct pollfd){fd, POLLIN, 0}, 1, clock_timeout(deadline));
    while (ready < 0 && errno == EINTR);
    call->timed_out = ready == 0;
    if (call->timed_out)
        shutdown(fd, SHUT_WR); /* which aborts the command */
}

static int send_and_receive(struct exchange *call)
{
    struct connection connection;
    if (!reuse(&connection) && !connect_anew(&connection, call->quiet))
        return -ENXIO;
    if (call->layout)
        *call->layout = connection.layout;
    call->request.room = (uint32_t)iovec_size(call->in, call->in_count);
    bool good = true;
    if (call->request.kind) {
        good = link_send(connection.fd, &call->request, call->out, call->out_count,
                         call->passed ? *call->passed : -1);
        if (good && call->timeout_ms)
            await_response(connection.fd, call);
        good = good && link_receive(connection.fd, &call->response, call->in, call->in_count);
    }
    int failure = errno == EFAULT ? -EFAULT : -EIO;
    if (!good || call->timed_out || connection.fd < OUT_OF_THE_WAY || !swap_with_pool(&connection))
        disconnect(&connection);
    return good ? 0 : failure;
}

int library_exchange(struct exchange *call)
{
    int saved = errno;
    int result = send_and_receive(call);
    errno = saved;
    return result;
}
