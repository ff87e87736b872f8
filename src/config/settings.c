/* The settings' sections, their defaults, and the checks that span several keys. */
#include "internal.h"

#include <stdlib.h>

#define CHOICES(function, ...)                                                                     \
    static const char *function(size_t index)                                                      \
    {                                                                                              \
        static const char *const names[] = {__VA_ARGS__};                                          \
        return index < COUNT(names) ? names[index] : NULL;                                         \
    }
CHOICES(prevent_model_name, "ssc", "attached-changer", "persistent")
CHOICES(when_busy_name, "wait", "reject")
CHOICES(sync_name, "flush", "always", "never")

static bool listen_check(const char *text, struct error *error)
{
    struct sockaddr_storage address;
    return !text[0] || address_parse(text, &address, error);
}

static bool advertise_check(const char *text, struct error *error)
{
    char formatted[ADVERTISE_SIZE];
    return !text[0] || advertised_format(text, 3260, formatted, error);
}

/* Reads library.profile, unless the settings define a profile: choose_profile() handles that
 * case. */
static bool read_profile_or_own(struct tree *tree, const config_setting_t *setting, void *field)
{
    return config_lookup(&tree->parsed, "profile") || read_profile_name(tree, setting, field);
}

// clang-format off
#define AT(field) offsetof(struct config, field)
#define NUMBER(field, min, max) KEY_NUMBER, AT(field), min, max
#define SWITCH(field) KEY_SWITCH, AT(field)
#define STRING(kind, field, min) kind, AT(field), min, sizeof((struct config *)0)->field - 1
#define CHOICE(field, names) KEY_CHOICE, AT(field), 0, 0, names
#define OTHER(field, reader) FIELD_OTHER(struct config, field, reader)
#define DAY_MS 86400000

static const struct key keys[] = {
    {"library.profile", OTHER(library.profile, read_profile_or_own)},
    {"library.slots", NUMBER(library.count[ELEMENT_SLOT], 1, 65533)},
    {"library.mailslots", NUMBER(library.count[ELEMENT_MAILSLOT], 0, 65532)},
    {"library.drives", NUMBER(library.count[ELEMENT_DRIVE], 1, DRIVES_MAX)},
    {"library.magazine_size", NUMBER(library.magazine_size, 1, UINT16_MAX)},
    {"library.vendor", STRING(KEY_TEXT, library.overrides.vendor, 1)},
    {"library.product", STRING(KEY_TEXT, library.overrides.product, 1)},
    {"library.revision", STRING(KEY_TEXT, library.overrides.revision, 1)},
    {"library.serial", STRING(KEY_TEXT, library.overrides.serial, 1)},
    {"library.naa", OTHER(library.overrides.naa, read_naa)},
    {"library.changer_lun", NUMBER(library.changer_lun, 0, DRIVES_MAX)},
    {"library.needs_unload", SWITCH(library.needs_unload)},
    {"library.mailslot_is_source", SWITCH(library.mailslot_is_source)},
    {"library.first_robot", NUMBER(library.first[ELEMENT_ROBOT], 0, UINT16_MAX)},
    {"library.first_slot", NUMBER(library.first[ELEMENT_SLOT], 0, UINT16_MAX)},
    {"library.first_mailslot", NUMBER(library.first[ELEMENT_MAILSLOT], 0, UINT16_MAX)},
    {"library.first_drive", NUMBER(library.first[ELEMENT_DRIVE], 0, UINT16_MAX)},
    {"prevent.mvprv", SWITCH(library.modes.mvprv)},
    {"prevent.lckd", SWITCH(library.modes.lckd)},
    {"prevent.lckie", SWITCH(library.modes.lckie)},
    {"prevent.preempt", SWITCH(library.preempt)},
    {"prevent.any_allow_clears", SWITCH(library.any_allow_clears)},
    {"drive.model", OTHER(library.model, read_model_name)},
    {"drive.prevent_states", CHOICE(library.prevent_model, prevent_model_name)},
    {"drive.prevent_jumper", SWITCH(library.prevent_jumper)},
{"cleaning.auto", SWITCH(library.modes.ace)},
    {"cleaning.when_busy", CHOICE(library.reject_when_busy, when_busy_name)},
    {"cleaning.after_loads", NUMBER(library.clean_after_loads, 0, 1000000)},
    {"cleaning.duration_ms", NUMBER(library.clean_ms, 0, DAY_MS)},
    {"timing.move_ms", NUMBER(library.move_ms, 0, DAY_MS)},
    {"timing.load_ms", NUMBER(library.load_ms, 0, DAY_MS)},
    {"timing.inventory_ms", NUMBER(library.inventory_ms, 0, DAY_MS)},
    {"store.sync", CHOICE(sync, sync_name)},
    {"store.group", STRING(KEY_TEXT, group, 0)},
    {"http.listen", STRING(KEY_TEXT, http_listen, 0), NULL, listen_check},
{"iscsi.listen", STRING(KEY_TEXT, iscsi.listen, 0), NULL, listen_check},
    {"iscsi.advertise", STRING(KEY_TEXT, iscsi.advertise, 0), NULL, advertise_check},
    {"iscsi.name", STRING(KEY_TEXT, iscsi.name, 1), NULL, iscsi_name_check},
    {"iscsi.allow", KEY_NAMES, AT(iscsi.allow), 0, 1024, NULL, iscsi_name_check},
    {"iscsi.chap_user", STRING(KEY_TEXT, iscsi.chap.user, 1)},
    {"iscsi.chap_secret", STRING(KEY_SECRET, iscsi.chap.secret, 12)},
    {"iscsi.mutual_user", STRING(KEY_TEXT, iscsi.chap.mutual_user, 1)},
    {"iscsi.mutual_secret", STRING(KEY_SECRET, iscsi.chap.mutual_secret, 12)},
    {"iscsi.keepalive_ms", NUMBER(iscsi.keepalive_ms, 0, DAY_MS)},
    {"iscsi.login_ms", NUMBER(iscsi.login_ms, 10, DAY_MS)},
};
// clang-format on

