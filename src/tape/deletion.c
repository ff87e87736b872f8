/* Deletes a cartridge's files, and reconciles the cartridges folder with the inventory at a
 * start. */
#include "internal.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct aside {
    char name[sizeof ASIDE + BARCODE_MAX];
};

static struct aside aside_of(const char *barcode)
{
    struct aside aside = {ASIDE};
    TEXT_APPEND(aside.name, "%s", barcode);
    return aside;
}

static bool exists(int folder, const char *name)
{
    struct stat status;
    return fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 || errno != ENOENT;
}

static bool is_link(int folder, const char *name)
{
    struct stat status;
    return fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode);
}

/* Checks for the new name first, because some file systems have no RENAME_NOREPLACE. */
static bool rename_noreplace(int folder, const char *from, const char *to)
{
    if (!exists(folder, to))
        return renameat(folder, from, folder, to) == 0;
    errno = EEXIST;
    return false;
}

bool tape_set_aside(int folder, const char *barcode, struct error *error)
{
    if (!exists(folder, barcode))
        return true;
    struct aside aside = aside_of(barcode);
    if (exists(folder, aside.name) && !tape_purge(folder, barcode, error))
        return false;
    AUTO_CLOSE int fd = openat(folder, barcode, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT)
        return FAIL(error,
                    "cartridge %s is a link to a folder that is missing; mount its disk, or remove "
                    "the link",
                    barcode);
    char name[TAPE_FILE_NAME_SIZE];
    if (fd >= 0 && !is_link(folder, barcode) && tape_folder_is_foreign(fd, name))
        return FAIL(error,
                    "cartridge %s: " CARTRIDGES_FOLDER "/%s/%s doesn't look like vsmc's; remove "
                    "that folder yourself, and try again",
                    barcode, barcode, name);
    if (fd < 0 || faccessat(fd, ".", W_OK, AT_EACCESS) != 0 ||
        !rename_noreplace(folder, barcode, aside.name))
        return FAIL(error, "cartridge %s: can't remove its files: %s", barcode, strerror(errno));
    return true;
}

bool tape_is_aside(int folder, const char *barcode)
{
    return !exists(folder, barcode) && exists(folder, aside_of(barcode).name);
}

bool tape_bring_back(int folder, const char *barcode, struct error *error)
{
    struct aside aside = aside_of(barcode);
    return !exists(folder, aside.name) || rename_noreplace(folder, aside.name, barcode) ||
           FAIL(error, "cartridge %s: can't rename " CARTRIDGES_FOLDER "/%s back: %s", barcode,
                aside.name, strerror(errno));
}

static bool remove_file(int fd, const char *name)
{
    return unlinkat(fd, name, 0) == 0 || errno == ENOENT;
}

static bool remove_own_files(int fd)
{
    char name[TAPE_FILE_NAME_SIZE];
    bool removed = remove_file(fd, "medium.new");
    for (unsigned i = 0; removed && i < TAPE_FILES; i++) {
        tape_file_name(i, name);
        removed = remove_file(fd, name);
    }
    return removed;
}

/* Removes the folder that was set aside. If it is a symbolic link, only the link goes, since its
 * target is the user's. A folder that still holds the user's files gets its old name back. */
static bool remove_folder(int folder, const char *name, const char *barcode, int fd)
{
    if (unlinkat(folder, name, AT_REMOVEDIR) == 0)
        return true;
    if (errno == ENOTDIR)
        return fsync(fd) == 0 && unlinkat(folder, name, 0) == 0;
    return errno == ENOTEMPTY && fsync(fd) == 0 && rename_noreplace(folder, name, barcode);
}

bool tape_purge(int folder, const char *barcode, struct error *error)
{
    struct aside aside = aside_of(barcode);
    if (!exists(folder, aside.name))
        return true;
    AUTO_CLOSE int fd = openat(folder, aside.name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    char name[TAPE_FILE_NAME_SIZE];
    bool foreign = fd >= 0 && is_link(folder, aside.name) && tape_folder_is_foreign(fd, name);
    return (fd >= 0 && (foreign || remove_own_files(fd)) &&
            remove_folder(folder, aside.name, barcode, fd)) ||
           FAIL(error, "cartridge %s: can't remove " CARTRIDGES_FOLDER "/%s: %s", barcode,
                aside.name, strerror(errno));
}

/* A library that was killed may not have synced the file's name. A power cut would then take the
 * file from a cartridge that the inventory calls written. */
static bool has_durable_medium_file(int folder, const char *barcode)
{
    AUTO_CLOSE int fd = openat(folder, barcode, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return fd >= 0 && faccessat(fd, "medium", F_OK, 0) == 0 && fsync(fd) == 0;
}

/* Reconciles one entry of the cartridges folder. Returns whether it had been set aside. */
static bool reconcile_entry(int folder, struct library *library, const char *name)
{
    struct error error;
    bool aside = text_starts(name, ASIDE);
    const char *barcode = aside ? name + strlen(ASIDE) : name;
    if (!barcode_check(barcode, &error))
        return false;
    struct cartridge *cartridge = library_find(library, barcode);
    bool wanted = cartridge && aside && !exists(folder, barcode);
    if (aside && !(wanted ? tape_bring_back : tape_purge)(folder, barcode, &error))
        log_line("%s", error.text);
    if (cartridge && !cartridge->written && has_durable_medium_file(folder, barcode))
        library_mark_written(library, cartridge);
    return aside;
}

void tapes_reconcile(int folder, struct library *library)
{
    DIR *stream = tapes_list(folder);
    if (!stream) {
        log_line("can't list the " CARTRIDGES_FOLDER " folder: %s", strerror(errno));
        return;
    }
    bool changed = false;
    for (const struct dirent *entry; (entry = readdir(stream));)
        changed |= reconcile_entry(folder, library, entry->d_name);
    closedir(stream);
    if (changed)
        fsync(folder);
}
