/* preload_files SCENARIO: libc's file calls under `vsmc run`, with a tape in drive 0. */
#include "support/scenario.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mtio.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define TAPE "/dev/vsmc/nst0"

static int open_tape(int flags)
{
    int fd = open(TAPE, flags);
    REQUIRE(fd >= 0);
    return fd;
}

static int operate(int fd, short operation, int count)
{
    return ioctl(fd, MTIOCTOP, &(struct mtop){operation, count});
}

static void reap(pid_t child)
{
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

/* Writes "abcde" as one file, through five copies of a descriptor. */
static void copies(void)
{
    int fd = open_tape(O_WRONLY);
    int copy[] = {dup(fd), fcntl(fd, F_DUPFD_CLOEXEC, 50), dup3(fd, 60, 0)};
    REQUIRE(write(fd, "a", 1) == 1 && close(fd) == 0);
    REQUIRE(write(copy[0], "b", 1) == 1 && close(copy[0]) == 0);
    REQUIRE(write(copy[1], "c", 1) == 1);
    pid_t child = fork();
    if (child == 0) {
        REQUIRE(write(copy[1], "d", 1) == 1);
        execlp("bash", "bash", "-c", "printf e >&60", NULL);
        _exit(1);
    }
    reap(child);
}

enum { THREADS = 12, BLOCKS_EACH = 50, BLOCK_SIZE = 70000 };
static int shared_fd;

static void *write_blocks(void *block)
{
    for (int i = 0; i < BLOCKS_EACH; i++)
        REQUIRE(write(shared_fd, block, BLOCK_SIZE) == BLOCK_SIZE);
    return NULL;
}

static void threads(void)
{
    static unsigned char blocks[THREADS][BLOCK_SIZE], got[2 * BLOCK_SIZE];
    pthread_t writers[THREADS];
    int seen[THREADS] = {0};
    shared_fd = open_tape(O_RDWR);
    for (int i = 0; i < THREADS; i++)
        REQUIRE(!pthread_create(&writers[i], NULL, write_blocks, memset(blocks[i], i, BLOCK_SIZE)));
    FOR_EACH (writer, writers)
        pthread_join(*writer, NULL);
    REQUIRE(operate(shared_fd, MTREW, 1) == 0);
    for (int i = 0; i < THREADS * BLOCKS_EACH; i++) {
        REQUIRE(read(shared_fd, got, sizeof got) == BLOCK_SIZE && got[0] < THREADS);
        REQUIRE(memcmp(got, blocks[got[0]], BLOCK_SIZE) == 0 && ++seen[got[0]] <= BLOCKS_EACH);
    }
    REQUIRE(read(shared_fd, got, sizeof got) == 0);
}

/* As a daemon does: it closes every descriptor that it doesn't know, and reuses their numbers. */
static void sweep(void)
{
    int fd = open_tape(O_WRONLY);
    int pair[2];
    char byte;
    closefrom(fd + 1);
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair) == 0);
    for (int i = pair[1] + 1; i < 800; i++)
        REQUIRE(dup2(pair[0], i) == i);
    REQUIRE(write(fd, "kept", 4) == 4 && close(fd) == 0);
    REQUIRE_ERRNO(read(pair[1], &byte, 1), EAGAIN);
}

