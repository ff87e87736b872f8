/* What the files that work on LIO share. */
#ifndef VSMC_LIO_INTERNAL_H
#define VSMC_LIO_INTERNAL_H

#include "vsmc/lio.h"

#include <glob.h>

#define CONFIGFS "/sys/kernel/config"
#define LIO CONFIGFS "/target"
#define LIO_PATH_SIZE 1024

/* A run of changes to configfs. After a failure, the steps that follow do nothing. */
struct change_set {
    struct error *error;
    bool failed;
    struct names made; /* in order */
};

/* configfs.c */
/* Keeps other exports and unexports waiting until the result is closed. */
int configfs_lock(void);
/* Returns whether the folder is new. */
bool configfs_make(struct change_set *changes, char path[LIO_PATH_SIZE], const char *format, ...)
    PRINTF(3, 4);
void configfs_link(struct change_set *changes, const char *target, const char *path);
/* `value` never appears in a message, as it may be a secret. */
void configfs_set(struct change_set *changes, const char *folder, const char *name,
                  const char *value);
bool configfs_get(const char *folder, const char *name, char *out, size_t size);
void changes_refuse(struct change_set *changes, const char *format, ...) PRINTF(2, 3);
void changes_take_back(struct change_set *changes);
/* Removes a link or a folder. That it is gone already is no error. */
void configfs_remove(struct change_set *changes, const char *path);
/* The caller frees the result with globfree(). */
glob_t configfs_matching(const char *format, ...) PRINTF(1, 2);
#define AUTO_GLOB __attribute__((cleanup(globfree))) glob_t
bool configfs_any(const char *folder, const char *pattern);

/* backstore.c. A library's backstores are known by their names, which come from its directory. */
uint32_t lio_name_hash(const char *text);
bool is_our_backstore(const char *dir, const char *path);
void make_backstore(struct change_set *changes, const char *dir, const char *host, unsigned lun,
                    char path[LIO_PATH_SIZE]);
/* Makes the kernel fail the commands that no tcmu-runner is there to answer. */
void abandon_backstores(const char *dir);
void remove_backstores(struct change_set *changes, const char *dir);

/* loopback.c */
/* Fails unless this machine has a device for that LUN of the portal group. */
void loopback_check(struct change_set *changes, const char *group, const char *host, unsigned lun);
/* Takes the changer's unit attentions that the export has caused. */
void loopback_settle(const char *group, bool new_changer);

/* system.c */
/* Whether a tcmu-runner is running, with our handler. */
bool runner_answers(void);
/* Loads the modules, and checks that tcmu-runner will answer. */
bool system_prepare(enum fabric fabric, struct error *error);
/* Waits until udev, if it runs, is done with this machine's new devices. */
void system_await_udev(void);

#endif
