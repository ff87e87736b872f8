/* What the files that read settings share. */
#ifndef VSMC_CONFIG_INTERNAL_H
#define VSMC_CONFIG_INTERNAL_H

#include "vsmc/config.h"

#include <libconfig.h>

#define SETTINGS_MAX (16 * MIB)
#define DEPTH_MAX 16
#define DRIVE_MODELS_MAX 32

/* The file's settings, with those of --set grafted on. Their hook is the argument as typed. */
struct tree {
    config_t parsed;
    const char *path;
    struct error *error;
    size_t reply_bytes, reply_text; /* that the faults have taken so far */
    struct pool *pool;
    const struct drive_model *models[DRIVE_MODELS_MAX]; /* that `drive_models` has defined */
    unsigned model_count;
};

/* A likely cause of a syntax error. Some of them are errors only in some versions of libconfig. */
struct hint {
    unsigned line; /* 0 for none */
    char text[200];
};

/* precheck.c. Writes what libconfig can safely be given. */
bool settings_precheck(const char *path, const char *text, FILE *out, struct hint *hint,
                       struct error *error);

/* tree.c */
/* Takes the text over. */
bool tree_parse(struct tree *tree, char *text);
bool tree_set(struct tree *tree, const char *assignment);
/* "file:line" or "--set". */
void tree_origin(const struct tree *tree, const config_setting_t *setting, char out[ORIGIN_SIZE]);
/* "origin: path = value: problem". Returns false. */
bool tree_fail(struct tree *tree, const config_setting_t *setting, const char *format, ...)
    PRINTF(3, 4);
bool tree_unknown(struct tree *tree, const config_setting_t *setting, const char *suggestion);
/* A file's name in the settings is relative to them. The caller frees the result. */
char *tree_path_to(const struct tree *tree, const config_setting_t *setting, const char *name);
/* A copy that lasts as long as the settings do. */
void *tree_keep(struct tree *tree, const void *data, size_t size);
/* A scalar as text, or NULL. `number` is room for one. */
const char *setting_text(const config_setting_t *setting, char number[32]);

/* keys.c */
enum key_kind {
    KEY_NUMBER,
    KEY_SWITCH,
    KEY_TEXT,
    KEY_SECRET,
    KEY_CHOICE,
    KEY_SIZE,
    KEY_NAMES,
    KEY_OTHER
};

struct key {
    const char *name; /* with its section's, unless it is in a list */
    enum key_kind kind;
    size_t offset;
    uint64_t min, max; /* a value, or a text's length */
    const char *(*choice)(size_t index);
    bool (*check)(const char *text, struct error *error);
    bool (*read)(struct tree *tree, const config_setting_t *setting, void *field); /* KEY_OTHER */
};

// clang-format off
#define FIELD_NUMBER(type, field, min, max) KEY_NUMBER, offsetof(type, field), min, max
#define FIELD_SWITCH(type, field) KEY_SWITCH, offsetof(type, field)
#define FIELD_TEXT(type, field, min) KEY_TEXT, offsetof(type, field), min, sizeof((type *)0)->field - 1
#define FIELD_OTHER(type, field, reader) KEY_OTHER, offsetof(type, field), .read = reader
// clang-format on

/* Reads a group into `out`. `section` is NULL for a list's entry. */
bool keys_read(struct tree *tree, const config_setting_t *group, const char *section,
               const struct key *keys, size_t count, void *out);
/* Finds a setting's value among the choices, in any letter case. */
bool keys_choose(struct tree *tree, const config_setting_t *setting, const char *(*choice)(size_t),
                 unsigned *out);
const char *keys_nearest(const char *name, const struct key *keys, size_t count);

bool parse_sense(const char *text, struct sense_code *sense);
/* Whether a setting that should be a list of groups is one. */
bool keys_check_list(struct tree *tree, const config_setting_t *list);

/* device_model.c: the keys that profiles and drive models share. Each struct begins with its
 * persona. */
