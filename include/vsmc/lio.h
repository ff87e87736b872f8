/* Exports a library through LIO's configfs, and checks that this machine has what LIO needs. */
#ifndef VSMC_LIO_H
#define VSMC_LIO_H

#include "vsmc/config.h"

/* Exports the library whose state directory has the real path `dir`. Parts of the exports that
 * already exist are kept. On failure, everything that this call created is removed again. `iscsi`
 * gives the default target name, and the CHAP credentials. */
bool lio_export(const char *dir, unsigned lun_count, const struct lio_export *exports,
                unsigned count, const struct portal_settings *iscsi, struct error *error);
/* Removes that library's exports and backstores. After a failure it still removes what it can. */
bool lio_unexport(const char *dir, struct error *error);

/* The result of one of the checks of `vsmc doctor`. */
struct finding {
    const char *subject;
    bool good, needed; /* `needed` is false if only one fabric needs the subject */
    char text[512];    /* what was found and, unless it is good, how to fix it */
};
#define FINDINGS_MAX 16
/* Runs every check, and returns the number of findings. */
unsigned lio_examine(struct finding findings[FINDINGS_MAX]);

#endif
