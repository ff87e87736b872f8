/* Reads the inventory into a library. The file may be damaged, so every value is checked. */
#include "internal.h"

#include <string.h>

static bool flag(struct inventory *inventory, sqlite3_stmt *row, int column)
{
    return db_number(inventory, row, column, 1);
}

static uint32_t counter(struct inventory *inventory, sqlite3_stmt *row, int column)
{
    return (uint32_t)db_number(inventory, row, column, UINT32_MAX);
}

static void refuse_settings(struct inventory *inventory, const struct library *library,
                            const struct cartridge *cartridge)
{
    static const char *const keys[] = {
        [ELEMENT_SLOT] = "slots", [ELEMENT_MAILSLOT] = "mailslots", [ELEMENT_DRIVE] = "drives"};
    enum element_type type = cartridge->place.type;
    char where[32];
    place_describe(cartridge->place, where, sizeof where);
    error_set(&inventory->failure, BAD_USAGE,
              "library.%s = %u has no place for cartridge %s, which %s has in %s: start with "
              "library.%s = %u, as before, and move or export it first; or give the -c or --set "
              "that you left out, as settings aren't remembered",
              keys[type], library->settings.count[type], cartridge->barcode, inventory->path, where,
              keys[type], inventory->count[type]);
}

static void load_cartridge(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    struct cartridge cartridge = {
        .place.type = (enum element_type)db_number(inventory, row, 1, ELEMENT_DRIVE),
        .place.index = counter(inventory, row, 2),
        .source = counter(inventory, row, 3),
        .imported = flag(inventory, row, 4),
        .uses = counter(inventory, row, 5),
        .loads = counter(inventory, row, 6),
        .protect = flag(inventory, row, 7),
        .media = (uint8_t)db_number(inventory, row, 8, MEDIA_COUNT - 1),
        .cleaner = flag(inventory, row, 9),
        .worm = flag(inventory, row, 10),
        .unlabelled = flag(inventory, row, 11),
        .capacity = db_number(inventory, row, 12, INT64_MAX),
        .created = db_number(inventory, row, 13, INT64_MAX),
    };
    struct error cause;
    struct place place = cartridge.place;
    bool inside = place.type != ELEMENT_NONE;
    if (inventory->failure.outcome)
        return;
    TEXT_COPY(cartridge.barcode, db_text(row, 0));
    struct place source = cartridge_source(&cartridge);
    if (source.index >= library->settings.count[source.type] ||
        cartridge.source >= 2 * MAILSLOT_SOURCE)
        cartridge.source = NO_SLOT;
    if (!barcode_check(db_text(row, 0), &cause))
        db_damaged(inventory, "%.200s", cause.text);
    else if (inside && place.index >= inventory->count[place.type])
        db_damaged(inventory, "%s is in an element that never existed", cartridge.barcode);
    else if (inside && place.index >= library->settings.count[place.type])
        refuse_settings(inventory, library, &cartridge);
    else if (inside && library_element(library, place)->cartridge)
        db_damaged(inventory, "%s shares its element with another cartridge", cartridge.barcode);
    else if (library_find(library, cartridge.barcode) || !library_add(library, &cartridge))
        db_damaged(inventory, "%s is there twice, or is one too many", cartridge.barcode);
    library_accept(library);
}

static void load_drive(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    unsigned drive = counter(inventory, row, 0);
    if (drive >= library->settings.count[ELEMENT_DRIVE])
        return; /* the row is kept, in case the settings bring the drive back */
    struct drive_element *element = &library->drive_elements[drive];
    element->needs_cleaning = flag(inventory, row, 1);
    element->fail_next_cleaning = flag(inventory, row, 2);
    element->cleaning = (enum cleaning_result)db_number(inventory, row, 4, CLEANING_EXPIRED);
    element->loads = counter(inventory, row, 5);
    element->loads_since_cleaning = counter(inventory, row, 6);
    element->cleanings = counter(inventory, row, 7);

    /* An auto-clean that was cut short goes on, if the cleaner still has a slot to go back to. */
    const struct cartridge *cleaner = library->elements[ELEMENT_DRIVE][drive].cartridge;
    element->auto_cleaning = flag(inventory, row, 3) && cleaner && cleaner->cleaner &&
                             cartridge_source(cleaner).type == ELEMENT_SLOT &&
                             !library->elements[ELEMENT_SLOT][cleaner->source].cartridge;
    if (element->auto_cleaning)
        element->state = DRIVE_CLEANING;
}

static void load_modes(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    library->frame.has_saved_modes = true;
    library->frame.saved_modes =
        (struct library_modes){flag(inventory, row, 0), flag(inventory, row, 1),
                               flag(inventory, row, 2), flag(inventory, row, 3)};
    library->frame.modes = library_saved_modes(library);
}

static void load_physical_fault(struct inventory *inventory, struct library *library,
                                sqlite3_stmt *row)
{
    struct physical_fault fault = {
        .id = counter(inventory, row, 0),
        .kind = (enum physical_kind)db_number(inventory, row, 1, PHYSICAL_BAD_BLOCK),
        .cartridge = library_find(library, db_text(row, 2)),
        .partition = counter(inventory, row, 3),
        .block = db_number(inventory, row, 4, UINT64_MAX),
    };
    if (!fault.kind || (fault.kind == PHYSICAL_JAM) != !fault.cartridge ||
        !library_add_fault(library, fault))
        db_damaged(inventory, "physical fault %u makes no sense", fault.id);
}

bool inventory_load(struct inventory *inventory, struct library *library, struct error *error)
{
    static const struct {
        const char *sql;
        void (*load)(struct inventory *, struct library *, sqlite3_stmt *);
    } tables[] = {
        {"SELECT * FROM cartridges", load_cartridge},
        {"SELECT * FROM drives", load_drive},
        {"SELECT * FROM saved_modes", load_modes},
        {"SELECT * FROM flaws", load_physical_fault},
    };
    FOR_EACH (table, tables)
        for (sqlite3_stmt *row = db_query(inventory, table->sql, ""); db_row(inventory, row);)
            table->load(inventory, library, row);
    optional_tables_load(inventory, library);
    library->settings.old_identities = inventory->old_identities;
    library_accept(library);

    const struct library_settings *settings = &library->settings;
    inventory->shape_changed = strcmp(inventory->model, settings->model->builtin) != 0;
    for (int type = ELEMENT_SLOT; type < ELEMENT_TYPES; type++)
        inventory->shape_changed |= inventory->count[type] != settings->count[type];
    return db_outcome(inventory, error);
}
