/* Reads a group of settings by a table of keys. */
#include "internal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

void names_add(struct names *names, const char *name)
{
    names->list = xrealloc(names->list, names->count + 1, sizeof *names->list);
    names->list[names->count++] = xstrdup(name);
}

void names_free(struct names *names)
{
    for (unsigned i = 0; i < names->count; i++)
        free(names->list[i]);
    free(names->list);
    *names = (struct names){0};
}

static bool passes_check(struct tree *tree, const config_setting_t *setting, const struct key *key,
                         const char *text)
{
    struct error cause;
    return !key->check || key->check(text, &cause) ||
           tree_fail(tree, setting, "%.400s", cause.text);
}

static bool read_text(struct tree *tree, const config_setting_t *setting, const struct key *key,
                      char *out)
{
    const char *text = config_setting_get_string(setting);
    if (key->kind == KEY_SECRET && config_setting_get_hook(setting))
        return tree_fail(tree, setting,
                         "a secret would show in the process list; put it in a settings file");
    if (key->kind != KEY_SECRET && config_setting_is_number(setting))
        return tree_fail(tree, setting, "write it in double quotes");
    if (text && !passes_check(tree, setting, key, text))
        return false;
    bool good = text && strlen(text) >= key->min && strlen(text) <= key->max;
    for (const char *at = text; good && *at; at++)
        good = *at >= ' ' && *at <= '~';
    if (!good)
        return tree_fail(tree, setting,
                         "use a string of %" PRIu64 " to %" PRIu64 " printable ASCII characters",
                         key->min, key->max);
    return text_format(out, key->max + 1, "%s", text);
}

/* Reads a list of names, or one string of names with commas, which is how --set gives several. */
static bool read_names(struct tree *tree, const config_setting_t *setting, const struct key *key,
                       struct names *names)
{
    bool several = config_setting_is_array(setting) || config_setting_is_list(setting);
    names_free(names);
    for (int i = 0; i < (several ? config_setting_length(setting) : 1); i++) {
        const char *text = several ? config_setting_get_string_elem(setting, i)
                                   : config_setting_get_string(setting);
        if (!text || !text[strspn(text, ", ")])
            return tree_fail(tree, setting, "use a list of names: [\"one\", \"another\"]");
        AUTO_FREE char *copy = xstrdup(text);
        char *rest = NULL;
        for (char *name = strtok_r(copy, ", ", &rest); name; name = strtok_r(NULL, ", ", &rest)) {
            if (names->count == key->max)
                return tree_fail(tree, setting, "use at most %" PRIu64 " names", key->max);
            if (!passes_check(tree, setting, key, name))
                return false;
            names_add(names, name);
        }
    }
    return true;
}

bool keys_choose(struct tree *tree, const config_setting_t *setting, const char *(*choice)(size_t),
                 unsigned *out)
{
    const char *text = config_setting_get_string(setting);
    char allowed[640] = "";
    for (unsigned i = 0; choice(i); i++) {
        if (text && strcasecmp(text, choice(i)) == 0) {
            *out = i;
            return true;
        }
        TEXT_APPEND(allowed, "%s%s", i ? ", " : "", choice(i));
    }
    return tree_fail(tree, setting, "use one of %s", allowed);
}

bool parse_sense(const char *text, struct sense_code *sense)
{
    unsigned parts[3] = {0};
    bool good = true;
    for (size_t i = 0; good && i < COUNT(parts); i++) {
        size_t digits = 0;
        for (; digits < 2 && hex_digit(*text) >= 0; digits++)
            parts[i] = parts[i] << 4 | (unsigned)hex_digit(*text++);
        good = digits > 0 && *text++ == (i < 2 ? '/' : '\0');
    }
    *sense = (struct sense_code){(uint8_t)parts[0], (uint16_t)(parts[1] << 8 | parts[2])};
    return good && parts[0] <= 0x0f;
}

bool keys_check_list(struct tree *tree, const config_setting_t *list)
{
    return !list || config_setting_is_list(list) ||
           (config_setting_is_array(list) && config_setting_length(list) == 0) ||
           tree_fail(tree, list, "use a list of groups: ( { key = value; }, { key = value; } )");
}

static bool read_key(struct tree *tree, const config_setting_t *setting, const struct key *key,
                     void *field)
{
    char room[32];
    const char *text = setting_text(setting, room);
    uint64_t number;
    text = text ? text : "";
    switch (key->kind) {
    case KEY_NUMBER:
        if (!parse_number(text, key->max, &number) || number < key->min)
            return tree_fail(tree, setting, "use a whole number from %" PRIu64 " to %" PRIu64,
                             key->min, key->max);
        *(unsigned *)field = (unsigned)number;
        return true;
    case KEY_SIZE:
        if (!parse_size(text, &number) || number < key->min || number > key->max)
            return tree_fail(tree, setting,
                             "use a size from 4K to 1024T, such as \"200M\" or \"1.5T\"");
        *(uint64_t *)field = number;
        return true;
    case KEY_SWITCH:
        return parse_switch(text, field) || tree_fail(tree, setting, "use true or false");
    case KEY_CHOICE:
        return keys_choose(tree, setting, key->choice, field);
    case KEY_OTHER:
        return key->read(tree, setting, field);
    case KEY_NAMES:
        return read_names(tree, setting, key, field);
    default:
        return read_text(tree, setting, key, field);
    }
}

static const char *last_part(const char *name)
{
    return strrchr(name, '.') ? strrchr(name, '.') + 1 : name;
}

/* The last part of a name weighs most, so that a key in the wrong section finds the right one. */
const char *keys_nearest(const char *name, const struct key *keys, size_t count)
{
    const char *nearest = keys[0].name;
    unsigned least = UINT32_MAX;
    for (const struct key *key = keys; key < keys + count; key++) {
        unsigned distance = text_distance(name, key->name) +
                            3 * text_distance(last_part(name), last_part(key->name));
        if (distance < least) {
            least = distance;
            nearest = key->name;
        }
    }
    return nearest;
}

bool keys_read(struct tree *tree, const config_setting_t *group, const char *section,
               const struct key *keys, size_t count, void *out)
{
    if (!config_setting_is_group(group))
        return tree_fail(tree, group, "use a group of settings: { key = value; }");
    for (unsigned i = 0; i < (unsigned)config_setting_length(group); i++) {
        const config_setting_t *setting = config_setting_get_elem(group, i);
        char name[80];
        text_format(name, sizeof name, "%s%s%s", section ? section : "", section ? "." : "",
                    config_setting_name(setting));
        const struct key *key = keys;
        while (key < keys + count && strcmp(key->name, name) != 0)
            key++;
        if (key == keys + count)
            return tree_unknown(tree, setting, keys_nearest(name, keys, count));
        if (!read_key(tree, setting, key, (char *)out + key->offset))
            return false;
    }
    return true;
}
