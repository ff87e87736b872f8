#include "vsmc/import.h"

#include <ctype.h>
#include <inttypes.h>
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define FOR_EACH_CARTRIDGE(cartridge, roster)                                                      \
    for (const struct roster_cartridge *(cartridge) = (roster)->cartridges;                        \
         (cartridge) && (cartridge) < (roster)->cartridges + (roster)->size; (cartridge)++)

void roster_add(struct roster *roster, const struct roster_cartridge *cartridge)
{
    roster->cartridges = xgrow(roster->cartridges, roster->size, sizeof *cartridge);
    roster->cartridges[roster->size++] = *cartridge;
}

void roster_free(struct roster *roster)
{
    if (roster)
        free(roster->cartridges);
    free(roster);
}

bool roster_has_mailslot_source(const struct roster *roster)
{
    FOR_EACH_CARTRIDGE(cartridge, roster)
    if (cartridge->source > roster->count[ELEMENT_SLOT])
        return true;
    return false;
}

void roster_write_text(FILE *out, const char *key, const char *text)
{
    if (!text[0])
        return;
    fprintf(out, " %s = ", key);
    text_write_quoted(out, text);
    fputc(';', out);
}

void roster_comment(FILE *out, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    fprintf(out, "# %s\n", text);
}

void roster_write_shape(const struct roster *roster, const struct profile *profile, FILE *out)
{
    const unsigned *count = roster->count;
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
    if (roster_has_mailslot_source(roster))
        fputs(" mailslot_is_source = true;", out);
}

static bool holds_data(const struct roster_cartridge *cartridge)
{
    return !cartridge->cleaner && !barcode_is_cleaner(cartridge->label);
}

static bool can_read(const struct drive_model *model, const struct roster_cartridge *cartridge)
{
    return !holds_data(cartridge) || model->reads >> media_of_barcode(cartridge->label, model) & 1;
}

