/*
 * Which paths are the library's. /dev/vsmc always is. Elsewhere in /dev and /sys the library only
 * fills gaps: whatever really exists there is left alone. src/daemon/devices.c makes the stand-ins.
 */
#include "preload.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

#define FOLDER "/dev/vsmc"

enum { LINKS_MAX = 8 };

static const char *const overlaid[] = {FOLDER,
                                       "/dev/tape",
                                       "/sys/bus/scsi",
                                       "/sys/devices/vsmc",
                                       "/sys/class/scsi_device",
                                       "/sys/class/scsi_generic",
                                       "/sys/class/scsi_tape"};

static bool is_overlaid(const char *path)
{
    FOR_EACH (folder, overlaid)
        if (text_starts(path, *folder) && strchr("/", path[strlen(*folder)]))
            return true;
    return false;
}

static bool parse_name(const char *name, struct device *device)
{
    static const struct {
        const char *prefix;
        enum device_kind kind;
    } drives[] = {{"drive", SCSI_GENERIC}, {"nst", TAPE_NON_REWINDING}, {"st", TAPE_REWINDING}};
    FOR_EACH (row, drives) {
        *device = (struct device){row->kind, number_after(name, row->prefix)};
        if (device->drive >= 0)
            return true;
    }
    *device = (struct device){SCSI_GENERIC, THE_CHANGER};
    return strcmp(name, "changer") == 0;
}

bool looks_like_a_device(const char *name)
{
    struct device device;
    return parse_name(name, &device) || number_after(name, "sg") >= 0;
}

/* Whether a path could be the library's. This runs for every path that a program names, so it makes
 * no system call. */
static bool is_worth_a_look(const char *path)
{
    static const char *const words[] = {"vsmc", "tape", "scsi", "by-id"};
    const char *slash = strrchr(path, '/');
    const char *last = slash ? slash + 1 : path;
    if (looks_like_a_device(last))
        return true;
    if (path[0] == '/' && !text_starts(path, "/dev/") && !text_starts(path, "/sys/"))
        return strstr(path, LINK_DEVICES) != NULL;
    FOR_EACH (word, words)
        if (strstr(path, *word))
            return true;
    return isdigit((unsigned char)path[0]) && strstr(path, ":0:0:");
}

/* Takes out "//", "." and "..", without looking at the disk. */
static void tidy(char *path)
{
    char *end = path;
    for (const char *at = path; *(at += strspn(at, "/"));) {
        size_t length = strcspn(at, "/");
        if (length == 2 && text_starts(at, "..")) {
            while (end > path && *--end != '/')
                continue;
        } else if (length > 1 || *at != '.') {
            *end++ = '/';
            end = (char *)memmove(end, at, length) + length;
        }
        at += length;
    }
    if (end == path)
        *end++ = '/';
    *end = '\0';
}

/* Makes a path absolute. If it lies among the stand-ins, this sets `within`, and gives the path in
 * /dev or /sys that it stands for. */
static bool make_absolute(int dir_fd, const char *path, char out[PATH_ROOM], bool *within)
{
    char link[32];
    ssize_t length = 0;
    text_format(link, sizeof link, "/proc/self/fd/%d", dir_fd);
    if (path[0] != '/' && dir_fd == AT_FDCWD)
        length = getcwd(out, PATH_ROOM) ? (ssize_t)strlen(out) : -1;
    else if (path[0] != '/')
        length = NEXT(readlink)(link, out, PATH_ROOM - 1);
    if (length < 0 || !text_format(out + length, PATH_ROOM - (size_t)length, "/%s", path) ||
        out[0] != '/')
        return false;

    const char *inside = strstr(out, "/" LINK_DEVICES "/");
    inside = inside ? strchr(inside + sizeof LINK_DEVICES + 1, '/') : NULL;
    *within = inside != NULL;
    if (inside)
        memmove(out, inside, strlen(inside) + 1);
    return true;
}

bool path_as_seen(int dir_fd, const char *path, char out[PATH_ROOM])
{
    int saved = errno;
    bool within;
    bool known = make_absolute(dir_fd, path, out, &within);
    if (known)
        tidy(out);
    errno = saved;
    return known;
}

