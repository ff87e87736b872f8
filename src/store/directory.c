/* The state directory: making it, keeping it private, and keeping a second library out. */
#include "vsmc/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool make_path(const char *path, struct error *error)
{
    AUTO_FREE char *copy = xstrdup(path);
    for (char *slash = copy; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(copy, 0755); /* if this matters, the last one fails too */
        *slash = '/';
    }
    if (mkdir(path, 0700) != 0 && errno != EEXIST)
        return FAIL(error, "can't create the state directory %s: %s", path, strerror(errno));
    return true;
}

static bool take_lock(struct state_dir *dir, struct error *error)
{
    char pid[24] = "";
    dir->lock_fd = openat(dir->fd, "lock", O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (dir->lock_fd >= 0 && flock(dir->lock_fd, LOCK_EX | LOCK_NB) == 0) {
        text_format(pid, sizeof pid, "%-10d\n", getpid());
        pwrite_all(dir->lock_fd, pid, strlen(pid), 0); /* only for the message below */
        return true;
    }
    if (errno != EWOULDBLOCK)
        return FAIL(error, "can't lock the state directory %s: %s", dir->path, strerror(errno));
    pread_all(dir->lock_fd, pid, 10, 0);
    errno = EWOULDBLOCK;
    return FAIL(error, "%s is already served by another vsmc (process %.*s)", dir->path,
                (int)strspn(pid, "0123456789"), pid);
}

/* Someone may name their home, or /tmp. Its permissions are then not ours to change. */
static bool holds_only_our_files(const struct state_dir *dir)
{
    static const char *const ours[] = {".", "lock", "socket", "inventory.db", CARTRIDGES_FOLDER};
    DIR *stream = opendir(dir->path);
    bool only = stream != NULL;
    for (const struct dirent *entry; only && (entry = readdir(stream));) {
        only = false;
        FOR_EACH (name, ours)
            only |= strcmp(entry->d_name, *name) == 0;
        only |= strcmp(entry->d_name, "..") == 0 || text_starts(entry->d_name, "inventory.db-");
    }
    if (stream)
        closedir(stream);
    return only;
}

bool state_dir_guard(const struct state_dir *dir, const char *name, mode_t mode,
                     struct error *error)
{
    if ((dir->shared && fchownat(dir->fd, name, (uid_t)-1, dir->group, 0) != 0) ||
        fchmodat(dir->fd, name, dir->shared ? mode : mode & S_IRWXU, 0) != 0)
        return FAIL(error, "can't set the permissions of %s/%s: %s", dir->path, name,
                    strerror(errno));
    return true;
}

static bool prepare(struct state_dir *dir, const char *path, struct error *error)
{
    dir->path = realpath(path, NULL);
    dir->fd = dir->path ? open(dir->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (dir->fd < 0)
        return FAIL(error, "can't open the state directory %s: %s", path, strerror(errno));
    if (!take_lock(dir, error))
        return false;
    if (mkdirat(dir->fd, CARTRIDGES_FOLDER, 0700) == 0 || errno == EEXIST)
        dir->cartridges_fd = openat(dir->fd, CARTRIDGES_FOLDER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (dir->cartridges_fd < 0)
        return FAIL(error, "can't open %s/" CARTRIDGES_FOLDER ": %s", dir->path, strerror(errno));
    return true;
}

/* For what was written before the group was set, or under another. A link leads to another disk,
 * whose permissions are not ours to change. */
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
    return (!ours || !holds_only_our_files(dir) || state_dir_guard(dir, ".", 0750, error)) &&
           state_dir_guard(dir, CARTRIDGES_FOLDER, S_ISGID | 0750, error);
}

/* A folder that we may not read is not one that we made. */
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

struct state_dir *state_dir_open(const char *path, const char *group, struct error *error)
{
    const struct group *entry = group[0] ? getgrnam(group) : NULL;
    errno = 0;
    if (group[0] && !entry) {
        error_set(error, BAD_USAGE, "store.group: there is no group \"%s\"", group);
        return NULL;
    }
    if (!path[0]) {
        error_set(error, BAD_USAGE, "the state directory's name is empty");
        return NULL;
    }
    struct state_dir *dir = xcalloc(1, sizeof *dir);
    *dir = (struct state_dir){NULL, -1, -1, -1, entry != NULL, entry ? entry->gr_gid : 0};
    if (make_path(path, error) && prepare(dir, path, error))
        return dir;
    state_dir_close(dir);
    return NULL;
}

void state_dir_close(struct state_dir *dir)
{
    if (!dir)
        return;
    close_fd(&dir->cartridges_fd);
    close_fd(&dir->lock_fd);
    close_fd(&dir->fd);
    free(dir->path);
    free(dir);
}
