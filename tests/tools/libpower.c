/* Preloaded into the library, this simulates power cuts on the disk that is the folder POWER_DISK.
 *
 * Each sync records a file's content, or a folder's names, in POWER_DISK.synced. A start with
 * POWER_CUT=SEED first rebuilds the folder from that record. With an even seed nothing else
 * survives; with an odd one, each page that was written since may or may not have.
 *
 * While the file POWER_DISK.trap holds a pattern, syncing a path that matches it is a kill -9. */
#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <ftw.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PAGE = 4096, NAME_ROOM = 64 };

/* A folder's record is an array of these. */
struct entry {
    char name[NAME_MAX + 1];
    ino_t inode;
    bool is_folder;
};

static int records = -1;
static char trap[PATH_MAX];
static unsigned seed;
static bool some_pages_survive;

static int must(long result, const char *doing)
{
    if (result >= 0)
        return (int)result;
    perror(doing);
    _exit(EXIT_FAILURE);
}

static const char *record_name(char out[NAME_ROOM], ino_t inode, const char *suffix)
{
    snprintf(out, NAME_ROOM, "%lu%s", inode, suffix);
    return out;
}

/* The link keeps an inode's number from being used again, and shows its latest content. */
static void pin(int folder, const char *path, ino_t inode)
{
    char name[NAME_ROOM];
    linkat(folder, path, records, record_name(name, inode, ".live"), AT_SYMLINK_FOLLOW);
}

static void list_folder(int fd, int out)
{
    DIR *stream = fdopendir(must(dup(fd), "dup"));
    for (const struct dirent *found; stream && (found = readdir(stream));) {
        struct stat status;
        if (found->d_name[0] == '.' || fstatat(fd, found->d_name, &status, 0) != 0 ||
            S_ISSOCK(status.st_mode))
            continue;
        struct entry entry = {"", status.st_ino, S_ISDIR(status.st_mode)};
        snprintf(entry.name, sizeof entry.name, "%s", found->d_name);
        if (!entry.is_folder)
            pin(fd, entry.name, entry.inode);
        must(write(out, &entry, sizeof entry), "write");
    }
    if (stream)
        closedir(stream);
}

static int record(const char *path)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    char name[NAME_ROOM];
    struct stat status;
    pthread_mutex_lock(&lock);
    int in = must(open(path, O_RDONLY | O_CLOEXEC), path);
    int out = must(openat(records, "new", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), "new");
    must(fstat(in, &status), path);
    if (S_ISDIR(status.st_mode)) {
        list_folder(in, out);
    } else {
        pin(AT_FDCWD, path, status.st_ino);
        while (must(sendfile(out, in, NULL, INT_MAX), "sendfile") > 0)
            continue;
    }
    close(in);
    close(out);
    /* Not a rename over the old one, which would make ext4 flush it for real. */
    record_name(name, status.st_ino, "");
    if (renameat2(records, "new", records, name, RENAME_EXCHANGE) == 0)
        unlinkat(records, "new", 0);
    else
        must(renameat(records, "new", records, name), "rename");
    pthread_mutex_unlock(&lock);
    return 0;
}

static void spring_trap(const char *link)
{
    char pattern[NAME_ROOM] = "";
    char path[PATH_MAX] = "";
    int fd = open(trap, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    if (read(fd, pattern, sizeof pattern - 1) > 0 && readlink(link, path, sizeof path - 1) > 0 &&
        fnmatch(pattern, path, 0) == 0)
        kill(getpid(), SIGKILL);
    close(fd);
}

int fsync(int fd)
{
    char path[NAME_ROOM];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    spring_trap(path);
    return record(path);
}

int fdatasync(int fd)
{
    return fsync(fd);
}

static bool survives(void)
{
    return some_pages_survive && rand_r(&seed) % 4 > 0;
}

static void restore_file(int out, ino_t inode)
{
    char name[NAME_ROOM];
    int synced = openat(records, record_name(name, inode, ""), O_RDONLY | O_CLOEXEC);
    int live = openat(records, record_name(name, inode, ".live"), O_RDONLY | O_CLOEXEC);
    off_t size = lseek(survives() ? live : synced, 0, SEEK_END);
    for (off_t at = 0; at < size; at += PAGE) {
        char page[PAGE] = "";
        /* What neither version has reads as zeros. */
        if (pread(synced, page, PAGE, at) < 0)
            memset(page, 0, PAGE);
        if (survives() && live >= 0)
            must(pread(live, page, PAGE, at), "read");
        must(write(out, page, (size_t)MIN(size - at, PAGE)), "write");
    }
    close(synced);
    close(live);
}

static void restore_folder(int folder, ino_t inode) // NOLINT(misc-no-recursion): it is a tree
{
    char name[NAME_ROOM];
    int list = openat(records, record_name(name, inode, ""), O_RDONLY | O_CLOEXEC);
    for (struct entry entry; read(list, &entry, sizeof entry) == sizeof entry;) {
        if (entry.is_folder)
            must(mkdirat(folder, entry.name, 0700), entry.name);
        int flags = O_CLOEXEC | (entry.is_folder ? O_RDONLY : O_WRONLY | O_CREAT);
        int fd = must(openat(folder, entry.name, flags, 0600), entry.name);
        (entry.is_folder ? restore_folder : restore_file)(fd, entry.inode);
        close(fd);
    }
    close(list);
}

static int remove_below(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    return walk->level > 0 ? remove(path) : 0;
}

static int record_each(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)kind;
    (void)walk;
    return S_ISREG(status->st_mode) || S_ISDIR(status->st_mode) ? record(path) : 0;
}

__attribute__((constructor)) static void power_on(void)
{
    const char *disk = getenv("POWER_DISK");
    const char *cut = getenv("POWER_CUT");
    char path[PATH_MAX];
    struct stat status;
    if (!disk)
        abort();
    snprintf(path, sizeof path, "%s.synced", disk);
    snprintf(trap, sizeof trap, "%s.trap", disk);
    bool first = mkdir(path, 0700) == 0;
    records = must(open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC), path);
    if (cut && !first) {
        seed = (unsigned)strtoul(cut, NULL, 10);
        some_pages_survive = seed % 2;
        int folder = must(open(disk, O_RDONLY | O_DIRECTORY | O_CLOEXEC), disk);
        must(fstat(folder, &status), disk);
        must(nftw(disk, remove_below, 8, FTW_DEPTH | FTW_PHYS), disk);
        restore_folder(folder, status.st_ino);
        close(folder);
        must(nftw(path, remove_below, 8, FTW_DEPTH | FTW_PHYS), path);
    }
    if (cut || first)
        must(nftw(disk, record_each, 8, FTW_PHYS), disk);
}
