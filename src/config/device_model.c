/* Reads what profiles and drive models have in common: templates, pages and sets of commands. */
#include "internal.h"

#include "vsmc/bytes.h"

#include <stdlib.h>

bool model_name_check(const char *name, struct error *error)
{
    struct error unused;
    return barcode_check(name, &unused) ||
           FAIL_USAGE(error, "a name has 1 to %d letters, digits, '_' or '-'", MODEL_NAME_MAX);
}

void device_model_inherit(struct device_model *model)
{
    TEXT_COPY(model->name, "custom");
    model->like[0] = model->summary[0] = '\0';
    model->keeps_old_identity = false;
}

const char *device_model_like(const config_setting_t *group)
{
    const char *like = NULL;
    config_setting_lookup_string(group, "like", &like);
    return like;
}

enum device_type device_model_type(const struct device_model *model)
{
    struct filled filled;
    struct error checked;
    bool good = model->inquiry && template_check(model->inquiry, &filled, &checked);
    return good ? filled.data[0] : 0;
}

static bool fill(struct tree *tree, const config_setting_t *setting, const char *text,
                 struct filled *filled)
{
    struct error cause;
    return template_check(text, filled, &cause) || tree_fail(tree, setting, "%.400s", cause.text);
}

bool read_template(struct tree *tree, const config_setting_t *setting, size_t min, size_t max,
                   const char **field, struct filled *filled)
{
    const char *text = config_setting_get_string(setting);
    struct error checked;
    if (!text)
        return tree_fail(tree, setting, "use a string of bytes in hex, such as \"08 80 00*4\"");
    if (!fill(tree, setting, text, filled))
        return false;
    size_t longest = filled->size;
    template_fill(text, &(struct identity){.naa = 0}, filled, &checked);
    if (filled->size < min || longest > max)
        return tree_fail(tree, setting, "it must make %zu to %zu bytes, and can make %zu", min, max,
                         longest > max ? longest : filled->size);
    *field = tree_keep(tree, text, strlen(text) + 1);
    return true;
}

bool read_inquiry(struct tree *tree, const config_setting_t *setting, void *field)
{
    enum { SHORTEST = 36, LONGEST = 260 };
    struct filled filled;
    return read_template(tree, setting, SHORTEST, LONGEST, field, &filled);
}

/* Parses one or two hex bytes, as "a3" or "a3/0c", and moves past them. codes[1] is -1 if
 * absent. */
static bool take_codes(const char **at, int codes[2])
{
    codes[1] = -1;
    for (int i = 0; i < 2; i++) {
        const char *text = *at + i;
        if (i > 0 && **at != '/')
            break;
        if (hex_digit(text[0]) < 0 || hex_digit(text[1]) < 0)
            return false;
        codes[i] = hex_digit(text[0]) * 16 + hex_digit(text[1]);
        *at = text + 2;
    }
    return true;
}

bool read_opcodes(struct tree *tree, const config_setting_t *setting, void *field)
{
    static const char blanks[] = " ,\n";
    struct opcodes *set = memset(field, 0, sizeof *set);
    const char *at = config_setting_get_string(setting);
    while (at && *(at += strspn(at, blanks))) {
        int codes[2];
        if (!take_codes(&at, codes) || codes[1] > 0x1f || !strchr(blanks, *at))
            at = NULL;
        else
            set->actions[codes[0]] |= codes[1] < 0 ? UINT32_MAX : 1U << codes[1];
    }
    return at || tree_fail(tree, setting,
                           "use a string of opcodes in hex, with any service action after a slash: "
                           "\"00 12 a3/0c\"");
}

static bool read_vpd_page(struct tree *tree, const config_setting_t *setting, const char *text,
                          struct page *page)
{
    int codes[2];
    struct filled filled;
    if (!take_codes(&text, codes) || codes[0] == 0 || codes[1] >= 0 || *text++ != ':')
        return tree_fail(tree, setting,
                         "write a page's code, a colon, and what follows its header: \"80: "
                         "{serial}\". Page 00 makes itself");
    *page = (struct page){(uint8_t)codes[0], 0, tree_keep(tree, text, strlen(text) + 1)};
    return fill(tree, setting, text, &filled);
}

