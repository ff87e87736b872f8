/* Checks settings before libconfig parses them, to work around its weaknesses. libconfig silently
 * wraps a number at 32 bits unless the number ends in L, ignores the rest of a file after an
 * unclosed comment or string, and would read any file that @include names. Its time grows with the
 * square of a group's size or a token's length, and each value takes over 100 bytes, so this file
 * limits those. */
#include "internal.h"

#include <ctype.h>

#define WORD "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.*-"

enum { SAFE_DIGITS = 9, GROUP_KEYS_MAX = 64, VALUES_MAX = 330000, TOKEN_MAX = 65536 };

#define TEXT_MAX (8 * MIB)

struct precheck {
    const char *path;
    struct error *error;
    unsigned line, depth, values;
    size_t text;
    struct hint *hint;
    char previous; /* the first character of the token before this one */
    unsigned previous_line;
    struct {
        bool is_list;
        unsigned keys;
    } levels[DEPTH_MAX + 1];
};

static bool is_comment(const char *at)
{
    return *at == '#' || (at[0] == '/' && (at[1] == '/' || at[1] == '*'));
}

/* Returns the length of the token, comment or white space at `at`, or 0 if it is never closed. */
static size_t token_length(const char *at)
{
    const char *end = at + 1;
    if (at[0] == '/' && at[1] == '*')
        return (end = strstr(at + 2, "*/")) ? (size_t)(end + 2 - at) : 0;
    if (is_comment(at))
        return strcspn(at, "\n");
    if (isspace((unsigned char)*at))
        return strspn(at, " \t\n\v\f\r");
    if (*at != '"')
        return isalnum((unsigned char)*at) || *at == '.' || *at == '*' ? strspn(at, WORD) : 1;
    while (*end && *end != '"')
        end += end[0] == '\\' && end[1] ? 2 : 1;
    return *end ? (size_t)(end + 1 - at) : 0;
}

#define REFUSE(precheck, format, ...)                                                              \
    FAIL_USAGE((precheck)->error, "%s:%u: " format, (precheck)->path, (precheck)->line, __VA_ARGS__)

static bool check_structure(struct precheck *precheck, char mark)
{
    bool opens_list = mark == '(' || mark == '[';
    if (opens_list || mark == '{') {
        if (precheck->depth == DEPTH_MAX)
            return REFUSE(precheck, "%s", "too many open brackets");
        precheck->levels[++precheck->depth].is_list = opens_list;
        precheck->levels[precheck->depth].keys = 0;
    } else if ((mark == ')' || mark == ']' || mark == '}') && precheck->depth > 0) {
        precheck->depth--;
    }
    bool assigns = mark == '=' || mark == ':';
    if (assigns && ++precheck->levels[precheck->depth].keys > GROUP_KEYS_MAX)
        return REFUSE(precheck, "a group may have at most %d keys; no group has that many settings",
                      GROUP_KEYS_MAX);
    precheck->values +=
        assigns || opens_list || (mark == ',' && precheck->levels[precheck->depth].is_list);
    return precheck->values <= VALUES_MAX ||
           REFUSE(precheck,
                  "more than the limit of %d values; `count` lists many cartridges in one entry",
                  VALUES_MAX);
}

static bool check_token(struct precheck *precheck, const char *at, size_t length)
{
    if (*at == '@')
        return REFUSE(precheck, "%s", "@include is not supported");
    if (*at == '\'' || (unsigned char)*at > '~')
        return REFUSE(
            precheck,
            "%s outside a string or comment; strings go in plain double quotes: \"generic\"",
            *at == '\'' ? "a single quote" : "a curly quote or other non-ASCII character");
    precheck->text += length;
    if (precheck->text > TEXT_MAX)
        return REFUSE(precheck, "more than the limit of %zu MiB without comments and spacing",
                      TEXT_MAX / MIB);
    if (length > TOKEN_MAX)
        return REFUSE(precheck, "a name or value may have at most %d characters", TOKEN_MAX);
    return check_structure(precheck, *at);
}

static bool is_literal(const char *at, size_t length)
{
    bool hex = at[0] == '0' && tolower((unsigned char)at[1]) == 'x';
    size_t end = hex ? 2 + strspn(at + 2, "0123456789abcdefABCDEF") : strspn(at, "0123456789.eE-");
    if (end > 0 && !isalpha((unsigned char)*at))
        return end + strspn(at + end, "L") >= length;
    return (length == 4 && strncasecmp(at, "true", 4) == 0) ||
           (length == 5 && strncasecmp(at, "false", 5) == 0);
}

/* Records the first common syntax mistake in the hint, with what to write instead. */
static void look_for_mistake(struct precheck *precheck, const char *at, size_t length)
{
    struct hint *hint = precheck->hint;
    char previous = precheck->previous;
    bool in_list = precheck->levels[precheck->depth].is_list;
    bool is_value = previous == '=' || previous == ':' || (in_list && strchr("([,", previous));
    char word[41];
    bool value;
    if (hint->line || !previous)
        return;
    if (is_value && isalnum((unsigned char)*at) && !is_literal(at, length)) {
        text_format(word, sizeof word, "%.*s", (int)MIN(strcspn(at, " \t\n;,)]}#"), 40), at);
        if (parse_switch(word, &value))
            TEXT_APPEND(hint->text, "write %s, not %s", value ? "true" : "false", word);
        else
            TEXT_APPEND(hint->text, "write \"%s\", in double quotes", word);
    } else if (previous == ',' && (strchr(",;", *at) || (in_list && strchr(")]", *at)))) {
        TEXT_APPEND(hint->text, "remove the comma before '%c'", *at);
    } else if (*at == ',' && strchr("([{;=:", previous)) {
        TEXT_APPEND(hint->text, "remove the comma after '%c'", previous);
    } else if (in_list && (previous == '}' || previous == ';') && strchr("{;", *at)) {
        TEXT_APPEND(hint->text, "write a comma between a list's groups: { ... }, { ... }");
    }
    if (hint->text[0])
        hint->line = previous == ',' && !isalnum((unsigned char)*at) ? precheck->previous_line
                                                                     : precheck->line;
}

/* Copies a token, and appends L to a number that may not fit in 32 bits. */
static void write_token(const char *at, size_t length, FILE *out)
{
    bool hex = at[0] == '0' && tolower((unsigned char)at[1]) == 'x';
    size_t digits = hex ? 2 + strspn(at + 2, "0123456789abcdefABCDEF") : strspn(at, "0123456789");
    fwrite_unlocked(at, 1, length, out);
    if (digits == length && digits > SAFE_DIGITS)
        fputc_unlocked('L', out);
}

bool settings_precheck(const char *path, const char *text, FILE *out, struct hint *hint,
                       struct error *error)
{
    struct precheck precheck = {path, error, .line = 1, .hint = hint};
    for (size_t length; *text; text += length) {
        length = token_length(text);
        bool blank = is_comment(text) || isspace((unsigned char)*text);
        if (length == 0)
            return REFUSE(&precheck, "this %s never ends", blank ? "comment" : "string");
        if (!blank) {
            look_for_mistake(&precheck, text, length);
            precheck.previous = *text;
            precheck.previous_line = precheck.line;
        }
        if (!blank && !check_token(&precheck, text, length))
            return false;
        unsigned line = precheck.line;
        for (size_t i = 0; i < length; i++)
            precheck.line += text[i] == '\n';
        if (!blank)
            write_token(text, length, out);
        else if (line == precheck.line)
            fputc_unlocked(' ', out);
        for (; blank && line < precheck.line; line++)
            fputc_unlocked('\n', out);
    }
    return true;
}
