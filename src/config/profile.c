/* Reads a library profile. docs/writing-profiles.md lists the keys. */
#include "internal.h"

#include <string.h>

static bool read_blank_tag(struct tree *tree, const config_setting_t *setting, void *field)
{
    struct filled filled;
    return read_template(tree, setting, VOLUME_TAG_SIZE, VOLUME_TAG_SIZE, field, &filled);
}

static bool read_tag(struct tree *tree, const config_setting_t *setting, void *field)
{
    struct filled filled;
    return read_template(tree, setting, VOLUME_TAG_SIZE, VOLUME_TAG_SIZE, field, &filled) &&
           (filled.label.size > 0 || tree_fail(tree, setting, "it needs a {label}"));
}

static bool read_tail(struct tree *tree, const config_setting_t *setting, void *field)
{
    struct filled filled;
    return read_template(tree, setting, 0, DESCRIPTOR_TAIL_MAX, field, &filled);
}

static bool read_sense(struct tree *tree, const config_setting_t *setting, void *field)
{
    const char *text = config_setting_get_string(setting);
    struct sense_code *sense = field;
    *sense = (struct sense_code){0};
    return (text && (!text[0] || (parse_sense(text, sense) && sense->key > KEY_RECOVERED_ERROR))) ||
           tree_fail(tree, setting,
                     "use key/ASC/ASCQ in hex with a key from 2 up, such as \"5/3B/12\", or \"\"");
}

// clang-format off
#define FORM(field, reader) {#field, FIELD_OTHER(struct descriptor_form, field, reader)}
#define FORM_SWITCH(field) {#field, FIELD_SWITCH(struct descriptor_form, field)}
static const struct key descriptor_keys[] = {
    FORM(tag, read_tag), FORM(empty_tag, read_blank_tag), FORM(robot_tag, read_blank_tag),
    FORM(tail, read_tail), FORM(identifier_tail, read_tail),
    FORM(drive_tail, read_tail), FORM(drive_identifier_tail, read_tail),
    FORM_SWITCH(medium_type), FORM_SWITCH(loaded_access), FORM_SWITCH(alternate_tags),
    FORM_SWITCH(identifiers_hide_status),
};

#define SENSE(field) {#field, FIELD_OTHER(struct profile_senses, field, read_sense)}
static const struct key sense_keys[] = {
    SENSE(door_open), SENSE(mailslot_open), SENSE(magazine_out), SENSE(drive_offline),
    SENSE(no_such_exchange), SENSE(not_ejected), SENSE(wrong_generation),
};
// clang-format on

static bool read_descriptors(struct tree *tree, const config_setting_t *setting, void *field)
{
    return keys_read(tree, setting, NULL, descriptor_keys, COUNT(descriptor_keys), field);
}

static bool read_senses(struct tree *tree, const config_setting_t *setting, void *field)
{
    return keys_read(tree, setting, NULL, sense_keys, COUNT(sense_keys), field);
}

// clang-format off
#define NUMBER(field, min, max) FIELD_NUMBER(struct profile, field, min, max)
#define SWITCH(field) FIELD_SWITCH(struct profile, field)
static const struct key keys[] = {
    DEVICE_MODEL_KEYS,
    {"first_robot",            NUMBER(first[ELEMENT_ROBOT], 0, UINT16_MAX)},
    {"first_slot",             NUMBER(first[ELEMENT_SLOT], 0, UINT16_MAX)},
    {"first_mailslot",         NUMBER(first[ELEMENT_MAILSLOT], 0, UINT16_MAX)},
    {"first_drive",            NUMBER(first[ELEMENT_DRIVE], 0, UINT16_MAX)},
    {"slots",                  NUMBER(count[ELEMENT_SLOT], 1, 65533)},
    {"mailslots",              NUMBER(count[ELEMENT_MAILSLOT], 0, 65532)},
    {"drives",                 NUMBER(count[ELEMENT_DRIVE], 1, DRIVES_MAX)},
    {"magazine_size",          NUMBER(magazine_size, 1, UINT16_MAX)},
    {"mvprv",                  SWITCH(modes.mvprv)},
    {"lckd",                   SWITCH(modes.lckd)},
    {"lckie",                  SWITCH(modes.lckie)},
    {"auto_clean",             SWITCH(modes.ace)},
    {"changeable_modes",       SWITCH(changeable_modes)},
    {"preempt",                SWITCH(preempt)},
    {"any_allow_clears",       SWITCH(any_allow_clears)},
    {"closes_mailslot",        SWITCH(closes_mailslot)},
    {"hides_absent_mailslots", SWITCH(hides_absent_mailslots)},
    {"mailslot_is_source",     SWITCH(mailslot_is_source)},
    {"needs_unload",           SWITCH(needs_unload)},
    {"descriptors",            FIELD_OTHER(struct profile, descriptors, read_descriptors)},
    {"sense",                  FIELD_OTHER(struct profile, sense, read_senses)},
};
// clang-format on

/* Takes the moves and exchanges that the robot allows from mode page 1Fh, except that the robot is
 * never a destination. Where the page is missing or short, they are allowed between any two slots,
 * mail slots or drives. */
static void read_matrices(struct profile *profile)
{
    enum { MOVES_AT = 3, EXCHANGES_AT = 11 };
    enum {
        STORES =
            ELEMENT_BIT(ELEMENT_SLOT) | ELEMENT_BIT(ELEMENT_MAILSLOT) | ELEMENT_BIT(ELEMENT_DRIVE)
    };
    const struct page *page = page_find(&profile->device.mode_pages, 0x1f, 0);
    for (size_t type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        uint8_t usual = type == ELEMENT_ROBOT ? 0 : STORES;
        profile->moves[type] =
            page && MOVES_AT + type < page->size ? page->data[MOVES_AT + type] & STORES : usual;
        profile->exchanges[type] = page && EXCHANGES_AT + type < page->size
                                       ? page->data[EXCHANGES_AT + type] & STORES
                                       : usual;
    }
}

const struct profile *read_profile(struct tree *tree, const config_setting_t *group,
                                   const struct profile *base)
{
    if (device_model_like(group) &&
        !read_profile_name(tree, config_setting_get_member(group, "like"), &base))
        return NULL;
    struct profile profile = base ? *base : (struct profile){.count[ELEMENT_ROBOT] = 1};
    device_model_inherit(&profile.device);
    if (!keys_read(tree, group, NULL, keys, COUNT(keys), &profile))
        return NULL;
    if (device_model_type(&profile.device) != DEVICE_CHANGER) {
        tree_fail(tree, config_setting_get_member(group, "inquiry"),
                  "a changer's INQUIRY data starts with 08");
        return NULL;
    }
    read_matrices(&profile);
    return tree_keep(tree, &profile, sizeof profile);
}
