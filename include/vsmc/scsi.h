/* Sense data, bounded replies, and what each opcode is called. Needs libc only. */
#ifndef VSMC_SCSI_H
#define VSMC_SCSI_H

#include "vsmc/base.h"
#include "vsmc/bytes.h"
#include "vsmc/scsi_codes.h"

#define CDB_MAX 16
#define SENSE_SIZE 18 /* the bytes of sense data that vsmc uses; a device may add zeros */
#define SENSE_MAX 96
#define LUNS_MAX 241
#define BLOCK_MAX ((size_t)0xffffff) /* one tape block, on the models that take the largest */
#define USUAL_BLOCK_MAX (8 * MIB)
#define TRANSFER_MAX (16 * MIB) /* one command's data, on every transport */

enum { SENSE_FILEMARK = 0x80, SENSE_EOM = 0x40, SENSE_ILI = 0x20 };

struct sense {
    uint8_t key;
    uint16_t code; /* ASC_* */
    uint8_t flags; /* SENSE_* */
    bool valid;    /* INFORMATION is set */
    int32_t information;
    uint8_t specific[3]; /* the field pointer */
    uint8_t padding;     /* how many zeros the device adds */
};

/* Whether a unit attention's code tells of a power on, a reset or a lost nexus. */
static inline bool is_reset(uint16_t code)
{
    return code >> 8 == ASC_POWER_ON_OR_RESET_OCCURRED >> 8;
}

void sense_encode(const struct sense *sense, uint8_t out[SENSE_SIZE]);
/* Copies encoded sense data, and pads it with zeros to the size that its ADDITIONAL SENSE LENGTH
 * gives. Returns that size. */
size_t sense_pad(const uint8_t data[SENSE_SIZE], uint8_t out[SENSE_MAX]);
struct sense sense_decode(const uint8_t data[SENSE_SIZE]);
/* Writes the sense in words, such as "5/53/02 illegal request: medium removal prevented". */
void sense_describe(const struct sense *sense, char *out, size_t size);
const char *status_name(uint8_t status);

/* Data for the initiator. Handlers append all that they have; only what was asked for is kept. */
struct reply {
    uint8_t *data;
    size_t capacity; /* the transport's buffer */
    size_t limit;    /* the CDB's ALLOCATION LENGTH */
    size_t length;   /* everything appended, kept or not */
};

void reply_add(struct reply *reply, const void *data, size_t size);
void reply_add_be(struct reply *reply, size_t size, uint64_t value);
/* Fills in a field, such as a length, that was appended earlier. */
void reply_patch(struct reply *reply, size_t offset, size_t size, uint64_t value);
/* The bytes that the command would transfer: all that was appended, cut to the allocation
 * length. */
size_t reply_wanted(const struct reply *reply);
/* The bytes that are in `data`: reply_wanted(), cut to the transport's buffer. */
size_t reply_size(const struct reply *reply);

enum direction { DATA_NONE, DATA_IN, DATA_OUT };

/* A CDB field worth showing in a trace. `mask` picks bits of a one-byte field. */
struct cdb_field {
    const char *name;
    uint8_t offset, size, mask;
    bool is_signed;
};

#define NO_ACTION (-1)

struct opcode_info {
    uint8_t opcode;
    int action;   /* service action, or NO_ACTION */
    uint8_t type; /* DEVICE_*, or 0 for every type of device */
    const char *name;
    enum direction direction;
    struct cdb_field fields[5];
};

/* Returns the row that describes a CDB for that type of device, or NULL if there is none. */
const struct opcode_info *opcode_find(enum device_type type, const uint8_t *cdb);
/* The next row after `previous` (NULL to start) with this name, spelled like "move-medium". A
 * name without its "-6", "-10" or "-16" stands for every size. */
const struct opcode_info *opcode_named(const char *name, const struct opcode_info *previous);
int64_t cdb_field_value(const struct cdb_field *field, const uint8_t *cdb);
/* The length that the opcode's group implies. Vendor groups get 10. */
size_t cdb_length(uint8_t opcode);

/* The drives are numbered from LUN 0 up, skipping the changer's LUN. */
static inline unsigned lun_of_drive(unsigned changer_lun, unsigned drive)
{
    return drive + (drive >= changer_lun);
}

static inline unsigned drive_of_lun(unsigned changer_lun, unsigned lun)
{
    return lun - (lun > changer_lun);
}

#endif
