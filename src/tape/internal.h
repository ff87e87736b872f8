/* What the files of src/tape share. A partition's data file is authoritative, and its index can be
 * rebuilt from it. */
#ifndef VSMC_TAPE_INTERNAL_H
#define VSMC_TAPE_INTERNAL_H

#include "vsmc/scsi.h"
#include "vsmc/tape.h"

#include <dirent.h>

/* Format version 2 adds encrypted blocks, and blocks above USUAL_BLOCK_MAX. The index file's
 * version is always 1. */
enum { FIRST_TAPE_FORMAT = 1, LATEST_TAPE_FORMAT = 2 };
enum { RECORD_HEADER = 48, INDEX_ENTRY = 32, INDEX_BATCH = 128 };

struct partition {
    struct tape *tape;
    unsigned number;
    int data_fd, index_fd; /* -1 until there are files */
    uint64_t data_size;    /* the data file's size; more than end.offset after a torn write */
    struct mark end;
    struct mark checkpoint; /* the end, as of the last flush */
    uint64_t indexed;       /* entries in the index file; the rest are pending */
    uint8_t *pending;
    size_t pending_room;
    uint8_t cache[INDEX_BATCH * INDEX_ENTRY];
    uint64_t cache_first, cache_count;
    bool dirty, index_dirty;
    /* Both files exist but are empty. vsmc always leaves the index a header, so something else
     * emptied them. */
    bool emptied;
    int sync_errno; /* kept after a failed sync, since a later success proves nothing */
    int scan_errno; /* recovery couldn't read the disk, so no file may be changed */
};

/* The prefix of a cartridge's folder while the cartridge is being deleted, or a disc is being made.
 * No barcode has a dot, so the name can't clash with one. The entry stays in the cartridges folder,
 * so a relative symbolic link still resolves. */
#define ASIDE ".deleted."

/* A tape's second thread, which compresses part of a large block or reads the next block ahead. */
struct helper {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    enum { HELPER_FREE, HELPER_ASKED, HELPER_WORKING } state;
    bool started, stopping;
    void (*job)(void *argument);
    void *argument;
};

/* What one thread needs to read or write a record. */
struct scratch {
    struct buffer packed, plain, sealed;
    uint8_t header[RECORD_HEADER];
    unsigned version; /* the format version of the last block read */
    /* The read-ahead has put the next record, an encrypted one, into these buffers, and has
     * verified its checksum. */
    bool fetched;
};

/* The helper's read of the block between `at` and `next`. */
struct ahead {
    bool started;
    enum found found;
    int fd;
    struct mark at, next;
    struct scratch scratch;
};

struct tape {
    char barcode[BARCODE_MAX + 1];
    char name[sizeof ASIDE + BARCODE_MAX]; /* the name of its folder */
    int folder, fd; /* fd is -1 until the cartridge has a folder of its own */
    enum sync_mode sync;
    bool read_only, folder_synced;
    bool reference_seen, counters_changed, has_medium_file;
    struct medium medium;
    struct partition partitions[PARTITIONS_MAX];
    struct scratch scratch;
    struct helper helper;
    struct ahead ahead;
    unsigned blocks_packed;
    /* LZ4's acceleration for large blocks, which packing.c chooses from samples. */
    int acceleration;
};

/* helper.c */
/* Gives the helper a job. It takes one at a time, so helper_finish_or_abort() must come between
 * two. */
void helper_ask(struct helper *helper, void (*job)(void *), void *argument);
/* Waits for the job if it has begun, and otherwise withdraws it. Returns whether it was done. */
bool helper_finish_or_abort(struct helper *helper);
void helper_stop(struct helper *helper);

/* packing.c */
/* Compresses a block into tape->scratch.packed. Returns the compressed size, or 0 if compression
 * would save too little. */
size_t packing_pack(struct tape *tape, const uint8_t *data, size_t size);
bool packing_unpack(const uint8_t *content, size_t stored, uint8_t *plain, size_t size);

/* ahead.c */
/* Has the helper read the block at `at`, if its size makes that worthwhile. */
void ahead_start(struct partition *partition, const struct mark *at);
/* Returns whether the block at `at` was read ahead, and is now in `reading`. If not, call
 * record_read() next. */
bool ahead_take(struct partition *partition, const struct mark *at, struct reading *reading);
/* Finishes or aborts the read-ahead, as must be done before a file changes. Returns whether the
 * helper completed its read. */
bool ahead_end(struct tape *tape);

