/* Reads the `drive_models` and `drives` lists, which say what drive each drive element holds. */
#include "internal.h"

#include <string.h>

bool read_naa(struct tree *tree, const config_setting_t *setting, void *field)
{
    const char *at = config_setting_get_string(setting);
    uint64_t *naa = field;
    unsigned digits = 0;
    *naa = 0;
    for (at = at && text_starts(at, "0x") ? at + 2 : at; at && *at; at++) {
        if (*at == ':')
            continue;
        if (hex_digit(*at) < 0)
            break;
        *naa = *naa << 4 | (unsigned)hex_digit(*at);
        digits++;
    }
    return (at && !*at && digits == 16 && *naa != 0) ||
           tree_fail(tree, setting, "use a string of 16 hex digits, such as \"5005076312345678\"");
}

bool read_drive_models(struct tree *tree)
{
    const config_setting_t *list = config_lookup(&tree->parsed, "drive_models");
    if (!keys_check_list(tree, list))
        return false;
    for (unsigned i = 0; list && i < (unsigned)config_setting_length(list); i++) {
        const config_setting_t *entry = config_setting_get_elem(list, i);
        if (i == DRIVE_MODELS_MAX)
            return tree_fail(tree, entry, "use at most %d models", DRIVE_MODELS_MAX);
        const struct drive_model *model =
            read_drive_model(tree, entry, drive_model_named(DEFAULT_DRIVE_MODEL));
        if (!model)
            return false;
        for (unsigned earlier = 0; earlier < i; earlier++)
            if (strcasecmp(tree->models[earlier]->device.name, model->device.name) == 0)
                return tree_fail(tree, entry, "an earlier model has the name %s too",
                                 model->device.name);
        tree->models[tree->model_count++] = model;
    }
    return true;
}

void add_default_drives(struct tree *tree, const struct library_settings *settings)
{
    config_setting_t *list =
        config_setting_add(config_root_setting(&tree->parsed), "drives", CONFIG_TYPE_LIST);
    for (unsigned i = 0; i < settings->count[ELEMENT_DRIVE]; i++)
        config_setting_add(list, NULL, CONFIG_TYPE_GROUP);
}

struct entry {
    struct drive_settings drive;
    unsigned count;
};

// clang-format off
static const struct key keys[] = {
    {"model",    FIELD_OTHER(struct entry, drive.model, read_model_name)},
    {"count",    FIELD_NUMBER(struct entry, count, 1, DRIVES_MAX)},
    {"vendor",   FIELD_TEXT(struct entry, drive.overrides.vendor, 1)},
    {"product",  FIELD_TEXT(struct entry, drive.overrides.product, 1)},
    {"revision", FIELD_TEXT(struct entry, drive.overrides.revision, 1)},
    {"serial",   FIELD_TEXT(struct entry, drive.overrides.serial, 1)},
    {"naa",      FIELD_OTHER(struct entry, drive.overrides.naa, read_naa)},
};
// clang-format on

static bool add_entry(struct tree *tree, const config_setting_t *group,
                      struct library_settings *settings, unsigned *count)
{
    struct entry entry = {{settings->model}, 1};
    const struct identity_overrides *overrides = &entry.drive.overrides;
    if (!keys_read(tree, group, NULL, keys, COUNT(keys), &entry))
        return false;
    if (entry.count > DRIVES_MAX - *count)
        return tree_fail(tree, group, "a library has at most %d drives", DRIVES_MAX);
    if (entry.count > 1 && (overrides->serial[0] || overrides->naa))
        return tree_fail(tree, group,
                         "%u drives can't share a serial or an NAA name; give each an entry",
                         entry.count);
    for (unsigned i = 0; i < *count; i++) {
        const struct identity_overrides *other = &settings->drives[i].overrides;
        if ((overrides->serial[0] && strcmp(overrides->serial, other->serial) == 0) ||
            (overrides->naa && overrides->naa == other->naa))
            return tree_fail(tree, group, "drive %u has the same serial or NAA name", i);
    }
    while (entry.count-- > 0)
        settings->drives[(*count)++] = entry.drive;
    return true;
}

bool read_drives(struct tree *tree, struct library_settings *settings)
{
    const config_setting_t *list = config_lookup(&tree->parsed, "drives");
    const config_setting_t *stated = config_lookup(&tree->parsed, "library.drives");
    unsigned count = 0;
    FOR_EACH (drive, settings->drives)
        *drive = (struct drive_settings){settings->model};
    if (!keys_check_list(tree, list))
        return false;
    for (unsigned i = 0; i < (unsigned)config_setting_length(list); i++)
        if (!add_entry(tree, config_setting_get_elem(list, i), settings, &count))
            return false;
    if (count == 0)
        return tree_fail(tree, list, "a library needs a drive");
    if (stated && config_setting_source_line(list) && count != settings->count[ELEMENT_DRIVE])
        return tree_fail(tree, stated, "the `drives` list has %u; leave library.drives out", count);
    settings->count[ELEMENT_DRIVE] = count;
    settings->model = settings->drives[0].model;
    for (unsigned i = 1; i < count && model_is_optical(settings->model); i++)
        settings->model = settings->drives[i].model;
    return true;
}
