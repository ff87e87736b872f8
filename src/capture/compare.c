/* Lists the differences between two sets of captured replies. */
#include "internal.h"

enum { SHOWN_BYTES = 16, SHOWN_ELEMENTS = 8 };

struct comparison {
    FILE *out; /* NULL while differences are only counted */
    const char *prefix;
    size_t count;
};

struct field {
    size_t at, size;
    const char *name;
};

/* The named fields of some replies. Each table ends with an empty row. Bytes outside these fields
 * are reported by their offset. */
static const struct field no_fields[] = {{0}};
static const struct field inquiry_fields[] = {
    {2, 1, "version"}, {8, 8, "vendor"}, {16, 16, "product"}, {32, 4, "revision"}, {0}};
static const struct field limit_fields[] = {
    {0, 1, "granularity"}, {1, 3, "largest block"}, {4, 2, "smallest block"}, {0}};
static const struct field address_fields[] = {
    {2, 2, "first robot"},  {4, 2, "robots"},           {6, 2, "first slot"},
    {8, 2, "slots"},        {10, 2, "first mail slot"}, {12, 2, "mail slots"},
    {14, 2, "first drive"}, {16, 2, "drives"},          {0}};
static const struct field descriptor_fields[] = {
    {0, 2, "address"},    {2, 1, "flags"},
    {4, 2, "sense code"}, {9, 1, "SValid and medium type"},
    {10, 2, "source"},    {0}};
static const struct field tagged_fields[] = {{0, 2, "address"},
                                             {2, 1, "flags"},
                                             {4, 2, "sense code"},
                                             {9, 1, "SValid and medium type"},
                                             {10, 2, "source"},
                                             {12, 32, "volume tag"},
                                             {0}};

static void show(char *out, size_t size, const uint8_t *data, size_t length)
{
    bool text = length > 2;
    for (size_t i = 0; i < length; i++)
        text &= data[i] >= ' ' && data[i] <= '~';
    out[0] = '\0';
    if (text)
        text_format(out, size, "\"%.*s\"", (int)MIN(length, 64), (const char *)data);
    for (size_t i = 0; !text && i < MIN(length, SHOWN_BYTES); i++)
        text_append(out, size, i ? " %02x" : "%02x", data[i]);
    if (length > (text ? 64 : SHOWN_BYTES))
        text_append(out, size, " ...");
}

static void report(struct comparison *comparison, const char *what, const char *field,
                   const char *device, const char *settings)
{
    comparison->count++;
    if (comparison->out)
        fprintf(comparison->out, "%s%s%s%s: device %s, settings %s\n", comparison->prefix, what,
                field[0] ? ", " : "", field, device, settings);
}

static void compare_numbers(struct comparison *comparison, const char *what, const char *field,
                            size_t device, size_t settings)
{
    char texts[2][24];
    text_format(texts[0], sizeof texts[0], "%zu", device);
    text_format(texts[1], sizeof texts[1], "%zu", settings);
    if (device != settings)
        report(comparison, what, field, texts[0], texts[1]);
}

static void compare_facts(struct comparison *comparison, const char *what, bool device,
                          bool settings)
{
    if (device != settings)
        report(comparison, what, "", device ? "yes" : "no", settings ? "yes" : "no");
}

static const struct field *field_at(const struct field *fields, size_t at)
{
    while (fields->name && at - fields->at >= fields->size)
        fields++;
    return fields->name ? fields : NULL;
}

/* `offset` is where these bytes lie in the device's answer. */
static void compare_bytes(struct comparison *comparison, const char *what,
                          const struct field *fields, size_t offset, const struct bytes *device,
                          const struct bytes *settings)
{
    size_t size = MIN(device->size, settings->size);
    compare_numbers(comparison, what, "length", offset + device->size, offset + settings->size);
    for (size_t at = 0; at < size; at++) {
        if (device->data[at] == settings->data[at])
            continue;
        const struct field *field = field_at(fields, at);
        size_t end = field ? MIN(field->at + field->size, size) : at + 1;
        for (size_t next = end; !field && next < MIN(size, end + 3) && !field_at(fields, next);
             next++)
            end = device->data[next] != settings->data[next] ? next + 1 : end;
        at = field ? field->at : at;
        char name[48];
        char texts[2][80];
        if (field)
            TEXT_COPY(name, field->name);
        else if (end - at == 1)
            text_format(name, sizeof name, "byte %zu", offset + at);
        else
            text_format(name, sizeof name, "bytes %zu to %zu", offset + at, offset + end - 1);
        show(texts[0], sizeof texts[0], device->data + at, end - at);
        show(texts[1], sizeof texts[1], settings->data + at, end - at);
        report(comparison, what, name, texts[0], texts[1]);
        at = end - 1;
    }
}

static void compare_pages(struct comparison *comparison, bool vpd,
                          const struct captured_pages *device,
                          const struct captured_pages *settings)
{
    for (unsigned key = 0; key <= UINT16_MAX; key += vpd ? 0x100 : 1) {
        const struct bytes *theirs = captured_find(device, key >> 8, key & 0xff);
        const struct bytes *ours = captured_find(settings, key >> 8, key & 0xff);
        char what[32];
        if ((!theirs && (!ours || device->incomplete)) || (!ours && settings->incomplete))
            continue;
        text_format(what, sizeof what, "%s page %02Xh", vpd ? "VPD" : "mode", key >> 8);
        if (key & 0xff)
            TEXT_APPEND(what, "/%02Xh", key & 0xff);
        compare_facts(comparison, what, theirs, ours);
        if (theirs && ours)
            compare_bytes(comparison, what, !vpd && key == 0x1d00 ? address_fields : no_fields,
                          vpd ? 4 : 0, theirs, ours);
    }
}

