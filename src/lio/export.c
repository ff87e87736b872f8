/* Builds an export: a portal group, and in it each host's own backstores behind that host's ACL. */
#include "internal.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

struct plan {
    struct change_set changes;
    const char *dir;
    unsigned lun_count;
    const struct chap *chap;
    char group[LIO_PATH_SIZE];
    bool new_devices; /* a loopback export has given this machine new SCSI devices */
};

/* Whether a LUN's folder links to `target`. */
static bool links_to(const char *folder, const char *target)
{
    AUTO_GLOB entries = configfs_matching("%s/*", folder);
    for (size_t i = 0; i < entries.gl_pathc; i++) {
        AUTO_FREE char *real = realpath(entries.gl_pathv[i], NULL);
        if (real && strcmp(real, target) == 0)
            return true;
    }
    return false;
}

/* Creates a LUN that links to `target`, and returns whether it is new. A LUN of that number that
 * links elsewhere is an error. */
static bool make_lun(struct plan *plan, const char *parent, unsigned number, const char *target,
                     char path[LIO_PATH_SIZE])
{
    bool fresh = configfs_make(&plan->changes, path, "%s/lun_%u", parent, number);
    AUTO_FREE char *link = xprintf("%s/vsmc", path);
    if (fresh)
        configfs_link(&plan->changes, target, link);
    else if (!plan->changes.failed && !links_to(path, target))
        changes_refuse(&plan->changes, "%s is taken by something that isn't this library's", path);
    return fresh;
}

/* Finds or creates the portal group's LUN for a backstore. Hosts see only the LUN numbers of their
 * ACLs, so any free number will do. */
static void add_to_group(struct plan *plan, const char *backstore, char path[LIO_PATH_SIZE])
{
    AUTO_FREE char *parent = xprintf("%s/lun", plan->group);
    AUTO_GLOB luns = configfs_matching("%s/lun_*", parent);
    for (size_t i = 0; i < luns.gl_pathc; i++) {
        AUTO_FREE char *link = xprintf("%s/vsmc", luns.gl_pathv[i]);
        AUTO_FREE char *real = realpath(link, NULL);
        if (real && strcmp(real, backstore) == 0 &&
            text_format(path, LIO_PATH_SIZE, "%s", luns.gl_pathv[i]))
            return;
    }
    unsigned number = 0;
    while (text_format(path, LIO_PATH_SIZE, "%s/lun_%u", parent, number) && access(path, F_OK) == 0)
        number++;
    make_lun(plan, parent, number, backstore, path);
}

/* Creates a portal group or an ACL. One that exists with no LUNs is refused: someone else made it,
 * and unexport, which removes whatever it leaves empty, would delete it. */
static void make_container(struct plan *plan, char path[LIO_PATH_SIZE], const char *parent,
                           const char *name, const char *luns)
{
    if (!configfs_make(&plan->changes, path, "%s/%s", parent, name) && !plan->changes.failed &&
        !configfs_any(path, luns))
        changes_refuse(&plan->changes, "%s exists, and isn't this library's; remove it first",
                       path);
}

static bool is_our_group(const char *dir, const char *group)
{
    AUTO_FREE char *first = xprintf("%s/lun/lun_0/vsmc", group);
    return is_our_backstore(dir, first);
}

static void make_group(struct plan *plan, const char *fabric, const char *name)
{
    char fabric_path[LIO_PATH_SIZE];
    char port[LIO_PATH_SIZE];
    configfs_make(&plan->changes, fabric_path, LIO "/%s", fabric);
    configfs_make(&plan->changes, port, "%s/%s", fabric_path, name);
    make_container(plan, plan->group, port, "tpgt_1", "lun/lun_*");
}

static void add_initiator(struct plan *plan, const char *name, const struct chap *chap)
{
    AUTO_FREE char *acls = xprintf("%s/acls", plan->group);
    char acl[LIO_PATH_SIZE];
    char backstore[LIO_PATH_SIZE];
    char in_group[LIO_PATH_SIZE];
    char mapped[LIO_PATH_SIZE];
    text_format(acl, sizeof acl, "%s/%s", acls, name);
    bool ours_already = configfs_any(acl, "lun_0/vsmc");
    make_container(plan, acl, acls, name, "lun_*");
    if (chap && chap->user[0] && (ours_already || !configfs_any(acl, "lun_*"))) {
        configfs_set(&plan->changes, acl, "auth/userid", chap->user);
        configfs_set(&plan->changes, acl, "auth/password", chap->secret);
        configfs_set(&plan->changes, acl, "auth/userid_mutual",
                     chap->mutual_user[0] ? chap->mutual_user : "NULL");
        configfs_set(&plan->changes, acl, "auth/password_mutual",
                     chap->mutual_user[0] ? chap->mutual_secret : "NULL");
    }
    for (unsigned lun = 0; lun < plan->lun_count && !plan->changes.failed; lun++) {
        make_backstore(&plan->changes, plan->dir, name, lun, backstore);
        add_to_group(plan, backstore, in_group);
        make_lun(plan, acl, lun, in_group, mapped);
    }
}