static const struct list {
    const char *name;
    bool (*read)(struct tree *tree, const config_setting_t *entry, struct config *config);
} lists[] = {
    {"cartridges", read_initial_cartridge}, {"faults", read_fault}, {"exports", read_export}};

/* Top-level settings that are neither sections nor in `lists`. The first two are read before the
 * sections, and `drives` straight after them. */
static const char *const definitions[] = {"profile", "drive_models", "drives"};

static bool is_word(const char *word, const char *text, size_t length)
{
    return strlen(word) == length && strncmp(word, text, length) == 0;
}

static bool is_list(const char *name, size_t length)
{
    FOR_EACH (list, lists)
        if (is_word(list->name, name, length))
            return true;
    return false;
}

static bool is_definition(const char *name)
{
    FOR_EACH (definition, definitions)
        if (strcmp(*definition, name) == 0)
            return true;
    return false;
}

/* Returns the library's profile, or NULL on failure. A `profile` group in the settings inherits
 * from library.profile, unless it has a `like` of its own. */
static const struct profile *choose_profile(struct tree *tree)
{
    const config_setting_t *own = config_lookup(&tree->parsed, "profile");
    const config_setting_t *named = config_lookup(&tree->parsed, "library.profile");
    const struct profile *base = profile_named(DEFAULT_PROFILE);
    const char *own_name = "";
    const char *name = named ? config_setting_get_string(named) : NULL;
    if (own && !config_setting_is_group(own)) {
        tree_fail(tree, own, "to choose a profile, write library = { profile = \"NAME\"; };");
        return NULL;
    }
    if (own)
        config_setting_lookup_string(own, "name", &own_name);
    if (named && !(own && name && strcasecmp(name, own_name) == 0)) {
        if (own && device_model_like(own)) {
            tree_fail(tree, named,
                      "the settings have a profile of their own; leave one of them out");
            return NULL;
        }
        if (!read_profile_name(tree, named, &base))
            return NULL;
    }
    return own ? read_profile(tree, own, base) : base;
}

static void set_defaults(struct config *config, const struct profile *profile)
{
    struct library_settings *library = &config->library;
    library->profile = profile;
    library->model = drive_model_named(DEFAULT_DRIVE_MODEL);
    library->magazine_size = profile->magazine_size;
    library->prevent_jumper = true;
    library->modes = profile->modes;
    library->preempt = profile->preempt;
    library->any_allow_clears = profile->any_allow_clears;
    library->needs_unload = profile->needs_unload;
    library->mailslot_is_source = profile->mailslot_is_source;
    memcpy(library->first, profile->first, sizeof library->first);
    memcpy(library->count, profile->count, sizeof library->count);
    TEXT_COPY(config->iscsi.name, ISCSI_DEFAULT_NAME);
    config->iscsi.keepalive_ms = 15000;
    config->iscsi.login_ms = 10000;
}

