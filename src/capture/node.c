/*
 * Finds a device's sg node without opening the node that was named. The st driver rewinds when
 * /dev/st0 is closed, and may load or lock a tape when any of its nodes is opened. The sr driver
 * may close the tray. Both answer sg's ioctls, so only the device number tells them from sg.
 */
#include "internal.h"

#include "vsmc/link.h"

#include <errno.h>
#include <glob.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#define SG_CLASS "/sys/class/scsi_generic/"

/* Whether a `dev` file of sysfs holds this device number. */
static bool holds_number(const char *path, dev_t number)
{
    char wanted[32];
    char found[32] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    text_format(wanted, sizeof wanted, "%u:%u\n", major(number), minor(number));
    bool same = fgets(found, sizeof found, file) && strcmp(found, wanted) == 0;
    fclose(file);
    return same;
}

/* Gives the name, such as "sg2", of the sg device that has a node of this class and number. */
static bool find_in_class(const char *class, dev_t number, char *name, size_t size)
{
    AUTO_FREE char *pattern = xprintf(SG_CLASS "sg*/device/%s/*/dev", class);
    glob_t files = {0};
    bool found = false;
    bool listed = glob(pattern, 0, NULL, &files) == 0;
    for (size_t i = 0; listed && !found && i < files.gl_pathc; i++) {
        const char *start = files.gl_pathv[i] + strlen(SG_CLASS);
        found = holds_number(files.gl_pathv[i], number) &&
                text_format(name, size, "%.*s", (int)strcspn(start, "/"), start);
    }
    globfree(&files);
    return found;
}

static bool is_sg(const struct stat *status)
{
    return S_ISCHR(status->st_mode) && major(status->st_rdev) == SG_MAJOR;
}

static bool find_sg_name(const struct stat *status, char *name, size_t size)
{
    static const char *const character_classes[] = {"scsi_tape", "scsi_changer", "bsg"};
    if (S_ISBLK(status->st_mode))
        return find_in_class("block", status->st_rdev, name, size);
    FOR_EACH (class, character_classes)
        if (S_ISCHR(status->st_mode) && find_in_class(*class, status->st_rdev, name, size))
            return true;
    return false;
}

char *sg_node_of(const char *path, struct error *error)
{
    struct stat status;
    char name[32];
    if (stat(path, &status) != 0) {
        error_set(error, FAILED, "can't open %s: %s", path, strerror(errno));
        return NULL;
    }
    if (is_sg(&status))
        return xstrdup(path);
    if (!find_sg_name(&status, name, sizeof name)) {
        error_set(error, BAD_USAGE,
                  "%s is not a SCSI generic device, and /sys shows none that belongs to it; "
                  "`lsscsi -g` names those, after `modprobe sg`",
                  path);
        return NULL;
    }
    /* In a container, the node of that name in /dev may belong to another device. */
    AUTO_FREE char *number_file = xprintf(SG_CLASS "%s/dev", name);
    char *node = xprintf("/dev/%s", name);
    if (stat(node, &status) == 0 && is_sg(&status) && holds_number(number_file, status.st_rdev))
        return node;
    error_set(error, FAILED,
              "%s is read through its SCSI generic device %s, but %s is absent or another device",
              path, name, node);
    free(node);
    return NULL;
}
