/* Works out the form of a changer's element descriptors from those that it sent. */
#include "internal.h"

#include <ctype.h>

enum { FULL = 0x01, EXCEPT = 0x04, ACCESS = 0x08, MEDIUM_TYPE = 0x07 };

/* Returns the first tagged descriptor of a slot, mail slot or drive that passes the test, or
 * NULL. */
static const uint8_t *find(const struct captured_replies *changer,
                           bool (*passes)(const uint8_t *descriptor))
{
    for (int type = ELEMENT_SLOT; type < ELEMENT_TYPES; type++) {
        const struct descriptors *set = &changer->elements[FORM_TAGS][type];
        for (size_t i = 0; set->tags && i < set->count; i++)
            if (passes(descriptor_at(set, i)))
                return descriptor_at(set, i);
    }
    return NULL;
}

static size_t label_length(const uint8_t *descriptor)
{
    char label[BARCODE_MAX + 1];
    captured_text(label, sizeof label, descriptor + DESCRIPTOR_BASE, BARCODE_MAX);
    return descriptor[DESCRIPTOR_BASE] == ' ' ? 0 : strlen(label);
}

static bool shows_its_padding(const uint8_t *descriptor)
{
    return descriptor[2] & FULL && label_length(descriptor) > 0 && label_length(descriptor) < 30;
}

static bool is_empty(const uint8_t *descriptor)
{
    return !(descriptor[2] & FULL) && label_length(descriptor) == 0;
}

static bool has_medium_type(const uint8_t *descriptor)
{
    return descriptor[9] & MEDIUM_TYPE;
}

static void write_bytes(FILE *out, const char *key, const uint8_t *data, size_t size)
{
    fprintf(out, "        %s = \"", key);
    notation_write(out, data, size, NULL);
    fputs("\";\n", out);
}

static void write_tags(FILE *out, const struct captured_replies *changer)
{
    const struct descriptors *robots = &changer->elements[FORM_TAGS][ELEMENT_ROBOT];
    const uint8_t *labelled = find(changer, shows_its_padding);
    const uint8_t *empty = find(changer, is_empty);
    if (labelled) {
        const uint8_t *tag = labelled + DESCRIPTOR_BASE;
        size_t width = label_length(labelled);
        uint8_t padding = tag[width];
        while (width < VOLUME_TAG_SIZE && tag[width] == padding)
            width++;
        fprintf(out, "        tag = \"{label:%zu:%02x} ", width, padding);
        notation_write(out, tag + width, VOLUME_TAG_SIZE - width, NULL);
        fputs("\";\n", out);
    }
    if (empty)
        write_bytes(out, "empty_tag", empty + DESCRIPTOR_BASE, VOLUME_TAG_SIZE);
    if (robots->count && robots->tags && is_empty(robots->data))
        write_bytes(out, "robot_tag", robots->data + DESCRIPTOR_BASE, VOLUME_TAG_SIZE);
}

/* Returns the offset in a tail of StorageTek's media domain and type bytes, or `size` if it has
 * none. They follow the identifier's 4-byte header and its field, which has 0 or 32 bytes. */
static size_t media_at_in(const uint8_t *tail, size_t size)
{
    size_t at = size == 40 && tail[3] > 0 && tail[3] <= 32 ? 36 : 4;
    bool has_room = size >= 8 && (at == 36 || tail[3] == 0);
    return has_room &&
                   (get_be16(tail + at) == 0xffff || (isupper(tail[at]) && isalnum(tail[at + 1])))
               ? at
               : size;
}

unsigned captured_transport_type(const struct captured_replies *changer, unsigned drive)
{
    const struct descriptors *set = &changer->elements[FORM_TAGS][ELEMENT_DRIVE];
    if (drive >= set->count)
        return UINT8_MAX;
    const uint8_t *tail = descriptor_at(set, drive) + descriptor_tail_at(set);
    size_t size = set->size - descriptor_tail_at(set);
    size_t at = media_at_in(tail, size) + 2;
    return at + 2 <= size && tail[at] == 'L' ? tail[at + 1] : UINT8_MAX;
}

