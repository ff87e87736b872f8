/* A cartridge's folder, and the syncs that all its files use. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

bool tape_fail(const struct tape *tape, const char *doing, struct error *error)
{
    return FAIL(error, "cartridge %s: can't %s: %s", tape->barcode, doing, strerror(errno));
}

DIR *tapes_list(int folder)
{
    int fd = openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *stream = fd < 0 ? NULL : fdopendir(fd);
    if (!stream)
        close_fd(&fd);
    return stream;
}

bool tape_sync_file(const struct tape *tape, int fd)
{
    return tape->sync == SYNC_NEVER || fdatasync(fd) == 0;
}

/* Creates the cartridge's folder if need be, and syncs its name. That is done for an existing
 * folder too, since the process that created it may have been killed before its sync. */
static bool prepare_folder(struct tape *tape, mode_t mode)
{
    if (tape->fd < 0) {
        bool made = mkdirat(tape->folder, tape->name, mode) == 0;
        if (!made && errno != EEXIST)
            return false;
        tape->fd = openat(tape->folder, tape->name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (tape->fd < 0 || (made && mode & S_IRGRP && fchmod(tape->fd, mode) != 0))
            return false;
    }
    tape->folder_synced = tape->folder_synced || tape_sync_file(tape, tape->folder);
    return tape->folder_synced;
}

/* New files are as private as the cartridges folder is, whatever the umask. */
int tape_create_file(struct tape *tape, const char *name)
{
    struct stat folder;
    if (fstat(tape->folder, &folder) != 0 ||
        !prepare_folder(tape, folder.st_mode & (S_ISGID | 0750)))
        return -1;
    mode_t mode = folder.st_mode & 0640;
    int fd = openat(tape->fd, name, O_RDWR | O_CREAT | O_CLOEXEC, mode);
    if (fd >= 0 && mode & S_IRGRP && fchmod(fd, mode) != 0)
        log_line("cartridge %s: can't let store.group read %s: %s", tape->barcode, name,
                 strerror(errno));
    return fd;
}
