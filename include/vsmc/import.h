/* The drives and cartridges of some other library, to be written out as settings. */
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
    unsigned source;             /* as mtx counts; 0 is unknown */
    char label[BARCODE_MAX + 1]; /* empty if it has none */
    char alternate_tag[BARCODE_MAX + 1];
    bool cleaner, worm; /* even if its label doesn't say so */
    bool exported;      /* the robot put it in its mail slot */
};

struct imported_drive {
    const struct drive_model *model;    /* NULL until it is known */
    char own_model[MODEL_NAME_MAX + 1]; /* one that the same settings define */
    struct identity_overrides overrides;
};

struct imported_inventory {
    unsigned count[ELEMENT_TYPES];
    struct imported_drive drives[DRIVES_MAX];
    struct imported_cartridge *cartridges;
    size_t size;
};

void imported_add(struct imported_inventory *inventory, const struct imported_cartridge *cartridge);
void imported_free(struct imported_inventory *inventory);
/* Whether any cartridge came from a mail slot. */
bool imported_has_mailslot_source(const struct imported_inventory *inventory);
/* The `library` group's counts, with addresses if the profile's usual ones leave too little room.
 */
void imported_write_shape(const struct imported_inventory *inventory, const struct profile *profile,
                          FILE *out);
/* The drives and the cartridges. A drive of no known model gets one that suits the cartridges. */
void imported_write(struct imported_inventory *inventory, FILE *out);
/* ` key = "text";`, unless the text is empty. */
void settings_write_text(FILE *out, const char *key, const char *text);
/* Starts a comment, which stays one line whatever its arguments hold. */
void settings_write_comment(FILE *out, const char *format, ...) PRINTF(2, 3);

/* The built-in one that is nearest to a real device. A drive that is no LTO gets NULL. */
const struct drive_model *drive_model_resembling(const char *vendor, const char *product);
const struct profile *profile_resembling(const char *vendor, const char *product);

#endif
