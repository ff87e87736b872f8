/* What the changer's files share. Unless its row says CMD_UNLOCKED, a handler runs with the
 * library locked, and what it changed is committed after it. */
#ifndef VSMC_CHANGER_INTERNAL_H
#define VSMC_CHANGER_INTERNAL_H

#include "vsmc/chassis.h"

/* What a host's last SEND VOLUME TAG asked for, and how far it has read the matches. */
struct search {
    uint64_t generation; /* the nexus generation of the host that asked, or 0 for no search */
    uint8_t action;
    enum element_type type;
    unsigned next; /* the element address at which the search goes on */
    char pattern[BARCODE_MAX + 1];
};

/* The bytes of an element descriptor that follow its volume tags. They are filled in from the
 * profile's template when the changer is created. */
struct tail {
    struct gap media;
    size_t size;
    uint8_t data[DESCRIPTOR_TAIL_MAX];
};

/* The profile's descriptor templates, as bytes. Each array of two is indexed by the DVCID bit. */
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
    struct queued_motion *queue; /* the motions that wait for the robot; the first is under way */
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
/* Writes the first 12 bytes of an element's descriptor into `out`, which the caller has zeroed.
 * Returns the element's cartridge if its label can be read, and otherwise NULL. */
const struct cartridge *descriptor_begin(const struct library *library, struct place place,
                                         uint8_t *out);
/* Writes the whole descriptor into `out`, where the caller has zeroed descriptor_size() bytes. */
void descriptor_build(const struct changer *changer, struct place place,
                      struct descriptor_options options, uint8_t *out);
/* The cartridge that a host can see in an element. A slot whose magazine is out shows none. */
const struct cartridge *visible_cartridge(const struct library *library, struct place place);

/* element_status.c */
enum { PRIMARY_TAGS = 1, ALTERNATE_TAGS = 2 };

/* Which elements a command asks for. */
struct selection {
    enum element_type type; /* or ELEMENT_NONE for all */
    unsigned start, count;
    struct descriptor_options options;
    const char *pattern; /* if not NULL, only cartridges with a matching tag are reported */
    unsigned searched;   /* the tags to match: PRIMARY_TAGS, ALTERNATE_TAGS or both */
};
/* Lists the element types in order of their addresses. */
void types_by_address(const struct library_settings *settings, enum element_type types[4]);
/* Appends the element status data of the selected elements to the task's reply. Returns the address
 * after the last element that was sent. */
unsigned report_elements(struct task *task, const struct selection *selection);
void smc_read_element_status(struct task *task);

/* element_information.c */
void smc_report_element_information(struct task *task);

/* volume_tags.c */
void smc_send_volume_tag(struct task *task);
void smc_request_volume_element_address(struct task *task);

/* robot.c */
/* Waits for the motions ahead in the robot's queue, and then for `duration_ms`. The caller must not
 * hold the library's lock. Returns false if the task was aborted. */
bool robot_wait(struct task *task, unsigned duration_ms);

/* motion.c */
/* Finds the element whose address is at `byte` of the CDB. Fails the task and returns false if
 * there is none, or if it isn't of `type`. ELEMENT_NONE accepts every type. */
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
