/* Reads a command's words and options, and finds the state directory and host that it is to use. */
#include "internal.h"

#include <stdlib.h>
#include <unistd.h>

const char *call_option(const struct invocation *call, const char *option)
{
    return json_string_value(json_object_get(call->options, option));
}

const char *call_word(const struct invocation *call, size_t index)
{
    return json_string_value(json_array_get(call->words, index));
}

const char *call_named_dir(const struct invocation *call)
{
    const char *inherited = getenv("VSMC_DIR");
    if (call->daemon)
        return daemon_dir(call->daemon);
    if (call_option(call, "dir"))
        return call_option(call, "dir");
    return inherited && inherited[0] ? inherited : NULL;
}

char *call_state_dir(const struct invocation *call)
{
    const char *state = getenv("XDG_STATE_HOME");
    const char *home = getenv("HOME");
    if (call_named_dir(call) || geteuid() == 0)
        return xstrdup(call_named_dir(call) ? call_named_dir(call) : "/var/lib/vsmc");
    return state && state[0] == '/' ? xprintf("%s/vsmc", state)
                                    : xprintf("%s/.local/state/vsmc", home ? home : "");
}

const char *call_host(const struct invocation *call)
{
    const char *inherited = getenv("VSMC_HOST");
    if (call_option(call, "as"))
        return call_option(call, "as");
    return inherited && inherited[0] && !call->daemon ? inherited : "local";
}
