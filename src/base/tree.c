/* Removing a temporary folder. */
#include "vsmc/base.h"

#include <errno.h>
#include <ftw.h>
#include <unistd.h>

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    remove(path);
    return 0;
}

bool remove_tree(const char *path)
{
    return nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) == 0 &&
           access(path, F_OK) != 0 && errno == ENOENT;
}
