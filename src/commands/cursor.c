/* Finds where each JSON value ends. It checks nothing else. */
#include "vsmc/cursor.h"

#include <string.h>

struct span span_of(const char *text)
{
    struct span rest = {text, text + strlen(text)};
    struct span value;
    return span_next(&rest, &value) ? value : rest;
}

struct span span_inside(struct span value)
{
    bool bracketed = value.end - value.at >= 2 && (*value.at == '[' || *value.at == '{');
    return bracketed ? (struct span){value.at + 1, value.end - 1}
                     : (struct span){value.end, value.end};
}

static bool separates(char c)
{
    return c == ' ' || c == ',' || c == ':' || c == '\n';
}

static const char *after_string(const char *at, const char *end)
{
    for (at++; at < end && *at != '"'; at++)
        at += *at == '\\' && at + 1 < end;
    return at + (at < end);
}

bool span_next(struct span *rest, struct span *value)
{
    const char *at = rest->at;
    while (at < rest->end && separates(*at))
        at++;
    value->at = at;
    for (size_t depth = 0; at < rest->end && (depth > 0 || !separates(*at));) {
        if (*at == '"') {
            at = after_string(at, rest->end);
            continue;
        }
        depth += *at == '[' || *at == '{';
        depth -= depth > 0 && (*at == ']' || *at == '}');
        at++;
    }
    rest->at = value->end = at;
    return value->at < value->end;
}

bool span_is(struct span value, const char *text)
{
    size_t length = strlen(text);
    return (size_t)(value.end - value.at) == length + 2 && *value.at == '"' &&
           memcmp(value.at + 1, text, length) == 0;
}

void span_copy(struct span value, char *out, size_t size)
{
    size_t length = 0;
    if (value.end - value.at >= 2 && *value.at == '"') {
        length = MIN((size_t)(value.end - value.at) - 2, size - 1);
        memcpy(out, value.at + 1, length);
    }
    out[length] = '\0';
}

uint64_t span_number(struct span value)
{
    uint64_t number = 0;
    for (; value.at < value.end && *value.at >= '0' && *value.at <= '9'; value.at++)
        number = 10 * number + (uint64_t)(*value.at - '0');
    return number;
}

bool span_is_true(struct span value)
{
    return value.at < value.end && *value.at == 't';
}
