/* The state directory and the inventory database in it. docs/formats.md describes both. */
#ifndef VSMC_INVENTORY_H
#define VSMC_INVENTORY_H

#include "vsmc/library.h"

/* The setting store.sync, which says what survives a power cut. See docs/durability.md. */
enum sync_mode { SYNC_FLUSH, SYNC_ALWAYS, SYNC_NEVER };

#define CARTRIDGES_FOLDER "cartridges"
#define INVENTORY_FILE "inventory.db"
#define TOKEN_FILE "panel-token"
#define LOG_FILE "log" /* the log of a library that runs in the background */

struct state_dir {
    char *path; /* absolute */
    int fd, lock_fd, cartridges_fd;
    char *made; /* the topmost folder that opening it created, or NULL */
    /* The file "lock" is empty or has a process ID, so vsmc may overwrite and remove it. */
    bool owns_lock_file;
    bool shared; /* the members of `group` may use the directory */
    gid_t group;
};

/* Creates the directory if need be, and locks it. An empty `group` keeps it private. When another
 * process has it, this fails with errno EWOULDBLOCK. */
struct state_dir *state_dir_open(const char *path, const char *group, struct error *error);
/* Opens the directory for reading, under a shared lock, and changes nothing. This fails with errno
 * EWOULDBLOCK while a process has it through state_dir_open(). */
struct state_dir *state_dir_inspect(const char *path, struct error *error);
/* Fails unless `group` is empty or is the name of a group. */
bool state_dir_check_group(const char *group, struct error *error);
/* Removes the files and folders that opening created. This is for a start that ended before it
 * stored a library. */
void state_dir_abandon(const struct state_dir *dir);
void state_dir_close(struct state_dir *dir);
/* Syncs the directory and each one above it, since any of them may have just been created. */
void state_dir_sync(const struct state_dir *dir);
/* Makes the directory and the cartridges private, or readable by the group. */
bool state_dir_share(const struct state_dir *dir, struct error *error);
/* Sets the permissions of an entry in the directory. If the directory is shared, the entry gets its
 * group and all of `mode`. Otherwise it gets only the owner's bits of `mode`. */
bool state_dir_set_mode(const struct state_dir *dir, const char *name, mode_t mode,
                        struct error *error);

struct inventory;

struct inventory *inventory_open(const struct state_dir *dir, enum sync_mode sync,
                                 struct error *error);
/* Opens the inventory for reading. No file changes, and nothing can be committed. */
struct inventory *inventory_inspect(const struct state_dir *dir, struct error *error);
void inventory_close(struct inventory *inventory);
/* Whether no library has been stored in it yet. */
bool inventory_is_new(const struct inventory *inventory);
/* Whether the initial cartridges of the settings have yet to be added. */
bool inventory_awaits_initial_cartridges(const struct inventory *inventory);
/* Records that the initial cartridges have been added. The next commit stores this. */
void inventory_set_initial_cartridges_added(struct inventory *inventory);
/* Stores whether this start has a profile other than the default, or iSCSI access rules. Returns
 * whether the previous start had, so that the daemon can warn of settings that were left out. */
bool inventory_set_custom_settings(struct inventory *inventory, bool custom_settings);
/* The library's default serial number, which was chosen at random when the inventory was new. */
const char *inventory_serial(const struct inventory *inventory);
/* Sets the counts of slots, mail slots and drives to those last served, and returns the name of the
 * drives' model. A new inventory leaves `count` as it is. */
const char *inventory_shape(const struct inventory *inventory, unsigned count[ELEMENT_TYPES]);
/* Fills an empty library from the inventory. Fails if the inventory is damaged, or if it has a
 * cartridge in an element that the library's settings lack. */
bool inventory_load(struct inventory *inventory, struct library *library, struct error *error);
/* Stores the library's journal in one transaction. The caller holds the library's lock, and then
 * accepts or undoes the journal. */
bool inventory_commit(struct inventory *inventory, const struct library *library,
                      struct error *error);
/* Syncs every earlier commit to disk. It writes nothing new, so it works on a full disk. */
bool inventory_flush(struct inventory *inventory, struct error *error);
/* Notes that a commit failed, but that the library kept its changes to drives and cleaners. The
 * next commit that stores anything then stores every drive and cleaner too. */
void inventory_fell_behind(struct inventory *inventory);

/* Reads a LUN's stored registrations. The caller frees `state->list`, even after a failure. */
bool inventory_load_reservations(struct inventory *inventory, unsigned lun,
                                 struct registrations *state, struct error *error);
/* Replaces a LUN's stored registrations, or removes them if APTPL is off. The caller need not hold
 * the library's lock. */
bool inventory_save_reservations(struct inventory *inventory, unsigned lun,
                                 const struct registrations *state, struct error *error);

#endif
