/* Reads the `cartridges` list, and fills a new library from it. */
#include "internal.h"

#include <ctype.h>
#include <time.h>

static bool read_tag(struct tree *tree, const config_setting_t *setting, void *field)
{
    const char *text = config_setting_get_string(setting);
    return text && label_is_legal(text)
               ? text_format(field, BARCODE_MAX + 1, "%s", text)
               : tree_fail(tree, setting,
                           "use a string of 1 to %d printable ASCII characters, with no space at "
                           "its end",
                           BARCODE_MAX);
}

/* `label` is either true or false, for whether the cartridge has a label, or the label's text. */
static bool read_label(struct tree *tree, const config_setting_t *setting, void *field)
{
    struct label_spec *label = field;
    char room[32];
    const char *text = setting_text(setting, room);
    bool present = true;
    if (!text || !parse_switch(text, &present))
        return read_tag(tree, setting, label->text);
    label->absent = !present;
    return true;
}

static bool read_image(struct tree *tree, const config_setting_t *setting, void *field)
{
    const char *name = config_setting_get_string(setting);
    if (!name || !name[0])
        return tree_fail(tree, setting, "use a file's name, in double quotes");
    AUTO_FREE char *path = tree_path_to(tree, setting, name);
    *(const char **)field = tree_keep(tree, path, strlen(path) + 1);
    return true;
}

// clang-format off
#define AT(field) offsetof(struct cartridge_spec, field)
static const struct key keys[] = {
    {"barcode", KEY_TEXT, AT(barcode), 1, BARCODE_MAX, NULL, barcode_check},
    {"slot", KEY_NUMBER, AT(slot), 1, UINT16_MAX},
    {"mailslot", KEY_NUMBER, AT(mailslot), 1, UINT16_MAX},
    {"drive", KEY_NUMBER, AT(drive), 0, DRIVES_MAX - 1},
    {"source", KEY_NUMBER, AT(source), 1, UINT16_MAX},
    {"count", KEY_NUMBER, AT(count), 1, UINT16_MAX},
    {"uses", KEY_NUMBER, AT(uses), 0, USES_MAX},
    {"capacity", KEY_SIZE, AT(capacity), CAPACITY_MIN, CAPACITY_MAX},
    {"worm", KEY_SWITCH, AT(worm)},
    {"protect", KEY_SWITCH, AT(protect)},
    {"imported", KEY_SWITCH, AT(imported)},
    {"image", FIELD_OTHER(struct cartridge_spec, image, read_image)},
{"label", FIELD_OTHER(struct cartridge_spec, label, read_label)},
    {"alternate_tag", FIELD_OTHER(struct cartridge_spec, alternate_tag, read_tag)},
};
// clang-format on

bool read_initial_cartridge(struct tree *tree, const config_setting_t *entry, struct config *config)
{
    struct cartridge_spec spec = {"", UNSET, UNSET, UNSET, UNSET, 1, UNSET, .imported = true};
    const unsigned *count = config->library.count;
    if (!keys_read(tree, entry, NULL, keys, COUNT(keys), &spec))
        return false;
    if (!spec.barcode[0])
        return tree_fail(tree, entry, "it needs a barcode");
    if ((spec.slot != UNSET) + (spec.mailslot != UNSET) + (spec.drive != UNSET) > 1)
        return tree_fail(tree, entry, "give only one of slot, mailslot and drive");
    if (spec.source != UNSET && spec.source > count[ELEMENT_SLOT] + count[ELEMENT_MAILSLOT])
        return tree_fail(tree, config_setting_get_member(entry, "source"),
                         "use a slot from 1 to %u, counted as mtx does, with the mail slots last",
                         count[ELEMENT_SLOT] + count[ELEMENT_MAILSLOT]);
    if (spec.uses != UNSET && (spec.capacity || spec.worm))
        return tree_fail(tree, entry,
                         "uses makes it a cleaner, which has no capacity and isn't WORM");
    if (spec.image && (spec.capacity || spec.worm || spec.uses != UNSET))
        return tree_fail(tree, entry,
                         "image makes it a disc, which takes no capacity, worm or uses");
    config->initial_cartridges =
        xgrow(config->initial_cartridges, config->initial_cartridge_count, sizeof spec);
    config->initial_cartridges[config->initial_cartridge_count++] = spec;
    return true;
}

static void add_entry(config_setting_t *list, const char *barcode, unsigned slot, unsigned count)
{
    config_setting_t *entry = config_setting_add(list, NULL, CONFIG_TYPE_GROUP);
    config_setting_set_string(config_setting_add(entry, "barcode", CONFIG_TYPE_STRING), barcode);
    config_setting_set_int(config_setting_add(entry, "slot", CONFIG_TYPE_INT), (int)slot);
    config_setting_set_int(config_setting_add(entry, "count", CONFIG_TYPE_INT), (int)count);
}