static int count_descriptors(void)
{
    int count = 0;
    for (int fd = 0; fd < 1024; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

/* A child of vfork() shares its parent's memory, but not its descriptors. */
__attribute__((noinline)) static void close_in_a_child(int fd)
{
    // NOLINTBEGIN(*fork*): programs do this, between vfork() and exec
    pid_t child = vfork();
    if (child == 0)
        _exit(close(fd));
    // NOLINTEND(*fork*)
    reap(child);
}

static void vforks(void)
{
    int fd = open_tape(O_WRONLY);
    int before = count_descriptors();
    for (int i = 0; i < 20; i++) {
        close_in_a_child(fd);
        REQUIRE(write(fd, "x", 1) == 1);
    }
    REQUIRE(count_descriptors() == before);
}

static void keeps_errno(void)
{
    struct stat status;
    struct mtget state;
    char byte;
    errno = EDOM;
    int fd = open_tape(O_RDWR);
    REQUIRE(stat(TAPE, &status) == 0 && access(TAPE, W_OK) == 0 && fstat(fd, &status) == 0);
    REQUIRE(write(fd, "x", 1) == 1 && operate(fd, MTREW, 1) == 0 && read(fd, &byte, 1) == 1);
    REQUIRE(lseek(fd, 5, SEEK_SET) == 0 && ioctl(fd, MTIOCGET, &state) == 0 && close(fd) == 0);
    fd = open("/dev/zero", O_RDWR);
    REQUIRE(read(fd, &byte, 1) == 1 && write(fd, "x", 1) == 1 && close(fd) == 0);
    REQUIRE(errno == EDOM);
}

/* These fail as a device's socket does, and must not be taken for one. */
static void other_files(void)
{
    struct stat status;
    struct mtget state;
    char byte;
    int tape = open_tape(O_RDONLY);
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    REQUIRE(fd == tape + 1);
    REQUIRE_ERRNO(read(fd, &byte, 1), EINVAL);
    REQUIRE_ERRNO(write(fd, "x", 1), ENOTCONN);
    REQUIRE_ERRNO(lseek(fd, 0, SEEK_SET), ESPIPE);
    REQUIRE(fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode) && close(fd) == 0);
    REQUIRE_ERRNO(close(fd), EBADF);
    REQUIRE_ERRNO(open("missing", O_RDONLY), ENOENT);
    umask(0);
    fd = open("made", O_CREAT | O_WRONLY, 0654);
    REQUIRE(fstat(fd, &status) == 0 && status.st_mode == (S_IFREG | 0654));
    REQUIRE_ERRNO(ioctl(fd, MTIOCGET, &state), ENOTTY);
    REQUIRE(symlink("loop", "loop") == 0);
    REQUIRE_ERRNO(stat("loop", &status), ELOOP);
}

static void misuse(void)
{
    static char huge[8 * MIB + 1];
    REQUIRE_ERRNO(open("/dev/vsmc/nst2", O_RDONLY), ENOENT);
    REQUIRE_ERRNO(open(TAPE, O_RDONLY | O_DIRECTORY), ENOTDIR);
    int path_only = open_tape(O_PATH);
    int fd = open_tape(O_RDONLY);
    REQUIRE_ERRNO(read(path_only, huge, 1), EBADF);
    REQUIRE_ERRNO(write(fd, "x", 1), EBADF);
    REQUIRE_ERRNO(operate(fd, MTWEOF, 1), EACCES);
    REQUIRE_ERRNO(operate(fd, 99, 1), ENOSYS);
    REQUIRE_ERRNO(ioctl(fd, MTIOCGET, NULL), EFAULT);
    REQUIRE(close(fd) == 0 && close(path_only) == 0);
    fd = open_tape(O_WRONLY);
    REQUIRE_ERRNO(read(fd, huge, 1), EBADF);
    REQUIRE_ERRNO(write(fd, huge, sizeof huge), EINVAL);
    REQUIRE_ERRNO(pwrite(fd, "x", 1, 0), ESPIPE);
    REQUIRE_ERRNO(syscall(SYS_write, fd, "x", 1), ENOTCONN);
    REQUIRE_ERRNO(syscall(SYS_openat, AT_FDCWD, TAPE, O_WRONLY | O_CREAT, 0600), ENOENT);
    REQUIRE(write(fd, huge, sizeof huge - 1) == sizeof huge - 1);
}

/* st has no poll method, so to the kernel a tape is always ready. */
static void readiness(void)
{
    int fd = open_tape(O_RDWR);
    int idle[2];
    REQUIRE(pipe(idle) == 0);
    struct pollfd watched[] = {{idle[0], POLLIN, 0}, {fd, POLLOUT, 0}, {idle[1], POLLOUT, 0}};
    REQUIRE(poll(watched, 2, -1) == 1 && !watched[0].revents && watched[1].revents == POLLOUT);
    watched[1].events |= POLLIN;
    REQUIRE(poll(watched, 3, -1) == 2 && watched[1].revents == (POLLIN | POLLOUT));
    fd_set readable, writable;
    FD_ZERO(&readable);
    FD_ZERO(&writable);
    FD_SET(idle[0], &readable);
    FD_SET(fd, &writable);
    REQUIRE(select(idle[1], &readable, &writable, NULL, NULL) == 1);
    REQUIRE(FD_ISSET(fd, &writable) && !FD_ISSET(idle[0], &readable));
    REQUIRE(pselect(idle[1], NULL, &writable, NULL, NULL, NULL) == 1 && FD_ISSET(fd, &writable));
    watched[1].events = POLLOUT;
    REQUIRE(ppoll(watched, 2, NULL, NULL) == 1 && watched[1].revents == POLLOUT);
    struct epoll_event event = {.events = EPOLLOUT};
    int epoll = epoll_create1(0);
    REQUIRE(epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event) == -1 && errno == EPERM);
    REQUIRE(epoll_ctl(epoll, EPOLL_CTL_ADD, idle[1], &event) == 0);
}

