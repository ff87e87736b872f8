/* Turns a template into bytes. */
#include "vsmc/template.h"

#include "vsmc/bytes.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\n"

enum { NESTING_MAX = 4, FIELD_MAX = 255 };

struct filling {
    const struct identity *identity;
    struct filled *out;
    struct error *error;
    size_t lengths[NESTING_MAX]; /* where the length byte of each open bracket lies */
    unsigned depth;
};

/* How a text field is laid out: {name:width:padding}. A > before the width aligns it to the
 * right. */
struct layout {
    size_t width; /* 0 means the text's own length */
    bool on_the_right;
    uint8_t padding;
};

static uint8_t *extend(struct filling *filling, size_t size, uint8_t value)
{
    struct filled *out = filling->out;
    if (size > TEMPLATE_MAX - out->size) {
        error_set(filling->error, BAD_USAGE, "it makes more than %d bytes", TEMPLATE_MAX);
        return NULL;
    }
    out->size += size;
    return memset(out->data + out->size - size, value, size);
}

static bool add_number(struct filling *filling, size_t size, uint64_t value)
{
    uint8_t *at = extend(filling, size, 0);
    if (at)
        put_be(at, size, value);
    return at != NULL;
}

static bool add_text(struct filling *filling, const char *text, size_t length, struct layout layout)
{
    size_t width = layout.width ? layout.width : length;
    size_t kept = MIN(length, width);
    uint8_t *at = extend(filling, width, layout.padding);
    if (at && layout.on_the_right)
        memcpy(at + width - kept, text + length - kept, kept);
    else if (at)
        memcpy(at, text, kept);
    return at != NULL;
}

static bool take_byte(const char **at, uint8_t *byte)
{
    if (hex_digit((*at)[0]) < 0 || hex_digit((*at)[1]) < 0)
        return false;
    *byte = (uint8_t)(hex_digit((*at)[0]) * 16 + hex_digit((*at)[1]));
    *at += 2;
    return true;
}

static size_t take_count(const char **at)
{
    size_t count = 0;
    for (; **at >= '0' && **at <= '9'; ++*at)
        count = MIN(10 * count + (size_t)(**at - '0'), TEMPLATE_MAX + 1);
    return count;
}

static bool take_layout(const char **at, struct layout *layout)
{
    if (**at == ':') {
        layout->on_the_right = *++*at == '>';
        *at += layout->on_the_right;
        layout->width = take_count(at);
        if (layout->width == 0 || layout->width > FIELD_MAX)
            return false;
        if (**at == ':' && (++*at, !take_byte(at, &layout->padding)))
            return false;
    }
    return **at == '}' && ++*at;
}

static bool add_gap(struct filling *filling, struct gap *gap, size_t size, uint8_t padding)
{
    *gap = (struct gap){filling->out->size, size};
    return extend(filling, size, padding) != NULL;
}

static bool add_named(struct filling *filling, const char *name, struct layout layout)
{
    const struct identity *identity = filling->identity;
    const struct {
        const char *name, *text;
        size_t size; /* the usual width of a text, or the size of a number */
        uint64_t number;
    } fields[] = {
        {"vendor", identity->vendor, 8},
        {"product", identity->product, 16},
        {"revision", identity->revision, 4},
        {"serial", identity->serial},
        {"bare_serial", identity->bare_serial},
        {"library_serial", identity->library_serial},
        {"serial_length", NULL, 1, strlen(identity->serial)},
        {"naa", NULL, 8, identity->naa},
        {"port_naa", NULL, 8, identity->naa + 1},
        {"address", NULL, 2, identity->address},
        {"transport", NULL, 1, identity->transport_type},
    };
    if (strcmp(name, "label") == 0)
        return add_gap(filling, &filling->out->label, layout.width ? layout.width : 32,
                       layout.padding);
    if (strcmp(name, "media") == 0)
        return add_gap(filling, &filling->out->media, 2, 0xff);
    FOR_EACH (field, fields) {
        if (strcmp(name, field->name) != 0)
            continue;
        if (!field->text)
            return add_number(filling, field->size, field->number);
        layout.width = layout.width ? layout.width : field->size;
        if (field->text == identity->serial && layout.width && layout.width < strlen(field->text))
            filling->out->serial_cut_to = layout.width;
        return add_text(filling, field->text, strlen(field->text), layout);
    }
    return FAIL_USAGE(filling->error,
                      "there is no {%s}: use vendor, product, revision, serial, bare_serial, "
                      "library_serial, serial_length, naa, port_naa, address, transport, label or "
                      "media",
                      name);
}

