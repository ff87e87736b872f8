/* Writes an imported inventory as settings. It chooses models for the drives that lack one, and
 * unique barcodes for the cartridges. */
#include "vsmc/import.h"

#include <ctype.h>
#include <inttypes.h>
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define FOR_EACH_CARTRIDGE(cartridge, inventory)                                                   \
    for (const struct imported_cartridge *(cartridge) = (inventory)->cartridges;                   \
         (cartridge) && (cartridge) < (inventory)->cartridges + (inventory)->size; (cartridge)++)

void imported_add(struct imported_inventory *inventory, const struct imported_cartridge *cartridge)
{
    inventory->cartridges = xgrow(inventory->cartridges, inventory->size, sizeof *cartridge);
    inventory->cartridges[inventory->size++] = *cartridge;
}

void imported_free(struct imported_inventory *inventory)
{
    if (inventory)
        free(inventory->cartridges);
    free(inventory);
}

bool imported_has_mailslot_source(const struct imported_inventory *inventory)
{
    FOR_EACH_CARTRIDGE(cartridge, inventory)
    if (cartridge->source > inventory->count[ELEMENT_SLOT])
        return true;
    return false;
}

void settings_write_text(FILE *out, const char *key, const char *text)
{
    if (!text[0])
        return;
    fprintf(out, " %s = ", key);
    text_write_quoted(out, text);
    fputc(';', out);
}

void settings_write_comment(FILE *out, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    fprintf(out, "# %s\n", text);
}

void imported_write_shape(const struct imported_inventory *inventory, const struct profile *profile,
                          FILE *out)
{
    const unsigned *count = inventory->count;
    const unsigned *first = profile->first;
    bool fits = true;
    for (int type = ELEMENT_SLOT; type < ELEMENT_TYPES; type++) {
        fits &= first[type] + count[type] <= UINT16_MAX;
        for (int other = ELEMENT_ROBOT; other < ELEMENT_TYPES; other++)
            fits &= first[other] <= first[type] || first[other] >= first[type] + count[type];
    }
    fprintf(out, " slots = %u; mailslots = %u; drives = %u;", count[ELEMENT_SLOT],
            count[ELEMENT_MAILSLOT], count[ELEMENT_DRIVE]);
    if (!fits)
        fprintf(
            out,
            "\n            first_robot = 0; first_drive = 1; first_mailslot = %u; first_slot = %u;",
            1 + count[ELEMENT_DRIVE], 1 + count[ELEMENT_DRIVE] + count[ELEMENT_MAILSLOT]);
    if (imported_has_mailslot_source(inventory))
        fputs(" mailslot_is_source = true;", out);
}

static bool holds_data(const struct imported_cartridge *cartridge)
{
    return !cartridge->cleaner && !barcode_is_cleaner(cartridge->label);
}

static bool can_read(const struct drive_model *model, const struct imported_cartridge *cartridge)
{
    return !holds_data(cartridge) || model->reads >> media_of_barcode(cartridge->label, model) & 1;
}

/* Returns the IBM model that can use the most cartridges, where writing counts for more than
 * reading. Unless `held` is NULL, only models that can read that cartridge are considered. */
static const struct drive_model *best_model(const struct imported_inventory *inventory,
                                            const struct imported_cartridge *held)
{
    static const char *const names[] = {DEFAULT_DRIVE_MODEL, "ibm-lto5",  "ibm-lto6", "ibm-lto7",
                                        "ibm-lto9",          "ibm-lto10", "ibm-lto4"};
    const struct drive_model *best = drive_model_named(DEFAULT_DRIVE_MODEL);
    size_t most = 0;
    FOR_EACH (name, names) {
        const struct drive_model *model = drive_model_named(*name);
        size_t score = 1;
        FOR_EACH_CARTRIDGE(cartridge, inventory)
        {
            unsigned media = media_of_barcode(cartridge->label, model);
            if (holds_data(cartridge))
                score += 2 * (model->writes >> media & 1) + (model->reads >> media & 1);
        }
        if (score > most && (!held || can_read(model, held))) {
            most = score;
            best = model;
        }
    }
    return best;
}

static void choose_models(struct imported_inventory *inventory)
{
    const struct drive_model *usual = best_model(inventory, NULL);
    FOR_EACH_CARTRIDGE(cartridge, inventory)
    if (cartridge->place.type == ELEMENT_DRIVE &&
        !inventory->drives[cartridge->place.index].model && !can_read(usual, cartridge))
        inventory->drives[cartridge->place.index].model = best_model(inventory, cartridge);
    FOR_EACH (drive, inventory->drives)
        drive->model = drive->model ? drive->model : usual;
}

/* Writes a drive's entry, without the vendor or product if its model has the same. A serial or NAA
 * name that an earlier drive has is left out, since the settings refuse duplicates. */
