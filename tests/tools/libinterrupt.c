/* Preloaded into a command and into its library, this sends a signal at a chosen point of their
 * work.
 *
 * A point comes before each call that changes a file or sends a message. While the file
 * INTERRUPTION exists, the processes count their points together, as the bytes of
 * INTERRUPTION.points. That file holds the chosen point, which counts from 1, the signal's number,
 * and the process that gets it. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static long count_point(const char *name)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s.points", name);
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    long count = fd >= 0 && write(fd, ".", 1) == 1 ? lseek(fd, 0, SEEK_CUR) : -1;
    close(fd);
    return count;
}

static void interrupt_as_planned(const char *name, char *plan)
{
    long chosen = strtol(plan, &plan, 10);
    int number = (int)strtol(plan, &plan, 10);
    pid_t victim = (pid_t)strtol(plan, &plan, 10);
    if (count_point(name) != chosen || victim <= 1)
        return;
    kill(victim, number);
    /* Another process gets time to end, so that the work after this point finds it gone. */
    for (int waited = 0; waited < 100 && victim != getpid() && kill(victim, 0) == 0; waited++)
        usleep(1000);
}

static void point(void)
{
    int saved = errno;
    char plan[64] = "";
    const char *name = getenv("INTERRUPTION");
    int file = name ? open(name, O_RDONLY | O_CLOEXEC) : -1;
    if (file >= 0) {
        if (read(file, plan, sizeof plan - 1) > 0)
            interrupt_as_planned(name, plan);
        close(file);
    }
    errno = saved;
}

ssize_t pwritev(int fd, const struct iovec *parts, int count, off_t offset)
{
    point();
    return syscall(SYS_pwritev, fd, parts, count, offset, 0);
}

ssize_t pwrite(int fd, const void *data, size_t size, off_t offset)
{
    return pwritev(fd, &(struct iovec){(void *)data, size}, 1, offset);
}

ssize_t pwrite64(int fd, const void *data, size_t size, off_t offset)
{
    return pwrite(fd, data, size, offset);
}

int ftruncate(int fd, off_t size)
{
    point();
    return (int)syscall(SYS_ftruncate, fd, size);
}

int ftruncate64(int fd, off_t size)
{
    return ftruncate(fd, size);
}

/* A process's end loses nothing that it has written, so the disk need not be waited for. */
int fsync(int fd)
{
    (void)fd;
    point();
    return 0;
}

int fdatasync(int fd)
{
    return fsync(fd);
}

int mkdirat(int folder, const char *name, mode_t mode)
{
    point();
    return (int)syscall(SYS_mkdirat, folder, name, mode);
}

int renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags)
{
    point();
    return (int)syscall(SYS_renameat2, from_folder, from, to_folder, to, flags);
}

int renameat(int from_folder, const char *from, int to_folder, const char *to)
{
    return renameat2(from_folder, from, to_folder, to, 0);
}

int unlinkat(int folder, const char *name, int flags)
{
    point();
    return (int)syscall(SYS_unlinkat, folder, name, flags);
}

int unlink(const char *name)
{
    return unlinkat(AT_FDCWD, name, 0);
}

ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    point();
    return syscall(SYS_sendmsg, fd, message, flags);
}