/* The default cartridges are added to the tree, so that --set can change them. */
void add_default_initial_cartridges(struct tree *tree, const struct library_settings *settings)
{
    enum { DATA_CARTRIDGES = 10 };
    unsigned slots = settings->count[ELEMENT_SLOT];
    config_setting_t *list =
        config_setting_add(config_root_setting(&tree->parsed), "cartridges", CONFIG_TYPE_LIST);
    /* A disc needs an image, so there are no default discs. */
    if (model_is_optical(settings->model))
        return;
    char barcode[16];
    text_format(barcode, sizeof barcode, "VSM001%s", media_at(settings->model->native)->suffix);
    add_entry(list, barcode, 1, MIN(DATA_CARTRIDGES, MAX(slots - 1, 1)));
    if (slots > 1)
        add_entry(list, "CLN001L1", slots, 1);
}

/* Returns a barcode's length without any media suffix such as L8, whose digit must not be
 * counted. */
static size_t stem_length(const char *barcode)
{
    size_t length = strlen(barcode);
    bool suffix =
        length > 2 &&
        (strchr("LMlm", barcode[length - 2]) || strcasecmp(barcode + length - 2, "PA") == 0) &&
        strpbrk(barcode, "0123456789") < barcode + length - 2;
    return suffix ? length - 2 : length;
}

/* Increments the last number in a barcode. The carry goes into the letters before it, as from
 * VSM999 to VSN000, so that the length stays the same. Returns false if there is no number, or on
 * overflow. */
static bool next_barcode(char *barcode)
{
    size_t at = stem_length(barcode);
    while (at > 0 && !isdigit((unsigned char)barcode[at - 1]))
        at--;
    while (at-- > 0 && isalnum((unsigned char)barcode[at])) {
        const char *last = strchr("9Zz", barcode[at]);
        if (!last) {
            barcode[at]++;
            return true;
        }
        barcode[at] = (char)(barcode[at] - (*last == '9' ? 9 : 25));
    }
    return false;
}

static struct place first_place(const struct cartridge_spec *spec, const struct library *library,
                                unsigned *free_from)
{
    if (spec->drive != UNSET)
        return (struct place){ELEMENT_DRIVE, spec->drive};
    if (spec->mailslot != UNSET)
        return (struct place){ELEMENT_MAILSLOT, spec->mailslot - 1};
    if (spec->slot != UNSET)
        return (struct place){ELEMENT_SLOT, spec->slot - 1};
    while (*free_from < library->settings.count[ELEMENT_SLOT] &&
           library->elements[ELEMENT_SLOT][*free_from].cartridge)
        ++*free_from;
    return (struct place){ELEMENT_SLOT, *free_from};
}

struct cartridge cartridge_from_spec(const struct cartridge_spec *spec, const char *barcode,
                                     const struct drive_model *model)
{
    struct cartridge cartridge = cartridge_blank(barcode, spec->label.text, model);
    TEXT_COPY(cartridge.alternate_tag, spec->alternate_tag);
    cartridge.created = (uint64_t)time(NULL);
    cartridge.protect = spec->protect;
    cartridge.unlabelled = spec->label.absent;
    if (spec->uses != UNSET) {
        cartridge.cleaner = true;
        cartridge.uses = spec->uses;
    }
    cartridge.worm = !cartridge.cleaner && (cartridge.worm || spec->worm);
    if (spec->capacity || cartridge.cleaner)
        cartridge.capacity = cartridge.cleaner ? 0 : spec->capacity;
    if (spec->image) {
        cartridge.media = DVD_ROM;
        cartridge.capacity = spec->capacity;
        cartridge.cleaner = cartridge.worm = false;
        cartridge.protect = cartridge.written = true;
    }
    return cartridge;
}

static bool place_one(struct library *library, const struct cartridge *cartridge,
                      struct error *error)
{
    unsigned count = library->settings.count[cartridge->place.type];
    char where[32];
    place_describe(cartridge->place, where, sizeof where);
    if (cartridge->place.index >= count)
        return FAIL_USAGE(error, "%s would go in %s, but the library has only %u of those",
                          cartridge->barcode, where, count);
    const struct cartridge *other = library_element(library, cartridge->place)->cartridge;
    if (other)
        return FAIL_USAGE(error, "%s would go in %s, which holds %s already", cartridge->barcode,
                          where, other->barcode);
    if (library_find(library, cartridge->barcode))
        return FAIL_USAGE(error, "duplicate barcode %s: each may appear once", cartridge->barcode);
    library_add(library, cartridge);
    return true;
}

