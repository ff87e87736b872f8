/* Decodes a request that has reached the library, and runs its row's handler. */
#include "internal.h"

bool command_answer(void *daemon, const char *text, size_t size, int socket, int file, FILE *out,
                    struct error *error)
{
    json_error_t syntax;
    json_auto_t *json = json_loadb(text, size, 0, &syntax);
    const char *name = json_string_value(json_object_get(json, "do"));
    if (!name)
        return FAIL_USAGE(error, "bad request: %s", json ? "it has no \"do\"" : syntax.text);
    const struct command_row *row = command_of_request(name);
    if (!row)
        return FAIL_USAGE(
            error, "the running library (version " VSMC_VERSION ") doesn't know \"%.40s\"", name);
    struct request_arguments arguments = {json_object_get(json, "words"),
                                          json_object_get(json, "options"), socket, file, out};
    return daemon_handle(daemon, row->handle, &arguments, error);
}
