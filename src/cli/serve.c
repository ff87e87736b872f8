/* `vsmc serve`. */
#include "server.h"

#include <errno.h>
#include <unistd.h>

static bool take_address(struct invocation *call, const char *option,
                         char listen[ADDRESS_TEXT_SIZE])
{
    struct sockaddr_storage address;
    if (!call_option(call, option))
        return true;
    if (!address_parse(call_option(call, option), &address, &call->error)) {
        error_prefix(&call->error, "--%s", option);
        return false;
    }
    address_format(&address, listen);
    return true;
}

static bool serve_detached(const struct config *config, const char *dir, struct error *error)
{
    struct server server;
    if (!server_start(config, dir, SERVE_UNTIL_STOPPED, &server, error))
        return false;
    close(server.client_fd);
    close(server.log_copy);
    puts(server.ready);
    return true;
}

bool run_serve(struct invocation *call)
{
    AUTO_FREE char *dir = call_state_dir(call);
    struct config *config = call_settings(call);
    bool served = false;
    if (config && take_address(call, "iscsi", config->iscsi.listen) &&
        take_address(call, "http", config->http_listen)) {
        unsigned tries = 0;
        do
            served = (call_option(call, "detach") ? serve_detached : server_serve)(config, dir,
                                                                                   &call->error);
        while (!served && errno == EWOULDBLOCK && !dir_is_served(dir) &&
               wait_for_directory(&tries));
    }
    config_free(config);
    return served;
}