static bool add_field(struct filling *filling, const char **at)
{
    const char *start = *at;
    size_t length = strcspn(++*at, ":}");
    struct layout layout = {.padding = ' '};
    char name[24];
    text_format(name, sizeof name, "%.*s", (int)MIN(length, sizeof name), *at);
    *at += length;
    if (!take_layout(at, &layout))
        return FAIL_USAGE(filling->error,
                          "\"%.24s\": write a field as {serial}, {serial:12}, {serial:>12} or "
                          "{serial:12:00}",
                          start);
    return add_named(filling, name, layout);
}

static bool add_quoted(struct filling *filling, const char **at)
{
    const char *text = *at + 1;
    const char *end = strchr(text, '\'');
    if (!end)
        return FAIL_USAGE(filling->error, "a text in single quotes never ends");
    *at = end + 1;
    return add_text(filling, text, (size_t)(end - text), (struct layout){0});
}

static bool add_bytes(struct filling *filling, const char **at)
{
    const char *start = *at;
    uint8_t byte = 0;
    size_t count = take_byte(at, &byte);
    if (count && **at == '*') {
        ++*at;
        count = take_count(at);
    }
    if (count == 0)
        return FAIL_USAGE(filling->error,
                          "\"%.*s\" is not a byte such as 1f, a run such as 00*8, 'text', a "
                          "{field} or a [ length ]",
                          (int)MIN(strcspn(start, BLANKS), 20), start);
    return extend(filling, count, byte) != NULL;
}

static bool open_length(struct filling *filling)
{
    if (filling->depth == NESTING_MAX)
        return FAIL_USAGE(filling->error, "more than %d brackets are open", NESTING_MAX);
    filling->lengths[filling->depth++] = filling->out->size;
    return extend(filling, 1, 0) != NULL;
}

static bool close_length(struct filling *filling)
{
    if (filling->depth == 0)
        return FAIL_USAGE(filling->error, "a ] has no [ before it");
    size_t at = filling->lengths[--filling->depth];
    size_t length = filling->out->size - at - 1;
    filling->out->data[at] = (uint8_t)length;
    return length <= UINT8_MAX ||
           FAIL_USAGE(filling->error, "[ ] may hold 255 bytes, and here it can be %zu", length);
}

static bool add_item(struct filling *filling, const char **at)
{
    switch (**at) {
    case '{':
        return add_field(filling, at);
    case '\'':
        return add_quoted(filling, at);
    case '[':
    case ']':
        return *(*at)++ == '[' ? open_length(filling) : close_length(filling);
    default:
        return add_bytes(filling, at);
    }
}

bool template_fill(const char *text, const struct identity *identity, struct filled *out,
                   struct error *error)
{
    struct filling filling = {identity, out, error};
    out->size = out->serial_cut_to = 0;
    out->label = out->media = (struct gap){0};
    while (*(text += strspn(text, BLANKS)))
        if (!add_item(&filling, &text))
            return false;
    return filling.depth == 0 || FAIL_USAGE(error, "a [ has no ] after it");
}

bool template_check(const char *text, struct filled *out, struct error *error)
{
    struct identity longest = {.naa = 0};
    memset(longest.serial, '0', sizeof longest.serial - 1);
    memset(longest.bare_serial, '0', sizeof longest.bare_serial - 1);
    memset(longest.library_serial, '0', sizeof longest.library_serial - 1);
    return template_fill(text, &longest, out, error);
}
