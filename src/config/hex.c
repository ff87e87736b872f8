/* Parses hex as sg3_utils prints it: bare bytes, or a dump whose lines start with an offset and may
 * end with the bytes as text. */
#include "internal.h"

#include <stdlib.h>

#define HEX "0123456789abcdefABCDEF"
#define BLANK " \t,"
enum { BYTES_IN_A_DUMP_LINE = 16, COLUMN_GAP = 3 };

struct reader {
    uint8_t *bytes;
    /* `dump_start` is where the current dump began: sg_modes prints one for each page, and the
     * offsets of each start from 0. */
    size_t size, dump_start;
    unsigned line;
    bool had_heading, had_offset;
    struct error *error;
};

static bool ends_word(char c)
{
    return strchr(BLANK "#\n", c) != NULL; /* strchr() matches the text's final NUL too */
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

/* Whether a line is a heading, such as "Received 36 bytes of data:", or sg_logs' "Log page
 * code=0x0, DS=0". */
static bool is_heading(const char *line)
{
    char first = line[strcspn(line, ":=\n")];
    return first == ':' || first == '=';
}

/* Whether a line's first number is an offset. A wide gap follows an offset, except that a long one
 * in a later line fills the gap. */
static bool is_offset(const struct reader *reader, const char *at, size_t digits)
{
    size_t gap = strspn(at + digits, " \t");
    return !ends_word(at[digits + gap]) &&
           (gap >= COLUMN_GAP || (reader->had_offset && digits > 2));
}

/* Detects a dump whose spacing was lost, so that its offsets look like bytes: the first line was 00
 * and 16 more bytes, and this line starts with 10. */
static bool lost_its_columns(const struct reader *reader, const char *at)
{
    return !reader->had_offset && reader->size == 1 + BYTES_IN_A_DUMP_LINE &&
           reader->bytes[0] == 0 && text_starts(at, "10") && ends_word(at[2]);
}

static bool read_line(struct reader *reader, const char *at)
{
    at += strspn(at, BLANK);
    size_t digits = text_starts(at, "0x") ? 2 + strspn(at + 2, HEX) : strspn(at, HEX);
    bool is_word = digits == 0 || !ends_word(at[digits]);
    if (is_word && !ends_word(*at) && (reader->size == 0 || reader->had_offset) && is_heading(at)) {
        reader->had_heading = true;
        reader->dump_start = reader->size;
        return true;
    }
    if (lost_its_columns(reader, at))
        return FAIL_USAGE(reader->error,
                          "line %u: is 10 an offset or a byte? Remove the offsets, or if they are "
                          "bytes, write it as 0x10",
                          reader->line);
    if (is_word || !is_offset(reader, at, digits))
        return read_bytes(reader, at, false);
    if (strtoull(at, NULL, 16) != reader->size - reader->dump_start)
        return FAIL_USAGE(
            reader->error, "line %u: its offset is %.*s, but %zx (hex) bytes came before it",
            reader->line, (int)MIN(digits, 16), at, reader->size - reader->dump_start);
    reader->had_offset = true;
    return read_bytes(reader, at + digits + strspn(at + digits, " \t"), true);
}

uint8_t *hex_parse(const char *text, size_t *size, struct error *error)
{
    struct reader reader = {xcalloc(MIN(strlen(text), FAULT_REPLY_MAX), 1), .error = error};
    /* An empty text is refused, because a redirected command that failed leaves an empty file. */
    bool good = text[strspn(text, BLANK "\n")] ||
                FAIL_USAGE(error, "it is empty; for a reply of no bytes, put a # comment in it");
    for (const char *line = text; good && line; line = strchr(line, '\n')) {
        line += reader.line++ > 0;
        good = read_line(&reader, line);
    }
    if (good && reader.had_heading && reader.size == 0)
        good = FAIL_USAGE(error, "it has text, but no bytes in hex");
    *size = reader.size;
    if (good)
        return reader.bytes;
    free(reader.bytes);
    return NULL;
}
