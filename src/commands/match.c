/* Finds the row that a command's words match. */
#include "internal.h"

#include <ctype.h>

/* Whether `word` is an item in the first `length` characters of `list`. Any character in
 * `separators` ends an item. */
static bool is_among(const char *word, const char *list, size_t length, const char *separators)
{
    for (const char *at = list; at < list + length; at += strcspn(at, separators) + 1)
        if (strcspn(at, separators) == strlen(word) && text_starts(at, word))
            return word[0] != '\0';
    return false;
}

bool row_takes(const struct command_row *row, const char *option)
{
    return is_among(option, row->options, strlen(row->options), " ");
}

/* Whether the first `count` words match `usage`. The words that are arguments are appended to
 * `passed`. If `passed` is NULL, the words need to match only the beginning of `usage`. */
static bool match(const char *usage, json_t *words, size_t count, json_t *passed)
{
    size_t index = 0;
    for (size_t length; *usage; usage += length + (usage[length] == ' ')) {
        length = strcspn(usage, " ");
        bool optional = usage[0] == '[';
        bool anything = isupper((unsigned char)usage[optional]);
        if (index == count)
            return optional || !passed;
        do {
            json_t *word = json_array_get(words, index++);
            if (!anything &&
                !is_among(json_string_value(word), usage + optional, length - optional, "|] "))
                return false;
            if (passed && (anything || memchr(usage, '|', length)))
                json_array_append(passed, word);
        } while (memchr(usage, '.', length) && index < count);
    }
    return index == count;
}

bool row_begins(const struct command_row *row, json_t *words, size_t count)
{
    return match(row->usage, words, count, NULL);
}

static bool explain_usage(struct invocation *call)
{
    const char *first = call_word(call, 0);
    char forms[sizeof call->error.text - 100] = "";
    char nearest[32] = "";
    FOR_EACH_COMMAND (row, call->tables) {
        char name[32];
        text_format(name, sizeof name, "%.*s", (int)strcspn(row->usage, " "), row->usage);
        if (row_begins(row, call->words, 1))
            TEXT_APPEND(forms, "%svsmc %s", forms[0] ? ", or " : "", row->usage);
        if (!nearest[0] || text_distance(first, name) < text_distance(first, nearest))
            TEXT_COPY(nearest, name);
    }
    if (forms[0])
        return FAIL_USAGE(&call->error, "usage: %s; see `vsmc %s --help`", forms, first);
    return FAIL_USAGE(&call->error, "unknown command \"%.40s\"; did you mean %s? See `vsmc --help`",
                      first, nearest);
}

const struct command_row *command_find(command_tables tables, json_t *words, json_t *passed)
{
    FOR_EACH_COMMAND (row, tables) {
        json_array_clear(passed);
        if (match(row->usage, words, json_array_size(words), passed))
            return row;
    }
    return NULL;
}

bool call_find_row(struct invocation *call)
{
    const char *name;
    json_t *value;
    json_auto_t *passed = json_array();
    call->row = command_find(call->tables, call->words, passed);
    if (!call->row)
        return explain_usage(call);
    json_object_foreach (call->options, name, value)
        if (!row_takes(call->row, name))
            return FAIL_USAGE(&call->error, "`vsmc %s` has no option --%s; see its --help",
                              call->row->usage, name);
    json_array_clear(call->words);
    json_array_extend(call->words, passed);
    return true;
}
