/* What the cartridge's files share. The data file is the truth; the index can be rebuilt from it.
 */
#ifndef VSMC_TAPE_INTERNAL_H
#define VSMC_TAPE_INTERNAL_H

#include "vsmc/scsi.h"
#include "vsmc/tape.h"

#include <dirent.h>

/* Version 2 adds encrypted blocks, and blocks above USUAL_BLOCK_MAX. The index has only version 1.
 */
enum { FIRST_TAPE_FORMAT = 1, LATEST_TAPE_FORMAT = 2 };
enum { RECORD_HEADER = 48, INDEX_ENTRY = 32, INDEX_BATCH = 128 };

struct partition {
    struct tape *tape;
    unsigned number;
    int data_fd, index_fd; /* -1 until there are files */
    uint64_t data_size;    /* beyond end.offset if the tail is torn */
    struct mark end;
    struct mark checkpoint; /* the end, as of the last flush */
    uint64_t indexed;       /* entries in the index file; the rest are pending */
    uint8_t *pending;
    size_t pending_room;
    uint8_t cache[INDEX_BATCH * INDEX_ENTRY];
    uint64_t cache_first, cache_count;
    bool dirty, index_dirty;
    bool emptied;   /* its files are there, with not even the index's header in them */
    int sync_errno; /* once a sync has failed, a later one's success proves nothing */
    int scan_errno; /* a scan couldn't read the disk: no file may change on what it concluded */
};

/* Before the name of a cartridge's folder, while it is on its way into or out of the inventory. No
 * barcode has a dot, and the folder stays the same, so a relative link still leads there. */
#define ASIDE ".deleted."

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
    unsigned version; /* of the last block read */
    bool fetched; /* the next record is an encrypted one that is here already, and is undamaged */
};

struct ahead {
    bool started;
    enum found found;
    int fd;
    struct mark at, next;
    struct scratch scratch;
};

struct tape {
    char barcode[BARCODE_MAX + 1];
    char name[sizeof ASIDE + BARCODE_MAX]; /* of its folder */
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
    int acceleration; /* LZ4's acceleration */
};

/* helper.c. One job at a time. */
void helper_ask(struct helper *helper, void (*job)(void *), void *argument);
/* Waits for the job if it has begun, and otherwise withdraws it. Returns whether it was done. */
bool helper_finish_or_abort(struct helper *helper);
void helper_stop(struct helper *helper);

/* packing.c */
/* Packs into tape->scratch.packed. Returns the size, or 0 if that would save too little. */
size_t packing_pack(struct tape *tape, const uint8_t *data, size_t size);
bool packing_unpack(const uint8_t *content, size_t stored, uint8_t *plain, size_t size);

/* ahead.c */
void ahead_start(struct partition *partition, const struct mark *at);
/* Returns whether the block at `at` was read ahead, and is now in `reading`. If not, call
 * record_read() next. */
bool ahead_take(struct partition *partition, const struct mark *at, struct reading *reading);
/* Frees the helper, as must be done before a file changes. Returns whether it had done its read. */
bool ahead_end(struct tape *tape);

/* checksum.c */
uint32_t checksum_of(const uint8_t *data, size_t size);
/* The same value, by the way that only an emulated processor would take. */
uint32_t checksum_by_tables(const uint8_t *data, size_t size);
/* Puts a checksum of the rest, and of `salt`, in the last four bytes. */
void checksum_seal(uint8_t *data, size_t size, uint64_t salt);
bool checksum_holds(const uint8_t *data, size_t size, uint64_t salt);

/* files.c. Each failure leaves errno set. */
DIR *tapes_list(int folder);
int tape_create_file(struct tape *tape, const char *name);
bool tape_sync_file(const struct tape *tape, int fd);
/* "cartridge X: can't <doing>: <errno>". Returns false. */
bool tape_fail(const struct tape *tape, const char *doing, struct error *error);

/* ownership.c */
enum { TAPE_FILES = 2 * PARTITIONS_MAX + 1, TAPE_FILE_NAME_SIZE = 16 };
enum partition_file { DATA_FILE, INDEX_FILE };
void partition_file_name(unsigned partition, enum partition_file kind,
                         char name[TAPE_FILE_NAME_SIZE]);
/* Each partition's data and index, and last "medium". */
void tape_file_name(unsigned number, char name[TAPE_FILE_NAME_SIZE]);
/* Whether some of those files have content, and none begins as vsmc's do. */
bool tape_folder_is_foreign(int folder, char example[TAPE_FILE_NAME_SIZE]);

/* deletion.c */
/* Whether the cartridge has a folder only under the name that is set aside. */
bool tape_is_aside(int folder, const char *barcode);

/* tape.c */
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
/* The format version that such a record needs. */
unsigned record_version(const struct writing *writing);
bool record_write(struct partition *partition, const struct writing *writing, struct mark *next);
/* Reads and checks the record between two marks. With FOUND_DAMAGE, `damage` says what is wrong. */
enum found record_read(struct partition *partition, const struct mark *at, const struct mark *next,
                       struct reading *reading, const char **damage);
/* The same, touching nothing of the tape's. */
enum found record_read_apart(int fd, struct scratch *scratch, const struct mark *at,
                             const struct mark *next, struct reading *reading, const char **damage);
enum found record_examine(struct partition *partition, const struct mark *at,
                          struct reading *reading);

/* index.c */
enum index_state { INDEX_GOOD, INDEX_SHORT, INDEX_LOST, INDEX_NEWER };
enum index_state index_load(struct partition *partition);
/* False if the entry is damaged. */
bool index_get(struct partition *partition, uint64_t object, struct mark *mark);
/* Enters the object that lies between the end and `next`. */
void index_append(struct partition *partition, const struct mark *next);
bool index_checkpoint(struct partition *partition);
/* Drops the entries in the file that aren't known to be current. */
bool index_trim(struct partition *partition);
bool index_cut(struct partition *partition, const struct mark *at);

/* recover.c */
/* Builds the index anew. `known_end` may be NULL. */
void recover_index(struct partition *partition, const struct mark *known_end);
/* Takes in the whole records that follow the checkpoint. */
void recover_tail(struct partition *partition);

/* partition.c */
bool partition_open(struct partition *partition, struct error *error);
void partition_close(struct partition *partition);
bool partition_create(struct partition *partition, struct error *error);
bool partition_cut(struct partition *partition, const struct mark *at, struct error *error);
bool partition_flush(struct partition *partition, struct error *error);

#endif
