/* The tables that an inventory may lack. Version 0.1.0 can still serve the directory, but it
 * neither reads nor updates them, so their rows can go stale. Each row therefore repeats a value
 * from the main tables, such as the cartridge's time of creation, and counts only while that
 * matches. */
#include "internal.h"

#include <string.h>

void optional_tables_create(struct inventory *inventory)
{
    db_execute(
        inventory,
        "CREATE TABLE IF NOT EXISTS written (barcode TEXT PRIMARY KEY, created INT) WITHOUT ROWID;"
        "CREATE TABLE IF NOT EXISTS cleanings (drive INTEGER PRIMARY KEY, barcode TEXT, loads INT);"
        "CREATE TABLE IF NOT EXISTS tags (barcode TEXT PRIMARY KEY, created INT, label TEXT,"
        " alternate_tag TEXT) WITHOUT ROWID;"
        "CREATE TABLE IF NOT EXISTS wear (barcode TEXT PRIMARY KEY, created INT, write_errors INT,"
        " read_errors INT, beginning_passes INT, middle_passes INT) WITHOUT ROWID;"
        "CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY) WITHOUT ROWID");
}

/* The cartridge of a row that starts with a barcode and a time of creation. Returns NULL if the row
 * is stale: the cartridge is gone, or a newer one has its barcode. */
static struct cartridge *cartridge_of_row(struct inventory *inventory, struct library *library,
                                          sqlite3_stmt *row)
{
    struct cartridge *cartridge = library_find(library, db_text(row, 0));
    return cartridge && cartridge->created == db_number(inventory, row, 1, INT64_MAX) ? cartridge
                                                                                      : NULL;
}

static void load_written(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    struct cartridge *cartridge = cartridge_of_row(inventory, library, row);
    if (cartridge)
        cartridge->written = true;
}

static void load_tags(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    struct cartridge *cartridge = cartridge_of_row(inventory, library, row);
    if (!cartridge)
        return;
    for (int column = 2; column < 4; column++)
        if (db_text(row, column)[0] && !label_is_legal(db_text(row, column)))
            db_damaged(inventory, "a label of %s is not allowed", cartridge->barcode);
    TEXT_COPY(cartridge->label, db_text(row, 2));
    TEXT_COPY(cartridge->alternate_tag, db_text(row, 3));
    library->alternate_tag_count += cartridge->alternate_tag[0] != '\0';
}

static void load_wear(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    struct cartridge *cartridge = cartridge_of_row(inventory, library, row);
    uint32_t counts[4];
    for (int i = 0; i < 4; i++)
        counts[i] = (uint32_t)db_number(inventory, row, 2 + i, UINT32_MAX);
    if (cartridge)
        cartridge->wear = (struct wear){counts[0], counts[1], counts[2], counts[3]};
}

static void load_cleaning(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    struct place place = {ELEMENT_DRIVE, (unsigned)db_number(inventory, row, 0, DRIVES_MAX)};
    const struct cartridge *cleaner = library_find(library, db_text(row, 1));
    if (cleaner && cleaner->cleaner && place_equal(cleaner->place, place) &&
        cleaner->loads == db_number(inventory, row, 2, UINT32_MAX))
        library->drive_elements[place.index].state = DRIVE_CLEANING;
}

static void load_note(struct inventory *inventory, struct library *library, sqlite3_stmt *row)
{
    (void)library;
    inventory->awaits_initial_cartridges |= strcmp(db_text(row, 0), "awaits stock") == 0;
    inventory->custom_settings |= strcmp(db_text(row, 0), "particular") == 0;
    inventory->old_identities &= strcmp(db_text(row, 0), "new identities") != 0;
}

static bool has_table(struct inventory *inventory, const char *name)
{
    bool found = false;
    sqlite3_stmt *row =
        db_query(inventory, "SELECT 1 FROM sqlite_master WHERE name = ?", "s", name);
    while (db_row(inventory, row))
        found = true;
    return found;
}

