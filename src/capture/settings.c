/* Turns the captured replies of a changer and its drives into settings. */
#include "internal.h"

#include <inttypes.h>

enum { FULL = 0x01, IMPEXP = 0x02, SVALID = 0x80, MEDIUM_CLEANING = 2, MEDIUM_WORM = 4 };

static const char *truth(bool value)
{
    return value ? "true" : "false";
}

/* Returns mtx's number for the slot or mail slot at this address, or 0 if it is neither. */
static unsigned source_number(const struct captured_replies *changer, unsigned address)
{
    if (address - changer->first[ELEMENT_SLOT] < changer->count[ELEMENT_SLOT])
        return 1 + address - changer->first[ELEMENT_SLOT];
    if (address - changer->first[ELEMENT_MAILSLOT] < changer->count[ELEMENT_MAILSLOT])
        return 1 + changer->count[ELEMENT_SLOT] + address - changer->first[ELEMENT_MAILSLOT];
    return 0;
}

static void import_cartridges(const struct captured_replies *changer, enum element_type type,
                              struct imported_inventory *inventory)
{
    const struct descriptors *set = &changer->elements[FORM_TAGS][type];
    for (unsigned i = 0; i < MIN(set->count, inventory->count[type]); i++) {
        const uint8_t *descriptor = descriptor_at(set, i);
        struct imported_cartridge cartridge = {
            {type, i},
            descriptor[9] & SVALID ? source_number(changer, get_be16(descriptor + 10)) : 0,
            .cleaner = (descriptor[9] & 0x07) == MEDIUM_CLEANING,
            .worm = (descriptor[9] & 0x07) == MEDIUM_WORM,
            .exported = type == ELEMENT_MAILSLOT && !(descriptor[2] & IMPEXP)};
        if (set->tags > 0)
            captured_text(cartridge.label, sizeof cartridge.label, descriptor + DESCRIPTOR_BASE,
                          BARCODE_MAX);
        if (set->tags > 1)
            captured_text(cartridge.alternate_tag, sizeof cartridge.alternate_tag,
                          descriptor + DESCRIPTOR_BASE + VOLUME_TAG_SIZE, BARCODE_MAX);
        if (descriptor[2] & FULL)
            imported_add(inventory, &cartridge);
    }
}

/* Adds the text of a drive's model to `models`, unless it is there already, and returns its number,
 * from 1. Drives that differ only in their serials thus share a model. */
static unsigned define_model(const struct captured_replies *drive, const struct drive_model *like,
                             char **models, unsigned *count)
{
    char *text = NULL;
    size_t size;
    FILE *out = xmemstream(&text, &size);
    fprintf(out, "    like = \"%s\";\n", like->device.name);
    notation_write_device_model(out, drive, &like->device);
    if (drive->limits.data && get_be24(drive->limits.data + 1))
        fprintf(out, "    max_block = %u;\n", (unsigned)get_be24(drive->limits.data + 1));
    fclose(out);
    for (unsigned i = 0; i < *count; i++) {
        if (strcmp(models[i], text) == 0) {
            free(text);
            return i + 1;
        }
    }
    models[(*count)++] = text;
    return *count;
}

static bool write_drive_models(FILE *out, const struct captured_replies *changer,
                               struct captured_replies *const *drives, size_t drive_count,
                               struct imported_inventory *inventory, struct error *error)
{
    AUTO_FREE char **models = xcalloc(drive_count, sizeof *models);
    AUTO_FREE unsigned *numbers = xcalloc(drive_count, sizeof *numbers);
    unsigned count = 0;
    if (!capture_number_drives(changer, drives, drive_count, NULL, numbers, error))
        return false;
    for (size_t i = 0; i < drive_count; i++) {
        struct identity_overrides overrides = captured_identity(drives[i]);
        struct imported_drive *drive = &inventory->drives[numbers[i]];
        const struct drive_model *like = drive_model_resembling(
            overrides.vendor,
            drives[i]->inquiry.data[0] == DEVICE_OPTICAL ? "DVD" : overrides.product);
        if (!like)
            settings_write_comment(
                out, "%s is no LTO drive. It keeps its answers, and takes LTO-8 cartridges.",
                overrides.product);
        replies_write_comments(drives[i], out);
        *drive = (struct imported_drive){like ? like : drive_model_named(DEFAULT_DRIVE_MODEL), "",
                                         overrides};
        TEXT_APPEND(drive->own_model, "captured-%u",
                    define_model(drives[i], drive->model, models, &count));
    }
    for (unsigned i = 0; i < count; i++) {
        fprintf(out, "%s {\n    name = \"captured-%u\";\n%s}%s", i ? "," : "drive_models = (",
                i + 1, models[i], i + 1 == count ? " );\n" : "");
        free(models[i]);
    }
    return true;
}

static void write_preamble(FILE *out, const struct captured_replies *changer,
                           const struct profile *like)
{
    settings_write_comment(out, "Captured from %s.", changer->name);
    fprintf(out,
            "# Only moving the robot, or using a door or a lock, would show the rest, which is as "
            "in the\n"
            "# profile %s: the sense for each refusal, whose ALLOW ends a prevention, what a\n"
            "# reservation lets through, whether a drive must be unloaded first, and the "
            "magazines' size.\n"
            "# The cartridges are blank, and log pages that vsmc doesn't keep are empty.\n",
            like->device.name);
    if (!captured_find(&changer->mode_pages, 0x1f, 0x41) && !changer->mode_pages.incomplete)
        settings_write_comment(out, "It has no mode page 1Fh/41h to say what PREVENT locks.");
    if (!changer->lists_commands && !changer->missing_commands)
        settings_write_comment(out, "It doesn't list its commands.");
    if (changer->count[ELEMENT_ROBOT] != 1)
        settings_write_comment(out, "It has %u robots, and here there is one.",
                               changer->count[ELEMENT_ROBOT]);
    replies_write_comments(changer, out);
}

