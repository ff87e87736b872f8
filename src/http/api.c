/* Runs a command that came over HTTP, using the same table of commands as the command line. */
#include "internal.h"

bool http_takes_get(const char *words)
{
    for (const struct command_row *row = operator_commands; row->usage; row++) {
        AUTO_FREE char *route = xstrdup(row->usage);
        for (char *space = route; (space = strchr(space, ' '));)
            *space = '/';
        bool has_arguments = strpbrk(route, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
        if (strcmp(route, words) == 0 && !has_arguments)
            return row->flags & OVER_HTTP && row->flags & READ_ONLY;
    }
    return false;
}

bool http_command_streams(const struct http *http, const struct http_command *command)
{
    json_auto_t *passed = json_array();
    const struct command_row *row = command_find(http->tables, command->words, passed);
    return row && row->flags & STREAMS;
}

/* Checks an option's type, and gives a flag the command line's form: "true" or absent. */
static bool read_option(struct invocation *call, const struct option_row *row)
{
    const json_t *value = json_object_get(call->options, row->name);
    if (row->value)
        return !json_is_boolean(value) ||
               FAIL_USAGE(&call->error, "the option %s is a string or a number", row->name);
    if (json_is_false(value))
        json_object_del(call->options, row->name);
    else if (json_is_true(value))
        json_object_set_new(call->options, row->name, json_string("true"));
    else if (value && strcmp(call_option(call, row->name), "true") != 0)
        return FAIL_USAGE(&call->error, "the option %s is true or false", row->name);
    return true;
}

static bool check_options(struct invocation *call)
{
    static const char *const local[] = {"dir", "image", "file"};
    FOR_EACH (name, local)
        if (call_option(call, *name))
            return FAIL_USAGE(&call->error, "the option %s works only from the command line",
                              *name);
    for (const struct option_row *row = option_rows; row->name; row++)
        if (!read_option(call, row))
            return false;
    return true;
}

/* A command that has no JSON of its own gives {"output": "..."}. */
static bool run_with_text(struct invocation *call)
{
    FILE *out = call->out;
    AUTO_FREE char *text = NULL;
    size_t size;
    call->out = xmemstream(&text, &size);
    bool done = call->row->run(call);
    fclose(call->out);
    json_auto_t *answer = size > 0 ? json_pack("{s:s}", "output", text) : NULL;
    if (answer)
        json_dumpf(answer, out, 0);
    return done;
}

bool http_perform(const struct http *http, const struct http_command *command, struct error *error)
{
    struct invocation call = {.tables = http->tables,
                              .words = command->words,
                              .options = command->options,
                              .out = command->out,
                              .daemon = http->daemon,
                              .socket = command->socket};
    bool done =
        work_is_wanted(call.socket, &call.error) && call_find_row(&call) && check_options(&call) &&
        (call.row->flags & OVER_HTTP ||
         FAIL_USAGE(&call.error, "`vsmc %s` works only from the command line", call.row->usage));
    if (done && row_takes(call.row, "json")) {
        json_object_set_new(call.options, "json", json_string("true"));
        done = call.row->run(&call);
    } else if (done) {
        done = run_with_text(&call);
    }
    *error = call.error;
    return done;
}
