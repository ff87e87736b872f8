/* What the st emulation's files share. Results and errno values are those of Linux 6.1, with its
 * direct I/O. As in later kernels, a reset makes I/O fail until the tape is positioned again. */
#ifndef VSMC_ST_INTERNAL_H
#define VSMC_ST_INTERNAL_H

#include "vsmc/st.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/mtio.h>

#define ST_PARTITIONS 4
#define UNKNOWN (-1)

/* What the program has been told of a filemark or an end, like the `eof` field of Linux's st. From
 * EOF_LAST_CHANCE on, each read returns 0 and advances to the next state, until reads fail at
 * EOF_END_OF_DATA. */
enum eof_state {
    EOF_NONE,
    EOF_FILEMARK_PENDING, /* a read crossed a filemark, but had data to return first */
    /* The tape is just after a filemark, and the program knows it. */
    EOF_FILEMARK,
    EOF_EARLY_WARNING, /* the next write fails with ENOSPC */
    EOF_LAST_CHANCE,   /* ENOSPC was returned; the next write is tried, for a trailer */
    EOF_NEAR_END,
    EOF_END_OF_DATA,
};

/* What the driver knows of its position in one partition. */
struct partition_state {
    int file, block; /* or UNKNOWN */
    enum eof_state eof;
    uint32_t last_block; /* the block to return to when this partition is chosen again */
};

enum activity { IDLE, READING, WRITING };

/* The state of one host's st driver for one drive. It outlasts each open and close. */
struct st_device {
    struct st *st;
    struct st_device *next;
    char host[HOST_NAME_SIZE];
    unsigned lun;

    /* The lock of struct st guards this group of fields. */
    uint64_t token; /* the opener's token, or 0 while the device is closed */
    int watch;
    uint64_t opened_at, hung_up_at;
    /* The token of the last close, if that failed after a write and nobody has been told. */
    uint64_t failed_token;
    bool reassigned; /* the struct has passed to another host, whose driver starts afresh */

    pthread_mutex_t lock; /* guards the remaining fields */
    struct nexus *nexus;  /* NULL while the device is closed */
    const int *socket;    /* of the call under way */
    int flags;
    bool rewinds, rewind_due, used_before;
    int unready; /* 0 if the drive is ready, or the negated errno that says why not */
    bool position_lost, protected, door_locked, auto_locked, cleaning_requested, unbuffered;
    struct attention_counts seen_attentions;
    enum activity activity;
    unsigned options; /* MT_ST_* */
    int default_block_size;
    uint32_t block_size, max_block, recovered;
    uint8_t density;
    unsigned partition, wanted_partition;
    struct partition_state partitions[ST_PARTITIONS];
    struct buffer read_ahead; /* the rest of a fixed block that a read took only part of */
    size_t read_ahead_at, read_ahead_size;
};

static inline struct partition_state *current_partition(struct st_device *device)
{
    return &device->partitions[device->partition];
}

/* Adds to a number that may be UNKNOWN. */
static inline void step(int *number, int64_t by)
{
    if (*number >= 0)
        *number = (int)(*number + by);
}

/* The result of one SCSI command. */
struct answer {
    int error;          /* 0 or -EIO */
    struct sense sense; /* zeroed if there was none */
    int32_t residue;    /* its INFORMATION, or 0 */
    size_t size;        /* of the data that came in */
};

/* commands.c */
/* Sends one command to the drive, and waits for its result. `size` is that of `out` or of `in`,
 * whichever isn't NULL. */
struct answer st_device_send(struct st_device *device, const uint8_t *cdb, const uint8_t *out,
                             uint8_t *in, size_t size);
/* Sends a six-byte command that has no data, with a 24-bit count in bytes 2 to 4. */
struct answer st_device_send_6(struct st_device *device, uint8_t opcode, uint8_t flags,
                               int32_t count);
/* Finds out what the drive holds, as open() does. */
int st_device_probe(struct st_device *device);
/* Sends the block size, density and buffered mode in a MODE SELECT, and records them if it
 * succeeds. */
int st_device_select(struct st_device *device, uint32_t block_size, uint8_t density,
                     unsigned buffer_mode);
int st_device_lock_door(struct st_device *device, bool lock);
/* Resets the driver's position to partition 0, and sets every file and block number to `number`,
 * which is 0 or UNKNOWN. It sends no command. */
void st_device_reset_position(struct st_device *device, int number);
bool answer_only_warns(const struct answer *answer);

/* motion.c */
int st_device_space_files(struct st_device *device, int count, bool forward);
int st_device_space_blocks(struct st_device *device, int count, bool forward);
int st_device_write_filemarks(struct st_device *device, int count, bool immediate);
int st_device_rewind(struct st_device *device);
int st_device_read_position(struct st_device *device, bool logical, uint32_t *block);
/* After a reset: finds the partition again, and gives the drive its block size back. */
void st_device_recover_from_reset(struct st_device *device);
int st_device_seek(struct st_device *device, uint32_t block, bool logical);
/* Goes to the partition that MTSETPART chose, if it isn't there yet. */
int st_device_enter_partition(struct st_device *device);
/* Discards the data that a fixed-block read took ahead of the program. If that read crossed a
 * filemark, this spaces back over it. With `leaving`, the caller is about to move the tape anyway,
 * so the filemark is only counted. */
int st_device_undo_read_ahead(struct st_device *device, bool leaving);

/* io.c */
int64_t st_device_read(struct st_device *device, uint8_t *data, size_t size);
int64_t st_device_write(struct st_device *device, const uint8_t *data, size_t size);
/* Does the work of the last close(): writes the filemark, rewinds and unlocks the door, where each
 * is due. */
int st_device_finish(struct st_device *device);

/* ioctl.c */
int st_device_ioctl(struct st_device *device, uint64_t request, void *argument, size_t size);

/* setup.c */
int st_device_set_options(struct st_device *device, unsigned request);
int st_device_set_compression(struct st_device *device, bool on);
int st_device_choose_partition(struct st_device *device, int partition);
int st_device_make_partitions(struct st_device *device, int megabytes);
int st_device_load(struct st_device *device);

#endif