/* IBM's drive that can use the most of the cartridges. It must read `held`, if that is given. */
static const struct drive_model *best_model(const struct roster *roster,
                                            const struct roster_cartridge *held)
{
    static const char *const names[] = {DEFAULT_DRIVE_MODEL, "ibm-lto5",  "ibm-lto6", "ibm-lto7",
                                        "ibm-lto9",          "ibm-lto10", "ibm-lto4"};
    const struct drive_model *best = drive_model_named(DEFAULT_DRIVE_MODEL);
    size_t most = 0;
    FOR_EACH (name, names) {
        const struct drive_model *model = drive_model_named(*name);
        size_t score = 1;
        FOR_EACH_CARTRIDGE(cartridge, roster)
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

static void choose_models(struct roster *roster)
{
    const struct drive_model *usual = best_model(roster, NULL);
    FOR_EACH_CARTRIDGE(cartridge, roster)
    if (cartridge->place.type == ELEMENT_DRIVE && !roster->drives[cartridge->place.index].model &&
        !can_read(usual, cartridge))
        roster->drives[cartridge->place.index].model = best_model(roster, cartridge);
    FOR_EACH (drive, roster->drives)
        drive->model = drive->model ? drive->model : usual;
}

/* A drive's own entry needs only what differs from its model, and must repeat no other's name. */
static void write_drive(const struct roster *roster, unsigned number, FILE *out)
{
    const struct roster_drive *drive = &roster->drives[number];
    const struct device_model *model = &drive->model->device;
    struct identity_overrides overrides = drive->overrides;
    for (const struct roster_drive *other = roster->drives; other < drive; other++) {
        if (overrides.serial[0] && strcmp(overrides.serial, other->overrides.serial) == 0) {
            roster_comment(out, "Drive %u has an earlier drive's serial, %s. Here it gets its own.",
                           number, overrides.serial);
            overrides.serial[0] = '\0';
        }
        overrides.naa = overrides.naa == other->overrides.naa ? 0 : overrides.naa;
    }
    fprintf(out, "  { model = \"%s\";", drive->own_model[0] ? drive->own_model : model->name);
    if (!drive->own_model[0]) {
        roster_write_text(out, "vendor",
                          strcmp(overrides.vendor, model->vendor) ? overrides.vendor : "");
        roster_write_text(out, "product",
                          strcmp(overrides.product, model->product) ? overrides.product : "");
        roster_write_text(out, "revision", overrides.revision);
    }
    roster_write_text(out, "serial", overrides.serial);
    if (overrides.naa)
        fprintf(out, " naa = \"%016" PRIx64 "\";", overrides.naa);
    fputs(number + 1 < roster->count[ELEMENT_DRIVE] ? " },\n" : " }\n", out);
}

static void write_drives(const struct roster *roster, FILE *out)
{
    bool alike = true;
    for (unsigned i = 0; i < roster->count[ELEMENT_DRIVE]; i++) {
        const struct roster_drive *drive = &roster->drives[i];
        const struct identity_overrides *overrides = &drive->overrides;
        alike &= drive->model == roster->drives[0].model && !drive->own_model[0] &&
                 !overrides->vendor[0] && !overrides->product[0] && !overrides->revision[0] &&
                 !overrides->serial[0] && !overrides->naa;
    }
    if (alike) {
        fprintf(out, "drive = { model = \"%s\"; };\n", roster->drives[0].model->device.name);
        return;
    }
    fputs("drives = (\n", out);
    for (unsigned i = 0; i < roster->count[ELEMENT_DRIVE]; i++)
        write_drive(roster, i, out);
    fputs(");\n", out);
}

static int by_text(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* Returns whether it was free. */
static bool claim(void **taken, const char *barcode)
{
    if (tfind(barcode, taken, by_text))
        return false;
    if (!tsearch(xstrdup(barcode), taken, by_text))
        out_of_memory();
    return true;
}

/* A name for a cartridge whose label can't be one. */
static void invent_barcode(const struct roster *roster, const struct roster_cartridge *cartridge,
                           void **taken, char barcode[BARCODE_MAX + 1])
{
    struct place place = cartridge->place;
    bool in_drive = place.type == ELEMENT_DRIVE;
    unsigned number = place.index + !in_drive +
                      (place.type == ELEMENT_MAILSLOT ? roster->count[ELEMENT_SLOT] : 0);
    char stem[17];
    TEXT_COPY(stem, cartridge->label[0] ? cartridge->label : "NOLABEL");
    for (char *at = stem; *at; at++)
        *at = isalnum((unsigned char)*at) ? *at : '_';
    text_format(barcode, BARCODE_MAX + 1, "%s-%s%u", stem, in_drive ? "D" : "", number);
    for (unsigned tries = 2; !claim(taken, barcode); tries++)
        text_format(barcode, BARCODE_MAX + 1, "%s-%u-%u", stem, number, tries);
}

static void write_cartridge(const struct roster_cartridge *cartridge, const char *barcode,
                            FILE *out)
{
    static const char *const keys[] = {
        [ELEMENT_SLOT] = "slot", [ELEMENT_MAILSLOT] = "mailslot", [ELEMENT_DRIVE] = "drive"};
    struct place place = cartridge->place;
    fprintf(out, "\n  { barcode = \"%s\";", barcode);
    if (!cartridge->label[0])
        fputs(" label = false;", out);
    else if (strcmp(cartridge->label, barcode) != 0)
        roster_write_text(out, "label", cartridge->label);
    roster_write_text(out, "alternate_tag", cartridge->alternate_tag);
    fprintf(out, " %s = %u;", keys[place.type], place.index + (place.type != ELEMENT_DRIVE));
    if (cartridge->source)
        fprintf(out, " source = %u;", cartridge->source);
    if (cartridge->cleaner && !barcode_is_cleaner(cartridge->label))
        fputs(" uses = 50;", out);
    if (cartridge->worm && holds_data(cartridge) && !barcode_is_worm(cartridge->label))
        fputs(" worm = true;", out);
    fputs(cartridge->exported ? " imported = false; }" : " }", out);
}

void roster_write(struct roster *roster, FILE *out)
{
    void *taken = NULL;
    struct error unused;
    AUTO_FREE bool *keeps_label = xcalloc(roster->size, sizeof *keeps_label);
    choose_models(roster);
    write_drives(roster, out);
    for (size_t i = 0; i < roster->size; i++)
        keeps_label[i] = barcode_check(roster->cartridges[i].label, &unused) &&
                         claim(&taken, roster->cartridges[i].label);
    fputs("cartridges = (", out);
    for (size_t i = 0; i < roster->size; i++) {
        char barcode[BARCODE_MAX + 1];
        TEXT_COPY(barcode, roster->cartridges[i].label);
        if (!keeps_label[i])
            invent_barcode(roster, &roster->cartridges[i], &taken, barcode);
        fputs(i ? "," : "", out);
        write_cartridge(&roster->cartridges[i], barcode, out);
    }
    fputs("\n);\n", out);
    tdestroy(taken, free);
}
