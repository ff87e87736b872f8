/* Parses text into libconfig's tree, applies --set to it, and words the errors about its
 * settings. */
#include "internal.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>

bool tree_parse(struct tree *tree, char *text)
{
    AUTO_FREE char *checked = NULL;
    size_t size;
    FILE *out = xmemstream(&checked, &size);
    struct hint hint = {0};
    bool good = settings_precheck(tree->path, text, out, &hint, tree->error);
    fclose(out);
    free(text);
    if (!good || config_read_string(&tree->parsed, checked))
        return good;
    int line = config_error_line(&tree->parsed);
    if (hint.line && hint.line <= (unsigned)line &&
        text_starts(config_error_text(&tree->parsed), "syntax"))
        return FAIL_USAGE(tree->error, "%s:%u: syntax error: %s", tree->path, hint.line, hint.text);
    return FAIL_USAGE(tree->error,
                      "%s:%d: %s; settings look like: library = { slots = 24; "
                      "profile = \"generic\"; };",
                      tree->path, line, config_error_text(&tree->parsed));
}

void *tree_keep(struct tree *tree, const void *data, size_t size)
{
    struct pool *pool = tree->pool;
    pool->list = xgrow(pool->list, pool->count, sizeof *pool->list);
    return pool->list[pool->count++] = memcpy(xcalloc(size, 1), data, size);
}

static config_setting_t *child(config_setting_t *parent, const char *name, int type)
{
    uint64_t index;
    if (config_setting_is_list(parent)) {
        if (!parse_number(name, (uint64_t)config_setting_length(parent), &index))
            return NULL;
        config_setting_t *entry = config_setting_get_elem(parent, (unsigned)index);
        return entry ? entry : config_setting_add(parent, NULL, type);
    }
    if (!config_setting_is_group(parent))
        return NULL;
    if (type == CONFIG_TYPE_STRING)
        config_setting_remove(parent, name);
    config_setting_t *found = config_setting_get_member(parent, name);
    return found ? found : config_setting_add(parent, name, type);
}

bool tree_set(struct tree *tree, const char *assignment)
{
    const char *equals = strchr(assignment, '=');
    AUTO_FREE char *path = xprintf("%.*s", (int)strcspn(assignment, "="), assignment);
    config_setting_t *setting = equals ? config_root_setting(&tree->parsed) : NULL;
    char *rest = NULL;
    for (char *name = strtok_r(path, ".[]", &rest); name && setting;) {
        char *next = strtok_r(NULL, ".[]", &rest);
        int inner = next && isdigit((unsigned char)next[0]) ? CONFIG_TYPE_LIST : CONFIG_TYPE_GROUP;
        uint64_t index;
        int length = config_setting_length(setting);
        if (config_setting_is_list(setting) && parse_number(name, UINT64_MAX, &index) &&
            index > (uint64_t)length)
            return FAIL_USAGE(tree->error,
                              "--set %.*s: entries count from 0 without gaps, so the next is %d",
                              (int)MIN(strcspn(assignment, "="), 80), assignment, length);
        setting = child(setting, name, next ? inner : CONFIG_TYPE_STRING);
        if (setting && config_setting_source_line(setting) == 0)
            config_setting_set_hook(setting, (void *)assignment);
        name = next;
    }
    if (!setting || !config_setting_set_string(setting, equals + 1))
        return FAIL_USAGE(tree->error,
                          "--set %.*s: give KEY=VALUE, such as library.slots=100 or "
                          "cartridges.0.capacity=200M",
                          (int)MIN(strcspn(assignment, "="), 80), assignment);
    return true;
}

void tree_origin(const struct tree *tree, const config_setting_t *setting, char out[ORIGIN_SIZE])
{
    size_t length = strlen(tree->path);
    size_t skipped = length - MIN(length, ORIGIN_SIZE - 20);
    if (setting && config_setting_get_hook(setting))
        text_format(out, ORIGIN_SIZE, "--set");
    else if (setting && config_setting_source_line(setting))
        text_format(out, ORIGIN_SIZE, "%s%s:%u", skipped ? "..." : "", tree->path + skipped,
                    config_setting_source_line(setting));
    else
        text_format(out, ORIGIN_SIZE, "the defaults");
}

static void full_name(const config_setting_t *setting, char *out, size_t size)
{
    const config_setting_t *chain[DEPTH_MAX];
    size_t depth = 0;
    for (; !config_setting_is_root(setting) && depth < DEPTH_MAX;
         setting = config_setting_parent(setting))
        chain[depth++] = setting;
    out[0] = '\0';
    while (depth-- > 0) {
        if (config_setting_name(chain[depth]))
            text_append(out, size, "%s%s", out[0] ? "." : "", config_setting_name(chain[depth]));
        else
            text_append(out, size, ".%d", config_setting_index(chain[depth]));
    }
}

const char *setting_text(const config_setting_t *setting, char number[32])
{
    switch (config_setting_type(setting)) {
    case CONFIG_TYPE_STRING:
        return config_setting_get_string(setting);
    case CONFIG_TYPE_BOOL:
        return config_setting_get_bool(setting) ? "true" : "false";
    case CONFIG_TYPE_FLOAT:
        text_format(number, 32, "%#.3g", config_setting_get_float(setting));
        return number;
    case CONFIG_TYPE_INT:
    case CONFIG_TYPE_INT64:
        text_format(number, 32, "%lld", config_setting_get_int64(setting));
        return number;
    default:
        return NULL;
    }
}

bool tree_fail(struct tree *tree, const config_setting_t *setting, const char *format, ...)
{
    char problem[680];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);

    setting = setting ? setting : config_root_setting(&tree->parsed);
    char origin[ORIGIN_SIZE];
    char name[200];
    char number[32];
    tree_origin(tree, setting, origin);
    full_name(setting, name, sizeof name);
    const char *value = strstr(name, "secret") ? NULL : setting_text(setting, number);
    const char *quote = config_setting_type(setting) == CONFIG_TYPE_STRING ? "\"" : "";
    if (value)
        TEXT_APPEND(name, " = %s%.80s%s", quote, value, quote);
    return FAIL_USAGE(tree->error, "%s: %s: %s", origin, name, problem);
}

/* The value stays out of this message, because the unknown key may be a misspelt secret. */
bool tree_unknown(struct tree *tree, const config_setting_t *setting, const char *suggestion)
{
    char origin[ORIGIN_SIZE];
    char name[120];
    tree_origin(tree, setting, origin);
    full_name(setting, name, sizeof name);
    return FAIL_USAGE(tree->error, "%s: unknown setting %s; did you mean %s?", origin, name,
                      suggestion);
}

char *tree_path_to(const struct tree *tree, const config_setting_t *setting, const char *name)
{
    bool typed = setting && config_setting_get_hook(setting); /* it came from --set */
    const char *slash = name[0] == '/' || typed ? NULL : strrchr(tree->path, '/');
    return xprintf("%.*s%s", slash ? (int)(slash + 1 - tree->path) : 0, tree->path, name);
}
