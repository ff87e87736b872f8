/* `vsmc lio` and `vsmc doctor`. */
#include "cli.h"

#include "vsmc/link.h"
#include "vsmc/lio.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <unistd.h>

static bool need_root(struct invocation *call)
{
    return geteuid() == 0 ||
           FAIL(&call->error, "LIO needs root; `vsmc run` and `vsmc serve --iscsi` don't");
}

/* The state directory's real path, which identifies the library's exports. The result must be the
 * same after the directory has been removed, so that they can still be unexported. */
static char *real_dir_of(const struct invocation *call)
{
    AUTO_FREE char *named = call_state_dir(call);
    AUTO_FREE char *copy = xstrdup(named);
    char *real = realpath(named, NULL);
    if (real)
        return real;
    AUTO_FREE char *parent = realpath(dirname(copy), NULL);
    return parent ? xprintf("%s/%s", parent[1] ? parent : "", basename(named)) : xstrdup(named);
}

static bool copy_option(struct invocation *call, const char *name, char *out, size_t size)
{
    return !call_option(call, name) || text_format(out, size, "%s", call_option(call, name)) ||
           FAIL_USAGE(&call->error, "--%s is too long", name);
}

static bool export_from_options(struct invocation *call, struct lio_export *export)
{
    const char *fabric =
        call_option(call, "fabric") ? call_option(call, "fabric") : call->row->request;
    json_t *initiators = json_object_get(call->options, "initiator");
    uint64_t hosts = 0;
    export->fabric = call_option(call, "fabric") ? FABRIC_FC : 0;
    while (fabric_name(export->fabric) && strcmp(fabric_name(export->fabric), fabric) != 0)
        export->fabric++;
    if (!fabric_name(export->fabric))
        return FAIL_USAGE(&call->error, "--fabric %.40s: use fc, qla2xxx or efct", fabric);
    if (call_option(call, "hosts") &&
        (!parse_number(call_option(call, "hosts"), EXPORT_HOSTS_MAX, &hosts) || hosts == 0))
        return FAIL_USAGE(&call->error, "--hosts %.40s: use 1 to %d", call_option(call, "hosts"),
                          EXPORT_HOSTS_MAX);
    export->hosts = (unsigned)hosts;
    for (size_t i = 0; i < json_array_size(initiators); i++)
        names_add(&export->initiators, json_string_value(json_array_get(initiators, i)));
    return copy_option(call, "portal", export->portal, sizeof export->portal) &&
           copy_option(call, "name", export->name, sizeof export->name) &&
           copy_option(call, "wwpn", export->wwpn, sizeof export->wwpn) &&
           export_check(export, &call->error);
}

static bool export_all(struct invocation *call, const struct config *config,
                       const struct lio_export *exports, unsigned count)
{
    if (count == 0)
        return call_option(call, "config") ||
               FAIL_USAGE(&call->error, "name the settings with -c FILE");
    AUTO_STATUS_SUMMARY summary = {0};
    if (!need_root(call) || !summary_fetch(call, &summary))
        return false;
    AUTO_FREE char *dir = real_dir_of(call);
    unsigned luns = 1 + (unsigned)json_array_size(json_object_get(summary.rest, "drives"));
    return lio_export(dir, luns, exports, count, &config->iscsi, &call->error);
}

bool run_lio_export(struct invocation *call)
{
    struct lio_export export = {0};
    struct config *config = call_settings(call);
    bool done = false;
    if (config && call->row->request)
        done = export_from_options(call, &export) && export_all(call, config, &export, 1);
    else if (config)
        done = export_all(call, config, config->exports, config->export_count);
    names_free(&export.initiators);
    config_free(config);
    return done;
}

/* This needs no library, and not even its directory. */
bool run_lio_unexport(struct invocation *call)
{
    AUTO_FREE char *dir = real_dir_of(call);
    return need_root(call) && lio_unexport(dir, &call->error);
}

bool run_doctor(struct invocation *call)
{
    struct finding findings[FINDINGS_MAX + 1];
    unsigned count = lio_examine(findings);
    AUTO_FREE char *dir = call_state_dir(call);
    struct finding *daemon = &findings[count++];
    *daemon = (struct finding){"daemon", dir_is_served(dir), true};
    if (daemon->good)
        TEXT_APPEND(daemon->text, "answers on %s/" LINK_SOCKET, dir);
    else
        TEXT_APPEND(daemon->text,
                    "no answer on %s/" LINK_SOCKET
                    " (%s); run `vsmc serve`, or name its directory with -d",
                    dir, strerror(errno));
    text_make_printable(daemon->text);
    unsigned problems = 0;
    for (const struct finding *finding = findings; finding < findings + count; finding++) {
        if (finding->good)
            paint(GREEN, "ok   ");
        else
            paint(finding->needed ? RED : YELLOW, finding->needed ? "FAIL " : "note ");
        printf("%-17s %s\n", finding->subject, finding->text);
        problems += !finding->good && finding->needed;
    }
    fflush(stdout);
    return problems == 0 || FAIL(&call->error, "%u of the things that LIO needs %s missing",
                                 problems, problems == 1 ? "is" : "are");
}
