/* `vsmc profile`. */
#include "cli.h"

#include "vsmc/capture.h"
#include "vsmc/daemon.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static json_t *describe(const struct device_model *model)
{
    return json_pack("{s:s, s:s, s:s, s:s}", "name", model->name, "vendor", model->vendor,
                     "product", model->product, "summary", model->summary);
}

static void print_table(const char *heading, json_t *list)
{
    paint(BOLD, "%-15s%-9s%-18s%s\n", heading, "VENDOR", "PRODUCT", "STANDS FOR");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *row = json_array_get(list, i);
        printf("%-15s%-9s%-18s%s\n", text_of(row, "name"), text_of(row, "vendor"),
               text_of(row, "product"), text_of(row, "summary"));
    }
}

bool run_profile_list(struct invocation *call)
{
    json_auto_t *all = json_pack("{s:[], s:[]}", "profiles", "drive_models");
    json_t *profiles = json_object_get(all, "profiles");
    json_t *models = json_object_get(all, "drive_models");
    for (size_t i = 0; profile_at(i); i++)
        json_array_append_new(profiles, describe(&profile_at(i)->device));
    for (size_t i = 0; drive_model_at(i); i++)
        json_array_append_new(models, describe(&drive_model_at(i)->device));
    if (call_option(call, "json")) {
        json_dumpf(all, stdout, JSON_INDENT(2));
        putchar('\n');
        return true;
    }
    print_table("PROFILE", profiles);
    putchar('\n');
    print_table("DRIVE MODEL", models);
    return true;
}

bool run_profile_show(struct invocation *call)
{
    const char *text = builtin_text(call_word(call, 0));
    if (!text)
        return FAIL_USAGE(
            &call->error,
            "there is no profile or drive model \"%.40s\"; `vsmc profile list` names them",
            call_word(call, 0));
    fputs(text, stdout);
    return true;
}

static struct captured_replies *replies_of(const char *path, enum device_type type,
                                           struct error *error)
{
    struct port port;
    if (!port_open(&port, path, error))
        return NULL;
    AUTO_CLOSE int fd = port.fd;
    return replies_capture(&port, type, error);
}

bool run_profile_capture(struct invocation *call)
{
    size_t count = json_array_size(call->words);
    size_t taken = 0;
    AUTO_FREE struct captured_replies **portraits =
        xcalloc(count, sizeof(struct captured_replies *));
    while (taken < count &&
           (portraits[taken] = replies_of(call_word(call, taken),
                                          taken ? DEVICE_TAPE : DEVICE_CHANGER, &call->error)))
        taken++;
    AUTO_FREE char *settings =
        taken == count ? capture_settings(portraits[0], portraits + 1, count - 1, &call->error)
                       : NULL;
    while (taken > 0)
        replies_free(portraits[--taken]);
    if (settings)
        fputs(settings, stdout);
    return settings != NULL;
}

/* Starts the library in a directory of its own, which nothing else can reach. */
static struct captured_replies *replies_of_settings(struct config *config, struct error *error)
{
    AUTO_FREE char *dir = temporary_dir(error);
    config->sync = SYNC_NEVER;
    struct daemon *daemon = dir ? daemon_open(config, dir, DAEMON_START, error) : NULL;
    struct nexus *nexus =
        daemon ? target_attach(daemon_target(daemon), TRANSPORT_RUN, "compare", true, error) : NULL;
    struct port port = port_in_process(nexus, config->library.changer_lun);
    struct captured_replies *replies = nexus ? replies_capture(&port, DEVICE_CHANGER, error) : NULL;
    daemon_close(daemon);
    if (dir)
        remove_tree(dir);
    return replies;
}

bool run_profile_compare(struct invocation *call)
{
    struct config *config = call_settings(call);
    struct captured_replies *device =
        config ? replies_of(call_word(call, 0), DEVICE_CHANGER, &call->error) : NULL;
    if (device)
        capture_copy_serials(device, &config->library);
    struct captured_replies *settings = device ? replies_of_settings(config, &call->error) : NULL;
    bool good = settings != NULL;
    if (good && capture_compare(device, settings, "", stdout) > 0)
        call->status = FAILED;
    else if (good)
        puts("The device and the settings answer alike.");
    replies_free(device);
    replies_free(settings);
    config_free(config);
    return good;
}
