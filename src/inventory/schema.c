/* Opening the inventory: its tables, its version and what it says about itself. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { APPLICATION_ID = 0x56534d43 /* "VSMC" */, LATEST_FORMAT = 2, SQLITE_PATH_ROOM = 400 };

static const char schema[] =
    "BEGIN;"
    "CREATE TABLE library (serial TEXT, model TEXT, slots INT, mailslots INT, drives INT,"
    "  syncs INT);"
    "CREATE TABLE cartridges (barcode TEXT PRIMARY KEY, place_type INT, place_index INT,"
    "  source INT, imported INT, uses INT, loads INT, protect INT, media INT, cleaner INT,"
    "  worm INT, unlabelled INT, capacity INT, created INT) WITHOUT ROWID;"
    "CREATE TABLE drives (drive INTEGER PRIMARY KEY, needs_cleaning INT, fail_next_cleaning INT,"
    "  auto_cleaning INT, cleaning INT, loads INT, loads_since_cleaning INT, cleanings INT);"
    "CREATE TABLE saved_modes (mvprv INT, lckd INT, lckie INT, ace INT);"
    "CREATE TABLE flaws (id INT, kind INT, barcode TEXT, partition INT, block INT);"
    "CREATE TABLE reservations (lun INTEGER PRIMARY KEY, type INT);"
    "CREATE TABLE registrations (lun INT, path INT, host TEXT, key INT, holder INT);"
    "PRAGMA application_id = 0x56534d43;"
    "PRAGMA user_version = 1;"
    "COMMIT;";

/* Replaces the VFS's xFullPathname. A path that is too long for SQLite is given through
 * /proc/self/fd, and the usual method would resolve that back into the long path. */
static int keep_path(sqlite3_vfs *vfs, const char *path, int size, char *out)
{
    (void)vfs;
    return text_format(out, (size_t)size, "%s", path) ? SQLITE_OK : SQLITE_CANTOPEN;
}

/* Registers a VFS for the writer and one for readers. The readers' takes no SQLite locks, because
 * the state directory's lock already keeps writers out. */
static void register_vfs(void)
{
    static const char *const names[][2] = {{"vsmc", "unix"}, {"vsmc-reader", "unix-none"}};
    static sqlite3_vfs systems[COUNT(names)];
    for (size_t i = 0; i < COUNT(names); i++) {
        const sqlite3_vfs *base = sqlite3_vfs_find(names[i][1]);
        if (!base)
            out_of_memory();
        systems[i] = *base;
        systems[i].zName = names[i][0];
        systems[i].xFullPathname = keep_path;
        sqlite3_vfs_register(&systems[i], 0);
    }
}

static uint64_t single_number(struct inventory *inventory, const char *sql)
{
    uint64_t value = 0;
    for (sqlite3_stmt *row = db_query(inventory, sql, ""); db_row(inventory, row);)
        value = (uint64_t)sqlite3_column_int64(row, 0);
    return value;
}

static bool check_format(struct inventory *inventory, bool *empty, struct error *error)
{
    uint64_t application = single_number(inventory, "PRAGMA application_id");
    uint64_t version = single_number(inventory, "PRAGMA user_version");
    *empty = single_number(inventory, "SELECT count(*) FROM sqlite_master") == 0;
    for (sqlite3_stmt *row = db_query(inventory, "PRAGMA quick_check(1)", "");
         db_row(inventory, row);)
        if (strcmp(db_text(row, 0), "ok") != 0)
            db_damaged(inventory, "%.200s", db_text(row, 0));
    if (!db_outcome(inventory, error))
        return false;
    if (!*empty && application != APPLICATION_ID)
        return FAIL(error, "%s is not a vsmc inventory", inventory->path);
    if (!*empty && (version < 1 || version > LATEST_FORMAT))
        return FAIL(error, "%s has format version %llu, and this vsmc reads up to %d: upgrade vsmc",
                    inventory->path, (unsigned long long)version, LATEST_FORMAT);
    return true;
}

static void read_identity(struct inventory *inventory)
{
    uint32_t number;
    random_bytes(&number, sizeof number);
    text_format(inventory->serial, sizeof inventory->serial, "VSMC%08X", number);
    inventory->is_new = true;
    sqlite3_stmt *row = db_query(inventory, "SELECT * FROM library", "");
    while (db_row(inventory, row)) {
        inventory->is_new = false;
        TEXT_COPY(inventory->serial, db_text(row, 0));
        TEXT_COPY(inventory->model, db_text(row, 1));
        text_make_printable(inventory->serial);
        inventory->count[ELEMENT_SLOT] = (unsigned)db_number(inventory, row, 2, UINT16_MAX);
        inventory->count[ELEMENT_MAILSLOT] = (unsigned)db_number(inventory, row, 3, UINT16_MAX);
        inventory->count[ELEMENT_DRIVE] = (unsigned)db_number(inventory, row, 4, DRIVES_MAX);
        if (inventory->count[ELEMENT_SLOT] == 0 || inventory->count[ELEMENT_DRIVE] == 0)
            db_damaged(inventory, "the library has no slots, or no drives");
    }
    if (inventory->is_new && single_number(inventory, "SELECT count(*) FROM cartridges") > 0)
        db_damaged(inventory, "it has cartridges, but no library");
}

