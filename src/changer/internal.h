/* What the changer's files share. Unless its row says CMD_UNLOCKED, a handler runs with the
 * library locked, and what it changed is committed after it. */
#ifndef VSMC_CHANGER_INTERNAL_H
#define VSMC_CHANGER_INTERNAL_H

#include "vsmc/chassis.h"

/* What a host's last SEND VOLUME TAG asked for, and how far it has read the matches. */
struct search {
    uint64_t generation; /* of the host that asked, or 0 if there is no search */
    uint8_t action;
    enum element_type type;
    unsigned next; /* address */
    char pattern[BARCODE_MAX + 1];
};

/* The end of a descriptor, filled in once. */
struct tail {
    struct gap media;
    size_t size;
    uint8_t data[DESCRIPTOR_TAIL_MAX];
};

/* The profile's descriptor templates as bytes. Each pair is without and with DVCID. */
struct descriptor_parts {
    uint8_t tag[VOLUME_TAG_SIZE], empty_tag[VOLUME_TAG_SIZE], robot_tag[VOLUME_TAG_SIZE];
    struct gap label;
    struct tail tails[2];
    struct tail (*drive_tails)[2];
    size_t drive_tail_sizes[2]; /* the longest, as a page's descriptors are all one size */
};

struct changer {
    struct lun lun;
    struct descriptor_parts parts;
    struct chassis *chassis;
    struct search searches[HOSTS_MAX];
    struct queued_motion *queue; /* the motions that wait for the robot, first the one under way */
};

static inline struct changer *changer_of(const struct task *task)
{
    return task->unit->device;
}

static inline struct library *library_of(const struct lun *lun)
{
    return ((struct changer *)lun->device)->chassis->library;
}

/* descriptor.c */
#define DESCRIPTOR_MAX (12 + 2 * VOLUME_TAG_SIZE + DESCRIPTOR_TAIL_MAX)

struct descriptor_options {
    bool tags, identifiers;
    bool alternate_tags;
};

void descriptor_parts_fill(struct descriptor_parts *parts, const struct library_settings *settings);
size_t descriptor_size(const struct changer *changer, enum element_type type,
                       struct descriptor_options options);
/* The first 12 bytes, and all of them. `out` is zeroed. Returns the cartridge, if its label can be
 * read. */
const struct cartridge *descriptor_begin(const struct library *library, struct place place,
                                         uint8_t *out);
void descriptor_build(const struct changer *changer, struct place place,
                      struct descriptor_options options, uint8_t *out);
/* The cartridge that a host can see in an element. */
const struct cartridge *visible_cartridge(const struct library *library, struct place place);

/* element_status.c */
enum { PRIMARY_TAGS = 1, ALTERNATE_TAGS = 2 };

struct selection {
    enum element_type type; /* or ELEMENT_NONE for all */
    unsigned start, count;
    struct descriptor_options options;
    const char *pattern; /* if given, only cartridges whose label matches */
    unsigned searched;   /* which tags that is about */
};
/* The types in order of their addresses. */
void types_by_address(const struct library_settings *settings, enum element_type types[4]);
/* Returns the address after the last element that was sent. */
unsigned report_elements(struct task *task, const struct selection *selection);
void smc_read_element_status(struct task *task);

/* element_information.c */
void smc_report_element_information(struct task *task);

/* volume_tags.c */
void smc_send_volume_tag(struct task *task);
void smc_request_volume_element_address(struct task *task);

/* robot.c. Returns false if the task was aborted. */
bool robot_wait(struct task *task, unsigned duration_ms);

/* motion.c */
/* The element whose address is at `byte` of the CDB. Fails the task unless it has that type, or
 * with ELEMENT_NONE any. */
bool addressed_element(struct task *task, unsigned byte, enum element_type type,
                       struct place *place);
void smc_move_medium(struct task *task);
void smc_exchange_medium(struct task *task);
void smc_position_to_element(struct task *task);
void smc_initialize_element_status(struct task *task);

/* pages.c */
extern const struct mode_page changer_mode_pages[3];
extern const struct log_page changer_log_pages[5];
void changer_reset_logs(struct lun *lun, uint8_t code);

#endif
