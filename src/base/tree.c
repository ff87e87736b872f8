/* Removing a temporary folder. */
#include "vsmc/base.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// NOLINTNEXTLINE(misc-no-recursion): it goes as deep as the folder does
static void remove_entry(int parent, const char *name, dev_t device)
{
    struct stat status;
    if (unlinkat(parent, name, 0) == 0 || errno != EISDIR)
        return;
    int fd = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    bool same_file_system = fd >= 0 && fstat(fd, &status) == 0 && status.st_dev == device;
    DIR *stream = same_file_system ? fdopendir(fd) : NULL;
    for (const struct dirent *entry; stream && (entry = readdir(stream));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            remove_entry(fd, entry->d_name, device);
    if (stream)
        closedir(stream);
    else
        close_fd(&fd);
    unlinkat(parent, name, AT_REMOVEDIR);
}

bool remove_tree_at(int parent, const char *name)
{
    struct stat status;
    if (fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return false;
    remove_entry(parent, name, status.st_dev);
    return faccessat(parent, name, F_OK, 0) != 0 && errno == ENOENT;
}

bool remove_tree(const char *path)
{
    return remove_tree_at(AT_FDCWD, path);
}