bool read_inquiry(struct tree *tree, const config_setting_t *setting, void *field);
bool read_vpd_pages(struct tree *tree, const config_setting_t *setting, void *field);
bool read_mode_pages(struct tree *tree, const config_setting_t *setting, void *field);
bool read_log_pages(struct tree *tree, const config_setting_t *setting, void *field);
bool read_opcodes(struct tree *tree, const config_setting_t *setting, void *field);
/* Keeps a template that makes from `min` to `max` bytes. */
bool read_template(struct tree *tree, const config_setting_t *setting, size_t min, size_t max,
                   const char **field, struct filled *filled);
bool model_name_check(const char *name, struct error *error);
/* Clears what isn't taken over from the one that it is like. */
void device_model_inherit(struct device_model *model);
enum device_type device_model_type(const struct device_model *model);
/* The value of a group's `like`, or NULL. */
const char *device_model_like(const config_setting_t *group);

// clang-format off
#define DEVICE_MODEL_KEYS                                                                               \
    {"name",                    FIELD_TEXT(struct device_model, name, 1), NULL, model_name_check},      \
    {"like",                    FIELD_TEXT(struct device_model, like, 1)},                              \
    {"summary",                 FIELD_TEXT(struct device_model, summary, 0)},                           \
    {"vendor",                  FIELD_TEXT(struct device_model, vendor, 0)},                            \
    {"product",                 FIELD_TEXT(struct device_model, product, 0)},                           \
    {"revision",                FIELD_TEXT(struct device_model, revision, 0)},                          \
    {"serial_suffix",           FIELD_TEXT(struct device_model, serial_suffix, 0)},                     \
    {"oui",                     FIELD_NUMBER(struct device_model, oui, 0, 0xffffff)},                   \
    {"keeps_old_identity",      FIELD_SWITCH(struct device_model, keeps_old_identity)},                 \
    {"inquiry",                 FIELD_OTHER(struct device_model, inquiry, read_inquiry)},               \
    {"vpd_pages",               FIELD_OTHER(struct device_model, vpd_pages, read_vpd_pages)},           \
    {"mode_pages",              FIELD_OTHER(struct device_model, mode_pages, read_mode_pages)},         \
    {"block_descriptor",        FIELD_SWITCH(struct device_model, block_descriptor)},                   \
    {"log_pages",               FIELD_OTHER(struct device_model, log_pages, read_log_pages)},           \
    {"commands",                FIELD_OTHER(struct device_model, commands, read_opcodes)},              \
    {"runs_under_reserve",      FIELD_OTHER(struct device_model, runs_under_reserve, read_opcodes)},    \
    {"conflicts_under_reserve", FIELD_OTHER(struct device_model, conflicts_under_reserve, read_opcodes)}, \
    {"checks_reserved_bits",    FIELD_SWITCH(struct device_model, checks_reserved_bits)},               \
    {"sense_size",              FIELD_NUMBER(struct device_model, sense_size, SENSE_SIZE, SENSE_MAX)}
// clang-format on

/* profile.c and drive_model.c. `base` is what it is like unless it says; NULL only for the default.
 */
const struct profile *read_profile(struct tree *tree, const config_setting_t *group,
                                   const struct profile *base);
const struct drive_model *read_drive_model(struct tree *tree, const config_setting_t *group,
                                           const struct drive_model *base);
/* Each takes a name, and sets a pointer. */
bool read_profile_name(struct tree *tree, const config_setting_t *setting, void *field);
bool read_model_name(struct tree *tree, const config_setting_t *setting, void *field);

/* builtin.c. Each is NULL past the last. */
const char *profile_name_at(size_t index);
const char *drive_model_name_at(size_t index);

/* drives.c */
bool read_naa(struct tree *tree, const config_setting_t *setting, void *field);
bool read_drive_models(struct tree *tree);
/* Gives --set a `drives` list to change. */
void add_default_drives(struct tree *tree, const struct library_settings *settings);
bool read_drives(struct tree *tree, struct library_settings *settings);

/* Each reads one entry of its list. */
bool read_initial_cartridge(struct tree *tree, const config_setting_t *entry,
                            struct config *config);
bool read_fault(struct tree *tree, const config_setting_t *entry, struct config *config);
bool read_export(struct tree *tree, const config_setting_t *entry, struct config *config);
/* Whether the list fits an empty library. */
bool check_initial_cartridges(struct tree *tree, const struct config *config);
void add_default_initial_cartridges(struct tree *tree, const struct library_settings *settings);

#endif
