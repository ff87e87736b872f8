/* A partition's two files, and the order in which they reach the disk. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool open_file(struct partition *partition, enum partition_file kind, bool create)
{
    struct tape *tape = partition->tape;
    int *fd = kind == INDEX_FILE ? &partition->index_fd : &partition->data_fd;
    char name[TAPE_FILE_NAME_SIZE];
    partition_file_name(partition->number, kind, name);
    if (*fd >= 0 || (tape->fd < 0 && !create))
        return true;
    *fd = create ? tape_create_file(tape, name)
                 : openat(tape->fd, name, (tape->read_only ? O_RDONLY : O_RDWR) | O_CLOEXEC);
    return *fd >= 0 || (!create && errno == ENOENT);
}

bool partition_open(struct partition *partition, struct error *error)
{
    struct tape *tape = partition->tape;
    struct stat status = {0};
    bool writable = !tape->read_only;
    struct stat index;
    bool opened = open_file(partition, DATA_FILE, false) && open_file(partition, INDEX_FILE, false);
    bool empty_index =
        partition->index_fd >= 0 && fstat(partition->index_fd, &index) == 0 && index.st_size == 0;
    if (!opened || !open_file(partition, INDEX_FILE, writable && partition->data_fd >= 0))
        return tape_fail(tape, "open its files", error);
    enum index_state state = index_load(partition);
    if (partition->data_fd >= 0 && fstat(partition->data_fd, &status) != 0)
        return tape_fail(tape, "examine its data", error);
    partition->data_size = (uint64_t)status.st_size;
    if (state == INDEX_NEWER)
        return FAIL(error, "cartridge %s has an index of a later format: upgrade vsmc",
                    tape->barcode);
    partition->emptied = empty_index && partition->data_fd >= 0 && status.st_size == 0;
    if (state != INDEX_GOOD)
        recover_index(partition, state == INDEX_SHORT ? &partition->checkpoint : NULL);
    recover_tail(partition);
    partition->dirty &= writable;
    if (!writable || partition->scan_errno || partition->emptied)
        return true;
    /* A library that was killed may have truncated the data file without syncing it. */
    if (partition->data_fd >= 0 && !tape_sync_file(tape, partition->data_fd))
        partition->sync_errno = errno;
    if (partition->index_fd >= 0 && !index_trim(partition))
        return tape_fail(tape, "shorten its index", error);
    /* A new index gets its header now. Otherwise the next load could find both files empty, and
     * take the partition for `emptied`. */
    if (state == INDEX_LOST && partition->index_fd >= 0 && !partition->sync_errno &&
        index_checkpoint(partition))
        tape_sync_file(tape, partition->index_fd);
    struct error ignored; /* if the torn tail can't be cut off now, the next write tries again */
    partition_cut(partition, &partition->end, &ignored);
    return true;
}

void partition_close(struct partition *partition)
{
    if (partition->index_dirty) /* so that the next load need not scan, even after a power cut */
        tape_sync_file(partition->tape, partition->index_fd);
    close_fd(&partition->data_fd);
    close_fd(&partition->index_fd);
    free(partition->pending);
    *partition = (struct partition){partition->tape, partition->number, -1, -1};
}

bool partition_create(struct partition *partition, struct error *error)
{
    struct tape *tape = partition->tape;
    if (partition->data_fd >= 0)
        return true;
    if (open_file(partition, INDEX_FILE, true) && index_checkpoint(partition) &&
        tape_sync_file(tape, partition->index_fd) && open_file(partition, DATA_FILE, true) &&
        tape_sync_file(tape, tape->fd))
        return true;
    close_fd(&partition->data_fd);
    partition->data_fd = -1;
    return tape_fail(tape, "create its files", error);
}

/* Discards the partition's data from `at` on. The truncation is synced before anything new is
 * written, since a power cut could otherwise leave old blocks after the new ones. */
bool partition_cut(struct partition *partition, const struct mark *at, struct error *error)
{
    struct tape *tape = partition->tape;
    struct mark cut = *at;
    if (cut.object < partition->end.object && !index_cut(partition, &cut))
        return tape_fail(tape, "shorten its index", error);
    if (partition->data_size > cut.offset) {
        if (ftruncate(partition->data_fd, (off_t)cut.offset) != 0 ||
            !tape_sync_file(tape, partition->data_fd))
            return tape_fail(tape, "shorten its data", error);
        partition->data_size = cut.offset;
    }
    return true;
}

/* Writes to a file that someone has deleted succeed, and are lost at the unload. */
static bool is_still_there(int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return false;
    errno = ENOENT;
    return status.st_nlink > 0;
}

bool partition_flush(struct partition *partition, struct error *error)
{
    if (!partition->dirty && !partition->sync_errno)
        return true;
    partition->dirty = false;
    if (!partition->sync_errno && partition->data_fd >= 0 &&
        (!tape_sync_file(partition->tape, partition->data_fd) ||
         !is_still_there(partition->data_fd)))
        partition->sync_errno = errno;
    errno = partition->sync_errno;
    if (partition->sync_errno)
        return tape_fail(partition->tape, "flush its data", error);
    index_checkpoint(partition); /* if this fails, the next load finds the records by itself */
    return true;
}
