/* The library's devices are numbered after the machine's own, so that none of those is hidden. */
#include "preload.h"

#include <dirent.h>
#include <string.h>
#include <unistd.h>

int number_after(const char *name, const char *prefix)
{
    const char *digits = text_starts(name, prefix) ? name + strlen(prefix) : "";
    uint64_t number;
    bool plain =
        (digits[0] != '0' || !digits[1]) && parse_number(digits, UINT16_MAX - 1024, &number);
    return plain ? (int)number : -1;
}

static void skip_past(unsigned *first, const char *name, const char *prefix)
{
    *first = MAX(*first, (unsigned)(number_after(name, prefix) + 1));
}

/* Raises the numbers in `first` above those of the devices in a folder. It allocates nothing, as it
 * may run in a signal handler. */
static void scan(const char *folder, struct numbering *first)
{
    int fd = NEXT(open)(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    _Alignas(struct dirent64) char entries[1024];
    for (ssize_t size; fd >= 0 && (size = getdents64(fd, entries, sizeof entries)) > 0;) {
        for (const char *at = entries; at < entries + size;) {
            const struct dirent64 *entry = (const struct dirent64 *)at;
            skip_past(&first->sg, entry->d_name, "sg");
            skip_past(&first->st, entry->d_name, "st");
            skip_past(&first->st, entry->d_name, "nst");
            skip_past(&first->host, entry->d_name, "host");
            at += entry->d_reclen;
        }
    }
    if (fd >= 0)
        NEXT(close)(fd);
}

/* The numbers are found once in each process, so that a device's name keeps its meaning while the
 * process runs. */
struct numbering device_numbering(void)
{
    static const char *const folders[] = {"/dev", "/sys/class/scsi_generic", "/sys/class/scsi_tape",
                                          "/sys/class/scsi_host"};
    static _Atomic uint64_t known;
    if (!known) {
        int saved = errno;
        struct numbering first = {0};
        FOR_EACH (folder, folders)
            scan(*folder, &first);
        known =
            (uint64_t)1 << 48 | (uint64_t)first.sg << 32 | (uint64_t)first.st << 16 | first.host;
        errno = saved;
    }
    uint64_t packed = known;
    return (struct numbering){packed >> 32 & 0xffff, packed >> 16 & 0xffff, packed & 0xffff};
}
