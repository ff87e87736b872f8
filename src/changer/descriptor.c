/* One element's status descriptor (SMC-3 6.11). */
#include "internal.h"

enum { BASE_SIZE = 12 };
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
static struct gap fill_tag(uint8_t tag[VOLUME_TAG_SIZE], const char *text,
                           const struct identity *identity)
{
    struct filled filled;
    struct error checked; /* can't happen: the template was checked with its profile */
    template_fill(text, identity, &filled, &checked);
    memcpy(tag, filled.data, MIN(filled.size, VOLUME_TAG_SIZE));
    return filled.label;
}

static void fill_tail(struct tail *tail, const char *text, const struct identity *identity)
{
    struct filled filled;
    struct error checked;
    template_fill(text, identity, &filled, &checked);
    tail->media = filled.media;
    tail->size = MIN(filled.size, DESCRIPTOR_TAIL_MAX);
    memcpy(tail->data, filled.data, tail->size);
}

void descriptor_parts_fill(struct descriptor_parts *parts, const struct library_settings *settings)
{
    const struct descriptor_form *form = &settings->profile->descriptors;
    struct identity identity = changer_identity(settings);
    parts->label = fill_tag(parts->tag, form->tag, &identity);
    fill_tag(parts->empty_tag, form->empty_tag, &identity);
    fill_tag(parts->robot_tag, form->robot_tag, &identity);
    fill_tail(&parts->tails[0], form->tail, &identity);
    fill_tail(&parts->tails[1], form->identifier_tail, &identity);

    parts->drive_tails = xcalloc(settings->count[ELEMENT_DRIVE], sizeof *parts->drive_tails);
    for (unsigned drive = 0; drive < settings->count[ELEMENT_DRIVE]; drive++) {
        identity = drive_identity(settings, drive);
        for (size_t dvcid = 0; dvcid < 2; dvcid++) {
            struct tail *tail = &parts->drive_tails[drive][dvcid];
            fill_tail(tail, dvcid ? form->drive_identifier_tail : form->drive_tail, &identity);
            parts->drive_tail_sizes[dvcid] = MAX(parts->drive_tail_sizes[dvcid], tail->size);
        }
    }
}

static size_t tags_size(struct descriptor_options options)
{
    return options.tags ? (1U + options.alternate_tags) * VOLUME_TAG_SIZE : 0;
}

size_t descriptor_size(const struct changer *changer, enum element_type type,
                       struct descriptor_options options)
{
    const struct descriptor_parts *parts = &changer->parts;
    return BASE_SIZE + tags_size(options) +
           (type == ELEMENT_DRIVE ? parts->drive_tail_sizes[options.identifiers]
                                  : parts->tails[options.identifiers].size);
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

static bool tape_is_inaccessible(const struct library *library, struct place place)
{
    const struct library_settings *settings = &library->settings;
    return place.type == ELEMENT_DRIVE &&
           (settings->needs_unload || !settings->profile->descriptors.loaded_access) &&
           (library->drive_elements[place.index].state == DRIVE_LOADING ||
            library->drive_elements[place.index].state == DRIVE_LOADED);
}

static void describe_access(const struct library *library, struct place place, uint8_t *out)
{
    if (place.type == ELEMENT_ROBOT) {
        if (library_has_fault(library, PHYSICAL_JAM, NULL))
            set_exception(out, ASC_MECHANICAL_POSITIONING_ERROR);
        return;
    }
    if (place.type == ELEMENT_MAILSLOT)
        out[2] |= INENAB | EXENAB;
    enum refusal refusal = library_reach(library, place).refusal;
    switch (refusal) {
    case ACCEPTED:
        out[2] |= library->frame.door_open || tape_is_inaccessible(library, place) ? 0 : ACCESS;
        break;
    case REFUSED_MAILSLOT_OPEN:
        out[2] |= library->settings.profile->closes_mailslot ? 0 : OIR;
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

/* Fills in the fields that describe the cartridge. Returns whether its label can be read. */
static bool describe_cartridge(const struct library *library, const struct cartridge *cartridge,
                               uint8_t *out)
{
    out[2] |= FULL | (cartridge->imported ? IMPEXP : 0);
    struct place source = cartridge_source(cartridge);
    if (source.type != ELEMENT_NONE) {
        out[9] |= SVALID;
        put_be16(out + 10, library->settings.first[source.type] + source.index);
    }
    if (library->physical_faults.count > 0 && library_has_fault(library, PHYSICAL_STUCK, cartridge))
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

const struct cartridge *descriptor_begin(const struct library *library, struct place place,
                                         uint8_t *out)
{
    const struct cartridge *cartridge = visible_cartridge(library, place);
    put_be16(out, library->settings.first[place.type] + place.index);
    describe_access(library, place, out);
    return cartridge && describe_cartridge(library, cartridge, out) ? cartridge : NULL;
}

static void put_tag(const struct descriptor_parts *parts, struct place place, const char *text,
                    uint8_t *out)
{
    const uint8_t *empty = place.type == ELEMENT_ROBOT ? parts->robot_tag : parts->empty_tag;
    memcpy(out, text[0] ? parts->tag : empty, VOLUME_TAG_SIZE);
    if (text[0])
        memcpy(out + parts->label.at, text, strnlen(text, parts->label.size));
}

/* StorageTek's media domain and media type are the two characters that end a standard label. */
static void put_media(const struct cartridge *cartridge, uint8_t *out)
{
    const struct media *media = media_at(cartridge->media);
    const char *suffix = cartridge->worm && media->worm_suffix ? media->worm_suffix : media->suffix;
    put_text(out, 2, cartridge->cleaner ? "CU" : suffix);
}

void descriptor_build(const struct changer *changer, struct place place,
                      struct descriptor_options options, uint8_t *out)
{
    const struct library *library = changer->chassis->library;
    const struct descriptor_form *form = &library->settings.profile->descriptors;
    const struct descriptor_parts *parts = &changer->parts;
    const struct cartridge *labelled = descriptor_begin(library, place, out);
    if (!form->medium_type)
        out[9] &= SVALID;
    if (form->identifiers_hide_status && options.identifiers && !options.tags) {
        memset(out + 2, 0, BASE_SIZE - 2);
        out[2] = EXCEPT;
    }

    if (options.tags)
        put_tag(parts, place, labelled ? cartridge_label(labelled) : "", out + BASE_SIZE);
    if (options.tags && options.alternate_tags)
        put_tag(parts, place, labelled ? labelled->alternate_tag : "",
                out + BASE_SIZE + VOLUME_TAG_SIZE);

    const struct tail *tail = place.type == ELEMENT_DRIVE
                                  ? &parts->drive_tails[place.index][options.identifiers]
                                  : &parts->tails[options.identifiers];
    out += BASE_SIZE + tags_size(options);
    memcpy(out, tail->data, tail->size);
    if (labelled && tail->media.size)
        put_media(labelled, out + tail->media.at);
}