static bool place_all(const struct cartridge_spec *spec, struct library *library,
                      unsigned *free_from, struct error *error)
{
    char barcode[BARCODE_MAX + 1];
    TEXT_COPY(barcode, spec->barcode);
    for (unsigned i = 0; i < spec->count; i++) {
        if (i > 0 && !next_barcode(barcode))
            return FAIL_USAGE(error, "count = %u: %s has too few digits to count that far",
                              spec->count, spec->barcode);
        const struct library_settings *settings = &library->settings;
        unsigned slots = settings->count[ELEMENT_SLOT];
        bool in_a_drive = spec->drive != UNSET && spec->drive + i < settings->count[ELEMENT_DRIVE];
        struct cartridge cartridge = cartridge_from_spec(
            spec, barcode, in_a_drive ? settings->drives[spec->drive + i].model : settings->model);
        bool anywhere = spec->slot == UNSET && spec->mailslot == UNSET && spec->drive == UNSET;
        cartridge.place = first_place(spec, library, free_from);
        cartridge.place.index += anywhere ? 0 : i;
        cartridge.imported = spec->imported && cartridge.place.type == ELEMENT_MAILSLOT;
        if (spec->source != UNSET && i == 0)
            cartridge.source =
                spec->source - 1 + (spec->source > slots ? MAILSLOT_SOURCE - slots : 0);
        if (!place_one(library, &cartridge, error))
            return false;
    }
    return true;
}

/* Returns how many entries were placed. */
static unsigned place_entries(const struct config *config, struct library *empty,
                              struct error *error)
{
    unsigned free_from = 0;
    unsigned placed = 0;
    while (placed < config->initial_cartridge_count &&
           place_all(&config->initial_cartridges[placed], empty, &free_from, error))
        placed++;
    return placed;
}

bool check_initial_cartridges(struct tree *tree, const struct config *config)
{
    struct library *trial = library_create(&config->library);
    unsigned placed = place_entries(config, trial, tree->error);
    library_destroy(trial);
    if (placed == config->initial_cartridge_count)
        return true;

    const config_setting_t *entry =
        config_setting_get_elem(config_lookup(&tree->parsed, "cartridges"), placed);
    /* If --set changed one of the entry's keys, the message blames --set instead of the file. */
    for (unsigned i = 0; i < (unsigned)config_setting_length(entry); i++)
        if (config_setting_get_hook(config_setting_get_elem(entry, i)))
            entry = config_setting_get_elem(entry, i); /* a scalar, so the loop ends */
    char origin[ORIGIN_SIZE];
    tree_origin(tree, entry, origin);
    error_prefix(tree->error, "%s: cartridges.%u", origin, placed);
    return false;
}

bool config_each_disc(const struct config *config,
                      bool (*visit)(const char *barcode, const char *image, void *context),
                      void *context)
{
    for (unsigned entry = 0; entry < config->initial_cartridge_count; entry++) {
        const struct cartridge_spec *spec = &config->initial_cartridges[entry];
        char barcode[BARCODE_MAX + 1];
        TEXT_COPY(barcode, spec->barcode);
        for (unsigned i = 0; spec->image && i < spec->count; i++, next_barcode(barcode))
            if (!visit(barcode, spec->image, context))
                return false;
    }
    return true;
}

struct merger {
    struct library *library;
    unsigned free_from;
};

static void add_in_place(struct cartridge *planned, void *context)
{
    struct library *library = ((struct merger *)context)->library;
    if (library_find(library, planned->barcode))
        log_line("%s was created before this first start, so the settings' entry for it is ignored",
                 planned->barcode);
    else if (!library_element(library, planned->place)->cartridge)
        library_add(library, planned);
}

static void add_elsewhere(struct cartridge *planned, void *context)
{
    static const struct cartridge_spec anywhere = {"", UNSET, UNSET, UNSET};
    struct merger *merger = context;
    if (library_find(merger->library, planned->barcode))
        return;
    struct cartridge moved = *planned;
    moved.place = first_place(&anywhere, merger->library, &merger->free_from);
    moved.imported = false;
    if (moved.place.index == merger->library->settings.count[ELEMENT_SLOT])
        moved.place = (struct place){ELEMENT_NONE, 0};
    library_add(merger->library, &moved);
}

void config_add_initial_cartridges(const struct config *config, struct library *library)
{
    struct error checked;
    if (library->cartridge_count == 0) {
        place_entries(config, library, &checked);
        return;
    }
    struct library *plan = library_create(&config->library);
    struct merger merger = {library, 0};
    place_entries(config, plan, &checked);
    library_each(plan, add_in_place, &merger);
    library_each(plan, add_elsewhere, &merger);
    library_destroy(plan);
}
