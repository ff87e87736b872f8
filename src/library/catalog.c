/* Every cartridge that the library knows, inside it or on the shelf. */
#include "internal.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(offsetof(struct cartridge, barcode) == 0, "a cartridge is its own search key");

struct cartridge cartridge_blank(const char *barcode, const char *label,
                                 const struct drive_model *drive)
{
    const char *read = label[0] ? label : barcode;
    struct cartridge cartridge = {
        .media = (uint8_t)media_of_barcode(read, drive),
        .cleaner = barcode_is_cleaner(read),
        .source = NO_SLOT,
    };
    TEXT_COPY(cartridge.barcode, barcode);
    TEXT_COPY(cartridge.label, label);
    if (cartridge.cleaner) {
        cartridge.uses = CLEANER_USES;
    } else {
        cartridge.worm = barcode_is_worm(read);
        cartridge.capacity = media_at(cartridge.media)->capacity;
    }
    return cartridge;
}

static void list_add(struct cartridge_list *list, struct cartridge *cartridge)
{
    list->list = xgrow(list->list, list->count, sizeof(struct cartridge *));
    list->list[list->count++] = cartridge;
}

struct cartridge *library_add(struct library *library, const struct cartridge *prototype)
{
    if (library->cartridge_count >= CARTRIDGES_MAX)
        return NULL;
    struct cartridge *cartridge = xcalloc(1, sizeof *cartridge);
    *cartridge = *prototype;
    catalog_link(library, cartridge);

    list_add(&library->journal.created, cartridge);
    library->journal.must_sync = true;
    if (cartridge->place.type != ELEMENT_NONE)
        edit_element(library, cartridge->place)->cartridge = cartridge;
    return cartridge;
}

void library_delete(struct library *library, struct cartridge *on_the_shelf)
{
    physical_faults_forget(library, on_the_shelf);
    catalog_unlink(library, on_the_shelf);
    list_add(&library->journal.deleted, on_the_shelf);
    library->journal.must_sync = true;
}

void library_protect(struct library *library, struct cartridge *cartridge, bool protect)
{
    edit_cartridge(library, cartridge)->protect = protect;
    library->journal.must_sync = true;
}

void library_mark_written(struct library *library, struct cartridge *cartridge)
{
    journal_edit(library, CHANGE_WRITTEN, cartridge, sizeof *cartridge);
    cartridge->written = true;
}

void library_add_wear(struct library *library, struct cartridge *cartridge, struct wear wear)
{
    journal_edit(library, CHANGE_WEAR, cartridge, sizeof *cartridge);
    cartridge->wear.write_errors += wear.write_errors;
    cartridge->wear.read_errors += wear.read_errors;
    cartridge->wear.beginning_passes += wear.beginning_passes;
    cartridge->wear.middle_passes += wear.middle_passes;
}

struct walk {
    void (*visit)(struct cartridge *, void *);
    void *context;
};

static void step(const void *node, VISIT when, void *argument)
{
    const struct walk *walk = argument;
    if (when == postorder || when == leaf)
        walk->visit(*(struct cartridge *const *)node, walk->context);
}

void library_each(const struct library *library, void (*visit)(struct cartridge *, void *),
                  void *context)
{
    struct walk walk = {visit, context};
    twalk_r(library->catalog, step, &walk);
}
