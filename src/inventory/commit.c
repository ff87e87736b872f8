/* Writes a library's journal to the inventory. A cartridge's place is a column of its own row, so
 * no failure can put it in two places, or in none. */
#include "internal.h"

static void save_shape(struct inventory *inventory, const struct library_settings *settings)
{
    db_run(inventory, "DELETE FROM library", "");
    db_run(inventory, "INSERT INTO library VALUES (?, ?, ?, ?, ?, 0)", "ssiii", inventory->serial,
           settings->model->builtin, I(settings->count[ELEMENT_SLOT]),
           I(settings->count[ELEMENT_MAILSLOT]), I(settings->count[ELEMENT_DRIVE]));
    optional_tables_save_shape(inventory);
}

static void save_cartridge(struct inventory *inventory, const struct cartridge *cartridge)
{
    db_run(inventory, "REPLACE INTO cartridges VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
           "siiiiiiiiiiiii", cartridge->barcode, I(cartridge->place.type),
           I(cartridge->place.index), I(cartridge->source), I(cartridge->imported),
           I(cartridge->uses), I(cartridge->loads), I(cartridge->protect), I(cartridge->media),
           I(cartridge->cleaner), I(cartridge->worm), I(cartridge->unlabelled),
           I(cartridge->capacity), I(cartridge->created));
}

static void save_drive(struct inventory *inventory, const struct library *library,
                       const struct drive_element *element)
{
    db_run(inventory, "REPLACE INTO drives VALUES (?, ?, ?, ?, ?, ?, ?, ?)", "iiiiiiii",
           I(element - library->drive_elements), I(element->needs_cleaning),
           I(element->fail_next_cleaning), I(element->auto_cleaning), I(element->cleaning),
           I(element->loads), I(element->loads_since_cleaning), I(element->cleanings));
    optional_tables_save_drive(inventory, library, (unsigned)(element - library->drive_elements));
}

static void save_modes(struct inventory *inventory, const struct library_modes *modes)
{
    db_run(inventory, "DELETE FROM saved_modes", "");
    db_run(inventory, "INSERT INTO saved_modes VALUES (?, ?, ?, ?)", "iiii", I(modes->mvprv),
           I(modes->lckd), I(modes->lckie), I(modes->ace));
}

static void save_physical_faults(struct inventory *inventory,
                                 const struct physical_faults *physical_faults)
{
    db_run(inventory, "DELETE FROM flaws", "");
    for (const struct physical_fault *fault = physical_faults->list;
         fault < physical_faults->list + physical_faults->count; fault++)
        db_run(inventory, "INSERT INTO flaws VALUES (?, ?, ?, ?, ?)", "iisii", I(fault->id),
               I(fault->kind), fault->cartridge ? fault->cartridge->barcode : "",
               I(fault->partition), I(fault->block));
}

/* Whether one of the last few journal entries has already saved the same object. A move edits its
 * cartridge several times in a row, and one write of the row is enough. */
static bool just_saved(const struct journal *journal, size_t at)
{
    enum { LOOK_BACK = 8 };
    for (size_t i = at - MIN(at, LOOK_BACK); i < at; i++)
        if (journal->changes[i].object == journal->changes[at].object &&
            journal->changes[i].kind == journal->changes[at].kind)
            return true;
    return false;
}

/* The inventory becomes format version 2 with the first cartridge whose media version 1 lacks. */
static void save_created(struct inventory *inventory, const struct cartridge *cartridge)
{
    if (cartridge->media >= LTO_10)
        db_execute(inventory, "PRAGMA user_version = 2");
    save_cartridge(inventory, cartridge);
    optional_tables_save_tags(inventory, cartridge);
    if (cartridge->written)
        optional_tables_save_written(inventory, cartridge);
}

static void save_changes(struct inventory *inventory, const struct library *library)
{
    const struct journal *journal = &library->journal;
    for (size_t i = 0; i < journal->created.count; i++)
        save_created(inventory, journal->created.list[i]);
    for (size_t i = 0; i < journal->count; i++) {
        const struct change *change = &journal->changes[i];
        if (change->kind == CHANGE_VOLATILE || just_saved(journal, i))
            continue;
        if (change->kind == CHANGE_CARTRIDGE)
            save_cartridge(inventory, change->object);
        else if (change->kind == CHANGE_WRITTEN)
            optional_tables_save_written(inventory, change->object);
        else if (change->kind == CHANGE_WEAR)
            optional_tables_save_wear(inventory, change->object);
        else if (change->kind == CHANGE_DRIVE_ELEMENT)
            save_drive(inventory, library, change->object);
        else if (change->kind == CHANGE_MODES)
            save_modes(inventory, &library->frame.saved_modes);
        else
            save_physical_faults(inventory, &library->physical_faults);
    }
    for (size_t i = 0; i < journal->deleted.count; i++) {
        const struct cartridge *gone = journal->deleted.list[i];
        db_run(inventory, "DELETE FROM cartridges WHERE barcode = ?", "s", gone->barcode);
        optional_tables_forget(inventory, gone);
    }
}

/* Stores every cleaner and drive, for inventory_fell_behind(). */
static void catch_up(struct inventory *inventory, const struct library *library)
{
    for (unsigned i = 0; i < library->cleaner_count; i++)
        save_cartridge(inventory, library->cleaners[i]);
    for (unsigned i = 0; i < library->settings.count[ELEMENT_DRIVE]; i++)
        save_drive(inventory, library, &library->drive_elements[i]);
}

static bool anything_to_store(const struct inventory *inventory, const struct journal *journal)
{
    bool any = inventory->shape_changed || journal->created.count || journal->deleted.count;
    for (size_t i = 0; i < journal->count && !any; i++)
        any = journal->changes[i].kind != CHANGE_VOLATILE;
    return any;
}

/* Syncs the inventory when a prevention ends. A failure is only logged: if it failed the command,
 * the host could never unlock the door. */
static void sync_earlier_commits(struct inventory *inventory)
{
    struct error error;
    db_begin(inventory, true);
    if (!db_end(inventory, &error))
        log_line("can't flush the inventory: %s", error.text);
}

/* Empties the write-ahead log before the first commit. A power cut can leave valid commits in the
 * log after a gap, where SQLite ignores them. If the gap were then filled with the same bytes, as
 * by making the same move again, those stale commits would become valid once more. */
static void restart_log(struct inventory *inventory)
{
    inventory->started = true;
    sqlite3_wal_checkpoint_v2(inventory->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
}

bool inventory_commit(struct inventory *inventory, const struct library *library,
                      struct error *error)
{
    const struct journal *journal = &library->journal;
    bool stores = anything_to_store(inventory, journal);
    if (!inventory->started)
        restart_log(inventory);
    if (!stores && !journal->must_sync)
        return true;
    bool stored = true;
    pthread_mutex_lock(&inventory->lock);
    if (stores) {
        db_begin(inventory, journal->must_sync || inventory->shape_changed);
        if (!inventory->has_optional_tables)
            optional_tables_create(inventory);
        if (inventory->shape_changed)
            save_shape(inventory, &library->settings);
        if (inventory->behind)
            catch_up(inventory, library);
        save_changes(inventory, library);
        stored = db_end(inventory, error);
        inventory->shape_changed &= !stored;
        inventory->behind &= !stored;
        inventory->is_new &= !stored;
        inventory->has_optional_tables |= stored;
    } else if (inventory->unsynced) {
        sync_earlier_commits(inventory);
    }
    pthread_mutex_unlock(&inventory->lock);
    return stored;
}

void inventory_fell_behind(struct inventory *inventory)
{
    inventory->behind = true;
}
