/* Writes captured bytes as templates. The device's names become fields such as {serial}, so that
 * settings can change them. */
#include "internal.h"

#include <ctype.h>

/* If one of the device's names starts at `data`, writes its field and returns its size, or else
 * 0. */
static size_t write_field(FILE *out, const uint8_t *data, size_t size,
                          const struct identity_overrides *overrides)
{
    const struct {
        const char *name, *text;
        size_t width;
    } fields[] = {{"serial", overrides->serial, strlen(overrides->serial)},
                  {"product", overrides->product, 16},
                  {"vendor", overrides->vendor, 8},
                  {"revision", overrides->revision, 4}};
    uint8_t padded[SERIAL_MAX];
    if (overrides->naa && size >= 8 && get_be64(data) == overrides->naa) {
        fputs("{naa}", out);
        return 8;
    }
    FOR_EACH (field, fields) {
        put_text(padded, field->width, field->text);
        /* A serial of fewer than 4 characters could match by chance. */
        if (field->text[0] && field->width >= 4 && field->width <= size &&
            memcmp(data, padded, field->width) == 0) {
            fprintf(out, "{%s}", field->name);
            return field->width;
        }
    }
    return 0;
}

/* Writes a text, a run of equal bytes, or one byte. Returns how many bytes that covers. */
static size_t write_item(FILE *out, const uint8_t *data, size_t size)
{
    size_t run = 1;
    size_t text = 0;
    while (run < size && data[run] == data[0])
        run++;
    while (text < size && data[text] && (isalnum(data[text]) || strchr("-_./:", data[text])))
        text++;
    if (text >= 4 && text > run)
        fprintf(out, "'%.*s'", (int)text, (const char *)data);
    else if (run >= 4)
        fprintf(out, "%02x*%zu", data[0], run);
    else
        fprintf(out, "%02x", data[0]);
    return text >= 4 && text > run ? text : run >= 4 ? run : 1;
}

/* Returns how many bytes come before the next name, so that a text or a run stops there. */
static size_t before_a_name(const uint8_t *data, size_t size,
                            const struct identity_overrides *overrides)
{
    const char *const names[] = {overrides->serial, overrides->product, overrides->vendor};
    FOR_EACH (name, names) {
        const uint8_t *found =
            strlen(*name) >= 4 ? memmem(data + 1, size - 1, *name, strlen(*name)) : NULL;
        size = found ? (size_t)(found - data) : size;
    }
    return size;
}

void notation_write(FILE *out, const uint8_t *data, size_t size,
                    const struct identity_overrides *overrides)
{
    for (size_t at = 0; at < size;) {
        fputs(at ? " " : "", out);
        size_t taken = overrides ? write_field(out, data + at, size - at, overrides) : 0;
        at += taken ? taken
                    : write_item(out, data + at,
                                 overrides ? before_a_name(data + at, size - at, overrides)
                                           : size - at);
    }
}

static bool holds_designators(const struct bytes *page)
{
    size_t at = 0;
    while (at + 4 <= page->size)
        at += 4U + page->data[at + 3];
    return at == page->size;
}

/* Writes bytes as a template with fields, if that makes at most `longest` bytes even with the
 * longest serial. Otherwise it writes them without fields. */
static void write_checked(FILE *out, const struct bytes *bytes, bool designators, size_t longest,
                          const struct identity_overrides *overrides)
{
    AUTO_FREE char *text = NULL;
    size_t size;
    struct filled filled;
    struct error unused;
    FILE *trial = xmemstream(&text, &size);
    if (!designators)
        notation_write(trial, bytes->data, bytes->size, overrides);
    for (size_t at = 0; designators && at < bytes->size; at += 4U + bytes->data[at + 3]) {
        fprintf(trial, "%s%02x %02x %02x [ ", at ? " " : "", bytes->data[at], bytes->data[at + 1],
                bytes->data[at + 2]);
        notation_write(trial, bytes->data + at + 4, bytes->data[at + 3], overrides);
        fputs(" ]", trial);
    }
    fclose(trial);
    if (template_check(text, &filled, &unused) && filled.size <= longest)
        fputs(text, out);
    else
        notation_write(out, bytes->data, bytes->size, NULL);
}

