/* The `vsmc cartridge` requests that concern the inventory. */
#include "internal.h"

#include "vsmc/tape.h"

#include <inttypes.h>
#include <stdlib.h>

static const struct cartridge_spec plain = {.uses = UNSET};

static struct cartridge *create(struct request *request, const struct cartridge_spec *spec,
                                const char *barcode)
{
    struct library *library = request->chassis->library;
    struct cartridge model = cartridge_from_spec(spec, barcode, library->settings.model);
    struct cartridge *cartridge = library_add(library, &model);
    if (!cartridge)
        error_set(request->error, FAILED, "there are %d cartridges already; delete some",
                  CARTRIDGES_MAX);
    return cartridge;
}

bool shelf_holds(struct request *request, const struct cartridge *cartridge, const char *advice)
{
    char where[32];
    place_describe(cartridge->place, where, sizeof where);
    return cartridge->place.type == ELEMENT_NONE ||
           FAIL(request->error, "%s is in %s%s", cartridge->barcode, where, advice);
}

struct cartridge *shelf_take(struct request *request, const char *barcode)
{
    if (!barcode_check(barcode, request->error))
        return NULL;
    struct cartridge *cartridge = library_find(request->chassis->library, barcode);
    if (!cartridge)
        return create(request, &plain, barcode);
    const char *advice = cartridge->place.type == ELEMENT_DRIVE
                             ? "; a host must move it out, as `mtx unload` does"
                             : " already";
    return shelf_holds(request, cartridge, advice) ? cartridge : NULL;
}

static bool read_tag(struct request *request, const char *name, char out[BARCODE_MAX + 1])
{
    const char *text = request_option(request, name);
    if (text && !label_is_legal(text))
        return FAIL_USAGE(request->error,
                          "--%s: use 1 to %d printable ASCII characters, with no space at the end",
                          name, BARCODE_MAX);
    return text_format(out, BARCODE_MAX + 1, "%s", text ? text : "");
}

static bool read_options(struct request *request, struct cartridge_spec *spec)
{
    if (!read_tag(request, "label", spec->label.text) ||
        !read_tag(request, "alternate-tag", spec->alternate_tag))
        return false;
    const char *capacity = request_option(request, "capacity");
    const char *uses = request_option(request, "uses");
    uint64_t number = UNSET;
    spec->worm = request_option(request, "worm");
    spec->protect = request_option(request, "protect");
    if (capacity && (!parse_size(capacity, &spec->capacity) || spec->capacity < CAPACITY_MIN ||
                     spec->capacity > CAPACITY_MAX))
        return FAIL_USAGE(request->error,
                          "--capacity %.40s: use a size from 4K to 1024T, such as 200M", capacity);
    if (uses && !parse_number(uses, USES_MAX, &number))
        return FAIL_USAGE(request->error, "--uses %.40s: use a whole number from 0 to %d", uses,
                          USES_MAX);
    spec->uses = (unsigned)number;
    spec->image = request_option(request, "image");
    if (spec->image && (uses || capacity || spec->worm))
        return FAIL_USAGE(request->error,
                          "--image makes it a disc, which takes no --capacity, --worm or --uses");
    return !uses || (!capacity && !spec->worm) ||
           FAIL_USAGE(request->error,
                      "--uses makes it a cleaner, which has no capacity and isn't WORM");
}

static bool create_one(struct request *request, const struct cartridge_spec *spec,
                       const char *barcode, struct place *place)
{
    struct library *library = request->chassis->library;
    if (!barcode_check(barcode, request->error))
        return false;
    if (library_find(library, barcode))
        return FAIL(request->error, "cartridge %s exists already", barcode);
    struct cartridge *cartridge = create(request, spec, barcode);
    if (!cartridge || place->type == ELEMENT_NONE)
        return cartridge != NULL;
    if (place->index >= library->settings.count[place->type])
        return FAIL(request->error, "there is no slot left for %s", barcode);
    struct verdict verdict = library_put(library, *place, cartridge);
    place->index++;
    return request_allowed(request, verdict, "put it there");
}

/* With --slot, the door is opened to put the cartridges in, and is then left as it was. */
static bool create_all(struct request *request, const struct cartridge_spec *spec)
{
    struct place place = {ELEMENT_NONE, 0};
    const char *slot = request_option(request, "slot");
    if ((slot && !request_slot(request, slot, &place)) || !shelf_enter(request, 0))
        return false;
    struct library *library = chassis_lock(request->chassis);
    bool was_open = library->frame.door_open;
    bool good = !slot || request_allowed(request, library_door(library, true), "open the door");
    for (size_t i = 0; good && i < request_word_count(request); i++)
        good = create_one(request, spec, request_word(request, i), &place);
    library_door(library, was_open);
    good = request_commit(request, good);
    /* The discs' folders are still set aside. They get their real names before the library is
     * unlocked, so that no host can load a disc first. If that fails, the next start renames
     * them. */
    struct error cause;
    for (size_t i = 0; good && spec->image && i < request_word_count(request); i++)
        if (!tape_bring_back(request->chassis->cartridges_fd, request_word(request, i), &cause))
            log_line("%s", cause.text);
    chassis_unlock(request->chassis);
    shelf_leave(request);
    return good;
}

