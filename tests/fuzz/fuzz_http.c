/* A request's path, and then its body. Whatever is accepted must be a command of plain strings. */
#include "support/fuzz.h"

#include "vsmc/http.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input body = {data, size};
    struct input first = {data, 0};
    struct http_command command;
    struct error error;
    next_record(&body, &first);
    AUTO_FREE char *path = xprintf("%.*s", (int)first.size, (const char *)first.data);
    if (http_parse(path, (const char *)body.data, body.size, &command, &error)) {
        const char *key;
        size_t index;
        json_t *value;
        json_array_foreach (command.words, index, value)
            if (strlen(json_string_value(value)) != json_string_length(value) ||
                !json_string_length(value))
                broken("word %zu is empty, or has a NUL", index);
        json_object_foreach (command.options, key, value)
            if (!json_is_string(value) && !json_is_boolean(value))
                broken("the option %s is no string", key);
    }
    json_decref(command.words);
    json_decref(command.options);
    return 0;
}
