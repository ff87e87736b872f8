/*
 * Library profiles, drive models and media generations. Profiles and models are read from files,
 * which docs/writing-profiles.md describes; the built-in ones are in data/.
 */
#ifndef VSMC_MODELS_H
#define VSMC_MODELS_H

#include "vsmc/scsi.h"
#include "vsmc/template.h"

/* The values are SMC-3's element type codes. */
enum element_type { ELEMENT_NONE, ELEMENT_ROBOT, ELEMENT_SLOT, ELEMENT_MAILSLOT, ELEMENT_DRIVE };
#define ELEMENT_TYPES 5
#define ELEMENT_BIT(type) (1U << ((type)-1))

#define MODEL_NAME_MAX 32
#define MODE_PAGE_MAX 256
#define PAGES_MAX 64

struct page {
    uint8_t code, subpage;
    const char *text;    /* a VPD page's template, or NULL for a log page that vsmc keeps itself */
    const uint8_t *data; /* a mode page with its header, or a fixed log page's parameters */
    size_t size;
};

/* A list of pages, in order of their codes. */
struct pages {
    const struct page *list;
    unsigned count;
};

#define FOR_EACH_PAGE(page, pages)                                                                 \
    for (const struct page *(page) = (pages)->list;                                                \
         (page) && (page) < (pages)->list + (pages)->count; (page)++)

static inline const struct page *page_find(const struct pages *pages, unsigned code,
                                           unsigned subpage)
{
    FOR_EACH_PAGE(page, pages)
    if (page->code == code && page->subpage == subpage)
        return page;
    return NULL;
}

/* For each opcode, a bit for each of its service actions. */
struct opcodes {
    uint32_t actions[256];
};

static inline bool opcodes_have(const struct opcodes *set, uint8_t opcode, int action)
{
    return action == NO_ACTION ? set->actions[opcode] != 0 : set->actions[opcode] >> action & 1;
}

/* The part of a profile or drive model that every kind of device has: its answers to the SPC
 * commands, and which commands it supports. */
struct device_model {
    char name[MODEL_NAME_MAX + 1], like[MODEL_NAME_MAX + 1], summary[81];
    char vendor[9], product[17], revision[5], serial_suffix[SUFFIX_MAX + 1];
    unsigned oui; /* the IEEE OUI of its NAA 5 name, or 0 for an NAA 3 name */
    const char *inquiry;
    struct pages vpd_pages, mode_pages, log_pages;
    struct opcodes commands, runs_under_reserve, conflicts_under_reserve;
    unsigned sense_size;
    bool block_descriptor, checks_reserved_bits;
    /* In a state directory that version 0.1.0 made, the device keeps that version's identity. */
    bool keeps_old_identity;
};

/* The bits of mode pages 1Fh and 1Fh/41h that change behaviour. */
struct library_modes {
    bool mvprv, lckd, lckie, ace;
};

#define VOLUME_TAG_SIZE 36
#define DESCRIPTOR_TAIL_MAX 160

/* The templates for an element descriptor, after the 12 bytes that all have. */
struct descriptor_form {
    const char *tag, *empty_tag, *robot_tag;
    const char *tail, *identifier_tail; /* for non-drive elements, without and with DVCID */
    const char *drive_tail, *drive_identifier_tail;
    bool medium_type;    /* byte 9 has the medium's type and ED */
    bool loaded_access;  /* a drive has Access while its tape is loaded */
    bool alternate_tags; /* alternate tags are sent even if no cartridge has one */
    /* DVCID without volume tags works only for drives, and then reports no status. */
    bool identifiers_hide_status;
};

struct sense_code {
    uint8_t key; /* 0 for none */
    uint16_t code;
};

/* The refusals that vendors report differently. */
struct profile_senses {
    struct sense_code door_open, mailslot_open, magazine_out, drive_offline;
    struct sense_code no_such_exchange, not_ejected, wrong_generation;
};

struct profile {
    struct device_model device;
    unsigned first[ELEMENT_TYPES], count[ELEMENT_TYPES], magazine_size;
    /* From mode page 1Fh: for each source type, the ELEMENT_BITs of its destinations. */
    uint8_t moves[ELEMENT_TYPES], exchanges[ELEMENT_TYPES];
    struct library_modes modes;
    bool changeable_modes, preempt, any_allow_clears;
    bool closes_mailslot, hides_absent_mailslots, mailslot_is_source, needs_unload;
    struct descriptor_form descriptors;
    struct profile_senses sense;
};

/* Kinds of media. The inventory stores these values. Its format version 1 has only those before
 * LTO_10. */
enum {
    LTO_3,
    LTO_4,
    LTO_5,
    LTO_6,
    LTO_7,
    LTO_M8,
    LTO_8,
    LTO_9,
    LTO_10,
    LTO_10P,
    DVD_ROM,
    MEDIA_COUNT
};
#define DISC_SECTOR 2048

struct media {
    const char *name, *suffix, *worm_suffix, *density_name;
    unsigned generation;
    uint8_t density, medium_type;
    uint64_t capacity; /* native, in bytes */
    unsigned bits_per_mm, tracks, length_m;
    unsigned max_partitions; /* what the format allows */
    unsigned data_set;       /* the bytes that it records as one unit */
};

/* The methods of logical block protection, with their values in mode page 0Ah/F0h. */
enum protection { PROTECTION_NONE, PROTECTION_REED_SOLOMON, PROTECTION_CRC32C, PROTECTIONS };

struct drive_model {
    struct device_model device;
    const char *builtin;    /* its own name, or that of the built-in model that it is like */
    unsigned native;        /* LTO_* */
    unsigned writes, reads; /* a bit for each LTO_* */
    unsigned protections;   /* a bit for each PROTECTION_* */
    unsigned max_block, transport_type;
    bool names_media;   /* the mode header's medium type gives the generation, not only WORM */
    bool empty_density; /* it reports its native density while it is empty */
};

static inline bool model_is_optical(const struct drive_model *model)
{
    return model->native == DVD_ROM;
}

/* Returns the row for an LTO_* value or DVD_ROM, or NULL past the last row. */
const struct media *media_at(size_t index);

/* The generation of tape that a barcode's last two characters name. If they name none, it is the
 * drive's native one, or LTO-8 for an optical drive. */
unsigned media_of_barcode(const char *barcode, const struct drive_model *drive);
bool barcode_is_worm(const char *barcode);
bool barcode_is_cleaner(const char *barcode);

#define BARCODE_MAX 32
/* Barcodes name files and appear in logs, so only letters, digits, '-' and '_' are allowed. */
bool barcode_check(const char *barcode, struct error *error);
/* A label may be any printable ASCII that fits a volume tag, and doesn't end in its padding. */
bool label_is_legal(const char *label);

#endif
