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

/* The captured replies of the changer, and then those of its drives. A device that wasn't read has
 * NULL. */
struct captured_devices {
    struct captured_replies **list;
    size_t count;
};

#define AUTO_CAPTURED_DEVICES                                                                      \
    __attribute__((cleanup(captured_devices_free))) struct captured_devices

static struct captured_devices captured_devices_for(const struct invocation *call)
{
    size_t count = json_array_size(call->words);
    return (struct captured_devices){xcalloc(count, sizeof(struct captured_replies *)), count};
}

static void captured_devices_free(const struct captured_devices *devices)
{
    for (size_t i = 0; i < devices->count; i++)
        replies_free(devices->list[i]);
    free(devices->list);
}

/* Captures a device's replies, and reports any that are missing. The command then does the rest of
 * its work, but exits with a failure. */
static struct captured_replies *capture_device(struct invocation *call, const struct port *port,
                                               bool changer)
{
    struct captured_replies *replies =
        replies_capture(port, changer ? DEVICE_CHANGER : DEVICE_TAPE, &call->error);
    if (replies)
        replies_report(replies, stderr);
    if (replies && !replies_is_whole(replies))
        call->status = FAILED;
    return replies;
}

static bool read_devices(struct invocation *call, const struct captured_devices *devices)
{
    for (size_t i = 0; i < devices->count; i++) {
        struct port port;
        if (!port_open(&port, call_word(call, i), &call->error))
            return false;
        AUTO_CLOSE int fd = port.fd;
        if (!(devices->list[i] = capture_device(call, &port, i == 0)))
            return false;
    }
    return true;
}

bool run_profile_capture(struct invocation *call)
{
    AUTO_CAPTURED_DEVICES devices = captured_devices_for(call);
    if (!read_devices(call, &devices))
        return false;
    AUTO_FREE char *settings =
        capture_settings(devices.list[0], devices.list + 1, devices.count - 1, &call->error);
    if (settings)
        fputs(settings, stdout);
    return settings != NULL;
}

/* Captures the replies of the library that the settings describe. It runs in a temporary directory,
 * where nothing else can reach it. `numbers` has the drives to read; those that the settings don't
 * have are skipped. */
static bool read_settings(struct invocation *call, struct config *config, const unsigned *numbers,
                          const struct captured_devices *emulated)
{
    const struct library_settings *library = &config->library;
    struct error *error = &call->error;
    AUTO_FREE char *dir = temporary_dir(error);
    config->sync = SYNC_NEVER;
    struct daemon *daemon = dir ? daemon_open(config, dir, DAEMON_START, error) : NULL;
    struct nexus *nexus =
        daemon ? target_attach(daemon_target(daemon), TRANSPORT_RUN, "compare", true, error) : NULL;
    bool good = nexus != NULL;
    for (size_t i = 0; good && i < emulated->count; i++) {
        if (i > 0 && numbers[i - 1] >= library->count[ELEMENT_DRIVE])
            continue;
        struct port port = port_in_process(
            nexus, i ? lun_of_drive(library->changer_lun, numbers[i - 1]) : library->changer_lun);
        good = (emulated->list[i] = capture_device(call, &port, i == 0)) != NULL;
    }
    daemon_close(daemon);
    if (dir)
        remove_tree(dir);
    return good;
}

static void copy_serials(const struct captured_devices *devices, const unsigned *numbers,
                         struct library_settings *library)
{
    for (size_t i = 1; !library->overrides.serial[0] && i < devices->count; i++)
        if (numbers[i - 1] < library->count[ELEMENT_DRIVE])
            capture_copy_drive_serial(devices->list[i], &library->drives[numbers[i - 1]].overrides);
    capture_copy_serials(devices->list[0], library);
}

static size_t print_differences(const struct invocation *call,
                                const struct captured_devices *devices,
                                const struct captured_devices *emulated, const unsigned *numbers)
{
    size_t count = capture_compare(devices->list[0], emulated->list[0], "", stdout);
    for (size_t i = 1; i < devices->count; i++) {
        AUTO_FREE char *prefix = xprintf("%s (drive %u)%s", call_word(call, i), numbers[i - 1],
                                         emulated->list[i] ? ", " : "");
        text_make_printable(prefix);
        if (emulated->list[i]) {
            count += capture_compare(devices->list[i], emulated->list[i], prefix, stdout);
        } else {
            printf("%s: device yes, settings no\n", prefix);
            count++;
        }
    }
    return count;
}

static bool compare(struct invocation *call, struct config *config)
{
    AUTO_CAPTURED_DEVICES devices = captured_devices_for(call);
    AUTO_CAPTURED_DEVICES emulated = captured_devices_for(call);
    AUTO_FREE unsigned *numbers = xcalloc(devices.count, sizeof *numbers);
    if (!read_devices(call, &devices) ||
        !capture_number_drives(devices.list[0], devices.list + 1, devices.count - 1,
                               &config->library, numbers, &call->error))
        return false;
    copy_serials(&devices, numbers, &config->library);
    if (!read_settings(call, config, numbers, &emulated))
        return false;
    if (print_differences(call, &devices, &emulated, numbers) > 0)
        call->status = FAILED;
    else if (call->status == DONE)
        puts("The device and the settings answer alike.");
    else
        puts("Nothing that was read differs, but some answers are missing.");
    return true;
}

bool run_profile_compare(struct invocation *call)
{
    struct config *config = call_settings(call);
    bool good = config && compare(call, config);
    config_free(config);
    return good;
}
