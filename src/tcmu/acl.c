/* Notices the end of a host's session, which TCMU doesn't report. The statistics of the ACL that
 * maps the backstore show it: `indx` can't be read without a session, and on iSCSI it changes with
 * each new one. A backstore with no ACL, as on loopback, never loses its nexus this way. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

/* From a mapped LUN, one link leads to the portal group's LUN and the next to the backstore. */
#define MAPPED_CONFIGS "/*/*/tpgt_*/acls/*/lun_*/*/*/attrib/dev_config"
#define LOOPBACK_CONFIGS "/loopback/*/tpgt_*/lun/lun_*/*/attrib/dev_config"
#define INDEX_FILE "statistics/scsi_att_intr_port/indx"
enum { SEARCH_EVERY_MS = 5000 };

static bool read_text(const char *path, char *out, size_t size)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = fd < 0 ? -1 : read(fd, out, size - 1);
    out[MAX(got, 0)] = '\0';
    return got > 0;
}

static bool read_line(const char *path, char *out, size_t size)
{
    bool got = read_text(path, out, size);
    out[strcspn(out, "\n")] = '\0';
    return got;
}

static bool is_our_config(const struct acl_watch *watch, const char *path)
{
    char line[RING_CONFIG_SIZE + 1];
    return read_line(path, line, sizeof line) && text_starts(line, watch->config) &&
           strchr(";", line[strlen(watch->config)]);
}

bool acl_is_loopback(const struct acl_watch *watch)
{
    AUTO_FREE char *pattern = xprintf("%s" LOOPBACK_CONFIGS, watch->folder);
    glob_t files = {0};
    bool found = false;
    glob(pattern, GLOB_NOSORT, NULL, &files);
    for (size_t i = 0; i < files.gl_pathc && !found; i++)
        found = is_our_config(watch, files.gl_pathv[i]);
    globfree(&files);
    return found;
}

/* Finds the mapped LUNs that lead to this backstore. In watch->files, their paths are cut back to
 * the LUN's folder, and every other path is made empty. */
static void search(struct acl_watch *watch)
{
    AUTO_FREE char *pattern = xprintf("%s" MAPPED_CONFIGS, watch->folder);
    globfree(&watch->files);
    watch->files = (glob_t){0};
    watch->searched_at = clock_ms();
    glob(pattern, GLOB_NOSORT, NULL, &watch->files);
    for (size_t i = 0; i < watch->files.gl_pathc; i++) {
        char *path = watch->files.gl_pathv[i];
        bool ours = is_our_config(watch, path);
        for (char *slash; ours && (slash = strrchr(path, '/')) && !text_starts(slash, "/lun_");)
            *slash = '\0';
        if (!ours)
            path[0] = '\0';
    }
}

/* Whether an iSCSI session has lost its connection. LIO keeps such a session until we have answered
 * its commands, which may hang. Only the ACL's `info` file shows the loss, and no other fabric has
 * that file. */
static bool is_cut_off(const char *mapped_lun)
{
    char path[PATH_MAX];
    char info[4096];
    return text_format(path, sizeof path, "%s/../info", mapped_lun) &&
           read_text(path, info, sizeof info) && !strstr(info, "TARG_CONN_STATE_LOGGED_IN");
}

/* Writes a text that identifies the current session to `seen`, or "" if there is none. Several
 * initiators that share a backstore are one nexus, which lasts while any of them has a session. */
static void look(const struct acl_watch *watch, bool active, char *seen, size_t size)
{
    unsigned mappings = 0;
    seen[0] = '\0';
    for (size_t i = 0; i < watch->files.gl_pathc; i++) {
        char path[PATH_MAX];
        const char *mapped_lun = watch->files.gl_pathv[i];
        mappings += mapped_lun[0] != '\0';
        if (mapped_lun[0] && !seen[0] && (active || !is_cut_off(mapped_lun)) &&
            text_format(path, sizeof path, "%s/" INDEX_FILE, mapped_lun))
            read_line(path, seen, size);
    }
    if (mappings > 1 && seen[0])
        text_format(seen, size, "shared");
}

bool acl_session_was_lost(struct acl_watch *watch, bool active)
{
    char seen[sizeof watch->seen];
    look(watch, active, seen, sizeof seen);
    /* A command has come although no known ACL has a session, so its ACL is new, or it has none. */
    if (active && !seen[0] &&
        (!watch->searched_at || clock_ms() - watch->searched_at >= SEARCH_EVERY_MS)) {
        search(watch);
        look(watch, active, seen, sizeof seen);
    }
    bool lost = watch->seen[0] && strcmp(seen, watch->seen) != 0;
    if (lost)
        watch->searched_at = 0;
    TEXT_COPY(watch->seen, seen);
    return lost;
}