static void write_profile(FILE *out, const struct captured_replies *changer,
                          const struct profile *like)
{
    static const struct page live_pages[] = {{0x0d}, {0x12}, {0x14}, {0x15}, {0x2e}};
    struct device_model usual = like->device;
    const struct bytes *capabilities = captured_find(&changer->mode_pages, 0x1f, 0);
    const struct bytes *locks = captured_find(&changer->mode_pages, 0x1f, 0x41);
    usual.log_pages = (struct pages){live_pages, COUNT(live_pages)};
    if (capabilities && capabilities->size >= 16)
        usual.commands.actions[OP_EXCHANGE_MEDIUM] =
            get_be32(capabilities->data + 12) ? UINT32_MAX : 0;
    fprintf(out, "profile = {\n    name = \"captured\"; like = \"%s\";\n", like->device.name);
    notation_write_device_model(out, changer, &usual);
    fprintf(out, "    first_robot = %u; first_slot = %u; first_mailslot = %u; first_drive = %u;\n",
            changer->first[ELEMENT_ROBOT], changer->first[ELEMENT_SLOT],
            changer->first[ELEMENT_MAILSLOT], changer->first[ELEMENT_DRIVE]);
    if (locks && locks->size > 6)
        fprintf(out, "    mvprv = %s; lckd = %s; lckie = %s;\n", truth(get_bit(locks->data[4], 5)),
                truth(get_bit(locks->data[6], 0)), truth(get_bit(locks->data[6], 1)));
    fprintf(out, "    auto_clean = %s; changeable_modes = %s; hides_absent_mailslots = false;\n",
            truth(capabilities && capabilities->size > 3 && get_bit(capabilities->data[3], 2)),
            truth(changer->changeable_modes));
    capture_write_descriptors(out, changer);
    fputs("};\n", out);
}

static void comment_on_discs(FILE *out, const struct imported_inventory *inventory)
{
    bool optical = false;
    FOR_EACH (drive, inventory->drives)
        optical |= drive->model && drive->model->reads >> DVD_ROM & 1;
    if (optical)
        settings_write_comment(out, "Discs come over as blank tapes. Give each an `image` below.");
}

static void write_library(FILE *out, const struct captured_replies *changer,
                          const struct imported_inventory *inventory)
{
    struct identity_overrides overrides = captured_identity(changer);
    fprintf(out, "library = { slots = %u; mailslots = %u; drives = %u;",
            inventory->count[ELEMENT_SLOT], inventory->count[ELEMENT_MAILSLOT],
            inventory->count[ELEMENT_DRIVE]);
    settings_write_text(out, "serial", overrides.serial);
    if (overrides.naa)
        fprintf(out, " naa = \"%016" PRIx64 "\";", overrides.naa);
    if (changer->lun)
        fprintf(out, " changer_lun = %u;", MIN(changer->lun, inventory->count[ELEMENT_DRIVE]));
    fputs(imported_has_mailslot_source(inventory) ? " mailslot_is_source = true; };\n" : " };\n",
          out);
}

static bool write_sections(FILE *out, const struct captured_replies *changer,
                           struct captured_replies *const *drives, size_t drive_count,
                           struct imported_inventory *inventory, struct error *error)
{
    struct identity_overrides overrides = captured_identity(changer);
    const struct profile *like = profile_resembling(overrides.vendor, overrides.product);
    memcpy(inventory->count, changer->count, sizeof inventory->count);
    if (inventory->count[ELEMENT_DRIVE] - 1 >= DRIVES_MAX || inventory->count[ELEMENT_SLOT] == 0)
        return FAIL(error,
                    "%s has %u slots and %u drives, and vsmc needs a slot and 1 to %d drives",
                    changer->name, inventory->count[ELEMENT_SLOT], inventory->count[ELEMENT_DRIVE],
                    DRIVES_MAX);
    for (unsigned i = 0; i < inventory->count[ELEMENT_DRIVE]; i++) {
        struct imported_drive *drive = &inventory->drives[i];
        drive->overrides = captured_drive_identity(changer, i);
        drive->model = drive_model_resembling(drive->overrides.vendor, drive->overrides.product);
        unsigned transport_type = captured_transport_type(changer, i);
        for (size_t k = 0; !drive->model && transport_type != UINT8_MAX && drive_model_at(k); k++)
            drive->model =
                drive_model_at(k)->transport_type == transport_type ? drive_model_at(k) : NULL;
    }
    for (enum element_type type = ELEMENT_SLOT; type < ELEMENT_TYPES; type++)
        import_cartridges(changer, type, inventory);
    write_preamble(out, changer, like);
    write_profile(out, changer, like);
    if (!write_drive_models(out, changer, drives, drive_count, inventory, error))
        return false;
    comment_on_discs(out, inventory);
    write_library(out, changer, inventory);
    imported_write(inventory, out);
    return true;
}

char *capture_settings(const struct captured_replies *changer,
                       struct captured_replies *const *drives, size_t drive_count,
                       struct error *error)
{
    char *settings = NULL;
    size_t size;
    struct imported_inventory *inventory = xcalloc(1, sizeof *inventory);
    FILE *out = xmemstream(&settings, &size);
    bool good = write_sections(out, changer, drives, drive_count, inventory, error);
    fclose(out);
    imported_free(inventory);
    struct config *config =
        good ? config_load(&(struct config_source){"its settings", settings}, error) : NULL;
    if (good && !config) {
        error_prefix(error, "vsmc can't play %s", changer->name);
        error->outcome = FAILED;
    }
    if (!config) {
        free(settings);
        return NULL;
    }
    config_free(config);
    return settings;
}