/* checksum.c */
uint32_t checksum_of(const uint8_t *data, size_t size);
/* checksum_of() by the table method, which is otherwise chosen only under emulation. For tests. */
uint32_t checksum_by_tables(const uint8_t *data, size_t size);
/* Puts a checksum of the first `size` - 4 bytes, and of `salt`, into the last four bytes. */
void checksum_seal(uint8_t *data, size_t size, uint64_t salt);
/* Verifies what checksum_seal() wrote. */
bool checksum_holds(const uint8_t *data, size_t size, uint64_t salt);

/* files.c. Each failure leaves errno set. */
DIR *tapes_list(int folder);
int tape_create_file(struct tape *tape, const char *name);
bool tape_sync_file(const struct tape *tape, int fd);
/* Sets the error to "cartridge X: can't <doing>: <errno>", and returns false. */
bool tape_fail(const struct tape *tape, const char *doing, struct error *error);

/* ownership.c */
enum { TAPE_FILES = 2 * PARTITIONS_MAX + 1, TAPE_FILE_NAME_SIZE = 16 };
enum partition_file { DATA_FILE, INDEX_FILE };
void partition_file_name(unsigned partition, enum partition_file kind,
                         char name[TAPE_FILE_NAME_SIZE]);
/* Names one of a cartridge's TAPE_FILES files: each partition's data and index, and last
 * "medium". */
void tape_file_name(unsigned number, char name[TAPE_FILE_NAME_SIZE]);
/* Whether the folder belongs to something else: some files with those names have content, but none
 * begins as vsmc's files do. If so, `example` names one of them. */
bool tape_folder_is_foreign(int folder, char example[TAPE_FILE_NAME_SIZE]);

/* deletion.c */
/* Whether the cartridge has a folder only under the name that is set aside. */
bool tape_is_aside(int folder, const char *barcode);

/* tape.c */
/* Opens a cartridge for writing in the folder that has the ASIDE prefix. */
struct tape *tape_open_aside(int folder, const char *barcode, enum sync_mode sync,
                             struct error *error);

/* medium.c */
bool medium_load(struct tape *tape, struct error *error);
bool medium_save(struct tape *tape, const struct medium *medium, struct error *error);

/* record.c */
struct record {
    struct mark at;
    unsigned version;
    bool filemark, packed, encrypted, external;
    uint32_t size, stored, checksum;
};
bool record_decode(const uint8_t header[RECORD_HEADER], uint64_t offset, struct record *record);
struct mark record_next(const struct record *record);
/* The format version that the record of this write needs. */
unsigned record_version(const struct writing *writing);
bool record_write(struct partition *partition, const struct writing *writing, struct mark *next);
/* Reads and checks the record between two marks. With FOUND_DAMAGE, `damage` says what is wrong. */
enum found record_read(struct partition *partition, const struct mark *at, const struct mark *next,
                       struct reading *reading, const char **damage);
/* Reads as record_read() does, but uses only `fd` and `scratch`, so the helper thread can call
 * it. */
enum found record_read_apart(int fd, struct scratch *scratch, const struct mark *at,
                             const struct mark *next, struct reading *reading, const char **damage);
enum found record_examine(struct partition *partition, const struct mark *at,
                          struct reading *reading);

/* index.c */
/* INDEX_SHORT: the header is good, but entries are missing. INDEX_LOST: there is no good header.
 * INDEX_NEWER: it has a later format version. */
enum index_state { INDEX_GOOD, INDEX_SHORT, INDEX_LOST, INDEX_NEWER };
enum index_state index_load(struct partition *partition);
/* Gets the position before an object, or the end of data if there is no such object. Returns false
 * if the entry is damaged or can't be read. */
bool index_get(struct partition *partition, uint64_t object, struct mark *mark);
/* Adds an entry for the object between the partition's end and `next`, which becomes the new
 * end. */
void index_append(struct partition *partition, const struct mark *next);
/* Writes the pending entries, and a header that has the partition's end as its checkpoint. */
bool index_checkpoint(struct partition *partition);
/* Drops the entries in the file that aren't known to be current. */
bool index_trim(struct partition *partition);
/* Makes `at` the partition's end, and drops the entries from there on. */
bool index_cut(struct partition *partition, const struct mark *at);

/* recover.c */
/* Rebuilds the index from the data file. `known_end` is where the data is known to end, or NULL. */
void recover_index(struct partition *partition, const struct mark *known_end);
/* Indexes the whole, undamaged records that follow the checkpoint. */
void recover_tail(struct partition *partition);

/* partition.c */
bool partition_open(struct partition *partition, struct error *error);
void partition_close(struct partition *partition);
bool partition_create(struct partition *partition, struct error *error);
bool partition_cut(struct partition *partition, const struct mark *at, struct error *error);
bool partition_flush(struct partition *partition, struct error *error);

#endif
