/* Library profiles, drive models and media generations: each is a row of data. */
#ifndef VSMC_MODELS_H
#define VSMC_MODELS_H

#include "vsmc/base.h"

/* The values are SMC-3's element type codes. */
enum element_type { ELEMENT_NONE, ELEMENT_ROBOT, ELEMENT_SLOT, ELEMENT_MAILSLOT, ELEMENT_DRIVE };
#define ELEMENT_TYPES 5
#define ELEMENT_BIT(type) (1U << ((type)-1))

/* The bits of mode pages 1Fh and 1Fh/41h that change behaviour. */
struct library_modes {
    bool mvprv, lckd, lckie, ace;
};

/* Optional commands and abilities. */
enum feature {
    FEATURE_EXCHANGE = 1 << 0,
    FEATURE_CHANGEABLE_MODES = 1 << 1,
    FEATURE_OPEN_MAILSLOT = 1 << 2,
    FEATURE_CLOSE_MAILSLOT = 1 << 3,
    FEATURE_VOLUME_SEARCH = 1 << 4,
    FEATURE_DRIVE_INQUIRY = 1 << 5,
    FEATURE_VENDOR_INITIALIZE = 1 << 6,
};

enum descriptor_form {
    DESCRIPTOR_STANDARD,  /* a drive's identifier is vendor, product and serial */
    DESCRIPTOR_STORAGETEK /* it is the serial alone, and media domain and type follow */
};

struct profile {
    const char *name, *vendor, *product, *revision;
    const char *serial_suffix; /* ends the serial in VPD page 80h */
    unsigned first[ELEMENT_TYPES];
    unsigned features;
    enum descriptor_form descriptors;
    uint8_t moves[ELEMENT_TYPES]; /* for each source type, the ELEMENT_BITs of its destinations */
    bool reports_smc2;            /* S2C in mode page 1Fh */
    struct library_modes modes;
    bool preempt, any_allow_clears;
    uint16_t door_open_code;      /* the ASC/ASCQ of NOT READY while the door is open */
    bool mailslot_open_not_ready; /* a move to an open mail slot is 2/3A/02, not 5/3B/11 */
};

enum { LTO_3, LTO_4, LTO_5, LTO_6, LTO_7, LTO_M8, LTO_8, LTO_9, MEDIA_COUNT };

struct media {
    const char *name, *suffix, *worm_suffix, *density_name;
    unsigned generation;
    uint8_t density, medium_type;
    uint64_t capacity; /* native, in bytes */
    unsigned bits_per_mm, tracks, length_m;
    unsigned max_partitions; /* what the format allows */
};

struct drive_model {
    const char *name, *vendor, *product, *revision;
    unsigned native;        /* LTO_* */
    unsigned writes, reads; /* a bit for each LTO_* */
    bool ibm_pages;         /* has IBM's vendor mode pages */
};

/* Each returns NULL past the last row. */
const struct profile *profile_at(size_t index);
const struct drive_model *drive_model_at(size_t index);
const struct media *media_at(size_t index);

/* The generation that a barcode's last two characters name, else the drive's own. */
unsigned media_of_barcode(const char *barcode, const struct drive_model *drive);
bool barcode_is_worm(const char *barcode);
bool barcode_is_cleaner(const char *barcode);

#define BARCODE_MAX 32
/* Barcodes name files and appear in logs, so only letters, digits, '-' and '_' are allowed. */
bool barcode_check(const char *barcode, struct error *error);

#endif
