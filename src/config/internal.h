/* What the files that read settings share. */
#ifndef VSMC_CONFIG_INTERNAL_H
#define VSMC_CONFIG_INTERNAL_H

#include "vsmc/config.h"

#include <libconfig.h>

#define SETTINGS_MAX (16 * MIB)
#define DEPTH_MAX 16
#define DRIVE_MODELS_MAX 32

/* The parsed settings file, with the settings of --set added. A setting that came from --set has
 * that argument as its libconfig hook, and the others have no hook. */
struct tree {
    config_t parsed;
    const char *path;
    struct error *error;
    size_t reply_bytes, reply_text; /* totals of the faults' replies so far: decoded, and as hex */
    struct pool *pool;
    const struct drive_model *models[DRIVE_MODELS_MAX]; /* those defined by `drive_models` */
    unsigned model_count;
};

/* The likely cause of a syntax error. It is shown only if parsing fails, because some versions of
 * libconfig accept some of these mistakes. */
struct hint {
    unsigned line; /* 0 for none */
    char text[200];
};

/* precheck.c */
/* Checks the limits on `text`, and writes a version of it that is safe for libconfig to `out`, with
 * the same line numbers. It also fills in `hint` if it sees a common mistake. */
bool settings_precheck(const char *path, const char *text, FILE *out, struct hint *hint,
                       struct error *error);

/* tree.c */
/* Prechecks and parses `text`, and frees it. */
bool tree_parse(struct tree *tree, char *text);
/* Applies one KEY=VALUE of --set. `assignment` must outlive the tree. */
bool tree_set(struct tree *tree, const char *assignment);
/* Says where a setting came from: "file:line", "--set" or "the defaults". */
void tree_origin(const struct tree *tree, const config_setting_t *setting, char out[ORIGIN_SIZE]);
/* Sets the tree's error to "origin: key = value: problem", and returns false. */
bool tree_fail(struct tree *tree, const config_setting_t *setting, const char *format, ...)
    PRINTF(3, 4);
/* Sets the tree's error for an unknown key, and returns false. */
bool tree_unknown(struct tree *tree, const config_setting_t *setting, const char *suggestion);
/* Returns the path of a file that a setting names. A relative name starts from the settings file's
 * folder, unless `setting` came from --set. `setting` may be NULL. The caller frees the result. */
char *tree_path_to(const struct tree *tree, const config_setting_t *setting, const char *name);
/* Returns a copy of `data` in the tree's pool, which lasts as long as the settings do. */
void *tree_keep(struct tree *tree, const void *data, size_t size);
/* Returns a scalar setting as text, or NULL for any other. A number is formatted into `number`. */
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
    const char *name; /* "section.key", or the bare key if keys_read() gets no section */
    enum key_kind kind;
    size_t offset;
    uint64_t min, max; /* bounds of a number, a text's length, or a count of names */
    const char *(*choice)(size_t index);
    bool (*check)(const char *text, struct error *error);
    /* For KEY_OTHER. */
    bool (*read)(struct tree *tree, const config_setting_t *setting, void *field);
};

// clang-format off
#define FIELD_NUMBER(type, field, min, max) KEY_NUMBER, offsetof(type, field), min, max
#define FIELD_SWITCH(type, field) KEY_SWITCH, offsetof(type, field)
#define FIELD_TEXT(type, field, min) KEY_TEXT, offsetof(type, field), min, sizeof((type *)0)->field - 1
#define FIELD_OTHER(type, field, reader) KEY_OTHER, offsetof(type, field), .read = reader
// clang-format on

/* Reads a group into the struct at `out`, by a table of keys. `section` is the prefix of the keys'
 * names, or NULL if they have none, as in a list's entry. */
bool keys_read(struct tree *tree, const config_setting_t *group, const char *section,
               const struct key *keys, size_t count, void *out);
/* Finds a setting's value among the choices, in any letter case. */
bool keys_choose(struct tree *tree, const config_setting_t *setting, const char *(*choice)(size_t),
                 unsigned *out);
/* Returns the name of the key that an unknown name most likely meant. */
const char *keys_nearest(const char *name, const struct key *keys, size_t count);

/* Parses key/ASC/ASCQ in hex, such as 5/3B/12. */
bool parse_sense(const char *text, struct sense_code *sense);
/* Fails unless `list` is a list, an empty array or NULL. It doesn't look at the entries. */
bool keys_check_list(struct tree *tree, const config_setting_t *list);

/* device_model.c: readers for the keys that profiles and drive models share. Both structs begin
 * with a struct device_model, so the offsets in DEVICE_MODEL_KEYS fit either. */
bool read_inquiry(struct tree *tree, const config_setting_t *setting, void *field);
bool read_vpd_pages(struct tree *tree, const config_setting_t *setting, void *field);
bool read_mode_pages(struct tree *tree, const config_setting_t *setting, void *field);
bool read_log_pages(struct tree *tree, const config_setting_t *setting, void *field);
bool read_opcodes(struct tree *tree, const config_setting_t *setting, void *field);
/* Checks that a template makes from `min` to `max` bytes with any identity, and stores a copy of
 * its text in `field`. `filled` gets the bytes that it makes with an empty identity. */
bool read_template(struct tree *tree, const config_setting_t *setting, size_t min, size_t max,
                   const char **field, struct filled *filled);
bool model_name_check(const char *name, struct error *error);
/* Resets the fields that a model doesn't inherit from the one that its `like` names. */
void device_model_inherit(struct device_model *model);
/* Returns the first byte of the model's INQUIRY data, or 0 if it has no valid template for that. */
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

/* profile.c and drive_model.c. A group inherits from `base` unless it has a `like`. `base` is NULL
 * only for the default profile and the default model. Both return NULL on failure. */
const struct profile *read_profile(struct tree *tree, const config_setting_t *group,
                                   const struct profile *base);
const struct drive_model *read_drive_model(struct tree *tree, const config_setting_t *group,
                                           const struct drive_model *base);
/* Readers for a key that names a profile or a drive model. They store a pointer to it in
 * `field`. */
bool read_profile_name(struct tree *tree, const config_setting_t *setting, void *field);
bool read_model_name(struct tree *tree, const config_setting_t *setting, void *field);

/* builtin.c: the names of the built-in profiles and drive models, or NULL past the last. */
const char *profile_name_at(size_t index);
const char *drive_model_name_at(size_t index);

/* drives.c */
bool read_naa(struct tree *tree, const config_setting_t *setting, void *field);
bool read_drive_models(struct tree *tree);
/* Adds a `drives` list with an empty entry for each drive, so that --set has entries to change. */
void add_default_drives(struct tree *tree, const struct library_settings *settings);
bool read_drives(struct tree *tree, struct library_settings *settings);

/* Each of these reads one entry of `cartridges`, `faults` or `exports`, and appends it to
 * `config`. */
bool read_initial_cartridge(struct tree *tree, const config_setting_t *entry,
                            struct config *config);
bool read_fault(struct tree *tree, const config_setting_t *entry, struct config *config);
bool read_export(struct tree *tree, const config_setting_t *entry, struct config *config);
/* Checks that the `cartridges` list fits into an empty library. */
bool check_initial_cartridges(struct tree *tree, const struct config *config);
void add_default_initial_cartridges(struct tree *tree, const struct library_settings *settings);

#endif
