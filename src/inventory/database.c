/* Statements and transactions over SQLite. */
#include "internal.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* The errno behind SQLite's last failure. After a failed COMMIT, sqlite3_system_errno() may be 0,
 * and only the file that failed, the log or the database, still has the cause. */
static int last_errno(sqlite3 *db)
{
    int cause = sqlite3_system_errno(db);
    sqlite3_file *log = NULL;
    sqlite3_file_control(db, NULL, SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
    if (!cause && log && log->pMethods)
        log->pMethods->xFileControl(log, SQLITE_FCNTL_LAST_ERRNO, &cause);
    if (!cause)
        sqlite3_file_control(db, NULL, SQLITE_FCNTL_LAST_ERRNO, &cause);
    return cause;
}

static void note_failure(struct inventory *inventory)
{
    int code = sqlite3_errcode(inventory->db);
    if (code == SQLITE_NOMEM)
        out_of_memory();
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
        db_damaged(inventory, "%s", sqlite3_errmsg(inventory->db));
    int cause = code == SQLITE_IOERR || code == SQLITE_CANTOPEN ? last_errno(inventory->db) : 0;
    if (!inventory->failure.outcome)
        error_set(&inventory->failure, FAILED, "%s: %s%s%s", inventory->path,
                  sqlite3_errmsg(inventory->db), cause ? ": " : "", cause ? strerror(cause) : "");
}

void db_damaged(struct inventory *inventory, const char *format, ...)
{
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (!inventory->failure.outcome)
        error_set(&inventory->failure, FAILED,
                  "%s is damaged: %s; restore it, or move it away to start from the settings, "
                  "which keeps the cartridges' data",
                  inventory->path, cause);
}

static sqlite3_stmt *prepare(struct inventory *inventory, const char *sql)
{
    FOR_EACH (entry, inventory->statements) {
        if (entry->sql && entry->sql != sql)
            continue;
        if (!entry->sql && sqlite3_prepare_v2(inventory->db, sql, -1, &entry->statement, NULL)) {
            note_failure(inventory);
            return NULL;
        }
        entry->sql = sql;
        return entry->statement;
    }
    abort(); /* STATEMENTS_MAX must cover every SQL constant in this folder */
}

static sqlite3_stmt *bind_all(struct inventory *inventory, const char *sql, const char *types,
                              va_list arguments)
{
    sqlite3_stmt *statement = inventory->failure.outcome ? NULL : prepare(inventory, sql);
    for (int i = 0; statement && types[i]; i++) {
        if (types[i] == 'i')
            sqlite3_bind_int64(statement, i + 1, va_arg(arguments, int64_t));
        else
            sqlite3_bind_text(statement, i + 1, va_arg(arguments, const char *), -1, SQLITE_STATIC);
    }
    return statement;
}

bool db_row(struct inventory *inventory, sqlite3_stmt *statement)
{
    int result = statement && !inventory->failure.outcome ? sqlite3_step(statement) : SQLITE_DONE;
    if (result == SQLITE_ROW)
        return true;
    if (result != SQLITE_DONE)
        note_failure(inventory);
    sqlite3_reset(statement);
    return false;
}

sqlite3_stmt *db_query(struct inventory *inventory, const char *sql, const char *types, ...)
{
    va_list arguments;
    va_start(arguments, types);
    sqlite3_stmt *statement = bind_all(inventory, sql, types, arguments);
    va_end(arguments);
    return statement;
}

void db_execute(struct inventory *inventory, const char *sql)
{
    if (!inventory->failure.outcome && sqlite3_exec(inventory->db, sql, NULL, NULL, NULL))
        note_failure(inventory);
}

void db_run(struct inventory *inventory, const char *sql, const char *types, ...)
{
    va_list arguments;
    va_start(arguments, types);
    sqlite3_stmt *statement = bind_all(inventory, sql, types, arguments);
    va_end(arguments);
    while (db_row(inventory, statement))
        continue;
}

const char *db_text(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);
    if (!text && sqlite3_errcode(sqlite3_db_handle(row)) == SQLITE_NOMEM)
        out_of_memory();
    return text ? (const char *)text : "";
}

uint64_t db_number(struct inventory *inventory, sqlite3_stmt *row, int column, uint64_t max)
{
    bool integer = sqlite3_column_type(row, column) == SQLITE_INTEGER;
    uint64_t value = (uint64_t)sqlite3_column_int64(row, column);
    if (integer && value <= max)
        return value;
    const char *name = sqlite3_column_name(row, column);
    if (name)
        db_damaged(inventory, "column %s holds \"%.40s\"", name, db_text(row, column));
    else
        db_damaged(inventory, "a table has too few columns");
    return 0;
}

bool db_outcome(struct inventory *inventory, struct error *error)
{
    if (!inventory->failure.outcome)
        return true;
    *error = inventory->failure;
    inventory->failure.outcome = DONE;
    return false;
}

/* In WAL mode, NORMAL survives the death of the process and keeps the file whole through a power
 * cut. FULL also keeps this commit, and every earlier one, through it. */
void db_begin(struct inventory *inventory, bool durable)
{
    bool syncing = inventory->sync == SYNC_ALWAYS || (inventory->sync == SYNC_FLUSH && durable);
    if (syncing != inventory->syncing) {
        db_execute(inventory,
                   syncing ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
        if (!inventory->failure.outcome)
            inventory->syncing = syncing;
    }
    db_run(inventory, "BEGIN", "");
    /* SQLite syncs nothing for a commit that changes nothing, so make sure that this one does. */
    if (syncing && inventory->unsynced)
        db_run(inventory, "UPDATE library SET syncs = syncs + 1", "");
}

bool inventory_flush(struct inventory *inventory, struct error *error)
{
    sqlite3_file *log = NULL;
    pthread_mutex_lock(&inventory->lock);
    sqlite3_file_control(inventory->db, NULL, SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
    bool flushed =
        !inventory->unsynced || !log || !log->pMethods ||
        log->pMethods->xSync(log, SQLITE_SYNC_NORMAL) == SQLITE_OK ||
        FAIL(error, "can't flush %s: %s", inventory->path, strerror(last_errno(inventory->db)));
    pthread_mutex_unlock(&inventory->lock);
    return flushed;
}

bool db_end(struct inventory *inventory, struct error *error)
{
    db_run(inventory, "COMMIT", "");
    if (db_outcome(inventory, error)) {
        inventory->unsynced = !inventory->syncing && inventory->sync != SYNC_NEVER;
        return true;
    }
    if (!sqlite3_get_autocommit(inventory->db))
        sqlite3_exec(inventory->db, "ROLLBACK", NULL, NULL, NULL);
    return false;
}
