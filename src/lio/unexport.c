/* Removes the LUNs that lead to a library's backstores, any ACLs, portal groups and targets that
 * this leaves empty, and then the backstores. */
#include "internal.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Returns the path of the link in a LUN's folder, whatever its name, or NULL. The caller frees
 * it. */
static char *link_in(const char *folder)
{
    AUTO_GLOB entries = configfs_matching("%s/*", folder);
    struct stat status;
    for (size_t i = 0; i < entries.gl_pathc; i++)
        if (lstat(entries.gl_pathv[i], &status) == 0 && S_ISLNK(status.st_mode))
            return xstrdup(entries.gl_pathv[i]);
    return NULL;
}

/* Removes the LUNs in `parent` that lead to our backstores, and returns whether there were any. A
 * portal group's LUN links to a backstore. With `mapped`, they are an ACL's, which link to such
 * LUNs. */
static bool remove_luns(struct change_set *changes, const char *dir, const char *parent,
                        bool mapped)
{
    AUTO_GLOB luns = configfs_matching("%s/lun_*", parent);
    bool any = false;
    for (size_t i = luns.gl_pathc; i-- > 0;) {
        AUTO_FREE char *link = link_in(luns.gl_pathv[i]);
        AUTO_FREE char *onward = link && mapped ? link_in(link) : NULL;
        const char *backstore = mapped ? onward : link;
        if (backstore && is_our_backstore(dir, backstore)) {
            configfs_remove(changes, link);
            configfs_remove(changes, luns.gl_pathv[i]);
            any = true;
        }
    }
    return any;
}

static void clear_group(struct change_set *changes, const char *dir, char *group)
{
    AUTO_GLOB acls = configfs_matching("%s/acls/*", group);
    AUTO_FREE char *luns = xprintf("%s/lun", group);
    for (size_t i = 0; i < acls.gl_pathc; i++)
        if (remove_luns(changes, dir, acls.gl_pathv[i], true) &&
            !configfs_any(acls.gl_pathv[i], "lun_*"))
            configfs_remove(changes, acls.gl_pathv[i]);
    if (!remove_luns(changes, dir, luns, false) || configfs_any(luns, "lun_*") ||
        configfs_any(group, "acls/*"))
        return;
    AUTO_GLOB portals = configfs_matching("%s/np/*", group);
    for (size_t i = 0; i < portals.gl_pathc; i++)
        configfs_remove(changes, portals.gl_pathv[i]);
    configfs_remove(changes, group);
    char *slash = strrchr(group, '/');
    if (slash)
        *slash = '\0';
    if (!configfs_any(group, "tpgt_*"))
        configfs_remove(changes, group);
}

bool lio_unexport(const char *dir, struct error *error)
{
    struct change_set changes = {error};
    int lock = configfs_lock();
    if (!runner_answers())
        abandon_backstores(dir);
    AUTO_GLOB groups = configfs_matching(LIO "/*/*/tpgt_*");
    for (size_t i = 0; i < groups.gl_pathc; i++)
        clear_group(&changes, dir, groups.gl_pathv[i]);
    remove_backstores(&changes, dir);
    close_fd(&lock);
    return !changes.failed;
}