void optional_tables_load(struct inventory *inventory, struct library *library)
{
    static const struct {
        const char *name, *sql;
        void (*load)(struct inventory *, struct library *, sqlite3_stmt *);
    } tables[] = {
        {"written", "SELECT * FROM written", load_written},
        {"tags", "SELECT * FROM tags", load_tags},
        {"wear", "SELECT * FROM wear", load_wear},
        {"cleanings", "SELECT * FROM cleanings", load_cleaning},
        {"notes", "SELECT * FROM notes", load_note},
    };
    inventory->old_identities = !inventory->is_new;
    FOR_EACH (table, tables) {
        sqlite3_stmt *row =
            has_table(inventory, table->name) ? db_query(inventory, table->sql, "") : NULL;
        while (db_row(inventory, row))
            table->load(inventory, library, row);
    }
}

static void save_note(struct inventory *inventory, const char *name, bool holds)
{
    db_run(inventory, holds ? "REPLACE INTO notes VALUES (?)" : "DELETE FROM notes WHERE name = ?",
           "s", name);
}

void optional_tables_save_shape(struct inventory *inventory)
{
    save_note(inventory, "awaits stock", inventory->awaits_initial_cartridges);
    save_note(inventory, "new identities", !inventory->old_identities);
}

/* This has a transaction of its own, whose failure is ignored. The note only serves a warning, so a
 * full disk must not stop the library from starting because of it. */
bool inventory_set_custom_settings(struct inventory *inventory, bool custom_settings)
{
    struct error ignored;
    bool before = inventory->custom_settings;
    if (custom_settings == before)
        return before;
    pthread_mutex_lock(&inventory->lock);
    db_begin(inventory, false);
    optional_tables_create(inventory);
    save_note(inventory, "particular", custom_settings);
    inventory->custom_settings = db_end(inventory, &ignored) ? custom_settings : before;
    pthread_mutex_unlock(&inventory->lock);
    return before;
}

void optional_tables_save_tags(struct inventory *inventory, const struct cartridge *cartridge)
{
    if (cartridge->label[0] || cartridge->alternate_tag[0])
        db_run(inventory, "REPLACE INTO tags VALUES (?, ?, ?, ?)", "siss", cartridge->barcode,
               I(cartridge->created), cartridge->label, cartridge->alternate_tag);
}

void optional_tables_save_wear(struct inventory *inventory, const struct cartridge *cartridge)
{
    const struct wear *wear = &cartridge->wear;
    db_run(inventory, "REPLACE INTO wear VALUES (?, ?, ?, ?, ?, ?)", "siiiii", cartridge->barcode,
           I(cartridge->created), I(wear->write_errors), I(wear->read_errors),
           I(wear->beginning_passes), I(wear->middle_passes));
}

void optional_tables_save_written(struct inventory *inventory, const struct cartridge *cartridge)
{
    db_run(inventory, "REPLACE INTO written VALUES (?, ?)", "si", cartridge->barcode,
           I(cartridge->created));
}

void optional_tables_save_drive(struct inventory *inventory, const struct library *library,
                                unsigned drive)
{
    const struct cartridge *cleaner = library->elements[ELEMENT_DRIVE][drive].cartridge;
    if (library->drive_elements[drive].state == DRIVE_CLEANING)
        db_run(inventory, "REPLACE INTO cleanings VALUES (?, ?, ?)", "isi", I(drive),
               cleaner->barcode, I(cleaner->loads));
    else
        db_run(inventory, "DELETE FROM cleanings WHERE drive = ?", "i", I(drive));
}

void optional_tables_forget(struct inventory *inventory, const struct cartridge *cartridge)
{
    db_run(inventory, "DELETE FROM written WHERE barcode = ?", "s", cartridge->barcode);
    db_run(inventory, "DELETE FROM tags WHERE barcode = ?", "s", cartridge->barcode);
    db_run(inventory, "DELETE FROM wear WHERE barcode = ?", "s", cartridge->barcode);
}
