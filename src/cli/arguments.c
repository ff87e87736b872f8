/* Splits the command line into options and words. */
#include "cli.h"

static const struct option_row *find_option(const char *argument, const char **value)
{
    size_t length = strcspn(argument + 2, "=");
    for (const struct option_row *row = option_rows; row->name; row++) {
        if (argument[1] == '-' && strlen(row->name) == length &&
            text_starts(argument + 2, row->name)) {
            *value = argument[2 + length] ? argument + 3 + length : NULL;
            return row;
        }
        if (argument[1] == row->letter) {
            *value = argument[2] ? argument + 2 : NULL;
            return row;
        }
    }
    return NULL;
}

/* File names need not be UTF-8, so jansson is told not to check. */
static bool take_option(struct invocation *call, char ***arguments)
{
    const char *argument = **arguments;
    const char *value = NULL;
    const struct option_row *row = find_option(argument, &value);
    if (!row)
        return FAIL_USAGE(&call->error, "unknown option %.*s; see --help",
                          (int)MIN(strcspn(argument, "="), 40), argument);
    if (row->value && !value)
        value = *++*arguments;
    if (!row->value != !value)
        return FAIL_USAGE(&call->error, "--%s %s%s", row->name, value ? "takes no value" : "needs ",
                          value ? "" : row->value);
    json_t *text = json_string_nocheck(value ? value : "true");
    if (row->repeats && !json_object_get(call->options, row->name))
        json_object_set_new(call->options, row->name, json_array());
    if (row->repeats)
        json_array_append_new(json_object_get(call->options, row->name), text);
    else
        json_object_set_new(call->options, row->name, text);
    return true;
}

static bool split(char **arguments, struct invocation *call)
{
    for (bool options = true; *arguments; arguments++) {
        const char *first = call_word(call, 0);
        if (options && strcmp(*arguments, "--") == 0) {
            options = false;
        } else if (options && (*arguments)[0] == '-' && (*arguments)[1]) {
            if (!take_option(call, &arguments))
                return false;
        } else {
            json_array_append_new(call->words, json_string_nocheck(*arguments));
            if (first && strcmp(first, "run") == 0) { /* the rest is the program's */
                call->program = arguments;
                break;
            }
        }
    }
    return true;
}

enum parsed parse_arguments(int count, char **arguments, struct invocation *call)
{
    if (count > 0 && !split(arguments + 1, call))
        return PARSE_FAILED;
    const char *first = call_word(call, 0);
    bool help = first && strcmp(first, "help") == 0;
    if (help)
        json_array_remove(call->words, 0);
    if (call_option(call, "version"))
        return WANTS_VERSION;
    if (!first && !call_option(call, "help"))
        call->status = BAD_USAGE;
    if (help || !first || call_option(call, "help")) {
        if (call_word(call, 0) == NULL)
            return WANTS_HELP;
        FOR_EACH_COMMAND (row, call->tables)
            if (row_begins(row, call->words, 1))
                return WANTS_HELP;
    }
    return call_find_row(call) ? PARSED : PARSE_FAILED;
}