static bool connect_to(struct inventory *inventory, const struct state_dir *dir,
                       struct error *error)
{
    /* SQLite gives its log the permissions of this file. */
    int fd = openat(dir->fd, INVENTORY_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        return FAIL(error, "can't open %s: %s", inventory->path, strerror(errno));
    close_fd(&fd);
    char path[SQLITE_PATH_ROOM];
    path_within(path, sizeof path, dir->path, dir->fd, INVENTORY_FILE);
    if (sqlite3_open_v2(path, &inventory->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, "vsmc"))
        return FAIL(error, "can't open %s: %s", inventory->path, sqlite3_errmsg(inventory->db));

    /* Don't checkpoint on close until the library has started. An inventory that is refused then
     * stays as it is, even if a crash left it with a log. */
    sqlite3_db_config(inventory->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    /* Small pages make a move's entry in the log small. */
    db_execute(inventory, "PRAGMA locking_mode = EXCLUSIVE; PRAGMA page_size = 1024");
    bool empty = false;
    if (!check_format(inventory, &empty, error))
        return false;
    inventory->syncing = inventory->sync != SYNC_NEVER;
    inventory->unsynced = inventory->syncing; /* a killed library may have left unsynced commits */
    db_execute(inventory,
               inventory->syncing ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = OFF");
    db_execute(inventory, "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 4000");
    if (empty)
        db_execute(inventory, schema);
    read_identity(inventory);
    inventory->awaits_initial_cartridges = inventory->is_new;
    if (inventory->is_new && inventory->syncing)
        state_dir_sync(dir);
    return db_outcome(inventory, error);
}

/* SQLite would create a log that is missing, unless it is told that the file can't change. */
static bool connect_to_read(struct inventory *inventory, const struct state_dir *dir,
                            struct error *error)
{
    bool has_log = faccessat(dir->fd, INVENTORY_FILE "-wal", F_OK, 0) == 0;
    char path[SQLITE_PATH_ROOM];
    char uri[3 * sizeof path + 32] = "file:";
    path_within(path, sizeof path, dir->path, dir->fd, INVENTORY_FILE);
    for (const char *at = path; *at; at++)
        TEXT_APPEND(uri, "%%%02x", (unsigned char)*at);
    TEXT_APPEND(uri, "?immutable=%d", !has_log);
    if (sqlite3_open_v2(uri, &inventory->db,
                        SQLITE_OPEN_READONLY | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX,
                        "vsmc-reader"))
        return FAIL(error, "can't open %s: %s", inventory->path,
                    strerror(sqlite3_system_errno(inventory->db)));
    sqlite3_db_config(inventory->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    db_execute(inventory, "PRAGMA locking_mode = EXCLUSIVE");
    bool empty = false;
    if (!check_format(inventory, &empty, error))
        return false;
    if (!empty)
        read_identity(inventory);
    return db_outcome(inventory, error) &&
           ((!empty && !inventory->is_new) ||
            FAIL(error, "there is no library in %s yet", dir->path));
}

static struct inventory *open_as(const struct state_dir *dir, enum sync_mode sync, bool read_only,
                                 struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, register_vfs);
    struct inventory *inventory = xcalloc(1, sizeof *inventory);
    pthread_mutex_init(&inventory->lock, NULL);
    inventory->path = xprintf("%s/" INVENTORY_FILE, dir->path);
    inventory->sync = sync;
    if ((read_only ? connect_to_read : connect_to)(inventory, dir, error))
        return inventory;
    inventory_close(inventory);
    return NULL;
}

struct inventory *inventory_open(const struct state_dir *dir, enum sync_mode sync,
                                 struct error *error)
{
    return open_as(dir, sync, false, error);
}

struct inventory *inventory_inspect(const struct state_dir *dir, struct error *error)
{
    return open_as(dir, SYNC_NEVER, true, error);
}

void inventory_close(struct inventory *inventory)
{
    if (!inventory)
        return;
    FOR_EACH (entry, inventory->statements)
        sqlite3_finalize(entry->statement);
    if (inventory->started)
        sqlite3_db_config(inventory->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    sqlite3_close(inventory->db);
    pthread_mutex_destroy(&inventory->lock);
    free(inventory->path);
    free(inventory);
}

bool inventory_is_new(const struct inventory *inventory)
{
    return inventory->is_new;
}

bool inventory_awaits_initial_cartridges(const struct inventory *inventory)
{
    return inventory->awaits_initial_cartridges;
}

void inventory_set_initial_cartridges_added(struct inventory *inventory)
{
    inventory->shape_changed |= inventory->awaits_initial_cartridges;
    inventory->awaits_initial_cartridges = false;
}

const char *inventory_serial(const struct inventory *inventory)
{
    return inventory->serial;
}

const char *inventory_shape(const struct inventory *inventory, unsigned count[ELEMENT_TYPES])
{
    for (int type = ELEMENT_SLOT; !inventory->is_new && type < ELEMENT_TYPES; type++)
        count[type] = inventory->count[type];
    return inventory->model;
}