static bool is_section(const char *name)
{
    FOR_EACH (key, keys)
        if (text_starts(key->name, name) && key->name[strlen(name)] == '.')
            return true;
    return false;
}

static bool refuse_section(struct tree *tree, const config_setting_t *setting)
{
    const char *name = config_setting_name(setting);
    FOR_EACH (list, lists)
        if (text_distance(name, list->name) <= 2)
            return tree_unknown(tree, setting, list->name);
    FOR_EACH (definition, definitions)
        if (text_distance(name, *definition) <= 1 && !config_setting_is_scalar(setting) &&
            config_setting_is_group(setting) == (definition == definitions))
            return tree_unknown(tree, setting, *definition);
    char path[160];
    TEXT_COPY(path, name);
    if (config_setting_is_group(setting) && config_setting_length(setting) > 0) {
        setting = config_setting_get_elem(setting, 0);
        TEXT_APPEND(path, ".%s", config_setting_name(setting));
    }
    return tree_unknown(tree, setting, keys_nearest(path, keys, COUNT(keys)));
}

static bool read_sections(struct tree *tree, struct config *config)
{
    const config_setting_t *root = config_root_setting(&tree->parsed);
    const struct profile *profile = choose_profile(tree);
    if (!profile || !read_drive_models(tree))
        return false;
    set_defaults(config, profile);
    for (unsigned i = 0; i < (unsigned)config_setting_length(root); i++) {
        const config_setting_t *section = config_setting_get_elem(root, i);
        const char *name = config_setting_name(section);
        if (is_list(name, strlen(name)) || is_definition(name))
            continue;
        if (!is_section(name))
            return refuse_section(tree, section);
        if (!keys_read(tree, section, name, keys, COUNT(keys), config))
            return false;
    }
    return true;
}

/* Returns the setting to name in an error about the addresses of two element types. */
static const config_setting_t *setting_to_blame(struct tree *tree, int one, int other)
{
    static const char *const words[] = {"", "robot", "slot", "mailslot", "drive"};
    char path[40];
    for (int i = 0; i < 4; i++) {
        text_format(path, sizeof path, i < 2 ? "library.first_%s" : "library.%ss",
                    words[i % 2 ? other : one]);
        if (config_lookup(&tree->parsed, path))
            break;
    }
    const config_setting_t *found = config_lookup(&tree->parsed, path);
    const config_setting_t *drives = config_lookup(&tree->parsed, "drives");
    if (!found && (one == ELEMENT_DRIVE || other == ELEMENT_DRIVE) &&
        config_setting_source_line(drives))
        found = drives;
    found = found ? found : config_lookup(&tree->parsed, "profile");
    return found ? found : config_lookup(&tree->parsed, "library");
}

static bool check_addresses(struct tree *tree, const struct library_settings *library)
{
    static const char *const names[] = {"", "robot", "slots", "mail slots", "drives"};
    const unsigned *first = library->first;
    const unsigned *count = library->count;
    unsigned total = 0;
    for (int a = ELEMENT_ROBOT; a < ELEMENT_TYPES; a++) {
        total += count[a];
        if (first[a] + count[a] > UINT16_MAX + 1U || total > UINT16_MAX)
            return tree_fail(tree, setting_to_blame(tree, a, a),
                             "too many elements: addresses end at 65535, so "
                             "at most %u %s fit from address %u",
                             MIN(UINT16_MAX + 1U - first[a], UINT16_MAX - (total - count[a])),
                             names[a], first[a]);
        for (int b = ELEMENT_ROBOT; b < a; b++) {
            int low = first[a] <= first[b] ? a : b;
            int high = a + b - low;
            if (count[high] && first[low] + count[low] > first[high])
                return tree_fail(
                    tree, setting_to_blame(tree, low, high),
                    "the addresses of the %s (%u to %u) overlap those of the %s (%u to %u); "
                    "move them apart with library.first_slot, first_mailslot, first_drive or "
                    "first_robot",
                    names[low], first[low], first[low] + count[low] - 1, names[high], first[high],
                    first[high] + count[high] - 1);
        }
    }
    return true;
}