/* Writes bytes as a template, in which the serial's field also covers the spaces after the serial,
 * so that a drive with a longer one fits too. */
static void write_padded(FILE *out, const uint8_t *data, size_t size,
                         const struct identity_overrides *overrides)
{
    size_t length = strlen(overrides->serial);
    const uint8_t *serial = length ? memmem(data, size, overrides->serial, length) : NULL;
    struct identity_overrides names = *overrides;
    names.serial[0] = '\0';
    notation_write(out, data, serial ? (size_t)(serial - data) : size, &names);
    if (!serial)
        return;
    while (serial + length < data + size && serial[length] == ' ')
        length++;
    fprintf(out, " {serial:%zu} ", length);
    notation_write(out, serial + length, (size_t)(data + size - serial) - length, NULL);
}

static void write_tail(FILE *out, const char *key, const struct descriptors *set,
                       const struct identity_overrides *overrides, bool transport_types_differ)
{
    if (set->count == 0)
        return;
    const uint8_t *tail = set->data + descriptor_tail_at(set);
    size_t size = MIN(set->size - descriptor_tail_at(set), DESCRIPTOR_TAIL_MAX);
    size_t media = media_at_in(tail, size);
    fprintf(out, "        %s = \"", key);
    write_padded(out, tail, media, overrides);
    if (media < size) {
        bool transport_type = transport_types_differ && media + 4 <= size;
        size_t rest = media + (transport_type ? 4 : 2);
        fputs(transport_type ? " {media} 'L' {transport} " : " {media} ", out);
        write_padded(out, tail + rest, size - rest, overrides);
    }
    fputs("\";\n", out);
}

void capture_write_descriptors(FILE *out, const struct captured_replies *changer)
{
    const struct descriptors(*elements)[ELEMENT_TYPES] = changer->elements;
    const struct descriptors *drives = &elements[FORM_TAGS][ELEMENT_DRIVE];
    const struct descriptors *untagged = &elements[FORM_IDENTIFIERS][ELEMENT_DRIVE];
    const struct descriptors *identified = &elements[FORM_TAGS_AND_IDENTIFIERS][ELEMENT_DRIVE];
    struct identity_overrides none = {.naa = 0};
    struct identity_overrides first_drive = captured_drive_identity(changer, 0);
    bool loaded_access = true;
    for (size_t i = 0; i < drives->count; i++)
        loaded_access &= (descriptor_at(drives, i)[2] & (FULL | EXCEPT | ACCESS)) != FULL;
    bool transport_types_differ = false;
    for (unsigned i = 1; i < drives->count; i++)
        transport_types_differ |=
            captured_transport_type(changer, i) != captured_transport_type(changer, 0);
    bool hides = untagged->count && drives->count && untagged->data[2] == EXCEPT &&
                 !(drives->data[2] & EXCEPT);

    fputs("    descriptors = {\n", out);
    write_tags(out, changer);
    write_tail(out, "tail", &elements[FORM_TAGS][ELEMENT_SLOT], &none, false);
    write_tail(out, "identifier_tail", &elements[FORM_TAGS_AND_IDENTIFIERS][ELEMENT_SLOT], &none,
               false);
    write_tail(out, "drive_tail", drives, &first_drive, transport_types_differ);
    write_tail(out, "drive_identifier_tail", identified->count ? identified : untagged,
               &first_drive, transport_types_differ);
    const struct {
        const char *key;
        bool value;
    } switches[] = {
        {"medium_type", find(changer, has_medium_type) || !find(changer, shows_its_padding)},
        {"loaded_access", loaded_access},
        {"alternate_tags", elements[FORM_TAGS][ELEMENT_SLOT].tags == 2},
        {"identifiers_hide_status", hides}};
    FOR_EACH (row, switches)
        fprintf(out, "        %s = %s;\n", row->key, row->value ? "true" : "false");
    fputs("    };\n", out);
}
