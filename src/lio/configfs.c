/* Changes to configfs that can be taken back. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

int configfs_lock(void)
{
    int fd = open(LIO, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0)
        flock(fd, LOCK_EX);
    return fd;
}

void changes_refuse(struct change_set *changes, const char *format, ...)
{
    char text[sizeof changes->error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!changes->failed)
        error_set(changes->error, FAILED, "%s", text);
    changes->failed = true;
}

static void fail(struct change_set *changes, const char *doing, const char *path)
{
    changes_refuse(changes, "can't %s %s: %s; `dmesg` may say more", doing, path, strerror(errno));
}

bool configfs_make(struct change_set *changes, char path[LIO_PATH_SIZE], const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, LIO_PATH_SIZE, format, arguments);
    va_end(arguments);
    if (changes->failed || access(path, F_OK) == 0)
        return false;
    if (mkdir(path, 0755) == 0)
        names_add(&changes->made, path);
    else
        fail(changes, "create", path);
    return !changes->failed;
}

void configfs_link(struct change_set *changes, const char *target, const char *path)
{
    if (changes->failed)
        return;
    if (symlink(target, path) == 0)
        names_add(&changes->made, path);
    else
        fail(changes, "link", path);
}

static int open_attribute(const char *folder, const char *name, int flags, char path[LIO_PATH_SIZE])
{
    text_format(path, LIO_PATH_SIZE, "%s/%s", folder, name);
    return open(path, flags | O_CLOEXEC);
}

void configfs_set(struct change_set *changes, const char *folder, const char *name,
                  const char *value)
{
    char path[LIO_PATH_SIZE];
    AUTO_CLOSE int fd = changes->failed ? -1 : open_attribute(folder, name, O_WRONLY, path);
    if (!changes->failed && (fd < 0 || write(fd, value, strlen(value)) < 0))
        fail(changes, "set", path);
}

bool configfs_get(const char *folder, const char *name, char *out, size_t size)
{
    char path[LIO_PATH_SIZE];
    AUTO_CLOSE int fd = open_attribute(folder, name, O_RDONLY, path);
    ssize_t got = fd < 0 ? -1 : read(fd, out, size - 1);
    out[MAX(got, 0)] = '\0';
    out[strcspn(out, "\n")] = '\0';
    return got > 0;
}

void configfs_remove(struct change_set *changes, const char *path)
{
    struct stat status;
    if (lstat(path, &status) == 0 && (S_ISLNK(status.st_mode) ? unlink(path) : rmdir(path)) != 0)
        fail(changes, "remove", path);
}

void changes_take_back(struct change_set *changes)
{
    for (unsigned i = changes->made.count; i-- > 0;)
        configfs_remove(changes, changes->made.list[i]);
}

glob_t configfs_matching(const char *format, ...)
{
    char pattern[LIO_PATH_SIZE];
    glob_t found = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(pattern, sizeof pattern, format, arguments);
    va_end(arguments);
    if (glob(pattern, 0, NULL, &found) == GLOB_NOSPACE)
        out_of_memory();
    return found;
}

bool configfs_any(const char *folder, const char *pattern)
{
    AUTO_GLOB found = configfs_matching("%s/%s", folder, pattern);
    return found.gl_pathc > 0;
}
