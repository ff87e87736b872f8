/* Exports through LIO's configfs, and the checks of what they need. */
#ifndef VSMC_LIO_H
#define VSMC_LIO_H

#include "vsmc/config.h"

/* `dir` is a state directory's real path. What exists already is left as it is. On failure, all
 * that this call made is taken away again. `iscsi` gives the default name, and CHAP. */
bool lio_export(const char *dir, unsigned lun_count, const struct lio_export *exports,
                unsigned count, const struct portal_settings *iscsi, struct error *error);
bool lio_unexport(const char *dir, struct error *error);

struct finding {
    const char *subject;
    bool good, needed; /* not needed: only one fabric needs it */
    char text[512];    /* what was found, and if it isn't good how to mend it */
};
#define FINDINGS_MAX 16
unsigned lio_examine(struct finding findings[FINDINGS_MAX]);

#endif
