/* Creates and removes a library's backstores. There is one for each host and LUN. */
#include "internal.h"

#include <stdlib.h>
#include <unistd.h>

enum { CONFIG_MAX = 255 }; /* the kernel's limit on the length of dev_config */

/* FNV-1a. */
uint32_t lio_name_hash(const char *text)
{
    uint32_t hash = 0x811c9dc5;
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * 0x01000193;
    return hash;
}

/* Returns the N of the library's HBA, core/user_N. It is far above the numbers that targetcli
 * uses. */
static unsigned adapter_number(const char *dir)
{
    return 100000 + lio_name_hash(dir) % 900000;
}

static void link_path(const char *dir, char out[LIO_PATH_SIZE])
{
    text_format(out, LIO_PATH_SIZE, "/run/vsmc-%08x", lio_name_hash(dir));
}

bool is_our_backstore(const char *dir, const char *path)
{
    AUTO_FREE char *real = realpath(path, NULL);
    AUTO_FREE char *prefix = xprintf("/vsmc-%08x-", lio_name_hash(dir));
    const char *name = real ? strrchr(real, '/') : NULL;
    return name && text_starts(real, LIO "/core/user_") && text_starts(name, prefix);
}

/* Formats the backstore's dev_config. If the kernel or tcmu-runner would cut the state directory's
 * path short, because of its length or its characters, a symbolic link in /run stands in for it. */
static void write_config(struct change_set *changes, const char *dir, const char *host,
                         unsigned lun, char out[CONFIG_MAX + 1])
{
    char link[LIO_PATH_SIZE];
    if (text_format(out, CONFIG_MAX + 1, "vsmc/%u/%s%s", lun, host, dir) && !strpbrk(dir, ";,\n"))
        return;
    link_path(dir, link);
    if (access(link, F_OK) != 0)
        configfs_link(changes, dir, link);
    text_format(out, CONFIG_MAX + 1, "vsmc/%u/%s%s", lun, host, link);
}

void make_backstore(struct change_set *changes, const char *dir, const char *host, unsigned lun,
                    char path[LIO_PATH_SIZE])
{
    char adapter[LIO_PATH_SIZE];
    char config[CONFIG_MAX + 1];
    char enabled[8];
    write_config(changes, dir, host, lun, config);
    configfs_make(changes, adapter, LIO "/core/user_%u", adapter_number(dir));
    configfs_make(changes, path, "%s/vsmc-%08x-%08x-%u", adapter, lio_name_hash(dir),
                  lio_name_hash(host), lun);
    if (configfs_get(path, "enable", enabled, sizeof enabled) && enabled[0] == '1')
        return;
    /* dev_size means nothing for a tape, but must be set. 32768 sectors make TRANSFER_MAX. */
    configfs_set(changes, path, "control", "dev_size=1048576,hw_max_sectors=32768");
    configfs_set(changes, path, "attrib/dev_config", config);
    /* Seconds, the same as st's timeout. */
    configfs_set(changes, path, "attrib/cmd_time_out", "900");
    configfs_set(changes, path, "attrib/pgr_support", "0");      /* pass reservations on to us */
    configfs_set(changes, path, "attrib/tmr_notification", "1"); /* pass resets on to us */
    configfs_set(changes, path, "enable", "1");
}

static glob_t our_backstores(const char *dir)
{
    return configfs_matching(LIO "/core/user_*/vsmc-%08x-*", lio_name_hash(dir));
}

void abandon_backstores(const char *dir)
{
    AUTO_GLOB found = our_backstores(dir);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct error ignored;
        struct change_set attempt = {&ignored};
        configfs_set(&attempt, found.gl_pathv[i], "action/block_dev", "1");
        configfs_set(&attempt, found.gl_pathv[i], "action/reset_ring", "2");
    }
}

void remove_backstores(struct change_set *changes, const char *dir)
{
    AUTO_GLOB found = our_backstores(dir);
    char path[LIO_PATH_SIZE];
    for (size_t i = 0; i < found.gl_pathc; i++)
        configfs_remove(changes, found.gl_pathv[i]);
    text_format(path, sizeof path, LIO "/core/user_%u", adapter_number(dir));
    rmdir(path); /* fails, harmlessly, if another library shares the HBA */
    link_path(dir, path);
    unlink(path);
}
