/* The wrappers of calls that resolve a path: readlink(), realpath() and chdir(). */
#include "preload.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

EXPORT ssize_t readlinkat(int dir_fd, const char *path, char *out, size_t size)
{
    struct location found;
    enum whose whose = locate_path(dir_fd, path, false, &found);
    if (whose != A_DEVICE)
        return NEXT(readlinkat)(dir_fd, whose == A_STAND_IN ? found.path : path, out, size);
    int result = device_find(&found.device);
    return conclude(result < 0 ? result : -EINVAL, 0);
}

EXPORT ssize_t readlink(const char *path, char *out, size_t size)
{
    return readlinkat(AT_FDCWD, path, out, size);
}

ssize_t __readlink_chk(const char *path, char *out, size_t size, size_t room);

EXPORT ssize_t __readlink_chk(const char *path, char *out, size_t size, size_t room)
{
    return size > room ? NEXT(__readlink_chk)(path, out, size, room) : readlink(path, out, size);
}

EXPORT int chdir(const char *path)
{
    struct location found;
    enum whose whose = locate_path(AT_FDCWD, path, true, &found);
    if (whose == A_DEVICE)
        return (int)conclude(-ENOTDIR, 0);
    return NEXT(chdir)(whose == A_STAND_IN ? found.path : path);
}

/* Resolves a path that leads to a device. It follows only the links in the last component, since
 * that is where every link to a device is. */
static bool resolve_device(const char *path, char out[PATH_ROOM])
{
    enum { LINKS_MAX = 8 };
    char target[PATH_ROOM];
    char joined[PATH_ROOM];
    bool known = path_as_seen(AT_FDCWD, path, out);
    for (unsigned i = 0; known && i < LINKS_MAX; i++) {
        ssize_t length = readlink(out, target, sizeof target - 1);
        if (length < 0)
            return errno == EINVAL;
        target[length] = '\0';
        known = text_format(joined, sizeof joined, "%s/../%s", out, target) &&
                path_as_seen(AT_FDCWD, target[0] == '/' ? target : joined, out);
    }
    return false;
}

EXPORT char *realpath(const char *path, char *out)
{
    struct location found;
    char seen[PATH_ROOM];
    int saved = errno;
    enum whose whose = locate_path(AT_FDCWD, path, true, &found);
    if (whose == NOT_OURS) {
        char *real = NEXT(realpath)(path, out);
        if (real || errno != ENOENT || (whose = locate_linked(AT_FDCWD, path, &found)) == NOT_OURS)
            return real;
    }
    AUTO_FREE char *stand_in = whose == A_STAND_IN ? NEXT(realpath)(found.path, NULL) : NULL;
    if (stand_in ? !path_as_seen(AT_FDCWD, stand_in, seen) : !resolve_device(path, seen))
        return NULL;
    errno = saved;
    return out ? memcpy(out, seen, strlen(seen) + 1) : strdup(seen);
}

char *__realpath_chk(const char *path, char *out, size_t room);

EXPORT char *__realpath_chk(const char *path, char *out, size_t room)
{
    return room < PATH_MAX ? NEXT(__realpath_chk)(path, out, room) : realpath(path, out);
}

EXPORT char *canonicalize_file_name(const char *path)
{
    return realpath(path, NULL);
}
