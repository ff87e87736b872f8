/* What a command was given. */
#include "../cli/cli.h"

#include <ctype.h>

const char *call_option(const struct invocation *call, const char *option)
{
    return json_string_value(json_object_get(call->options, option));
}

const char *call_word(const struct invocation *call, size_t index)
{
    return json_string_value(json_array_get(call->words, index));
}