/* Enables the portal group if it is ours. Someone else's stays disabled, because enabling it would
 * expose their LUNs along with ours. */
static void enable_group(struct plan *plan)
{
    char enabled[8]; /* tcm_fc has no `enable` attribute */
    if (is_our_group(plan->dir, plan->group) &&
        configfs_get(plan->group, "enable", enabled, sizeof enabled) && enabled[0] == '0')
        configfs_set(&plan->changes, plan->group, "enable", "1");
}

static void export_loopback(struct plan *plan, unsigned host)
{
    AUTO_FREE char *target = xprintf("naa.3%08x0000%03x", lio_name_hash(plan->dir), host);
    AUTO_FREE char *initiator = xprintf("naa.3%08x0001%03x", lio_name_hash(plan->dir), host);
    AUTO_FREE char *name = xprintf("loop%u", host);
    char nexus[64];
    char backstore[LIO_PATH_SIZE];
    char path[LIO_PATH_SIZE];
    make_group(plan, "loopback", target);
    if (!configfs_get(plan->group, "nexus", nexus, sizeof nexus))
        configfs_set(&plan->changes, plan->group, "nexus", initiator);
    AUTO_FREE char *luns = xprintf("%s/lun", plan->group);
    unsigned added = 0;
    for (unsigned lun = 0; lun < plan->lun_count && !plan->changes.failed; lun++) {
        make_backstore(&plan->changes, plan->dir, name, lun, backstore);
        added += make_lun(plan, luns, lun, backstore, path);
        loopback_check(&plan->changes, plan->group, name, lun);
    }
    plan->new_devices |= added > 0;
    if (added > 0 && !plan->changes.failed)
        loopback_settle(plan->group, added == plan->lun_count);
}

/* Portals and authentication belong to the whole group, so an iSCSI target is never shared. */
static void check_iscsi_target(struct plan *plan, const char *name)
{
    AUTO_FREE char *group = xprintf(LIO "/iscsi/%s/tpgt_1", name);
    char required[8];
    if (!configfs_any(LIO "/iscsi", name))
        return;
    if (!is_our_group(plan->dir, group))
        changes_refuse(&plan->changes,
                       "LIO has a target %s that isn't this library's; give another with --name",
                       name);
    else if (configfs_get(group, "attrib/authentication", required, sizeof required) &&
             (required[0] == '1') != (plan->chap->user[0] != 0))
        changes_refuse(&plan->changes,
                       "%s is exported %s CHAP; give the same settings, or unexport it first", name,
                       required[0] == '1' ? "with" : "without");
}

/* LIO says "Invalid argument" whatever is wrong with an address, so after a failure this binds the
 * address itself to learn the cause. */
static void make_portal(struct plan *plan, const char *portal)
{
    char path[LIO_PATH_SIZE];
    struct sockaddr_storage address;
    struct error ignored;
    if (plan->changes.failed)
        return;
    configfs_make(&plan->changes, path, "%s/np/%s", plan->group, portal);
    if (!plan->changes.failed || !address_parse(portal, &address, &ignored))
        return;
    AUTO_CLOSE int fd = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0)
        error_set(plan->changes.error, FAILED, "LIO can't listen on %s: %s", portal,
                  strerror(errno));
}

static void export_one(struct plan *plan, const struct lio_export *export, const char *default_name)
{
    bool iscsi = export->fabric == FABRIC_ISCSI;
    const char *name = export->name[0] ? export->name : default_name;
    for (unsigned host = 0; host < export->hosts; host++)
        export_loopback(plan, host);
    if (export->fabric == FABRIC_LOOPBACK)
        return;
    if (iscsi)
        check_iscsi_target(plan, name);
    make_group(plan, fabric_name(export->fabric), iscsi ? name : export->wwpn);
    if (iscsi) {
        configfs_set(&plan->changes, plan->group, "attrib/authentication",
                     plan->chap->user[0] ? "1" : "0");
        make_portal(plan, export->portal);
    }
    for (unsigned i = 0; i < export->initiators.count; i++)
        add_initiator(plan, export->initiators.list[i], iscsi ? plan->chap : NULL);
    enable_group(plan);
}

bool lio_export(const char *dir, unsigned lun_count, const struct lio_export *exports,
                unsigned count, const struct portal_settings *iscsi, struct error *error)
{
    struct plan plan = {{error}, dir, lun_count, &iscsi->chap};
    for (unsigned i = 0; i < count; i++)
        if (!system_prepare(exports[i].fabric, error))
            return false;
    int lock = configfs_lock();
    sigset_t all;
    sigset_t before;
    /* Block signals, because unexport couldn't tell a half-made export from someone else's. */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    for (unsigned i = 0; i < count; i++)
        export_one(&plan, &exports[i], iscsi->name);
    if (plan.changes.failed)
        changes_take_back(&plan.changes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    close_fd(&lock);
    names_free(&plan.changes.made);
    if (plan.new_devices && !plan.changes.failed)
        system_await_udev();
    return !plan.changes.failed;
}
