/* A TCMU backstore's command ring, in memory that is shared with the kernel. The handler links this
 * code too, so it needs only libc.
 *
 * The handler hands the ring over to the library, and takes it back when the library goes away. The
 * library holds a POSIX lock on the uio device for as long as it may touch the ring. */
#ifndef VSMC_RING_H
#define VSMC_RING_H

#include "vsmc/scsi.h"

#define RING_CONFIG_SIZE 256

struct ring {
    int fd;
    uint8_t *memory;
    uint32_t tail, read_at; /* offsets; the entries between them have been read */
};

enum ring_kind { RING_NOTHING, RING_COMMAND, RING_ABORT, RING_RESET_LUN, RING_RESET_ALL };

/* One entry of the ring. `cdb` and `list` point into the ring, where the next ring_complete() may
 * overwrite them. */
struct ring_entry {
    enum ring_kind kind;
    uint16_t id;
    const uint8_t *cdb;
    /* A command's iovecs, or the ids of the commands that an abort or reset ends. */
    const uint8_t *list;
    size_t count;
};

struct ring_answer {
    uint8_t status, sense[SENSE_SIZE];
    uint32_t size; /* bytes of data-in */
};
/* Returns an answer of CHECK CONDITION with this sense key and ASC/ASCQ. */
struct ring_answer ring_failure(uint8_t key, uint16_t code);

/* Starts to read at the oldest entry. Returns false if the memory holds no TCMU ring, or one that
 * can't complete commands out of order. */
bool ring_begin(struct ring *ring);
/* Whether the kernel puts aborts and resets in the ring, as it does from Linux 5.9. */
bool ring_reports_resets(const struct ring *ring);
/* Whether the kernel has thrown away entries that were read, as it does for `reset_ring` in
 * configfs. Until the next ring_begin(), there is then nothing to read, and answers are dropped. */
bool ring_was_emptied(const struct ring *ring);
uint32_t ring_head(const struct ring *ring);
/* Whether a reset is among the entries that have not been read yet. */
bool ring_holds_reset(const struct ring *ring);
/* Reads the next entry. Returns false on reaching `head`, which is an earlier result of
 * ring_head(), or if the ring was emptied. */
bool ring_next(struct ring *ring, uint32_t head, struct ring_entry *entry);
/* Returns one of a command's data buffers, with its address in this process. */
struct iovec ring_entry_buffer(const struct ring *ring, const struct ring_entry *entry,
                               size_t index);
/* Whether an abort or reset lists the command with this id. */
bool ring_entry_names(const struct ring_entry *entry, uint16_t id);

/* Answers a command that has been read, in any order. The kernel notices at the next
 * ring_signal(). */
void ring_complete(struct ring *ring, uint16_t id, const struct ring_answer *answer);
/* Moves the tail past entries that have been read and need no answer, and returns whether there
 * were any. The kernel notices at the next ring_signal(). */
bool ring_tidy(struct ring *ring);
/* Tells the kernel that the tail has moved. The kernel copies the data-in of completed commands
 * within this call, so a caller that has completed one should hold no lock. */
bool ring_signal(const struct ring *ring);

#endif
