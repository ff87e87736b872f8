/* The state directory: making it, keeping it private, and keeping a second library out. */
#include "vsmc/inventory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool make_path(struct state_dir *dir, const char *path, struct error *error)
{
    AUTO_FREE char *copy = xstrdup(path);
    for (char *slash = copy; (slash = strchr(slash + 1, '/')) && slash[strspn(slash, "/")];) {
        *slash = '\0';
        /* A failure is ignored here: if it matters, the last mkdir() fails too. */
        if (mkdir(copy, 0755) == 0 && !dir->made)
            dir->made = realpath(copy, NULL);
        *slash = '/';
    }
    bool made = mkdir(path, 0700) == 0;
    if (made && !dir->made)
        dir->made = realpath(path, NULL);
    return made || errno == EEXIST ||
           FAIL(error, "can't create the state directory %s: %s; -d DIR chooses another", path,
                strerror(errno));
}

enum { PID_SIZE = 11 };

static bool in_use(const struct state_dir *dir, struct error *error)
{
    char pid[PID_SIZE] = "";
    pread_all(dir->lock_fd, pid, PID_SIZE - 1, 0);
    errno = EWOULDBLOCK;
    return FAIL(error, "%s is already served by another vsmc (process %.*s)", dir->path,
                (int)strspn(pid, "0123456789"), pid);
}

static bool lock_as(const struct state_dir *dir, int kind, struct error *error)
{
    struct stat status;
    /* A lock file with no links was removed by another process's state_dir_abandon(), so locking it
     * keeps nobody out. */
    if (dir->lock_fd >= 0 && flock(dir->lock_fd, kind | LOCK_NB) == 0 &&
        fstat(dir->lock_fd, &status) == 0)
        return status.st_nlink > 0 || in_use(dir, error);
    if (errno == EWOULDBLOCK || errno == ENOENT)
        return in_use(dir, error);
    return FAIL(error, "can't lock the state directory %s: %s", dir->path, strerror(errno));
}

/* The process ID in the lock file is only for in_use()'s message. So if the file holds anything
 * else, it is taken to be the user's, and isn't overwritten. */
