/* What the inventory's files share. */
#ifndef VSMC_INVENTORY_INTERNAL_H
#define VSMC_INVENTORY_INTERNAL_H

#include "vsmc/inventory.h"

#include <sqlite3.h>

#define STATEMENTS_MAX 64

struct inventory {
    pthread_mutex_t lock; /* reservations are saved outside the library's lock */
    sqlite3 *db;
    char *path;
    enum sync_mode sync;
    bool syncing; /* commits are set to wait for the disk */
    /* `unsynced`: some commit may not be on disk yet. `behind`: see inventory_fell_behind(). */
    bool unsynced, behind;
    /* The shape is the table "library" (serial, drive model and element counts), and the notes that
     * are saved with it. With `shape_changed`, the next commit stores them. */
    bool is_new, shape_changed, awaits_initial_cartridges, old_identities, custom_settings;
    bool has_optional_tables; /* a commit has made sure that the optional tables exist */
    bool started;             /* inventory_commit() has been called, so the start wasn't refused */
    char serial[16], model[MODEL_NAME_MAX + 1];
    unsigned count[ELEMENT_TYPES];
    struct error failure; /* the first failure that db_outcome() has yet to report */
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } statements[STATEMENTS_MAX];
};

/* db_run() runs a statement to its end, and db_query() returns it for db_row() to step through.
 * `sql` must be a string constant, as the prepared statement is cached by its address. One argument
 * follows for each letter of `types`: 'i' for an int64_t, 's' for a string.
 *
 * After any failure, statements are skipped until db_outcome() has reported it. So a caller can run
 * several and check once. */
void db_run(struct inventory *inventory, const char *sql, const char *types, ...);
sqlite3_stmt *db_query(struct inventory *inventory, const char *sql, const char *types, ...);
/* Runs SQL without caching it: several statements, or one that is not worth keeping prepared. */
void db_execute(struct inventory *inventory, const char *sql);
/* Steps to the next row, if there is one. */
bool db_row(struct inventory *inventory, sqlite3_stmt *statement);
const char *db_text(sqlite3_stmt *row, int column);
/* Reads a column as a number from 0 to `max`. Any other value is recorded as damage, and gives
 * 0. */
uint64_t db_number(struct inventory *inventory, sqlite3_stmt *row, int column, uint64_t max);
/* Records that the inventory is damaged, unless a failure is recorded already. */
void db_damaged(struct inventory *inventory, const char *format, ...) PRINTF(2, 3);
/* Returns true if no failure is recorded. Otherwise it moves the failure into `error`. */
bool db_outcome(struct inventory *inventory, struct error *error);

/* Begins a transaction. With SYNC_FLUSH, only a `durable` one waits for the disk when it
 * commits. */
void db_begin(struct inventory *inventory, bool durable);
/* Commits, or after a failure rolls back. */
bool db_end(struct inventory *inventory, struct error *error);

/* optional_tables.c */
void optional_tables_create(struct inventory *inventory);
void optional_tables_load(struct inventory *inventory, struct library *library);
void optional_tables_save_shape(struct inventory *inventory);
void optional_tables_save_written(struct inventory *inventory, const struct cartridge *cartridge);
void optional_tables_save_tags(struct inventory *inventory, const struct cartridge *cartridge);
void optional_tables_save_wear(struct inventory *inventory, const struct cartridge *cartridge);
void optional_tables_save_drive(struct inventory *inventory, const struct library *library,
                                unsigned drive);
void optional_tables_forget(struct inventory *inventory, const struct cartridge *cartridge);

/* Casts an argument to the type that the letter 'i' requires. */
#define I(number) ((int64_t)(number))

#endif
