/* Bounded formatting, and strict parsing of numbers. */
#include "vsmc/base.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <strings.h>

static const char size_units[] = "KMGT";

bool text_format(char *out, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(out, size, format, arguments);
    va_end(arguments);
    return length >= 0 && (size_t)length < size;
}

bool text_append(char *out, size_t size, const char *format, ...)
{
    size_t used = strlen(out);
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(out + used, size - used, format, arguments);
    va_end(arguments);
    return length >= 0 && (size_t)length < size - used;
}

/* The length of the well-formed, printable UTF-8 character at `at`, or 0. */
static size_t printable_length(const unsigned char *at)
{
    static const uint32_t smallest[] = {0, 0x20, 0xa0, 0x800, 0x10000};
    if (at[0] < 0x80)
        return at[0] >= 0x20 && at[0] != 0x7f;
    if (at[0] < 0xc2 || at[0] > 0xf4)
        return 0;
    size_t length = 2U + (at[0] >= 0xe0) + (at[0] >= 0xf0);
    uint32_t code = at[0] & (0xffU >> (length + 1));
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= smallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t length = printable_length((const unsigned char *)text);
        if (length == 0)
            *text = '?';
        text += MAX(length, 1);
    }
}

bool text_starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

int hex_digit(char c)
{
    static const char digits[] = "0123456789abcdef";
    const char *found = c ? strchr(digits, tolower((unsigned char)c)) : NULL;
    return found ? (int)(found - digits) : -1;
}

/* Returns what follows the digits, or NULL when there are none or they exceed `max`. */
static const char *parse_digits(const char *text, unsigned base, uint64_t max, uint64_t *value)
{
    const char *at = text;
    *value = 0;
    for (int digit; (digit = hex_digit(*at)) >= 0 && (unsigned)digit < base; at++) {
        if ((uint64_t)digit > max || *value > (max - (uint64_t)digit) / base)
            return NULL;
        *value = *value * base + (uint64_t)digit;
    }
    return at == text ? NULL : at;
}

bool parse_number(const char *text, uint64_t max, uint64_t *value)
{
    bool hex = strncasecmp(text, "0x", 2) == 0;
    const char *end = parse_digits(hex ? text + 2 : text, hex ? 16 : 10, max, value);
    return end && !*end;
}

/* Returns `unit` times the decimal fraction 0.`digits`, rounded down. Dividing from the last digit
 * to the first keeps the result exact. */
static uint64_t fraction_of(uint64_t unit, const char *digits, size_t count)
{
    uint64_t part = 0;
    while (count-- > 0)
        part = (part + unit * (uint64_t)(digits[count] - '0')) / 10;
    return part;
}

bool parse_size(const char *text, uint64_t *bytes)
{
    const char *point = parse_digits(text, 10, INT64_MAX, bytes);
    if (!point)
        return false;
    size_t decimals = *point == '.' ? strspn(point + 1, "0123456789") : 0;
    const char *end = decimals ? point + 1 + decimals : point;
    end += strspn(end, " ");
    const char *unit = *end ? strchr(size_units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        unsigned shift = 10 * (unsigned)(unit - size_units + 1);
        if (*bytes > (uint64_t)INT64_MAX >> shift)
            return false;
        *bytes = (*bytes << shift) + fraction_of((uint64_t)1 << shift, point + 1, decimals);
        end++;
    } else if (decimals) {
        return false;
    }
    return !*end || strcasecmp(end, "B") == 0 || (unit && strcasecmp(end, "iB") == 0);
}

void format_size(char *out, size_t size, uint64_t bytes)
{
    if (bytes < KIB) {
        text_format(out, size, "%" PRIu64 " B", bytes);
        return;
    }
    double value = (double)bytes / 1024;
    const char *unit = size_units;
    for (; value >= 1024 && unit[1]; unit++)
        value /= 1024;
    text_format(out, size, "%.1f %ciB", value, *unit);
}

unsigned text_distance(const char *a, const char *b)
{
    enum { LONGEST = 64 };
    unsigned row[LONGEST + 1];
    size_t columns = strnlen(b, LONGEST);
    for (unsigned j = 0; j <= LONGEST; j++)
        row[j] = j;
    for (; *a; a++) {
        unsigned diagonal = row[0]++;
        for (size_t j = 1; j <= columns; j++) {
            unsigned replace =
                diagonal + (tolower((unsigned char)*a) != tolower((unsigned char)b[j - 1]));
            diagonal = row[j];
            row[j] = MIN(replace, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[columns];
}

void text_write_quoted(FILE *out, const char *text)
{
    fputc('"', out);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            fputc('\\', out);
        fputc((unsigned char)*text < ' ' ? '?' : *text, out);
    }
    fputc('"', out);
}

bool parse_switch(const char *text, bool *value)
{
    static const char *const words[] = {"false", "true", "0", "1", "no", "yes", "off", "on"};
    for (size_t i = 0; i < COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2;
            return true;
        }
    }
    return false;
}

uint64_t hash_bytes(const void *data, size_t size)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
    return hash;
}

uint64_t text_hash(const char *text)
{
    return hash_bytes(text, strlen(text));
}