static bool take_lock(struct state_dir *dir, struct error *error)
{
    char pid[2 * PID_SIZE] = "";
    dir->lock_fd = openat(dir->fd, "lock", O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (!lock_as(dir, LOCK_EX, error))
        return false;
    ssize_t size = pread(dir->lock_fd, pid, sizeof pid - 1, 0);
    dir->owns_lock_file =
        size == 0 || (size == PID_SIZE && strspn(pid, "0123456789 \n") == PID_SIZE);
    text_format(pid, sizeof pid, "%-10d\n", getpid());
    if (dir->owns_lock_file)
        pwrite_all(dir->lock_fd, pid, PID_SIZE, 0);
    return true;
}

/* A user may give their home directory, or /tmp, as the state directory. vsmc must not change the
 * permissions of a directory that holds other files. */
static bool holds_only_our_files(const struct state_dir *dir)
{
    static const char *const ours[] = {
        ".",      ".vsmc-devices", "lock",         "socket",
        LOG_FILE, TOKEN_FILE,      INVENTORY_FILE, CARTRIDGES_FOLDER};
    DIR *stream = opendir(dir->path);
    bool only = stream != NULL;
    for (const struct dirent *entry; only && (entry = readdir(stream));) {
        only = false;
        FOR_EACH (name, ours)
            only |= strcmp(entry->d_name, *name) == 0;
        only |= strcmp(entry->d_name, "..") == 0 || text_starts(entry->d_name, INVENTORY_FILE "-");
    }
    if (stream)
        closedir(stream);
    return only;
}

bool state_dir_set_mode(const struct state_dir *dir, const char *name, mode_t mode,
                        struct error *error)
{
    if ((dir->shared && fchownat(dir->fd, name, (uid_t)-1, dir->group, 0) != 0) ||
        fchmodat(dir->fd, name, dir->shared ? mode : mode & S_IRWXU, 0) != 0)
        return FAIL(error, "can't set the permissions of %s/%s: %s", dir->path, name,
                    strerror(errno));
    return true;
}

static bool enter(struct state_dir *dir, const char *path, struct error *error)
{
    dir->path = realpath(path, NULL);
    dir->fd = dir->path ? open(dir->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    return dir->fd >= 0 ||
           FAIL(error, "can't open the state directory %s: %s", path, strerror(errno));
}

static bool prepare(struct state_dir *dir, const char *path, struct error *error)
{
    if (!enter(dir, path, error) || !take_lock(dir, error))
        return false;
    if (mkdirat(dir->fd, CARTRIDGES_FOLDER, 0700) == 0 || errno == EEXIST)
        dir->cartridges_fd = openat(dir->fd, CARTRIDGES_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (dir->cartridges_fd < 0)
        return FAIL(error, "can't open %s/" CARTRIDGES_FOLDER ": %s", dir->path, strerror(errno));
    return true;
}

/* Lets the group read the cartridge files that were written before store.group was set, or under
 * another group. Symbolic links aren't followed: they lead to another disk, whose permissions are
 * the user's to set. */
// NOLINTNEXTLINE(misc-no-recursion): it goes two levels deep
static void share_entries(const struct state_dir *dir, int parent, const char *name, unsigned depth)
{
    int fd = openat(parent, name, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC);
    DIR *stream = fd < 0 ? NULL : fdopendir(fd);
    if (fd >= 0 && depth > 0 &&
        (fchown(fd, (uid_t)-1, dir->group) != 0 || fchmod(fd, stream ? S_ISGID | 0750 : 0640) != 0))
        log_line("can't let store.group read %s: %s", name, strerror(errno));
    for (const struct dirent *entry; stream && depth < 2 && (entry = readdir(stream));)
        if (entry->d_name[0] != '.')
            share_entries(dir, fd, entry->d_name, depth + 1);
    if (stream)
        closedir(stream);
    else
        close_fd(&fd);
}

bool state_dir_share(const struct state_dir *dir, struct error *error)
{
    struct stat status;
    if (dir->shared && fstat(dir->cartridges_fd, &status) == 0 &&
        (status.st_gid != dir->group || !(status.st_mode & S_IRGRP)))
        share_entries(dir, dir->cartridges_fd, ".", 0);
    bool ours =
        fstat(dir->fd, &status) == 0 && status.st_uid == geteuid() && !(status.st_mode & S_ISVTX);
    return (!ours || !holds_only_our_files(dir) || state_dir_set_mode(dir, ".", 0750, error)) &&
           state_dir_set_mode(dir, CARTRIDGES_FOLDER, S_ISGID | 0750, error);
}

/* A folder that can't be opened is skipped: vsmc didn't create it, so it needs no sync. */
void state_dir_sync(const struct state_dir *dir)
{
    AUTO_FREE char *path = xprintf("%s/", dir->path);
    for (char *slash; (slash = strrchr(path, '/')); *slash = '\0') {
        slash[1] = '\0';
        AUTO_CLOSE int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (fd >= 0)
            fsync(fd);
    }
}

bool state_dir_check_group(const char *group, struct error *error)
{
    return !group[0] || getgrnam(group) ||
           FAIL_USAGE(error, "store.group: there is no group \"%s\"", group);
}

static struct state_dir *create(void)
{
    struct state_dir *dir = xcalloc(1, sizeof *dir);
    dir->fd = dir->lock_fd = dir->cartridges_fd = -1;
    return dir;
}

struct state_dir *state_dir_open(const char *path, const char *group, struct error *error)
{
    bool known = state_dir_check_group(group, error);
    const struct group *entry = group[0] ? getgrnam(group) : NULL;
    errno = 0;
    if (!known)
        return NULL;
    if (!path[0]) {
        error_set(error, BAD_USAGE, "the state directory's name is empty");
        return NULL;
    }
    struct state_dir *dir = create();
    dir->shared = entry != NULL;
    dir->group = entry ? entry->gr_gid : 0;
    if (make_path(dir, path, error) && prepare(dir, path, error))
        return dir;
    state_dir_close(dir);
    return NULL;
}

/* A copy of a state directory may lack the lock file. Then nobody serves it, and no lock is
 * needed. */
struct state_dir *state_dir_inspect(const char *path, struct error *error)
{
    struct state_dir *dir = create();
    if (enter(dir, path, error)) {
        dir->lock_fd = openat(dir->fd, "lock", O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
        if ((dir->lock_fd < 0 && errno == ENOENT) || lock_as(dir, LOCK_SH, error))
            return dir;
    }
    state_dir_close(dir);
    return NULL;
}

void state_dir_abandon(const struct state_dir *dir)
{
    unlinkat(dir->fd, INVENTORY_FILE "-wal", 0);
    unlinkat(dir->fd, INVENTORY_FILE, 0);
    unlinkat(dir->fd, CARTRIDGES_FOLDER, AT_REMOVEDIR);
    if (dir->owns_lock_file)
        unlinkat(dir->fd, "lock", 0);
    AUTO_FREE char *path = xstrdup(dir->path);
    while (dir->made && text_starts(path, dir->made) && rmdir(path) == 0)
        *strrchr(path, '/') = '\0';
}

void state_dir_close(struct state_dir *dir)
{
    if (!dir)
        return;
    close_fd(&dir->cartridges_fd);
    close_fd(&dir->lock_fd);
    close_fd(&dir->fd);
    free(dir->made);
    free(dir->path);
    free(dir);
}