static bool read_mode_page(struct tree *tree, const config_setting_t *setting, const char *text,
                           struct page *page)
{
    struct filled filled;
    if (!fill(tree, setting, text, &filled))
        return false;
    const uint8_t *data = filled.data;
    bool long_form = filled.size > 0 && get_bit(data[0], 6);
    size_t header = long_form ? 4 : 2;
    if (filled.size < header || filled.size > MODE_PAGE_MAX)
        return tree_fail(tree, setting, "a mode page has its header, and at most %d bytes",
                         MODE_PAGE_MAX);
    *page = (struct page){data[0] & 0x3f, long_form ? data[1] : 0, NULL,
                          tree_keep(tree, data, filled.size), filled.size};
    if (page->code == 0 || page->code == 0x3f || (long_form && (data[1] == 0 || data[1] == 0xff)))
        return tree_fail(tree, setting, "use a page from 01 to 3e, and a subpage from 01 to fe");
    size_t stated = long_form ? get_be16(data + 2) : data[1];
    return stated == filled.size - header ||
           tree_fail(tree, setting, "its header says that %zu bytes follow, but %zu do", stated,
                     filled.size - header);
}

static bool read_log_page(struct tree *tree, const config_setting_t *setting, const char *text,
                          struct page *page)
{
    int codes[2];
    struct filled filled;
    if (!take_codes(&text, codes) || codes[0] == 0 || codes[0] > 0x3f || codes[1] == 0xff ||
        (*text && *text != ':'))
        return tree_fail(tree, setting,
                         "write a page from 01 to 3f, as \"2e\" or \"37/40\", and for a page of "
                         "fixed bytes a colon and its parameters");
    *page = (struct page){(uint8_t)codes[0], (uint8_t)MAX(codes[1], 0)};
    if (!*text)
        return true;
    if (!fill(tree, setting, text + 1, &filled))
        return false;
    size_t at = 0;
    while (at + 4 <= filled.size)
        at += 4U + filled.data[at + 3];
    page->data = tree_keep(tree, filled.data, filled.size);
    page->size = filled.size;
    return at == filled.size || tree_fail(tree, setting, "its last parameter is not whole");
}

static int by_code(const void *a, const void *b)
{
    const struct page *one = a;
    const struct page *other = b;
    return (one->code << 8 | one->subpage) - (other->code << 8 | other->subpage);
}

static bool read_pages(struct tree *tree, const config_setting_t *list, struct pages *pages,
                       bool (*read)(struct tree *, const config_setting_t *, const char *,
                                    struct page *))
{
    struct page found[PAGES_MAX] = {0};
    struct pages so_far = {found, 0};
    if ((!config_setting_is_array(list) && !config_setting_is_list(list)) ||
        config_setting_length(list) > PAGES_MAX)
        return tree_fail(tree, list, "use a list of up to %d strings: [ \"...\", \"...\" ]",
                         PAGES_MAX);
    for (; so_far.count < (unsigned)config_setting_length(list); so_far.count++) {
        const config_setting_t *entry = config_setting_get_elem(list, so_far.count);
        const char *text = config_setting_get_string(entry);
        struct page *page = &found[so_far.count];
        if (!text)
            return tree_fail(tree, entry, "use a string");
        if (!read(tree, entry, text, page))
            return false;
        if (page_find(&so_far, page->code, page->subpage))
            return tree_fail(tree, entry, "this page is listed twice");
    }
    qsort(found, so_far.count, sizeof *found, by_code);
    *pages = (struct pages){tree_keep(tree, found, so_far.count * sizeof *found), so_far.count};
    return true;
}

bool read_vpd_pages(struct tree *tree, const config_setting_t *setting, void *field)
{
    return read_pages(tree, setting, field, read_vpd_page);
}

bool read_mode_pages(struct tree *tree, const config_setting_t *setting, void *field)
{
    return read_pages(tree, setting, field, read_mode_page);
}

bool read_log_pages(struct tree *tree, const config_setting_t *setting, void *field)
{
    return read_pages(tree, setting, field, read_log_page);
}