static bool exists(int dir_fd, const char *path)
{
    struct stat status;
    return NEXT(fstatat)(dir_fd, path, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

/* Not inlined, so that only this rare call has its buffers on the stack. */
__attribute__((noinline)) static void ask_for_stand_ins(struct numbering first)
{
    static atomic_bool complained;
    char request[128 + RUN_ID_SIZE];
    char answer[sizeof(struct error)] = "";
    text_format(
        request, sizeof request,
        "{\"do\":\"devices\",\"words\":[\"%u\",\"%u\",\"%u\"],\"options\":{\"run\":\"%s\"}}",
        first.sg, first.st, first.host, library_run_id());
    struct exchange call = {.request.kind = LINK_CONTROL,
                            .out = &(struct iovec){request, strlen(request)},
                            .out_count = 1,
                            .in = &(struct iovec){answer, sizeof answer - 1},
                            .in_count = 1,
                            .quiet = true};
    if (library_exchange(&call) == 0 && call.response.value < 0 &&
        !atomic_exchange(&complained, true))
        dprintf(STDERR_FILENO, "vsmc: %s\n", answer);
}

static bool find_stand_in(const char *path, char out[PATH_ROOM])
{
    struct numbering first = device_numbering();
    if (!library_dir()[0] || !text_format(out, PATH_ROOM, "%s/" LINK_DEVICES "/%u-%u-%u",
                                          library_dir(), first.sg, first.st, first.host))
        return false;
    if (!exists(AT_FDCWD, out))
        ask_for_stand_ins(first);
    return text_append(out, PATH_ROOM, "%s", path) && exists(AT_FDCWD, out);
}

bool locate_additions(const char *folder, char out[PATH_ROOM])
{
    int saved = errno;
    bool found = (strcmp(folder, "/dev") == 0 || is_overlaid(folder)) && find_stand_in(folder, out);
    errno = saved;
    return found;
}

/* Whether `name` is the sgN, stN or nstN that one of the library's devices has in /dev. */
static bool is_kernel_name(const char *name, struct device *device)
{
    struct link_layout layout;
    int lun = number_after(name, "sg");
    bool tape = lun < 0 && parse_name(name, device) && device->kind != SCSI_GENERIC;
    if ((lun < 0 && !tape) ||
        library_exchange(&(struct exchange){.layout = &layout, .quiet = true}) < 0)
        return false;
    if (tape) {
        device->drive -= (int)device_numbering().st;
        return device->drive >= 0 && device_find(device) == 0;
    }
    lun -= (int)device_numbering().sg;
    *device = (struct device){SCSI_GENERIC, (int)drive_of_lun(layout.changer, (unsigned)lun)};
    if (lun == (int)layout.changer)
        device->drive = THE_CHANGER;
    return lun >= 0 && lun < (int)layout.count;
}

/* Finds the device that a link in /dev/tape/by-id leads to. The link's target ends in its name. */
static bool follow_id(struct location *out)
{
    char target[64] = "";
    return NEXT(readlink)(out->path, target, sizeof target - 1) > 0 && strrchr(target, '/') &&
           is_kernel_name(strrchr(target, '/') + 1, &out->device);
}

static enum whose look(int dir_fd, const char *path, bool follows, struct location *out)
{
    char seen[PATH_ROOM];
    bool within = false;
    if (!make_absolute(dir_fd, path, seen, &within))
        return NOT_OURS;
    bool entered = text_starts(path, "/dev/") && is_overlaid(path);
    /* In /sys, ".." often comes after a link, so only the kernel can resolve it. */
    if (!text_starts(seen, "/sys/"))
        tidy(seen);
    if (text_starts(seen, FOLDER "/") && parse_name(seen + sizeof FOLDER, &out->device))
        return A_DEVICE;

    bool in_dev = text_starts(seen, "/dev/");
    /* The path goes through a folder that only the library has, and ".." leads out of it to a real
     * file. The kernel can't resolve that, so it gets the tidied path. */
    if (entered && !is_overlaid(seen) && !exists(dir_fd, path) && exists(AT_FDCWD, seen))
        return TEXT_COPY(out->path, seen) ? A_STAND_IN : NOT_OURS;
    if ((!in_dev && !is_overlaid(seen)) || (!within && exists(dir_fd, path)))
        return NOT_OURS;
    if (in_dev && !is_overlaid(seen))
        return is_kernel_name(seen + strlen("/dev/"), &out->device) ? A_DEVICE : NOT_OURS;
    if (!find_stand_in(seen, out->path))
        return NOT_OURS;
    return in_dev && follows && follow_id(out) ? A_DEVICE : A_STAND_IN;
}

enum whose locate_path(int dir_fd, const char *path, bool follows, struct location *out)
{
    /* libc declares its paths as never NULL, yet answers EFAULT for a NULL one, and so must the
     * wrappers. `volatile` keeps the compiler from removing the check. */
    const char *volatile maybe = path;
    if (!maybe || !is_worth_a_look(path))
        return NOT_OURS;
    int saved = errno;
    enum whose whose = look(dir_fd, path, follows, out);
    errno = saved;
    return whose;
}

/* Replaces a link's path with its target's. */
static bool follow(int dir_fd, char path[PATH_ROOM])
{
    char target[PATH_ROOM];
    ssize_t length = NEXT(readlinkat)(dir_fd, path, target, sizeof target);
    const char *slash = strrchr(path, '/');
    size_t kept = length > 0 && target[0] != '/' && slash ? (size_t)(slash + 1 - path) : 0;
    if (length <= 0 || kept + (size_t)length >= PATH_ROOM)
        return false;
    memcpy(path + kept, target, (size_t)length);
    path[kept + (size_t)length] = '\0';
    return true;
}

enum whose locate_linked(int dir_fd, const char *path, struct location *out)
{
    char current[PATH_ROOM];
    const char *volatile maybe = path;
    int saved = errno;
    enum whose whose = NOT_OURS;
    if (!maybe || !TEXT_COPY(current, path))
        return NOT_OURS;
    for (unsigned i = 0; i < LINKS_MAX && whose == NOT_OURS && follow(dir_fd, current); i++)
        whose = locate_path(dir_fd, current, true, out);
    errno = saved;
    return whose;
}