static bool lists(const struct bytes *list, unsigned code)
{
    return list->data && memchr(list->data, (int)code, list->size);
}

static void compare_log_lists(struct comparison *comparison, const struct captured_replies *device,
                              const struct captured_replies *settings)
{
    char what[40];
    for (unsigned code = 0; code < 0x40; code++) {
        text_format(what, sizeof what, "log page %02Xh", code);
        compare_facts(comparison, what, lists(&device->log_list, code),
                      lists(&settings->log_list, code));
    }
}

static void compare_commands(struct comparison *comparison, const struct captured_replies *device,
                             const struct captured_replies *settings)
{
    char what[40];
    compare_facts(comparison, "a list of commands", device->lists_commands,
                  settings->lists_commands);
    for (unsigned opcode = 0;
         device->lists_commands && settings->lists_commands && opcode <= UINT8_MAX; opcode++) {
        uint32_t theirs = device->commands.actions[opcode];
        uint32_t ours = settings->commands.actions[opcode];
        bool whole = theirs == UINT32_MAX || ours == UINT32_MAX;
        for (unsigned action = 0; action < (whole ? 1 : 32); action++) {
            text_format(what, sizeof what, "command %02Xh", opcode);
            if (!whole)
                TEXT_APPEND(what, "/%02Xh", action);
            compare_facts(comparison, what, whole ? theirs : theirs >> action & 1,
                          whole ? ours : ours >> action & 1);
        }
    }
}

/* Compares one element type's descriptors in one form. FORM_TAGS_AND_IDENTIFIERS repeats the status
 * and tags of FORM_TAGS, so only what follows its tags is compared. */
static void compare_elements(struct comparison *comparison, enum form form, enum element_type type,
                             const struct descriptors *device, const struct descriptors *settings)
{
    static const char *const types[] = {"", "robot", "slot", "mail slot", "drive"};
    static const char *const forms[] = {"", " with DVCID", " with DVCID and no tags"};
    char what[64];
    FILE *out = comparison->out;
    size_t differing = 0;
    size_t from = form == FORM_TAGS_AND_IDENTIFIERS
                      ? MIN(descriptor_tail_at(device), descriptor_tail_at(settings))
                      : 0;
    text_format(what, sizeof what, "%s descriptors%s", types[type], forms[form]);
    if (!device->incomplete && !settings->incomplete)
        compare_facts(comparison, what, device->count, settings->count);
    if (!device->count || !settings->count)
        return;
    compare_numbers(comparison, what, "volume tags", device->tags, settings->tags);
    compare_numbers(comparison, what, "length", device->size, settings->size);
    size_t size = MIN(device->size, settings->size) - from;
    for (size_t i = 0; i < MIN(device->count, settings->count); i++) {
        size_t before = comparison->count;
        text_format(what, sizeof what, "%s %zu%s", types[type],
                    i + (type == ELEMENT_SLOT || type == ELEMENT_MAILSLOT), forms[form]);
        comparison->out = differing < SHOWN_ELEMENTS ? out : NULL;
        compare_bytes(comparison, what,
                      from           ? no_fields
                      : device->tags ? tagged_fields
                                     : descriptor_fields,
                      from, &(struct bytes){device->data + i * device->size + from, size},
                      &(struct bytes){settings->data + i * settings->size + from, size});
        differing += comparison->count > before;
    }
    comparison->out = out;
    if (differing > SHOWN_ELEMENTS)
        fprintf(out, "and %zu more %ss%s\n", differing - SHOWN_ELEMENTS, types[type], forms[form]);
}

static void compare_modes(struct comparison *comparison, const struct captured_replies *device,
                          const struct captured_replies *settings)
{
    const struct captured_pages *theirs = &device->mode_pages;
    const struct captured_pages *ours = &settings->mode_pages;
    compare_pages(comparison, false, theirs, ours);
    if ((theirs->count || !theirs->incomplete) && (ours->count || !ours->incomplete))
        compare_facts(comparison, "a block descriptor", device->block_descriptor,
                      settings->block_descriptor);
    if (!device->missing_changeable_modes && !settings->missing_changeable_modes)
        compare_facts(comparison, "a changeable MVPRV", device->changeable_modes,
                      settings->changeable_modes);
}

static void compare_limits(struct comparison *comparison, const struct bytes *device,
                           const struct bytes *settings)
{
    compare_facts(comparison, "block limits", device->data, settings->data);
    if (device->data && settings->data)
        compare_bytes(comparison, "block limits", limit_fields, 0, device, settings);
}

size_t capture_compare(const struct captured_replies *device,
                       const struct captured_replies *settings, const char *prefix, FILE *out)
{
    struct comparison comparison = {out, prefix};
    compare_bytes(&comparison, "INQUIRY", inquiry_fields, 0, &device->inquiry, &settings->inquiry);
    compare_pages(&comparison, true, &device->vpd_pages, &settings->vpd_pages);
    compare_modes(&comparison, device, settings);
    if (!device->missing_limits && !settings->missing_limits)
        compare_limits(&comparison, &device->limits, &settings->limits);
    if (!device->missing_sense_size && !settings->missing_sense_size)
        compare_numbers(&comparison, "sense data", "length", device->sense_size,
                        settings->sense_size);
    if (!device->missing_log_list && !settings->missing_log_list)
        compare_log_lists(&comparison, device, settings);
    if (!device->missing_commands && !settings->missing_commands)
        compare_commands(&comparison, device, settings);
    for (enum form form = 0; form < FORMS; form++)
        for (enum element_type type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++)
            compare_elements(&comparison, form, type, &device->elements[form][type],
                             &settings->elements[form][type]);
    return comparison.count;
}