static void write_pages(FILE *out, const char *key, const struct captured_pages *pages,
                        const struct identity_overrides *overrides)
{
    fprintf(out, "    %s = [", key);
    for (const struct captured_page *page = pages->list; page < pages->list + pages->count;
         page++) {
        fputs(page == pages->list ? "\n        \"" : ",\n        \"", out);
        if (overrides)
            fprintf(out, "%02x: ", page->code);
        write_checked(out, &page->bytes,
                      overrides && page->code == 0x83 && holds_designators(&page->bytes),
                      TEMPLATE_MAX, overrides);
        fputc('"', out);
    }
    fputs("\n    ];\n", out);
}

/* Writes the log pages that the device lists. One that `kept` has is written as it is there, with
 * values that vsmc maintains or with fixed bytes. Any other is written as an empty page. */
static void write_log_pages(FILE *out, const struct bytes *list, const struct device_model *kept)
{
    bool listed[0x40] = {false};
    const char *separator = " ";
    for (size_t i = 0; i < list->size; i++)
        listed[list->data[i] & 0x3f] = true;
    fputs("    log_pages = [", out);
    for (unsigned code = 1; code < 0x3f; code++) {
        const struct page *page = page_find(&kept->log_pages, code, 0);
        if (!listed[code])
            continue;
        fprintf(out, "%s\"%02x%s", separator, code, page && !page->data ? "" : ":");
        if (page && page->data)
            notation_write(out, page->data, page->size, NULL);
        fputc('"', out);
        separator = ", ";
    }
    fputs(" ];\n", out);
}

/* A device that didn't list its commands is given those of `usual`, without any that it refused,
 * and without MAINTENANCE IN. */
static void write_commands(FILE *out, const struct captured_replies *replies,
                           const struct device_model *usual)
{
    const char *separator = "";
    fputs("    commands = \"", out);
    for (unsigned opcode = 0; opcode <= UINT8_MAX; opcode++) {
        uint32_t actions = replies->commands.actions[opcode];
        if (!replies->lists_commands)
            actions = replies->refuses[opcode] || opcode == OP_MAINTENANCE_IN
                          ? 0
                          : usual->commands.actions[opcode];
        for (unsigned action = 0; action < 32; action++) {
            if (actions == UINT32_MAX && action == 0)
                fprintf(out, "%s%02x", separator, opcode);
            else if (actions != UINT32_MAX && actions >> action & 1)
                fprintf(out, "%s%02x/%02x", separator, opcode, action);
            separator = actions >> action & 1 ? " " : separator;
        }
    }
    fputs("\";\n", out);
}

void notation_write_device_model(FILE *out, const struct captured_replies *replies,
                                 const struct device_model *kept)
{
    enum { INQUIRY_LONGEST = 260 };
    struct identity_overrides overrides = captured_identity(replies);
    const char *const names[][2] = {{"vendor", overrides.vendor},
                                    {"product", overrides.product},
                                    {"revision", overrides.revision}};
    fputs("   ", out);
    FOR_EACH (name, names) {
        fprintf(out, " %s = ", (*name)[0]);
        text_write_quoted(out, (*name)[1]);
        fputc(';', out);
    }
    fputs(" serial_suffix = \"\";\n    inquiry = \"", out);
    /* The first 36 bytes get no {serial} field, because they must be there even if the serial is
     * empty. */
    notation_write(out, replies->inquiry.data, 8, NULL);
    fputc(' ', out);
    struct identity_overrides unnumbered = overrides;
    unnumbered.serial[0] = '\0';
    notation_write(out, replies->inquiry.data + 8, 28, &unnumbered);
    fputc(' ', out);
    write_checked(out, &(struct bytes){replies->inquiry.data + 36, replies->inquiry.size - 36},
                  false, INQUIRY_LONGEST - 36, &overrides);
    fputs("\";\n", out);
    write_pages(out, "vpd_pages", &replies->vpd_pages, &overrides);
    /* A key that is left out has the value of the built-in profile or model. */
    bool has_modes = replies->mode_pages.count > 0 || !replies->mode_pages.incomplete;
    if (has_modes)
        write_pages(out, "mode_pages", &replies->mode_pages, NULL);
    if (!replies->missing_log_list)
        write_log_pages(out, &replies->log_list, kept);
    write_commands(out, replies, kept);
    fputs("   ", out);
    if (has_modes)
        fprintf(out, " block_descriptor = %s;", replies->block_descriptor ? "true" : "false");
    fprintf(out, " sense_size = %u;\n", replies->sense_size);
}