static bool check_chap(struct tree *tree, const struct chap *chap)
{
    const config_setting_t *section = config_lookup(&tree->parsed, "iscsi");
    if (!chap->user[0] != !chap->secret[0] || !chap->mutual_user[0] != !chap->mutual_secret[0])
        return tree_fail(tree, section, "a CHAP user and its secret go together");
    if (chap->mutual_user[0] && !chap->user[0])
        return tree_fail(tree, section, "mutual_user needs chap_user too");
    if (chap->mutual_user[0] && strcmp(chap->secret, chap->mutual_secret) == 0)
        return tree_fail(tree, section, "the two secrets must differ (RFC 7143 9.2.1)");
    return true;
}

static bool read_lists(struct tree *tree, struct config *config)
{
    FOR_EACH (list, lists) {
        const config_setting_t *entries = config_lookup(&tree->parsed, list->name);
        if (!keys_check_list(tree, entries))
            return false;
        for (unsigned i = 0; entries && i < (unsigned)config_setting_length(entries); i++)
            if (!list->read(tree, config_setting_get_elem(entries, i), config))
                return false;
    }
    return check_initial_cartridges(tree, config);
}

/* Each --set is applied in one of these stages, so that one which changes a list's entry comes
 * after that list's defaults have been added. */
enum stage { STAGE_SECTIONS, STAGE_DRIVES, STAGE_LISTS };

static bool apply_sets(struct tree *tree, const struct config_source *source, enum stage stage)
{
    for (size_t i = 0; i < source->set_count; i++) {
        const char *set = source->sets[i];
        size_t length = strcspn(set, ".[=");
        enum stage own = is_word("drives", set, length) ? STAGE_DRIVES : STAGE_SECTIONS;
        if ((is_list(set, length) ? STAGE_LISTS : own) == stage && !tree_set(tree, set))
            return false;
    }
    return true;
}

static bool check_changer_lun(struct tree *tree, const struct library_settings *library)
{
    return library->changer_lun <= library->count[ELEMENT_DRIVE] ||
           tree_fail(tree, config_lookup(&tree->parsed, "library.changer_lun"),
                     "use a LUN from 0 to %u, since LUNs have no gaps",
                     library->count[ELEMENT_DRIVE]);
}

static bool read_all(struct tree *tree, const struct config_source *source, struct config *config)
{
    struct library_settings *library = &config->library;
    if (source->path) {
        char *text = source->text ? xstrdup(source->text)
                                  : text_file_read(source->path, SETTINGS_MAX, tree->error);
        if (!text || !tree_parse(tree, text))
            return false;
    }
    if (!apply_sets(tree, source, STAGE_SECTIONS) || !read_sections(tree, config))
        return false;
    if (!config_lookup(&tree->parsed, "drives"))
        add_default_drives(tree, library);
    if (!apply_sets(tree, source, STAGE_DRIVES) || !read_drives(tree, library) ||
        !check_addresses(tree, library) || !check_changer_lun(tree, library) ||
        !check_chap(tree, &config->iscsi.chap))
        return false;
    if (!config_lookup(&tree->parsed, "cartridges"))
        add_default_initial_cartridges(tree, library);
    return apply_sets(tree, source, STAGE_LISTS) && read_lists(tree, config);
}

struct config *config_load(const struct config_source *source, struct error *error)
{
    struct config *config = xcalloc(1, sizeof *config);
    struct tree tree = {
        .path = source->path ? source->path : "", .error = error, .pool = &config->pool};
    config->given = source->path || source->set_count > 0;
    config_init(&tree.parsed);
    bool good = read_all(&tree, source, config);
    config_destroy(&tree.parsed);
    if (good)
        return config;
    config_free(config);
    return NULL;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (unsigned i = 0; i < config->fault_count; i++)
        free(config->faults[i].rule.reply);
    for (unsigned i = 0; i < config->export_count; i++)
        names_free(&config->exports[i].initiators);
    names_free(&config->iscsi.allow);
    for (size_t i = 0; i < config->pool.count; i++)
        free(config->pool.list[i]);
    free(config->pool.list);
    free(config->faults);
    free(config->exports);
    free(config->initial_cartridges);
    free(config);
}
