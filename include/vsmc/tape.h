/* A cartridge's files: its partitions, and what its memory chip would hold. docs/formats.md
 * describes them. A cartridge that was never written has no files. */
#ifndef VSMC_TAPE_H
#define VSMC_TAPE_H

#include "vsmc/cipher.h"
#include "vsmc/inventory.h"

#define PARTITIONS_MAX 4
#define ATTRIBUTE_SPACE 4096

/* A position in a partition, between two objects. An object is a block or a filemark. Each field
 * measures what lies before the position. */
struct mark {
    uint64_t object; /* blocks and filemarks */
    uint64_t file;   /* filemarks */
    uint64_t bytes;  /* bytes in the blocks, before compression */
    uint64_t offset; /* bytes of the data file */
};

/* The MAM attributes that hosts have written to one partition, in rising order, and laid out as in
 * WRITE ATTRIBUTE. */
struct attributes {
    size_t size;
    uint8_t data[ATTRIBUTE_SPACE];
};
#define ATTRIBUTE_HEADER 5

#define NO_OBJECT UINT64_MAX

/* The content of a cartridge's file "medium". */
struct medium {
    unsigned version; /* the lowest format version that can hold the cartridge's content */
    unsigned partition_count;
    uint64_t first_encrypted[PARTITIONS_MAX]; /* an object's number, or NO_OBJECT */
    uint64_t sizes[PARTITIONS_MAX];           /* capacities; unused with one partition */
    uint64_t change_reference;
    uint64_t bytes_written, bytes_read; /* in the cartridge's life */
    struct attributes attributes[PARTITIONS_MAX];
};

struct tape;

/* Opens a cartridge's files, and recovers them after a crash. `folder` is a descriptor of the
 * cartridges folder. If `written` is set, missing files are an error and not a blank tape. Returns
 * NULL on failure. Only one thread at a time may use the tape. */
struct tape *tape_open(int folder, const char *barcode, bool written, enum sync_mode sync,
                       struct error *error);
/* Opens a cartridge for reading. No file changes, so this is safe while a drive has it loaded. */
struct tape *tape_inspect(int folder, const char *barcode, bool written, struct error *error);
/* Flushes the tape and frees it. Returns false if the flush fails; the tape is freed even then. */
bool tape_close(struct tape *tape, struct error *error);
bool tape_has_files(const struct tape *tape);

/* A cartridge is deleted in two steps, with the inventory's commit between them. tape_set_aside()
 * renames its folder. Then tape_purge() removes the files, or tape_bring_back() restores the name
 * if the commit failed. So neither a failure nor a crash leaves a cartridge without its data, or
 * leaves data for a new cartridge of that name to inherit. */
bool tape_set_aside(int folder, const char *barcode, struct error *error);
bool tape_bring_back(int folder, const char *barcode, struct error *error);
/* Removes vsmc's own files from the folder that was set aside. Any other file is kept. */
bool tape_purge(int folder, const char *barcode, struct error *error);
/* An entry of the cartridges folder. `identity` is the device and inode that it leads to. */
struct tape_folder {
    uint64_t identity[2];
    char name[BARCODE_MAX + 1];
};
/* Lists the entries of the cartridges folder, sorted so that those which lead to the same folder
 * are adjacent. Only symbolic links can do that, so without any the list is empty. The caller frees
 * it. */
struct tape_folder *tapes_by_folder(int folder, size_t *count);
/* Undoes or finishes the deletions that a crash cut short, and marks the cartridges that have files
 * as written. */
void tapes_reconcile(int folder, struct library *library);

const struct medium *tape_medium(const struct tape *tape);
bool tape_set_attributes(struct tape *tape, unsigned partition, const struct attributes *attributes,
                         struct error *error);
/* Returns the VOLUME CHANGE REFERENCE attribute. The first write after this call increments it. */
uint64_t tape_change_reference(struct tape *tape);
/* Erases all the data, and divides the tape into `count` partitions with those capacities. */
bool tape_format(struct tape *tape, unsigned count, const uint64_t sizes[PARTITIONS_MAX],
                 struct error *error);

/* The position of the partition's end of data. */
struct mark tape_end(const struct tape *tape, unsigned partition);
/* The position before an object, or the end of data if there is no such object. */
struct mark tape_locate(struct tape *tape, unsigned partition, uint64_t object);
/* The first position in a file, or the end of data if there is no such file. */
struct mark tape_locate_file(struct tape *tape, unsigned partition, uint64_t file);

/* The position after the next filemark, or the end. */
struct mark tape_next_file(struct tape *tape, unsigned partition, const struct mark *from);

/* What a read finds at a position. */
enum found {
    FOUND_BLOCK,
    FOUND_FILEMARK,
    FOUND_END,
    FOUND_DAMAGE,
    /* The rest are encrypted blocks whose checksums are good, but which can't be returned. */
    FOUND_NO_KEY, /* no key was given */
    FOUND_OTHER_KEY,
    FOUND_FORGERY,
    FOUND_RAW_FORBIDDEN,
};

/* One read. The caller sets the first group of fields, and the read fills in the second. */
struct reading {
    uint8_t *data;
    size_t room; /* the size of `data`; a longer block is cut to this */
    struct cipher *cipher;
    bool raw; /* an encrypted block is wanted as it is stored */
    /* Optional: the buffer that `data` points into. To save a copy, the read may swap it for a
     * buffer that has the block already, and then it updates `data`. */
    struct buffer *buffer;

    size_t size; /* of the whole block */
    bool encrypted;
    bool external; /* a host encrypted it, in EXTERNAL mode */
    struct key_metadata notes;
};

/* Reads the object at `at`, and moves `at` past it even if it is damaged or can't be decrypted.
 * `error` is set only for FOUND_DAMAGE. */
enum found tape_read(struct tape *tape, unsigned partition, struct mark *at,
                     struct reading *reading, struct error *error);
/* Classifies the object at `at` as tape_read() would, but returns no data and doesn't move. It
 * reads only the header and the envelope, so it finds no damage to the content. */
enum found tape_examine(struct tape *tape, unsigned partition, const struct mark *at,
                        struct reading *reading);
bool tape_holds_encrypted(const struct tape *tape);

struct writing {
    const uint8_t *data;
    size_t size; /* 0 for a filemark */
    bool compress;
    struct cipher *cipher; /* if not NULL, the block is encrypted and stored with `notes` */
    const struct key_metadata *notes;
    bool external; /* the data is an encrypted block already, and has passed envelope_decode() */
};

/* Discards the partition's data from `at` on, appends one object, and moves `at` past it. */
bool tape_write(struct tape *tape, unsigned partition, struct mark *at,
                const struct writing *writing, struct error *error);
/* Discards the partition's data from `at` on. */
bool tape_erase(struct tape *tape, unsigned partition, const struct mark *at, struct error *error);
/* The stored size of the objects between two positions, without their records' headers. */
uint64_t tape_stored_bytes(const struct mark *from, const struct mark *to);

bool tape_is_dirty(const struct tape *tape);
/* Syncs the written data to disk. After one failure, every flush fails until the tape is
 * reopened. */
bool tape_flush(struct tape *tape, struct error *error);

#endif