bool do_cartridge_create(struct request *request)
{
    struct cartridge_spec spec = plain;
    if (!read_options(request, &spec))
        return false;
    return spec.image ? discs_create(request, &spec, create_all) : create_all(request, &spec);
}

bool do_cartridge_protect(struct request *request)
{
    struct library *library = chassis_lock(request->chassis);
    struct cartridge *cartridge = request_cartridge(request, request_word(request, 0));
    bool protect = !request_word_is(request, 1, "off");
    if (cartridge && cartridge->media == DVD_ROM && !protect)
        return request_conclude(
            request,
            FAIL(request->error, "%s is a disc, which can't be written", cartridge->barcode));
    if (cartridge)
        library_protect(library, cartridge, protect);
    return request_conclude(request, cartridge != NULL);
}

static const char *truth(bool value)
{
    return value ? "true" : "false";
}

static void write_number(FILE *out, const char *key, bool applies, uint64_t value)
{
    if (applies)
        fprintf(out, ", \"%s\": %" PRIu64, key, value);
    else
        fprintf(out, ", \"%s\": null", key);
}

static void write_tag(FILE *out, const char *key, const char *text)
{
    fprintf(out, ", \"%s\": ", key);
    if (text[0])
        text_write_quoted(out, text);
    else
        fputs("null", out);
}

/* This writes the JSON without jansson, which would take a second over 100,000 cartridges. Only the
 * volume tags need escaping. */
void write_cartridge(FILE *out, const struct library_settings *settings,
                     const struct cartridge *cartridge)
{
    if (!cartridge) {
        fputs("null", out);
        return;
    }
    char where[32];
    place_describe(cartridge->place, where, sizeof where);
    if (cartridge->cleaner)
        fprintf(out, "{\"barcode\": \"%s\", \"kind\": \"cleaner\", \"media\": null",
                cartridge->barcode);
    else
        fprintf(out, "{\"barcode\": \"%s\", \"kind\": \"%s\", \"media\": \"%s\"",
                cartridge->barcode,
                cartridge->worm               ? "worm"
                : cartridge->media == DVD_ROM ? "disc"
                                              : "data",
                media_at(cartridge->media)->name);
    fprintf(out, ", \"location\": \"%s\"", cartridge->place.type == ELEMENT_NONE ? "shelf" : where);
    struct place source = cartridge_source(cartridge);
    write_number(out, "source_slot", source.type != ELEMENT_NONE,
                 source.index + 1ULL +
                     (source.type == ELEMENT_MAILSLOT ? settings->count[ELEMENT_SLOT] : 0));
    write_tag(out, "volume_tag", cartridge->unlabelled ? "" : cartridge_label(cartridge));
    write_tag(out, "alternate_tag", cartridge->alternate_tag);
    write_number(out, "capacity", true, cartridge->capacity);
    write_number(out, "uses", cartridge->cleaner, cartridge->uses);
    fprintf(out,
            ", \"protect\": %s, \"label\": %s, \"imported\": %s, \"loads\": %u, \"written\": %s}",
            truth(cartridge->protect), truth(!cartridge->unlabelled), truth(cartridge->imported),
            cartridge->loads, truth(cartridge->written));
}

json_t *describe_cartridge(const struct library_settings *settings,
                           const struct cartridge *cartridge)
{
    AUTO_FREE char *text = NULL;
    size_t size;
    FILE *out = xmemstream(&text, &size);
    write_cartridge(out, settings, cartridge);
    fclose(out);
    return json_loads(text, JSON_DECODE_ANY, NULL);
}

static void copy_one(struct cartridge *cartridge, void *context)
{
    struct cartridge **next = context;
    *(*next)++ = *cartridge;
}

struct cartridge *copy_cartridges(const struct library *library, size_t *count)
{
    *count = library->cartridge_count;
    struct cartridge *copies = xcalloc(*count, sizeof *copies);
    struct cartridge *next = copies;
    library_each(library, copy_one, &next);
    return copies;
}

bool do_cartridge_list(struct request *request)
{
    size_t count;
    AUTO_FREE struct cartridge *cartridges =
        copy_cartridges(chassis_lock(request->chassis), &count);
    chassis_unlock(request->chassis);
    fputc('[', request->out);
    for (size_t i = 0; i < count; i++) {
        fputs(i ? ",\n" : "\n", request->out);
        write_cartridge(request->out, &request->chassis->library->settings, &cartridges[i]);
    }
    fputs("\n]\n", request->out);
    return true;
}
