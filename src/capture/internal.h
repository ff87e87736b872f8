/* What the files of the capture share. */
#ifndef VSMC_CAPTURE_INTERNAL_H
#define VSMC_CAPTURE_INTERNAL_H

#include "vsmc/capture.h"
#include "vsmc/import.h"

#include <stdlib.h>
#include <string.h>

/* A reply's bytes. `data` is NULL if the device refused the command. */
struct bytes {
    uint8_t *data;
    size_t size;
};

/* A VPD page without its header, or a mode page with it. */
struct captured_page {
    uint8_t code, subpage;
    struct bytes bytes;
};

struct captured_pages {
    struct captured_page list[PAGES_MAX];
    unsigned count;
    bool incomplete; /* the device may have others */
};

/* The ways to ask for element descriptors. */
enum form { FORM_TAGS, FORM_TAGS_AND_IDENTIFIERS, FORM_IDENTIFIERS, FORMS };
enum { DESCRIPTOR_BASE = 12 };

/* The descriptors of one type, in order. */
struct descriptors {
    uint8_t *data;
    size_t size, count; /* the size of each descriptor, and their number */
    unsigned tags;      /* volume tags in each: 0, 1, or 2 with an alternate tag */
    bool incomplete;    /* the device has more than `count` */
};

/* What a note is about, which decides where it is shown. */
enum note_kind {
    NOTE_ABSENT,  /* the device lacks something; shown in the settings' comments */
    NOTE_WARNING, /* shown on standard error */
    NOTE_MISSING, /* a reply wasn't captured; shown in both, and the command fails */
};

struct note {
    enum note_kind kind;
    char *text;
};

struct captured_replies {
    char name[128];
    unsigned lun;
    struct bytes inquiry, log_list, limits;
    struct captured_pages vpd_pages, mode_pages;
    bool block_descriptor, changeable_modes, lists_commands;
    bool refuses[256]; /* the opcodes that the device refused as invalid */
    struct opcodes commands;
    unsigned sense_size;
    unsigned first[ELEMENT_TYPES], count[ELEMENT_TYPES];
    struct descriptors elements[FORMS][ELEMENT_TYPES];
    bool missing_log_list, missing_commands, missing_limits, missing_sense_size;
    bool missing_changeable_modes;
    struct note *notes;
    size_t note_count;
};

/* node.c */
/* Returns the path of the sg node of the device at `path`, or NULL. The caller frees it. */
char *sg_node_of(const char *path, struct error *error);

/* notes.c */
void replies_note(struct captured_replies *replies, enum note_kind kind, const char *format, ...)
    PRINTF(3, 4);
void replies_write_comments(const struct captured_replies *replies, FILE *out);

/* ask.c */
enum response {
    ANSWERED,
    UNSUPPORTED, /* the device doesn't have the command, or a page or bit that it names */
    UNANSWERED,  /* the device may support it, but gave no usable reply */
};

enum { WHY_SIZE = 160 };

/* The state of one device's capture. */
struct probe {
    const struct port *port;
    struct captured_replies *replies;
    struct error *error;
    bool lost;          /* the device is out of reach, and `error` says why */
    unsigned waited_ms; /* how much of port->patience_ms has been used */
    /* These describe the last command. */
    struct port_answer answer;
    struct sense sense;
    char why[WHY_SIZE]; /* what went wrong, unless it was ANSWERED */
    size_t size;        /* of the reply in `data`, which has zeros after it */
    uint8_t data[UINT16_MAX];
};

#define CDB_OF(...) ((const uint8_t[CDB_MAX]){__VA_ARGS__})
#define TWO_BYTES(n) (uint8_t)((n) >> 8), (uint8_t)(n)

/* Sends a command, and repeats it for a limited time while it fails for a transient reason. */
enum response probe_ask(struct probe *probe, const uint8_t cdb[CDB_MAX], size_t room);
/* Sets probe->why for a reply that came with GOOD and can't be used. Returns UNANSWERED. */
enum response probe_reject(struct probe *probe, const char *why);

/* probe.c */
/* Adds a copy of the page, unless the list has one with the same page and subpage codes. */
void probe_keep_page(struct probe *probe, struct captured_pages *pages, struct captured_page page);

/* modes.c */
/* Reads the mode pages. Fails only for a changer that doesn't give its element addresses. */
bool probe_modes(struct probe *probe, enum device_type type);

/* elements.c */
void probe_elements(struct probe *probe);

static inline const uint8_t *descriptor_at(const struct descriptors *set, size_t index)
{
    return set->data + index * set->size;
}

/* Returns the offset of a descriptor's tail, which is whatever follows its volume tags. */
static inline size_t descriptor_tail_at(const struct descriptors *set)
{
    return DESCRIPTOR_BASE + set->tags * (size_t)VOLUME_TAG_SIZE;
}

/* reading.c: decodes the captured replies. */
const struct bytes *captured_find(const struct captured_pages *pages, unsigned code,
                                  unsigned subpage);
/* Copies the printable text in a field, without the blanks round it. */
void captured_text(char *out, size_t size, const uint8_t *field, size_t length);
/* Returns the vendor, product, revision, serial and NAA name that a device reports for itself. */
struct identity_overrides captured_identity(const struct captured_replies *replies);
/* Returns the serial, and perhaps vendor and product, that a changer reports for one of its
 * drives. */
struct identity_overrides captured_drive_identity(const struct captured_replies *changer,
                                                  unsigned drive);

/* notation.c */
/* Writes bytes as a template. Unless `overrides` is NULL, its names become fields such as
 * {serial}. */
void notation_write(FILE *out, const uint8_t *data, size_t size,
                    const struct identity_overrides *overrides);
/* Writes the keys that profiles and drive models share. A log page that the device lists is written
 * as `kept` has it, or else empty. `kept` also gives the commands if the device didn't list
 * them. */
void notation_write_device_model(FILE *out, const struct captured_replies *replies,
                                 const struct device_model *kept);

/* form.c */
/* Returns StorageTek's number for a drive's model, or FFh if the changer reports none. */
unsigned captured_transport_type(const struct captured_replies *changer, unsigned drive);
/* Writes the profile's `descriptors` group. */
void capture_write_descriptors(FILE *out, const struct captured_replies *changer);

#endif
