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
    bool unsynced, behind;
    bool is_new, shape_changed, awaits_initial_cartridges, old_identities, custom_settings;
    bool has_optional_tables; /* a commit has made sure that the added tables exist */
    bool started;             /* a library has started on it */
    char serial[16], model[MODEL_NAME_MAX + 1];
    unsigned count[ELEMENT_TYPES];
    struct error failure; /* the first since the transaction began */
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } statements[STATEMENTS_MAX];
};

/* Each takes a string constant, and an argument for each letter of `types`: 'i' for an int64_t,
 * 's' for a string. After a failure they do nothing until db_outcome() has reported it. */
void db_run(struct inventory *inventory, const char *sql, const char *types, ...);
sqlite3_stmt *db_query(struct inventory *inventory, const char *sql, const char *types, ...);
/* Several statements, or one that is not worth keeping prepared. */
void db_execute(struct inventory *inventory, const char *sql);
/* Steps to the next row, if there is one. */
bool db_row(struct inventory *inventory, sqlite3_stmt *statement);
const char *db_text(sqlite3_stmt *row, int column);
/* A number from 0 to `max`. Anything else is damage. */
uint64_t db_number(struct inventory *inventory, sqlite3_stmt *row, int column, uint64_t max);
void db_damaged(struct inventory *inventory, const char *format, ...) PRINTF(2, 3);
bool db_outcome(struct inventory *inventory, struct error *error);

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

#define I(number) ((int64_t)(number))

#endif
