/* Turns a description of another library's drives and cartridges into settings. Each
 * settings_from_*() function returns the text of a settings file, which the caller frees, or NULL
 * on failure. */
#ifndef VSMC_IMPORT_H
#define VSMC_IMPORT_H

#include "vsmc/config.h"

/* Reproduces the first output of `mtx status` in `text`. Messages call the text `name`. */
char *settings_from_mtx(const char *name, const char *text, struct error *error);
/* Reproduces one of the libraries in mhVTL's configuration folder. A `number` of UNSET chooses the
 * first. */
char *settings_from_mhvtl(const char *folder, unsigned number, struct error *error);
/* Like settings_from_mhvtl(), but takes the texts of device.conf and library_contents.N instead of
 * reading them. `contents` may be NULL. */
char *settings_from_mhvtl_texts(const char *devices, const char *contents, unsigned number,
                                struct error *error);

struct imported_cartridge {
    struct place place;
    unsigned source;             /* the slot it came from, as mtx numbers them; 0 if unknown */
    char label[BARCODE_MAX + 1]; /* empty if it has none */
    char alternate_tag[BARCODE_MAX + 1];
    bool cleaner, worm; /* set if known, even if the label doesn't say so */
    bool exported;      /* the robot put it in its mail slot */
};

struct imported_drive {
    const struct drive_model *model;    /* NULL until it is known */
    char own_model[MODEL_NAME_MAX + 1]; /* if not empty, a model that these settings define */
    struct identity_overrides overrides;
};

/* The element counts, drives and cartridges of the other library. */
struct imported_inventory {
    unsigned count[ELEMENT_TYPES];
    struct imported_drive drives[DRIVES_MAX];
    struct imported_cartridge *cartridges;
    size_t size;
};

void imported_add(struct imported_inventory *inventory, const struct imported_cartridge *cartridge);
/* Frees the inventory itself as well as its cartridges. It may be NULL. */
void imported_free(struct imported_inventory *inventory);
/* Whether any cartridge came from a mail slot. */
bool imported_has_mailslot_source(const struct imported_inventory *inventory);
/* Writes the element counts of the `library` group. It adds element addresses if the profile's own
 * leave too little room, and mailslot_is_source if a cartridge needs it. */
void imported_write_shape(const struct imported_inventory *inventory, const struct profile *profile,
                          FILE *out);
/* Writes the settings for the drives and the cartridges. A drive whose model is unknown is first
 * given one that suits the cartridges. */
void imported_write(struct imported_inventory *inventory, FILE *out);
/* Writes ` key = "text";`, or nothing if the text is empty. */
void settings_write_text(FILE *out, const char *key, const char *text);
/* Writes a comment line. Control characters in the arguments are replaced, so it stays one line. */
void settings_write_comment(FILE *out, const char *format, ...) PRINTF(2, 3);

/* Returns the built-in drive model that is nearest to a real drive, or NULL if that is neither an
 * LTO nor a DVD drive. */
const struct drive_model *drive_model_resembling(const char *vendor, const char *product);
/* Returns the built-in profile that is nearest to a real changer, or the default if none is
 * near. */
const struct profile *profile_resembling(const char *vendor, const char *product);

#endif
