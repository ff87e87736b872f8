/* One element's status descriptor (SMC-3 6.11). */
#include "internal.h"

enum { BASE_SIZE = 12, TAG_SIZE = 36, IDENTIFIER_HEADER = 4 };
enum { STANDARD_IDENTIFIER = 8 + 16 + 10, STORAGETEK_IDENTIFIER = 32, STORAGETEK_TYPES = 4 };
enum {
    FULL = 0x01,
    IMPEXP = 0x02,
    EXCEPT = 0x04,
    ACCESS = 0x08,
    EXENAB = 0x10,
    INENAB = 0x20,
    OIR = 0x80
};
enum { SVALID = 0x80, DISABLED = 0x08, MEDIUM_DATA = 1, MEDIUM_CLEANING = 2, MEDIUM_WORM = 4 };
enum { CODE_SET_ASCII = 2, IDENTIFIER_VENDOR = 0, IDENTIFIER_T10 = 1, UNKNOWN = 0xff };

size_t descriptor_size(const struct library *library, enum element_type type,
                       struct descriptor_options options)
{
    size_t size = BASE_SIZE + (options.tags ? TAG_SIZE : 0U) + IDENTIFIER_HEADER;
    bool drive = type == ELEMENT_DRIVE;
    if (library->settings.profile->descriptors == DESCRIPTOR_STORAGETEK)
        return size + STORAGETEK_TYPES + (drive ? STORAGETEK_IDENTIFIER : 0U);
    return size + (drive && options.identifiers ? STANDARD_IDENTIFIER : 0U);
}

const struct cartridge *visible_cartridge(const struct library *library, struct place place)
{
    const struct cartridge *cartridge = library->elements[place.type][place.index].cartridge;
    bool gone =
        cartridge && place.type == ELEMENT_SLOT && library_slot_is_out(library, place.index);
    return gone ? NULL : cartridge;
}

static void set_exception(uint8_t *out, uint16_t code)
{
    if (!(out[2] & EXCEPT))
        put_be16(out + 4, code);
    out[2] |= EXCEPT;
}

static void describe_access(const struct library *library, struct place place, uint8_t *out)
{
    if (place.type == ELEMENT_ROBOT) {
        if (library_has_flaw(library, FLAW_JAM, NULL))
            set_exception(out, ASC_MECHANICAL_POSITIONING_ERROR);
        return;
    }
    if (place.type == ELEMENT_MAILSLOT)
        out[2] |= INENAB | EXENAB;
    enum refusal refusal = library_reach(library, place).refusal;
    switch (refusal) {
    case ACCEPTED:
        out[2] |= library->frame.door_open ? 0 : ACCESS;
        break;
    case REFUSED_MAILSLOT_OPEN:
        out[2] |= library->settings.profile->features & FEATURE_CLOSE_MAILSLOT ? 0 : OIR;
        set_exception(out, ASC_MEDIUM_MAGAZINE_NOT_ACCESSIBLE);
        break;
    case REFUSED_MAGAZINE_OUT:
    case REFUSED_OFFLINE:
        out[9] |= DISABLED;
        set_exception(out, refusal == REFUSED_OFFLINE ? ASC_ELEMENT_DISABLED
                                                      : ASC_MEDIUM_MAGAZINE_REMOVED);
        break;
    default:
        set_exception(out, ASC_CLEANING_CARTRIDGE_INSTALLED);
    }
}

/* Returns whether its label can be read. */
static bool describe_cartridge(const struct library *library, const struct cartridge *cartridge,
                               uint8_t *out)
{
    out[2] |= FULL | (cartridge->imported ? IMPEXP : 0);
    if (cartridge->source != NO_SLOT) {
        out[9] |= SVALID;
        put_be16(out + 10, library->settings.first[ELEMENT_SLOT] + cartridge->source);
    }
    if (library->flaws.count > 0 && library_has_flaw(library, FLAW_STUCK, cartridge))
        set_exception(out, ASC_MECHANICAL_POSITIONING_ERROR);
    if (!library_label_readable(library, cartridge)) {
        set_exception(out, ASC_LABEL_UNREADABLE);
        return false;
    }
    if (cartridge->cleaner)
        out[9] |= MEDIUM_CLEANING;
    else
        out[9] |= cartridge->worm ? MEDIUM_WORM : MEDIUM_DATA;
    return true;
}

static void standard_tail(const struct identity *drive, uint8_t *out)
{
    memcpy(out, (uint8_t[]){CODE_SET_ASCII, IDENTIFIER_T10, 0, STANDARD_IDENTIFIER}, 4);
    put_text(out + 4, 8, drive->vendor);
    put_text(out + 12, 16, drive->product);
    put_text(out + 28, 10, drive->serial);
}

/* A drive's serial is always there: as the identifier, or else after the four type bytes. */
static void storagetek_tail(const struct cartridge *labelled, const struct identity *drive,
                            bool identifiers, uint8_t *out)
{
    uint8_t *types = out + IDENTIFIER_HEADER;
    if (drive && identifiers) {
        memcpy(out, (uint8_t[]){CODE_SET_ASCII, IDENTIFIER_VENDOR, 0, STORAGETEK_IDENTIFIER}, 4);
        types += STORAGETEK_IDENTIFIER;
    }
    if (drive) {
        put_text(out + IDENTIFIER_HEADER + (identifiers ? 0 : STORAGETEK_TYPES),
                 STORAGETEK_IDENTIFIER, drive->serial);
        types[2] = 'L';
        types[3] = UNKNOWN;
    }
    types[0] = types[1] = UNKNOWN;
    if (labelled) {
        const struct media *media = media_at(labelled->media);
        const char *suffix =
            labelled->worm && media->worm_suffix ? media->worm_suffix : media->suffix;
        put_text(types, 2, labelled->cleaner ? "CU" : suffix);
    }
}

void descriptor_build(const struct chassis *chassis, struct place place,
                      struct descriptor_options options, uint8_t *out)
{
    const struct library *library = chassis->library;
    const struct cartridge *cartridge = visible_cartridge(library, place);
    put_be16(out, library->settings.first[place.type] + place.index);
    describe_access(library, place, out);
    bool labelled = cartridge && describe_cartridge(library, cartridge, out);
    if (labelled && options.tags)
        put_text(out + BASE_SIZE, BARCODE_MAX, cartridge->barcode);

    uint8_t *tail = out + BASE_SIZE + (options.tags ? TAG_SIZE : 0);
    const struct identity *drive = place.type == ELEMENT_DRIVE
                                       ? &target_lun(chassis->target, place.index + 1)->identity
                                       : NULL;
    if (library->settings.profile->descriptors == DESCRIPTOR_STORAGETEK)
        storagetek_tail(labelled ? cartridge : NULL, drive, options.identifiers, tail);
    else if (drive && options.identifiers)
        standard_tail(drive, tail);
}
