/*
 * The folders in which programs under `vsmc run` discover the devices. They have stand-ins for what
 * Linux and udev would put in /sys and /dev, and the preload library lays them over the real
 * folders. It asks for them only when a program looks there, and its request gives the first sg, st
 * and SCSI host numbers that the machine's own devices leave free.
 */
#include "internal.h"

#include "vsmc/bytes.h"
#include "vsmc/link.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct builder {
    int root;
    unsigned first_sg, first_st, host;
    int failure; /* the first errno */
};

static void note(struct builder *builder, bool good)
{
    if (!good && errno != EEXIST && !builder->failure)
        builder->failure = errno;
}

/* Makes the folders above `path`. Their mode ignores the umask, so that whoever may enter the state
 * directory may read them. */
static void make_parents(struct builder *builder, const char *path)
{
    AUTO_FREE char *copy = xstrdup(path);
    for (char *slash = copy; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        note(builder, mkdirat(builder->root, copy, 0755) == 0 &&
                          fchmodat(builder->root, copy, 0755, 0) == 0);
    }
}

static void make_file(struct builder *builder, const char *folder, const char *name,
                      const char *format, ...) PRINTF(4, 5);

static void make_file(struct builder *builder, const char *folder, const char *name,
                      const char *format, ...)
{
    AUTO_FREE char *path = xprintf("%s/%s", folder, name);
    make_parents(builder, path);
    AUTO_CLOSE int fd = openat(builder->root, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0444);
    va_list arguments;
    va_start(arguments, format);
    note(builder, fd >= 0 && fchmod(fd, 0444) == 0 && vdprintf(fd, format, arguments) >= 0);
    va_end(arguments);
}

/* Makes a relative link. `folder` and `target` are both given from the builder's root. */
static void make_symlink(struct builder *builder, const char *folder, const char *name,
                         const char *target)
{
    AUTO_FREE char *path = xprintf("%s/%s", folder, name);
    char relative[256] = "";
    const char *from = path;
    for (size_t length;
         from[length = strcspn(from, "/")] && strncmp(from, target, length + 1) == 0;) {
        from += length + 1;
        target += length + 1;
    }
    for (; (from = strchr(from, '/')); from++)
        TEXT_APPEND(relative, "../");
    TEXT_APPEND(relative, "%s", target);
    make_parents(builder, path);
    note(builder, symlinkat(relative, builder->root, path) == 0);
}

/* Makes the stand-in for a device node, of which only the name matters. It is a socket, so that a
 * program which bypasses the preload library fails to open it. */
static void make_node(struct builder *builder, const char *folder, const char *name)
{
    AUTO_FREE char *path = xprintf("%s/%s", folder, name);
    make_parents(builder, path);
    note(builder, mknodat(builder->root, path, S_IFSOCK | 0600, 0) == 0);
}

/* Adds a device to a sysfs class, and its node to /dev. Unless `link` is NULL, the device's folder
 * gets a link of that name to its entry in the class. */
static void add_to_class(struct builder *builder, const char *device, const char *class,
                         const char *name, const char *link, unsigned major, unsigned minor)
{
    AUTO_FREE char *folder = xprintf("%s/%s/%s", device, class, name);
    AUTO_FREE char *members = xprintf("sys/class/%s", class);
    make_file(builder, folder, "dev", "%u:%u\n", major, minor);
    make_file(builder, folder, "uevent", "MAJOR=%u\nMINOR=%u\nDEVNAME=%s\n", major, minor, name);
    make_symlink(builder, folder, "device", device);
    make_symlink(builder, members, name, folder);
    if (link)
        make_symlink(builder, device, link, folder);
    make_node(builder, "dev", name);
}

/* Adds udev's two links in /dev/tape/by-id: one by the NAA name, and one by the serial. */
static void add_ids(struct builder *builder, const struct identity *identity, const char *ending,
                    const char *node)
{
    AUTO_FREE char *target = xprintf("dev/%s", node);
    AUTO_FREE char *by_naa = xprintf("scsi-3%016" PRIx64 "%s", identity->naa, ending);
    AUTO_FREE char *by_serial = xprintf("scsi-%s%s", identity->serial, ending);
    for (char *at = by_serial; *at; at++)
        if (strchr("/ ", *at))
            *at = '_';
    make_symlink(builder, "dev/tape/by-id", by_naa, target);
    make_symlink(builder, "dev/tape/by-id", by_serial, target);
}

static void add_tape(struct builder *builder, const struct lun *lun, const char *device,
                     unsigned drive)
{
    for (int no_rewind = 0; no_rewind < 2; no_rewind++) {
        char name[16];
        text_format(name, sizeof name, "%sst%u", no_rewind ? "n" : "", drive);
        make_node(builder, "dev/vsmc", name);
        text_format(name, sizeof name, "%sst%u", no_rewind ? "n" : "", builder->first_st + drive);
        add_to_class(builder, device, "scsi_tape", name, no_rewind ? NULL : "tape", ST_MAJOR,
                     st_minor(builder->first_st + drive, no_rewind));
        add_ids(builder, &lun->identity, no_rewind ? "-nst" : "", name);
    }
}

