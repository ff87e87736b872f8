/* The wrappers of calls that list a folder. In /dev and /sys, the library's entries follow the real
 * ones. */
#include "preload.h"

#include <dirent.h>
#include <glob.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(struct dirent) == sizeof(struct dirent64),
               "only 64-bit systems are supported");

/* The open listings that have run out of real entries, each with the stand-in folder from which it
 * goes on. */
static struct extension {
    DIR *_Atomic real;
    DIR *additions;
} extensions[32];

static DIR *open_folder(const char *path)
{
    struct location found;
    enum whose whose = locate_path(AT_FDCWD, path, true, &found);
    if (whose == A_DEVICE)
        errno = ENOTDIR;
    return whose == A_DEVICE ? NULL : NEXT(opendir)(whose == A_STAND_IN ? found.path : path);
}

EXPORT DIR *opendir(const char *path)
{
    return open_folder(path);
}

static struct extension *extension_of(const DIR *folder)
{
    FOR_EACH (extension, extensions)
        if (extension->real == folder)
            return extension;
    return NULL;
}

/* Whether a folder is on the file system of /dev or /sys. Most are not, and so cost only one
 * fstat(). */
static bool may_gain_entries(DIR *folder)
{
    static _Atomic dev_t devices[2];
    static const char *const roots[] = {"/dev", "/sys"};
    struct stat own;
    struct stat root;
    if (NEXT(fstat)(dirfd(folder), &own) != 0)
        return false;
    for (size_t i = 0; i < COUNT(roots); i++) {
        if (!devices[i] && NEXT(stat)(roots[i], &root) == 0)
            devices[i] = root.st_dev;
        if (devices[i] == own.st_dev)
            return true;
    }
    return false;
}

static struct extension *extend(DIR *folder)
{
    char path[PATH_ROOM];
    char stand_in[PATH_ROOM];
    if (!may_gain_entries(folder) || !path_as_seen(dirfd(folder), ".", path) ||
        !locate_additions(path, stand_in))
        return NULL;
    FOR_EACH (extension, extensions) {
        DIR *vacant = NULL;
        if (atomic_compare_exchange_strong(&extension->real, &vacant, folder)) {
            extension->additions = NEXT(opendir)(stand_in);
            return extension;
        }
    }
    return NULL;
}

static struct dirent *next_addition(DIR *folder)
{
    struct extension *extension = extension_of(folder);
    struct dirent *entry = NULL;
    struct stat status;
    extension = extension ? extension : extend(folder);
    while (extension && extension->additions && (entry = NEXT(readdir)(extension->additions)) &&
           NEXT(fstatat)(dirfd(folder), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0)
        continue;
    if (entry && entry->d_type == DT_SOCK) /* a device's stand-in */
        entry->d_type = DT_CHR;
    return entry;
}

EXPORT struct dirent *readdir(DIR *folder)
{
    int saved = errno;
    errno = 0;
    struct dirent *entry = NEXT(readdir)(folder);
    if (!entry && errno != 0)
        return NULL;
    entry = entry ? entry : next_addition(folder);
    /* A device's stand-in is a socket, so the program has to ask stat(). */
    if (entry && entry->d_type == DT_SOCK && looks_like_a_device(entry->d_name))
        entry->d_type = DT_UNKNOWN;
    errno = saved;
    return entry;
}

EXPORT struct dirent64 *readdir64(DIR *folder)
{
    return (struct dirent64 *)readdir(folder);
}

static void end_extension(const DIR *volatile folder)
{
    struct extension *extension = folder ? extension_of(folder) : NULL;
    if (!extension)
        return;
    if (extension->additions)
        NEXT(closedir)(extension->additions);
    extension->real = NULL;
}

EXPORT void rewinddir(DIR *folder)
{
    end_extension(folder);
    NEXT(rewinddir)(folder);
}

EXPORT int closedir(DIR *folder)
{
    end_extension(folder);
    return NEXT(closedir)(folder);
}

/* glibc's own scandir() and glob() don't call the functions above. */

typedef int entry_filter(const struct dirent *);
typedef int entry_order(const struct dirent **, const struct dirent **);

static int compare_entries(const void *a, const void *b, void *order)
{
    return (*(entry_order **)order)((const struct dirent **)a, (const struct dirent **)b);
}

static bool append(struct dirent ***list, size_t count, const struct dirent *entry)
{
    struct dirent **longer = reallocarray(*list, count + 1, sizeof(struct dirent *));
    if (!longer)
        return false;
    *list = longer;
    longer[count] = calloc(1, sizeof *entry);
    return longer[count] && memcpy(longer[count], entry, MIN(entry->d_reclen, sizeof *entry));
}

static bool is_in_dev_or_sys(const char *path)
{
    return text_starts(path, "/dev") || text_starts(path, "/sys/");
}

EXPORT int scandir(const char *path, struct dirent ***out, entry_filter *filter, entry_order *order)
{
    if (!is_in_dev_or_sys(path))
        return NEXT(scandir)(path, out, filter, order);
    DIR *folder = open_folder(path);
    struct dirent **list = NULL;
    size_t count = 0;
    bool good = folder != NULL;
    for (const struct dirent *entry; good && (entry = readdir(folder));)
        if (!filter || filter(entry))
            count += good = append(&list, count, entry);
    if (folder)
        closedir(folder);
    if (!good) {
        while (count-- > 0)
            free(list[count]);
        free(list);
        return -1;
    }
    if (list && order)
        qsort_r(list, count, sizeof(struct dirent *), compare_entries, &order);
    *out = list;
    return (int)count;
}

EXPORT int scandir64(const char *path, struct dirent64 ***out,
                     int (*filter)(const struct dirent64 *),
                     int (*order)(const struct dirent64 **, const struct dirent64 **))
{
    return scandir(path, (struct dirent ***)out, (entry_filter *)filter, (entry_order *)order);
}

static void *open_for_glob(const char *path)
{
    return open_folder(path);
}

static struct dirent *read_for_glob(void *folder)
{
    return readdir(folder);
}

static void close_for_glob(void *folder)
{
    closedir(folder);
}

EXPORT int glob(const char *pattern, int flags, int (*failed)(const char *, int), glob_t *found)
{
    if (is_in_dev_or_sys(pattern) && !(flags & GLOB_ALTDIRFUNC)) {
        flags |= GLOB_ALTDIRFUNC;
        found->gl_opendir = open_for_glob;
        found->gl_readdir = read_for_glob;
        found->gl_closedir = close_for_glob;
        found->gl_stat = stat;
        found->gl_lstat = lstat;
    }
    return NEXT(glob)(pattern, flags, failed, found);
}

EXPORT int glob64(const char *pattern, int flags, int (*failed)(const char *, int), glob64_t *found)
{
    return glob(pattern, flags, failed, (glob_t *)found);
}
