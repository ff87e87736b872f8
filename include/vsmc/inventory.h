/* The state directory and the inventory database in it. docs/formats.md describes both. */
#ifndef VSMC_INVENTORY_H
#define VSMC_INVENTORY_H

#include "vsmc/library.h"

enum sync_mode { SYNC_FLUSH, SYNC_ALWAYS, SYNC_NEVER };

#define CARTRIDGES_FOLDER "cartridges"
#define INVENTORY_FILE "inventory.db"
#define TOKEN_FILE "panel-token"
#define LOG_FILE "log" /* of a library that runs in the background */

struct state_dir {
    char *path; /* absolute */
    int fd, lock_fd, cartridges_fd;
    char *made; /* the topmost folder that opening it created, or NULL */
    bool owns_lock_file;
    bool shared; /* with `group` */
    gid_t group;
};

/* Creates the directory if need be, and locks it. An empty `group` keeps it private. When another
 * process has it, this fails with errno EWOULDBLOCK. */
struct state_dir *state_dir_open(const char *path, const char *group, struct error *error);
/* Changes nothing, and lets other readers in. It too may fail with EWOULDBLOCK. */
struct state_dir *state_dir_inspect(const char *path, struct error *error);
bool state_dir_check_group(const char *group, struct error *error);
/* Takes away what opening made, for a directory in which no library came to be stored. */
void state_dir_abandon(const struct state_dir *dir);
void state_dir_close(struct state_dir *dir);
/* Puts the directory's name on disk, and those above it, which may be just as new. */
void state_dir_sync(const struct state_dir *dir);
/* Makes the directory and the cartridges private, or readable by the group. */
bool state_dir_share(const struct state_dir *dir, struct error *error);
/* Gives an entry the owner's permissions in `mode`, and the group's if there is one. */
bool state_dir_set_mode(const struct state_dir *dir, const char *name, mode_t mode,
                        struct error *error);

struct inventory;

struct inventory *inventory_open(const struct state_dir *dir, enum sync_mode sync,
                                 struct error *error);
/* Changes no file, and can't commit. */
struct inventory *inventory_inspect(const struct state_dir *dir, struct error *error);
void inventory_close(struct inventory *inventory);
/* Whether no library has been stored in it yet. */
bool inventory_is_new(const struct inventory *inventory);
/* Whether a start has yet to put the settings' cartridges in. The next commit stores a change. */
bool inventory_awaits_initial_cartridges(const struct inventory *inventory);
void inventory_set_initial_cartridges_added(struct inventory *inventory);
/* Notes whether this start has a profile or access rules, and returns whether the last one had. */
bool inventory_set_custom_settings(struct inventory *inventory, bool custom_settings);
/* The serial number that was drawn for this directory. */
const char *inventory_serial(const struct inventory *inventory);
/* Sets the element counts to those last served, and returns the name of the drives' model. */
const char *inventory_shape(const struct inventory *inventory, unsigned count[ELEMENT_TYPES]);
/* Fills an empty library. Fails if a cartridge is in an element that it doesn't have. */
bool inventory_load(struct inventory *inventory, struct library *library, struct error *error);
/* Stores the library's journal, whole or not at all. */
bool inventory_commit(struct inventory *inventory, const struct library *library,
                      struct error *error);
/* Syncs every earlier commit to disk. It writes nothing new, so it works on a full disk. */
bool inventory_flush(struct inventory *inventory, struct error *error);
/* Notes that a commit failed, but that the library kept its changes to drives and cleaners. The
 * next commit that stores anything then stores every drive and cleaner too. */
void inventory_fell_behind(struct inventory *inventory);

/* The caller frees the list. */
bool inventory_load_reservations(struct inventory *inventory, unsigned lun,
                                 struct registrations *state, struct error *error);
bool inventory_save_reservations(struct inventory *inventory, unsigned lun,
                                 const struct registrations *state, struct error *error);

#endif
