/* Detaches a library's process from the job that started it. Other jobs will depend on the library,
 * so it must not keep that job's session, files or soft limits. */
#include "server.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* Reopens `fd` on `path`, or failing that on /dev/null. The inherited file must be closed in any
 * case, as whoever reads the parent's output waits until every copy of it is closed. */
static void redirect(int fd, int folder, const char *path, int flags)
{
    AUTO_CLOSE int opened = openat(folder, path, flags | O_CLOEXEC, 0600);
    AUTO_CLOSE int nothing = opened < 0 ? open("/dev/null", O_RDWR | O_CLOEXEC) : -1;
    if (opened >= 0 || nothing >= 0)
        dup2(MAX(opened, nothing), fd);
}

void detach_log(const struct daemon *daemon)
{
    redirect(STDERR_FILENO, daemon_state_dir(daemon)->fd, LOG_FILE,
             O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK);
    log_redirected(-1);
}

/* The library must not get the signals that are meant for the parent's job, or keep the parent's
 * files open. */
void detach_process(int client_fd, int log_copy)
{
    setsid();
    redirect(STDIN_FILENO, AT_FDCWD, "/dev/null", O_RDWR);
    redirect(STDOUT_FILENO, AT_FDCWD, "/dev/null", O_RDWR);
    /* `log_copy` may have the number PARENT_FD, which the first dup2() would close. */
    int moved = fcntl(log_copy, F_DUPFD, LOG_COPY_FD + 1);
    if (moved < 0 || dup2(client_fd, PARENT_FD) < 0 || dup2(moved, LOG_COPY_FD) < 0)
        _exit(FAILED);
    closefrom(LOG_COPY_FD + 1);
    umask(umask(0) & (S_IRWXG | S_IRWXO)); /* the library must be able to open its own files */
}

/* Gives every thread the usual stack size. RLIMIT_STACK now reaches only the main one, as glibc
 * took the default for the others from it when the process started. */
static void restore_stack_size(void)
{
    const size_t usual = 8 * MIB;
    pthread_attr_t attributes;
    struct rlimit limit;
    size_t size = 0;
    if (getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur < usual)
        setrlimit(RLIMIT_STACK, &(struct rlimit){MIN(usual, limit.rlim_max), limit.rlim_max});
    if (pthread_getattr_default_np(&attributes) != 0)
        return;
    if (pthread_attr_getstacksize(&attributes, &size) == 0 && size != usual &&
        pthread_attr_setstacksize(&attributes, usual) == 0)
        pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
}

/* `ample` is as much as any library needs, so only a lower hard limit gets a warning. */
static const struct {
    uint8_t resource; /* fits both the enum of glibc and the int of POSIX */
    rlim_t ample;
    const char *flag, *unit;
} limits[] = {
    {RLIMIT_FSIZE, RLIM_INFINITY, "-f", "bytes in a file"},
    {RLIMIT_CPU, RLIM_INFINITY, "-t", "seconds of processor time"},
    {RLIMIT_AS, RLIM_INFINITY, "-v", "bytes of address space"},
    {RLIMIT_DATA, RLIM_INFINITY, "-d", "bytes of data"},
    {RLIMIT_NOFILE, 1024, "-n", "open files"},
    {RLIMIT_NPROC, 1024, "-u", "threads"},
};

static void warn_of_hard_limits(void)
{
    struct rlimit limit;
    FOR_EACH (row, limits)
        if (getrlimit(row->resource, &limit) == 0 && limit.rlim_max < row->ample)
            log_line("every job that uses this library now shares this one's hard limit of %" PRIu64
                     " %s (ulimit %s)",
                     (uint64_t)limit.rlim_max, row->unit, row->flag);
}

void detach_limits(void)
{
    struct rlimit limit;
    restore_stack_size();
    FOR_EACH (row, limits)
        if (getrlimit(row->resource, &limit) == 0)
            setrlimit(row->resource, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    /* Standard error may be stuck, so the warnings go through the log's thread. If that thread
     * can't be started, the library's start reports it. */
    log_start();
    warn_of_hard_limits();
}

void detach_shared_log(const struct daemon *daemon, int copy_fd)
{
    detach_log(daemon);
    warn_of_hard_limits(); /* again, for the jobs that didn't start the library */
    log_flush();
    log_redirected(copy_fd);
}
