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

/* configfs.c. make() returns whether the folder is new. */
bool make(struct change_set *changes, char path[LIO_PATH_SIZE], const char *format, ...)
    PRINTF(3, 4);
void make_link(struct change_set *changes, const char *target, const char *path);
/* `value` never appears in a message, as it may be a secret. */
void set_attribute(struct change_set *changes, const char *folder, const char *name,
                   const char *value);
bool get_attribute(const char *folder, const char *name, char *out, size_t size);
void refuse_change(struct change_set *changes, const char *format, ...) PRINTF(2, 3);
void take_back(struct change_set *changes);
/* Removes a link or a folder. That it is gone already is no error. */
void remove_path(struct change_set *changes, const char *path);
/* The caller frees the result with globfree(). */
glob_t matching(const char *format, ...) PRINTF(1, 2);
#define AUTO_GLOB __attribute__((cleanup(globfree))) glob_t
bool any_match(const char *folder, const char *pattern);

/* backstore.c. A library's backstores are known by their names, which come from its directory. */
uint32_t name_hash(const char *text);
bool is_our_backstore(const char *dir, const char *path);
void make_backstore(struct change_set *changes, const char *dir, const char *host, unsigned lun,
                    char path[LIO_PATH_SIZE]);
/* Makes the kernel fail the commands that no tcmu-runner is there to answer. */
void abandon_backstores(const char *dir);
void remove_backstores(struct change_set *changes, const char *dir);

/* system.c */
/* 0 if it isn't running. */
pid_t runner_process(void);
/* Loads the modules, and checks that tcmu-runner will answer. */
bool system_prepare(const char *fabric_module, struct error *error);

#endif