static void write_drive(const struct imported_inventory *inventory, unsigned number, FILE *out)
{
    const struct imported_drive *drive = &inventory->drives[number];
    const struct device_model *model = &drive->model->device;
    struct identity_overrides overrides = drive->overrides;
    for (const struct imported_drive *other = inventory->drives; other < drive; other++) {
        if (overrides.serial[0] && strcmp(overrides.serial, other->overrides.serial) == 0) {
            settings_write_comment(
                out, "Drive %u has an earlier drive's serial, %s. Here it gets its own.", number,
                overrides.serial);
            overrides.serial[0] = '\0';
        }
        overrides.naa = overrides.naa == other->overrides.naa ? 0 : overrides.naa;
    }
    fprintf(out, "  { model = \"%s\";", drive->own_model[0] ? drive->own_model : model->name);
    if (!drive->own_model[0]) {
        settings_write_text(out, "vendor",
                            strcmp(overrides.vendor, model->vendor) ? overrides.vendor : "");
        settings_write_text(out, "product",
                            strcmp(overrides.product, model->product) ? overrides.product : "");
        settings_write_text(out, "revision", overrides.revision);
    }
    settings_write_text(out, "serial", overrides.serial);
    if (overrides.naa)
        fprintf(out, " naa = \"%016" PRIx64 "\";", overrides.naa);
    fputs(number + 1 < inventory->count[ELEMENT_DRIVE] ? " },\n" : " }\n", out);
}

static void write_drives(const struct imported_inventory *inventory, FILE *out)
{
    bool alike = true;
    for (unsigned i = 0; i < inventory->count[ELEMENT_DRIVE]; i++) {
        const struct imported_drive *drive = &inventory->drives[i];
        const struct identity_overrides *overrides = &drive->overrides;
        alike &= drive->model == inventory->drives[0].model && !drive->own_model[0] &&
                 !overrides->vendor[0] && !overrides->product[0] && !overrides->revision[0] &&
                 !overrides->serial[0] && !overrides->naa;
    }
    if (alike) {
        fprintf(out, "drive = { model = \"%s\"; };\n", inventory->drives[0].model->device.name);
        return;
    }
    fputs("drives = (\n", out);
    for (unsigned i = 0; i < inventory->count[ELEMENT_DRIVE]; i++)
        write_drive(inventory, i, out);
    fputs(");\n", out);
}

static int by_text(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* Adds a barcode to the tsearch() tree `taken`. Returns false if it was there already. */
static bool reserve_barcode(void **taken, const char *barcode)
{
    if (tfind(barcode, taken, by_text))
        return false;
    if (!tsearch(xstrdup(barcode), taken, by_text))
        out_of_memory();
    return true;
}

/* Makes up a barcode for a cartridge whose label is absent, not a legal barcode, or a duplicate. */
static void invent_barcode(const struct imported_inventory *inventory,
                           const struct imported_cartridge *cartridge, void **taken,
                           char barcode[BARCODE_MAX + 1])
{
    struct place place = cartridge->place;
    bool in_drive = place.type == ELEMENT_DRIVE;
    unsigned number = place.index + !in_drive +
                      (place.type == ELEMENT_MAILSLOT ? inventory->count[ELEMENT_SLOT] : 0);
    char stem[17];
    TEXT_COPY(stem, cartridge->label[0] ? cartridge->label : "NOLABEL");
    for (char *at = stem; *at; at++)
        *at = isalnum((unsigned char)*at) ? *at : '_';
    text_format(barcode, BARCODE_MAX + 1, "%s-%s%u", stem, in_drive ? "D" : "", number);
    for (unsigned tries = 2; !reserve_barcode(taken, barcode); tries++)
        text_format(barcode, BARCODE_MAX + 1, "%s-%u-%u", stem, number, tries);
}

static void write_cartridge(const struct imported_cartridge *cartridge, const char *barcode,
                            FILE *out)
{
    static const char *const keys[] = {
        [ELEMENT_SLOT] = "slot", [ELEMENT_MAILSLOT] = "mailslot", [ELEMENT_DRIVE] = "drive"};
    struct place place = cartridge->place;
    fprintf(out, "\n  { barcode = \"%s\";", barcode);
    if (!cartridge->label[0])
        fputs(" label = false;", out);
    else if (strcmp(cartridge->label, barcode) != 0)
        settings_write_text(out, "label", cartridge->label);
    settings_write_text(out, "alternate_tag", cartridge->alternate_tag);
    fprintf(out, " %s = %u;", keys[place.type], place.index + (place.type != ELEMENT_DRIVE));
    if (cartridge->source)
        fprintf(out, " source = %u;", cartridge->source);
    if (cartridge->cleaner && !barcode_is_cleaner(cartridge->label))
        fputs(" uses = 50;", out);
    if (cartridge->worm && holds_data(cartridge) && !barcode_is_worm(cartridge->label))
        fputs(" worm = true;", out);
    fputs(cartridge->exported ? " imported = false; }" : " }", out);
}

void imported_write(struct imported_inventory *inventory, FILE *out)
{
    void *taken = NULL;
    struct error unused;
    AUTO_FREE bool *keeps_label = xcalloc(inventory->size, sizeof *keeps_label);
    choose_models(inventory);
    write_drives(inventory, out);
    for (size_t i = 0; i < inventory->size; i++)
        keeps_label[i] = barcode_check(inventory->cartridges[i].label, &unused) &&
                         reserve_barcode(&taken, inventory->cartridges[i].label);
    fputs("cartridges = (", out);
    for (size_t i = 0; i < inventory->size; i++) {
        char barcode[BARCODE_MAX + 1];
        TEXT_COPY(barcode, inventory->cartridges[i].label);
        if (!keeps_label[i])
            invent_barcode(inventory, &inventory->cartridges[i], &taken, barcode);
        fputs(i ? "," : "", out);
        write_cartridge(&inventory->cartridges[i], barcode, out);
    }
    fputs("\n);\n", out);
    tdestroy(taken, free);
}
