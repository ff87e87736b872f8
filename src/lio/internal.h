/* What the files that work on LIO share. */
#ifndef VSMC_LIO_INTERNAL_H
#define VSMC_LIO_INTERNAL_H

#include "vsmc/lio.h"

#include <glob.h>

#define CONFIGFS "/sys/kernel/config"
#define LIO CONFIGFS "/target"
#define LIO_PATH_SIZE 1024

/* A series of changes to configfs. `error` keeps the first failure. After that, steps that create
 * or set something do nothing, but removals go on. */
struct change_set {
    struct error *error;
    bool failed;
    struct names made; /* the folders and links that were created, oldest first */
};

/* configfs.c */
/* Takes the lock that serializes exports and unexports. Closing the returned descriptor releases
 * it. Returns -1, with no lock, if LIO's folder can't be opened. */
int configfs_lock(void);
/* Formats `path`, and creates that folder unless it exists. Returns whether it created it. */
bool configfs_make(struct change_set *changes, char path[LIO_PATH_SIZE], const char *format, ...)
    PRINTF(3, 4);
void configfs_link(struct change_set *changes, const char *target, const char *path);
/* Writes an attribute. `value` never appears in a message, as it may be a secret. */
void configfs_set(struct change_set *changes, const char *folder, const char *name,
                  const char *value);
/* Reads the first line of a file. Returns false if the file is empty or can't be read. */
bool configfs_get(const char *folder, const char *name, char *out, size_t size);
/* Marks the changes as failed, with this message unless they had failed already. */
void changes_refuse(struct change_set *changes, const char *format, ...) PRINTF(2, 3);
/* Removes the folders and links that were created, newest first. Attributes are not restored. */
void changes_take_back(struct change_set *changes);
/* Removes a link or a folder. It is no error if that doesn't exist. */
void configfs_remove(struct change_set *changes, const char *path);
/* Returns the paths that match a glob pattern. The caller frees the result with globfree(). */
glob_t configfs_matching(const char *format, ...) PRINTF(1, 2);
#define AUTO_GLOB __attribute__((cleanup(globfree))) glob_t
/* Whether anything in `folder` matches the glob pattern. */
bool configfs_any(const char *folder, const char *pattern);

/* backstore.c. A library's backstores are recognized by their names, which hold a hash of the path
 * of its state directory, `dir`. */
uint32_t lio_name_hash(const char *text);
bool is_our_backstore(const char *dir, const char *path);
/* Creates and enables the backstore for a host and LUN, unless it is there. `path` gets its
 * folder. */
void make_backstore(struct change_set *changes, const char *dir, const char *host, unsigned lun,
                    char path[LIO_PATH_SIZE]);
/* Makes the kernel fail the commands that no tcmu-runner is there to answer. */
void abandon_backstores(const char *dir);
void remove_backstores(struct change_set *changes, const char *dir);

/* loopback.c */
/* Fails unless this machine has a device for that LUN of the portal group. */
void loopback_check(struct change_set *changes, const char *group, const char *host, unsigned lun);
/* Clears the unit attentions that the export has caused on the changer. */
void loopback_settle(const char *group, bool new_changer);

/* system.c */
/* Whether a tcmu-runner is running with our handler. If the user may not see its handlers, any
 * running one counts. */
bool runner_answers(void);
/* Loads the modules, and checks that tcmu-runner will answer. */
bool system_prepare(enum fabric fabric, struct error *error);
/* Waits until udev, if it runs, is done with this machine's new devices. */
void system_await_udev(void);

#endif