static void add_lun(struct builder *builder, const struct lun *lun, unsigned changer_lun)
{
    const struct identity *identity = &lun->identity;
    AUTO_FREE char *address = xprintf("%u:0:0:%u", builder->host, lun->number);
    AUTO_FREE char *device = xprintf("sys/devices/vsmc/host%u/%s", builder->host, address);
    AUTO_FREE char *in_class = xprintf("%s/scsi_device/%s", device, address);
    AUTO_FREE char *generic = xprintf("sg%u", builder->first_sg + lun->number);
    make_file(builder, device, "type", "%u\n", lun->type);
    make_file(builder, device, "vendor", "%-8s\n", identity->vendor);
    make_file(builder, device, "model", "%-16s\n", identity->product);
    make_file(builder, device, "rev", "%-4s\n", identity->revision);
    make_file(builder, device, "state", "running\n");
    make_file(builder, device, "wwid", "naa.%016" PRIx64 "\n", identity->naa);
    make_file(builder, device, "vpd_pg80", "%c%c%c%c%s", lun->type, 0x80, 0,
              (int)strlen(identity->serial), identity->serial);
    make_symlink(builder, "sys/bus/scsi/devices", address, device);
    make_symlink(builder, in_class, "device", device);
    make_symlink(builder, "sys/class/scsi_device", address, in_class);
    add_to_class(builder, device, "scsi_generic", generic, "generic", SG_MAJOR,
                 builder->first_sg + lun->number);

    unsigned drive = drive_of_lun(changer_lun, lun->number);
    AUTO_FREE char *name =
        lun->number == changer_lun ? xstrdup("changer") : xprintf("drive%u", drive);
    make_node(builder, "dev/vsmc", name);
    if (lun->type == DEVICE_TAPE) {
        add_tape(builder, lun, device, drive);
    } else if (lun->type == DEVICE_CHANGER) {
        add_ids(builder, identity, "", generic);
        add_ids(builder, identity, "-changer", generic);
    }
}

/* Builds the tree in a draft folder, and renames that to `name` only when it is complete. */
static bool build(struct request *request, struct builder *builder, const char *name)
{
    const struct target *target = request->chassis->target;
    int dir = builder->root;
    remove_tree_at(dir, LINK_DEVICES "/draft");
    make_parents(builder, LINK_DEVICES "/draft/");
    AUTO_CLOSE int root = builder->root =
        openat(dir, LINK_DEVICES "/draft", O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    note(builder, root >= 0);
    for (unsigned lun = 0; lun < target_lun_count(target) && !builder->failure; lun++)
        add_lun(builder, target_lun(target, lun), request->chassis->library->settings.changer_lun);
    note(builder, builder->failure || renameat(dir, LINK_DEVICES "/draft", dir, name) == 0);
    return !builder->failure || FAIL(request->error, "can't make %s/" LINK_DEVICES ": %s",
                                     daemon_dir(request->daemon), strerror(builder->failure));
}

/* A failure to make the stand-ins. The program that looked sees only empty folders, so the failure
 * is kept, and reported at the end of its run. */
struct failed_discovery {
    struct failed_discovery *next;
    char run[RUN_ID_SIZE];
    struct error error;
};

/* Returns the list's pointer to that run's failure, or else the NULL pointer that ends the list.
 * The caller holds `devices_lock`. */
static struct failed_discovery **failure_of(struct daemon *daemon, const char *run)
{
    struct failed_discovery **link = &daemon->failed_discoveries;
    while (*link && strcmp((*link)->run, run) != 0)
        link = &(*link)->next;
    return link;
}

static void keep_failure(struct request *request)
{
    const char *run = request_option(request, "run");
    error_prefix(request->error, "a program looked for devices, and was shown none");
    if (!run || strlen(run) != RUN_ID_SIZE - 1)
        return;
    struct failed_discovery **link = failure_of(request->daemon, run);
    if (!*link)
        *link = xcalloc(1, sizeof **link);
    TEXT_COPY((*link)->run, run);
    (*link)->error = *request->error;
}

static void forget_failure(struct failed_discovery **link)
{
    struct failed_discovery *failure = *link;
    *link = failure->next;
    free(failure);
}

bool devices_were_found(struct request *request)
{
    const char *run = request_option(request, "run");
    if (!run)
        return true;
    pthread_mutex_lock(&request->daemon->devices_lock);
    struct failed_discovery **link = failure_of(request->daemon, run);
    bool found = !*link;
    if (!found) {
        *request->error = (*link)->error;
        forget_failure(link);
    }
    pthread_mutex_unlock(&request->daemon->devices_lock);
    return found;
}

bool do_devices(struct request *request)
{
    struct daemon *daemon = request->daemon;
    struct builder builder = {daemon->dir->fd};
    if (!request_number(request, request_word(request, 0), "sg device", 0, INT_MAX / 2,
                        &builder.first_sg) ||
        !request_number(request, request_word(request, 1), "st device", 0, UINT16_MAX,
                        &builder.first_st) ||
        !request_number(request, request_word(request, 2), "SCSI host", 0, INT_MAX / 2,
                        &builder.host))
        return false;
    AUTO_FREE char *name =
        xprintf(LINK_DEVICES "/%u-%u-%u", builder.first_sg, builder.first_st, builder.host);
    pthread_mutex_lock(&daemon->devices_lock);
    bool made = faccessat(builder.root, name, F_OK, 0) == 0 || build(request, &builder, name);
    if (!made)
        keep_failure(request);
    pthread_mutex_unlock(&daemon->devices_lock);
    return made;
}

void devices_remove(struct daemon *daemon)
{
    while (daemon->failed_discoveries)
        forget_failure(&daemon->failed_discoveries);
    remove_tree_at(daemon->dir->fd, LINK_DEVICES);
}
