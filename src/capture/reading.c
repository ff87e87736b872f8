/* Finds a device's identity in its captured replies, and copies serials from there into
 * settings. */
#include "internal.h"

const struct bytes *captured_find(const struct captured_pages *pages, unsigned code,
                                  unsigned subpage)
{
    for (const struct captured_page *page = pages->list; page < pages->list + pages->count; page++)
        if (page->code == code && page->subpage == subpage)
            return &page->bytes;
    return NULL;
}

void captured_text(char *out, size_t size, const uint8_t *field, size_t length)
{
    size_t start = 0;
    while (start < length && field[start] == ' ')
        start++;
    size_t end = start;
    while (end < length && end - start < size - 1 && field[end] >= ' ' && field[end] <= '~')
        end++;
    while (end > start && field[end - 1] == ' ')
        end--;
    text_format(out, size, "%.*s", (int)(end - start), (const char *)field + start);
}

static uint64_t naa_in(const struct bytes *page)
{
    enum { NAA_OF_THE_LUN = 0x03 };
    for (size_t at = 0; page && at + 12 <= page->size; at += 4U + page->data[at + 3])
        if ((page->data[at + 1] & 0x3f) == NAA_OF_THE_LUN && page->data[at + 3] == 8)
            return get_be64(page->data + at + 4);
    return 0;
}

struct identity_overrides captured_identity(const struct captured_replies *replies)
{
    struct identity_overrides overrides = {.naa =
                                               naa_in(captured_find(&replies->vpd_pages, 0x83, 0))};
    const struct bytes *serial = captured_find(&replies->vpd_pages, 0x80, 0);
    captured_text(overrides.vendor, sizeof overrides.vendor, replies->inquiry.data + 8, 8);
    captured_text(overrides.product, sizeof overrides.product, replies->inquiry.data + 16, 16);
    captured_text(overrides.revision, sizeof overrides.revision, replies->inquiry.data + 32, 4);
    if (serial)
        captured_text(overrides.serial, sizeof overrides.serial, serial->data, serial->size);
    return overrides;
}

struct identity_overrides captured_drive_identity(const struct captured_replies *changer,
                                                  unsigned drive)
{
    enum { ASCII = 2, VENDOR_BASED = 1, HEADER = 4, NAMES = 24 };
    struct identity_overrides overrides = {.naa = 0};
    const struct descriptors *set = &changer->elements[FORM_TAGS_AND_IDENTIFIERS][ELEMENT_DRIVE];
    set = set->count ? set : &changer->elements[FORM_IDENTIFIERS][ELEMENT_DRIVE];
    if (drive >= set->count || set->size < descriptor_tail_at(set) + HEADER)
        return overrides;
    const uint8_t *header = descriptor_at(set, drive) + descriptor_tail_at(set);
    const uint8_t *text = header + HEADER;
    size_t length = (header[0] & 0x0f) == ASCII
                        ? MIN(header[3], set->size - descriptor_tail_at(set) - HEADER)
                        : 0;
    if ((header[1] & 0x0f) == VENDOR_BASED && length > NAMES) {
        captured_text(overrides.vendor, sizeof overrides.vendor, text, 8);
        captured_text(overrides.product, sizeof overrides.product, text + 8, 16);
        text += NAMES;
        length -= NAMES;
    }
    captured_text(overrides.serial, sizeof overrides.serial, text, length);
    return overrides;
}

/* A profile may put text before or after the serial in VPD page 80h. So this tries ever longer
 * endings of the captured serial, until the profile makes the captured page from one. */
static void copy_changer_serial(const struct captured_replies *changer,
                                struct library_settings *settings)
{
    const struct identity_overrides overrides = captured_identity(changer);
    const struct bytes *answered = captured_find(&changer->vpd_pages, 0x80, 0);
    const struct page *page = page_find(&settings->profile->device.vpd_pages, 0x80, 0);
    struct filled filled;
    struct error checked;
    for (size_t start = strlen(overrides.serial); page && answered && start-- > 0;) {
        TEXT_COPY(settings->overrides.serial, overrides.serial + start);
        struct identity identity = changer_identity(settings);
        template_fill(page->text, &identity, &filled, &checked);
        if (filled.size == answered->size && memcmp(filled.data, answered->data, filled.size) == 0)
            break;
    }
    settings->overrides.naa = settings->overrides.naa ? settings->overrides.naa : overrides.naa;
}

void capture_copy_serials(const struct captured_replies *changer, struct library_settings *settings)
{
    if (settings->overrides.serial[0])
        return;
    copy_changer_serial(changer, settings);
    for (unsigned drive = 0; drive < settings->count[ELEMENT_DRIVE]; drive++) {
        struct identity_overrides *overrides = &settings->drives[drive].overrides;
        struct identity_overrides seen = captured_drive_identity(changer, drive);
        if (!overrides->serial[0])
            TEXT_COPY(overrides->serial, seen.serial);
    }
}

void capture_copy_drive_serial(const struct captured_replies *drive,
                               struct identity_overrides *overrides)
{
    const struct identity_overrides own = captured_identity(drive);
    if (!overrides->serial[0])
        TEXT_COPY(overrides->serial, own.serial);
    overrides->naa = overrides->naa ? overrides->naa : own.naa;
}
