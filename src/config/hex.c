/* Hex as sg3_utils prints it: bare bytes, or lines with an offset before them and text after. */
#include "internal.h"

#include <stdlib.h>

#define HEX "0123456789abcdefABCDEF"
#define BLANK " \t,"
enum { BYTES_IN_A_DUMP_LINE = 16, COLUMN_GAP = 3 };

struct reader {
    uint8_t *bytes;
    size_t size;
    unsigned line;
    struct error *error;
};

static bool ends_word(char c)
{
    return strchr(BLANK "#\n", c) != NULL; /* or the end of the text */
}

static bool read_bytes(struct reader *reader, const char *at, bool dump)
{
    for (size_t count = 0; !ends_word(*at); count++) {
        at += text_starts(at, "0x") ? 2 : 0;
        size_t digits = strspn(at, HEX);
        if (digits == 0 || (digits > 1 && digits % 2) || !ends_word(at[digits]))
            return FAIL_USAGE(reader->error, "line %u: \"%.*s\" is not a byte in hex", reader->line,
                              (int)MIN(strcspn(at, BLANK "\n"), 20), at);
        if (reader->size + (digits + 1) / 2 > FAULT_REPLY_MAX)
            return FAIL_USAGE(reader->error, "a reply may have at most %zu bytes", FAULT_REPLY_MAX);
        if (digits == 1)
            reader->bytes[reader->size++] = (uint8_t)hex_digit(*at++);
        for (; digits >= 2; digits -= 2, at += 2)
            reader->bytes[reader->size++] = (uint8_t)(hex_digit(at[0]) * 16 + hex_digit(at[1]));
        size_t gap = strspn(at, BLANK);
        if (dump && (gap >= COLUMN_GAP || count + 1 == BYTES_IN_A_DUMP_LINE))
            break;
        at += gap;
    }
    return true;
}

static bool read_line(struct reader *reader, const char *at, bool *had_heading)
{
    at += strspn(at, BLANK);
    size_t digits = text_starts(at, "0x") ? 2 + strspn(at + 2, HEX) : strspn(at, HEX);
    size_t gap = strspn(at + digits, " \t");
    bool is_word = digits == 0 || !ends_word(at[digits]);
    if (is_word && !ends_word(*at) && reader->size == 0 && memchr(at, ':', strcspn(at, "\n"))) {
        *had_heading = true; /* such as "Received 36 bytes of data:" */
        return true;
    }
    if (is_word || gap < COLUMN_GAP || ends_word(at[digits + gap]))
        return read_bytes(reader, at, false);
    if (strtoull(at, NULL, 16) != reader->size)
        return FAIL_USAGE(reader->error,
                          "line %u: its offset is %.*s, but %zx (hex) bytes came before it",
                          reader->line, (int)MIN(digits, 16), at, reader->size);
    return read_bytes(reader, at + digits + gap, true);
}

uint8_t *hex_parse(const char *text, size_t *size, struct error *error)
{
    struct reader reader = {xcalloc(MIN(strlen(text), FAULT_REPLY_MAX), 1), 0, 0, error};
    bool had_heading = false;
    bool good = true;
    for (const char *line = text; good && line; line = strchr(line, '\n')) {
        line += reader.line++ > 0;
        good = read_line(&reader, line, &had_heading);
    }
    if (good && had_heading && reader.size == 0)
        good = FAIL_USAGE(error, "it has text, but no bytes in hex");
    *size = reader.size;
    if (good)
        return reader.bytes;
    free(reader.bytes);
    return NULL;
}
