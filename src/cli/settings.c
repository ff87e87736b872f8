/* `vsmc config`. */
#include "cli.h"

#include "vsmc/import.h"

#include <errno.h>
#include <netinet/in.h>

/* Warns if this machine can't listen on an address. It is only a warning, as the settings may be
 * meant for another machine. The test binds port 0, so it doesn't take the port in the settings. */
static void warn_of_foreign_address(const char *listen)
{
    struct sockaddr_storage address;
    struct error checked;
    if (!listen[0] || !address_parse(listen, &address, &checked))
        return;
    ((struct sockaddr_in *)&address)->sin_port = 0;
    AUTO_CLOSE int fd = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0)
        say_line("on this machine a start would fail, as it can't listen on %s: %s", listen,
                 strerror(errno));
}

bool run_config_check(struct invocation *call)
{
    if (call_word(call, 0))
        json_object_set(call->options, "config", json_array_get(call->words, 0));
    if (!call_option(call, "config") && !json_object_get(call->options, "set"))
        return FAIL_USAGE(&call->error, "name the settings to check: `vsmc config check FILE`");
    struct config *config = call_settings(call);
    if (!config || !daemon_rehearse(config, &call->error)) {
        config_free(config);
        return false;
    }
    warn_of_foreign_address(config->iscsi.listen);
    warn_of_foreign_address(config->http_listen);
    const struct library_settings *library = &config->library;
    unsigned cartridges = 0;
    for (unsigned i = 0; i < config->initial_cartridge_count; i++)
        cartridges += config->initial_cartridges[i].count;
    char models[256] = "";
    for (unsigned i = 0; i < library->count[ELEMENT_DRIVE]; i++)
        if (i == 0 || library->drives[i].model != library->drives[i - 1].model)
            TEXT_APPEND(models, "%s%s", i ? ", " : "", library->drives[i].model->device.name);
    printf("ok: profile %s, slots %u, mail slots %u, drives %u (%s), cartridges %u\n",
           library->profile->device.name, library->count[ELEMENT_SLOT],
           library->count[ELEMENT_MAILSLOT], library->count[ELEMENT_DRIVE], models, cartridges);
    config_free(config);
    return true;
}

bool run_config_from_mtx(struct invocation *call)
{
    const char *path = call_word(call, 0);
    AUTO_FREE char *text = text_file_read(path, 16 * MIB, &call->error);
    AUTO_FREE char *settings = text ? settings_from_mtx(path, text, &call->error) : NULL;
    if (settings)
        fputs(settings, stdout);
    return settings != NULL;
}

bool run_config_from_mhvtl(struct invocation *call)
{
    uint64_t number = UNSET;
    if (call_option(call, "library") &&
        !parse_number(call_option(call, "library"), UINT16_MAX, &number))
        return FAIL_USAGE(&call->error,
                          "--library takes the number that follows \"Library:\" in device.conf");
    AUTO_FREE char *settings =
        settings_from_mhvtl(call_word(call, 0), (unsigned)number, &call->error);
    if (settings)
        fputs(settings, stdout);
    return settings != NULL;
}