/* Writes "inherited" to descriptor 7, which the shell opened. */
static void inherited_stream(void)
{
    FILE *stream = fdopen(7, "w");
    REQUIRE(stream && fileno(stream) == 7 && fputs("inherited", stream) >= 0 && !fclose(stream));
}

/* A reset meets a writer of fixed blocks in partition 1. */
static void reset(void)
{
    static char block[1024];
    struct mtget state;
    struct mtpos position;
    int fd = open_tape(O_RDWR);
    REQUIRE(operate(fd, MTSETDRVBUFFER, MT_ST_SETBOOLEANS | MT_ST_CAN_PARTITIONS) == 0);
    REQUIRE(!operate(fd, MTMKPART, 100) && !operate(fd, MTSETPART, 1));
    REQUIRE(operate(fd, MTSETBLK, 512) == 0 && write(fd, block, sizeof block) == sizeof block);
    REQUIRE(system("vsmc reset lun 1") == 0); // NOLINT(cert-env33-c)
    REQUIRE_ERRNO(write(fd, block, sizeof block), EIO);
    REQUIRE_ERRNO(write(fd, block, sizeof block), EIO);
    REQUIRE_ERRNO(operate(fd, MTWEOF, 1), EIO);
    REQUIRE(ioctl(fd, MTIOCGET, &state) == 0 && state.mt_fileno == -1 && state.mt_blkno == -1);
    REQUIRE(operate(fd, MTREW, 1) == 0 && read(fd, block, sizeof block) == sizeof block);
    REQUIRE(ioctl(fd, MTIOCGET, &state) == 0 && state.mt_resid == 1);
    REQUIRE(ioctl(fd, MTIOCPOS, &position) == 0 && position.mt_blkno == 2);
}

/* Writes, says so, and closes once its input ends. */
static void late_close(void)
{
    int fd = open_tape(O_WRONLY);
    REQUIRE(write(fd, "x", 1) == 1 && puts("written") >= 0 && fflush(stdout) == 0);
    REQUIRE(getchar() == EOF);
    REQUIRE_ERRNO(close(fd), EIO);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"copies", copies}, {"threads", threads},         {"sweep", sweep},
        {"vforks", vforks}, {"keeps-errno", keeps_errno}, {"other-files", other_files},
        {"misuse", misuse}, {"readiness", readiness},     {"inherited-stream", inherited_stream},
        {"reset", reset},   {"late-close", late_close},
    };
    return scenario_main(argc, argv, scenarios, COUNT(scenarios));
}
