/* Reads a drive model. docs/writing-profiles.md lists the keys. */
#include "internal.h"

#include <string.h>

static const char *media_name(size_t index)
{
    return media_at(index) ? media_at(index)->suffix : NULL;
}

static const char *protection_name(size_t index)
{
    static const char *const names[] = {"none", "reed-solomon", "crc32c"};
    return index < COUNT(names) ? names[index] : NULL;
}

/* Reads a string of words into a bit set. Each word sets the bit of its index among the choices. */
static bool read_set(struct tree *tree, const config_setting_t *setting,
                     const char *(*choice)(size_t), unsigned *bits)
{
    const char *at = config_setting_get_string(setting);
    char allowed[160] = "";
    *bits = 0;
    while (at && *(at += strspn(at, " ,"))) {
        size_t length = strcspn(at, " ,");
        unsigned index = 0;
        const char *name;
        while ((name = choice(index)) &&
               (strlen(name) != length || strncasecmp(at, name, length) != 0))
            index++;
        *bits |= 1U << index;
        at = name ? at + length : NULL;
    }
    for (size_t i = 0; !at && choice(i); i++)
        TEXT_APPEND(allowed, " %s", choice(i));
    return at || tree_fail(tree, setting, "use a string of some of these words:%s", allowed);
}

static bool read_media(struct tree *tree, const config_setting_t *setting, void *field)
{
    return read_set(tree, setting, media_name, field);
}

static bool read_protections(struct tree *tree, const config_setting_t *setting, void *field)
{
    return read_set(tree, setting, protection_name, field);
}

// clang-format off
static const struct key keys[] = {
    DEVICE_MODEL_KEYS,
    {"native",        KEY_CHOICE, offsetof(struct drive_model, native), 0, 0, media_name},
    {"writes",        FIELD_OTHER(struct drive_model, writes, read_media)},
    {"reads",         FIELD_OTHER(struct drive_model, reads, read_media)},
    {"protection",    FIELD_OTHER(struct drive_model, protections, read_protections)},
    {"max_block",     FIELD_NUMBER(struct drive_model, max_block, 1, BLOCK_MAX)},
    {"transport",     FIELD_NUMBER(struct drive_model, transport_type, 0, UINT8_MAX)},
    {"names_media",   FIELD_SWITCH(struct drive_model, names_media)},
    {"empty_density", FIELD_SWITCH(struct drive_model, empty_density)},
};
// clang-format on

const struct drive_model *read_drive_model(struct tree *tree, const config_setting_t *group,
                                           const struct drive_model *base)
{
    if (device_model_like(group) &&
        !read_model_name(tree, config_setting_get_member(group, "like"), &base))
        return NULL;
    struct drive_model model = base ? *base : (struct drive_model){.builtin = ""};
    device_model_inherit(&model.device);
    if (!keys_read(tree, group, NULL, keys, COUNT(keys), &model))
        return NULL;
    bool optical = model_is_optical(&model);
    if (device_model_type(&model.device) != (optical ? DEVICE_OPTICAL : DEVICE_TAPE)) {
        const config_setting_t *inquiry = config_setting_get_member(group, "inquiry");
        tree_fail(tree, inquiry ? inquiry : group,
                  "INQUIRY data starts with 01 for a tape drive, and 05 for a DVD drive");
        return NULL;
    }
    model.reads |= model.writes;
    if (optical ? model.writes || model.reads & ~(1U << DVD_ROM) : model.reads >> DVD_ROM & 1) {
        tree_fail(tree, group, "a drive either takes tapes, or only reads DVD");
        return NULL;
    }
    if (!(model.reads >> model.native & 1)) {
        tree_fail(tree, group, "it neither reads nor writes its native generation, %s",
                  media_at(model.native)->suffix);
        return NULL;
    }
    return tree_keep(tree, &model, sizeof model);
}
