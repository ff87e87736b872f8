/* Turns a request's path and body into the words and options of a command. */
#include "internal.h"

static bool add_word(json_t *words, char *segment, struct error *error)
{
    size_t length = MHD_http_unescape(segment);
    json_t *word = length > 0 && strlen(segment) == length ? json_string(segment) : NULL;
    return (word && json_array_append_new(words, word) == 0) ||
           FAIL_USAGE(error, "each word of the path must be UTF-8 text, and not empty");
}

/* A key may have '_' in place of '-', as in the settings. */
static bool add_option(json_t *options, const char *key, const json_t *value, struct error *error)
{
    AUTO_FREE char *name = xstrdup(key);
    for (char *at = name; (at = strchr(at, '_'));)
        *at = '-';
    if (json_is_string(value))
        json_object_set_new(options, name, json_string(json_string_value(value)));
    else if (json_is_integer(value))
        json_object_set_new(options, name,
                            json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value)));
    else if (json_is_boolean(value))
        json_object_set_new(options, name, json_boolean(json_is_true(value)));
    else if (!json_is_null(value))
        return FAIL_USAGE(
            error, "the option \"%.40s\" must be a string, a whole number, true or false", key);
    return true;
}

bool http_parse(const char *path, const char *body, size_t size, struct http_command *command,
                struct error *error)
{
    AUTO_FREE char *copy = xstrdup(path);
    command->words = json_array();
    command->options = json_object();
    for (char *rest = copy; rest;)
        if (!add_word(command->words, strsep(&rest, "/"), error))
            return false;

    json_error_t syntax;
    json_auto_t *object =
        size > 0 ? json_loadb(body, size, JSON_REJECT_DUPLICATES, &syntax) : json_object();
    if (!json_is_object(object))
        return FAIL_USAGE(error, "the body must be a JSON object of options%s%s",
                          object ? "" : ": ", object ? "" : syntax.text);
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value)
        if (!add_option(command->options, key, value, error))
            return false;
    return true;
}
