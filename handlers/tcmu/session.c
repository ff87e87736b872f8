/* Notices the end of a host's session, of which TCMU says nothing. The statistics of the ACL that
 * maps this backstore do: `indx` can't be read without a session, and on iSCSI it changes with
 * each new one. A backstore with no ACL, as on loopback, is never lost this way. */
#include "handler.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

/* From a mapped LUN, one link leads to the portal group's LUN and the next to the backstore. */
#define MAPPED_CONFIGS "/sys/kernel/config/target/*/*/tpgt_*/acls/*/lun_*/*/*/attrib/dev_config"
#define INDEX_FILE "statistics/scsi_att_intr_port/indx"
enum { SEARCH_EVERY_MS = 5000 };

static bool read_line(const char *path, char *out, size_t size)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = fd < 0 ? -1 : read(fd, out, size - 1);
    out[MAX(got, 0)] = '\0';
    out[strcspn(out, "\n")] = '\0';
    return got > 0;
}

/* Leaves the mapped LUNs of this backstore in the list, and empty names in place of the rest. */
static void search(struct session_watch *watch, const char *config)
{
    globfree(&watch->files);
    watch->files = (glob_t){0};
    watch->searched_at = clock_ms();
    glob(MAPPED_CONFIGS, GLOB_NOSORT, NULL, &watch->files);
    for (size_t i = 0; i < watch->files.gl_pathc; i++) {
        char *path = watch->files.gl_pathv[i];
        char line[CONFIG_SIZE + 1];
        bool ours = read_line(path, line, sizeof line) && text_starts(line, config) &&
                    strchr(";", line[strlen(config)]);
        for (char *slash; ours && (slash = strrchr(path, '/')) && !text_starts(slash, "/lun_");)
            *slash = '\0';
        if (!ours)
            path[0] = '\0';
    }
}

/* Several initiators that share a backstore are one nexus, which lasts while any has a session. */
static void look(const struct session_watch *watch, char *seen, size_t size)
{
    unsigned mappings = 0;
    seen[0] = '\0';
    for (size_t i = 0; i < watch->files.gl_pathc; i++) {
        char path[PATH_MAX];
        mappings += watch->files.gl_pathv[i][0] != '\0';
        if (watch->files.gl_pathv[i][0] && !seen[0] &&
            text_format(path, sizeof path, "%s/" INDEX_FILE, watch->files.gl_pathv[i]))
            read_line(path, seen, size);
    }
    if (mappings > 1 && seen[0])
        text_format(seen, size, "shared");
}

bool session_was_lost(struct session_watch *watch, const char *config, bool active)
{
    char seen[sizeof watch->seen];
    look(watch, seen, sizeof seen);
    /* A command with no session in sight came through an ACL that is new, or through none. */
    if (active && !seen[0] &&
        (!watch->searched_at || clock_ms() - watch->searched_at >= SEARCH_EVERY_MS)) {
        search(watch, config);
        look(watch, seen, sizeof seen);
    }
    bool lost = watch->seen[0] && strcmp(seen, watch->seen) != 0;
    if (lost)
        watch->searched_at = 0;
    TEXT_COPY(watch->seen, seen);
    return lost;
}
