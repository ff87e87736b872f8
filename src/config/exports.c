/* Reads and checks an LIO export, from the command line or the `exports` list. */
#include "internal.h"

#include <ctype.h>
#include <netinet/in.h>
#include <stdlib.h>

const char *fabric_name(size_t index)
{
    static const char *const names[] = {"loopback", "iscsi", "fc", "qla2xxx", "efct"};
    return index < COUNT(names) ? names[index] : NULL;
}

/* Rewrites a WWPN as eight hex bytes with colons. It accepts sysfs's prefix "0x" and targetcli's
 * prefix "naa." too. */
static bool normalize_wwpn(const char *text, char out[32], struct error *error)
{
    const char *at = text + (text_starts(text, "0x") ? 2 : 0) + (text_starts(text, "naa.") ? 4 : 0);
    char wwpn[32] = "";
    for (int i = 0; i < 8 && hex_digit(at[0]) >= 0 && hex_digit(at[1]) >= 0; i++) {
        TEXT_APPEND(wwpn, "%s%02x", i ? ":" : "", hex_digit(at[0]) * 16 + hex_digit(at[1]));
        at += i < 7 && at[2] == ':' ? 3 : 2;
    }
    if (*at || strlen(wwpn) != 23)
        return FAIL_USAGE(
            error, "\"%.64s\" is not a WWPN: give 16 hex digits, such as 21:00:00:24:ff:01:02:03",
            text);
    return text_format(out, 32, "%s", wwpn);
}

static bool check_initiators(struct lio_export *export, struct error *error)
{
    struct names *names = &export->initiators;
    if (names->count == 0 || names->count > EXPORT_HOSTS_MAX)
        return FAIL_USAGE(error, "give 1 to %d initiators", EXPORT_HOSTS_MAX);
    for (unsigned i = 0; i < names->count; i++) {
        char wwpn[32];
        if (export->fabric == FABRIC_ISCSI ? !iscsi_name_check(names->list[i], error)
                                           : !normalize_wwpn(names->list[i], wwpn, error))
            return false;
        if (export->fabric != FABRIC_ISCSI) {
            free(names->list[i]);
            names->list[i] = xstrdup(wwpn);
        }
    }
    return true;
}

static bool check_portal(struct lio_export *export, struct error *error)
{
    struct sockaddr_storage address;
    if (!export->portal[0])
        return FAIL_USAGE(error, "an iSCSI export needs a portal, such as 192.0.2.1:3260");
    if (!address_parse(export->portal, &address, error) ||
        (export->name[0] && !iscsi_name_check(export->name, error)))
        return false;
    address_format(&address, export->portal);
    return strcmp(strrchr(export->portal, ':'), ":0") != 0 ||
           FAIL_USAGE(error, "LIO can't pick a free port: name one");
}

bool export_check(struct lio_export *export, struct error *error)
{
    bool iscsi = export->fabric == FABRIC_ISCSI;
    bool loopback = export->fabric == FABRIC_LOOPBACK;
    if ((!iscsi && (export->portal[0] || export->name[0])) ||
        ((iscsi || loopback) && export->wwpn[0]) ||
        (loopback ? export->initiators.count > 0 : export->hosts > 0))
        return FAIL_USAGE(error,
                          "loopback takes only hosts; iscsi takes portal, name and initiators; the "
                          "others take wwpn and initiators");
    if (loopback) {
        export->hosts = MAX(export->hosts, 1);
        return true;
    }
    if (!iscsi && !export->wwpn[0])
        return FAIL_USAGE(error, "an FC export needs the WWPN of the target's port");
    return (iscsi ? check_portal(export, error)
                  : normalize_wwpn(export->wwpn, export->wwpn, error)) &&
           check_initiators(export, error);
}

// clang-format off
#define AT(field) offsetof(struct lio_export, field)
static const struct key keys[] = {
    {"fabric", KEY_CHOICE, AT(fabric), 0, 0, fabric_name},
    {"hosts", KEY_NUMBER, AT(hosts), 1, EXPORT_HOSTS_MAX},
    {"portal", KEY_TEXT, AT(portal), 1, ADDRESS_TEXT_SIZE - 1},
    {"name", KEY_TEXT, AT(name), 1, ISCSI_NAME_SIZE - 1},
    {"wwpn", KEY_TEXT, AT(wwpn), 1, 31},
    {"initiators", KEY_NAMES, AT(initiators), 0, EXPORT_HOSTS_MAX},
};
// clang-format on

bool read_export(struct tree *tree, const config_setting_t *entry, struct config *config)
{
    enum { EXPORTS_MAX = 256 };
    if (config->export_count == EXPORTS_MAX)
        return tree_fail(tree, entry, "use at most %d exports", EXPORTS_MAX);
    config->exports = xrealloc(config->exports, config->export_count + 1, sizeof *config->exports);
    struct lio_export *export = &config->exports[config->export_count++];
    struct error cause;
    *export = (struct lio_export){.fabric = UNSET};
    if (!keys_read(tree, entry, NULL, keys, COUNT(keys), export))
        return false;
    if (export->fabric == UNSET)
        return tree_fail(tree, entry, "it needs a fabric: loopback, iscsi, fc, qla2xxx or efct");
    return export_check(export, &cause) || tree_fail(tree, entry, "%.400s", cause.text);
}
