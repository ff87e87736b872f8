/* A cartridge's files: its partitions, and what its memory chip would hold. docs/formats.md
 * describes them. A cartridge that was never written has no files. */
#ifndef VSMC_TAPE_H
#define VSMC_TAPE_H

#include "vsmc/cipher.h"
#include "vsmc/inventory.h"

#define PARTITIONS_MAX 4
#define ATTRIBUTE_SPACE 4096

/* A position between two objects, with what lies before it in the partition. */
struct mark {
    uint64_t object; /* blocks and filemarks */
    uint64_t file;   /* filemarks */
    uint64_t bytes;  /* in blocks, as the host wrote them */
    uint64_t offset; /* in the data file */
};

/* The hosts' attributes for one partition, in order, as WRITE ATTRIBUTE lays them out. */
struct attributes {
    size_t size;
    uint8_t data[ATTRIBUTE_SPACE];
};
#define ATTRIBUTE_HEADER 5

#define NO_OBJECT UINT64_MAX

struct medium {
    unsigned version; /* of the format: the lowest that can hold what the cartridge does */
    unsigned partition_count;
    uint64_t first_encrypted[PARTITIONS_MAX]; /* or NO_OBJECT */
    uint64_t sizes[PARTITIONS_MAX];           /* unused with one partition */
    uint64_t change_reference;
    uint64_t bytes_written, bytes_read; /* in its life */
    struct attributes attributes[PARTITIONS_MAX];
};

struct tape;

/* `folder` is the cartridges folder. A cartridge that was `written` must have files. */
struct tape *tape_open(int folder, const char *barcode, bool written, enum sync_mode sync,
                       struct error *error);
/* Changes no file, so it is safe beside a drive that has the cartridge. */
struct tape *tape_inspect(int folder, const char *barcode, bool written, struct error *error);
/* Flushes first. The tape is gone even if that fails. */
bool tape_close(struct tape *tape, struct error *error);
bool tape_has_files(const struct tape *tape);

/* Deleting has two steps, with the inventory's commit between them, so that neither a failure nor a
 * crash leaves a cartridge without its data, or data for a new cartridge of that name to inherit.
 */
bool tape_set_aside(int folder, const char *barcode, struct error *error);
bool tape_bring_back(int folder, const char *barcode, struct error *error);
/* Removes the files that vsmc writes from what was set aside, and no others. */
bool tape_purge(int folder, const char *barcode, struct error *error);
struct tape_folder {
    uint64_t identity[2];
    char name[BARCODE_MAX + 1];
};
/* The entries of the cartridges folder, with those that lead to one folder side by side. Without
 * links there can be none such, and the list is empty. The caller frees it. */
struct tape_folder *tapes_by_folder(int folder, size_t *count);
/* Takes back or finishes the deletions that a crash cut short, and marks the cartridges that have
 * files as written. */
void tapes_reconcile(int folder, struct library *library);

const struct medium *tape_medium(const struct tape *tape);
bool tape_set_attributes(struct tape *tape, unsigned partition, const struct attributes *attributes,
                         struct error *error);
/* The next write after this call changes the reference. */
uint64_t tape_change_reference(struct tape *tape);
/* Erases everything. */
bool tape_format(struct tape *tape, unsigned count, const uint64_t sizes[PARTITIONS_MAX],
                 struct error *error);

struct mark tape_end(const struct tape *tape, unsigned partition);
/* The position before an object, and the first position in a file. Both stop at the end. */
struct mark tape_locate(struct tape *tape, unsigned partition, uint64_t object);
struct mark tape_locate_file(struct tape *tape, unsigned partition, uint64_t file);

/* The position after the next filemark, or the end. */
struct mark tape_next_file(struct tape *tape, unsigned partition, const struct mark *from);

enum found {
    FOUND_BLOCK,
    FOUND_FILEMARK,
    FOUND_END,
    FOUND_DAMAGE,
    /* The rest are encrypted blocks whose checksums are good. */
    FOUND_NO_KEY, /* no key was given */
    FOUND_OTHER_KEY,
    FOUND_FORGERY,
    FOUND_RAW_FORBIDDEN,
};

struct reading {
    uint8_t *data;
    size_t room; /* no more than this is copied */
    struct cipher *cipher;
    bool raw;              /* an encrypted block is wanted as it is stored */
    struct buffer *buffer; /* if given, it holds `data`, and both may be exchanged for another */

    size_t size; /* of the whole block */
    bool encrypted;
    bool external; /* a host, and not a drive, had encrypted it */
    struct key_metadata notes;
};

/* Reads the object at `at` and moves past it, whatever it finds. */
enum found tape_read(struct tape *tape, unsigned partition, struct mark *at,
                     struct reading *reading, struct error *error);
/* Says the same of an object from its first bytes alone, so it finds no damage to the rest. */
enum found tape_examine(struct tape *tape, unsigned partition, const struct mark *at,
                        struct reading *reading);
bool tape_holds_encrypted(const struct tape *tape);

struct writing {
    const uint8_t *data;
    size_t size; /* 0 for a filemark */
    bool compress;
    struct cipher *cipher; /* if it is to be encrypted, with these notes */
    const struct key_metadata *notes;
    bool external; /* the data is an encrypted block already, and has passed envelope_decode() */
};

/* Each ends the partition's data at `at`. The first then adds an object, and moves past it. */
bool tape_write(struct tape *tape, unsigned partition, struct mark *at,
                const struct writing *writing, struct error *error);
bool tape_erase(struct tape *tape, unsigned partition, const struct mark *at, struct error *error);
/* The bytes of the data file that the objects between two positions use for their content. */
uint64_t tape_stored_bytes(const struct mark *from, const struct mark *to);

bool tape_is_dirty(const struct tape *tape);
/* Once it has failed, it fails until the tape is opened again. */
bool tape_flush(struct tape *tape, struct error *error);

#endif
