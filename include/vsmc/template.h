/*
 * The bytes of a device's fixed answers, written as text. docs/writing-profiles.md describes the
 * notation:
 *
 *     02 01 00 [ {vendor} {product} {serial} ] 00*4 'text'
 */
#ifndef VSMC_TEMPLATE_H
#define VSMC_TEMPLATE_H

#include "vsmc/base.h"

#define SERIAL_MAX 32
#define SUFFIX_MAX 8
#define TEMPLATE_MAX 1024

/* What tells one device from another of the same model. */
struct identity {
    char vendor[9], product[17], revision[5];
    char serial[SERIAL_MAX + SUFFIX_MAX + 1];
    char bare_serial[SERIAL_MAX + 1]; /* without the profile's suffix */
    char library_serial[SERIAL_MAX + 1];
    uint64_t naa;
    unsigned address;        /* a drive's element address */
    unsigned transport_type; /* StorageTek's number for a drive's model */
    bool old_identity;       /* VPD pages 80h and 83h keep the form that version 0.1.0 gave them */
};

/* A range of a filled template that is written later, for each cartridge: {label} or {media}. Its
 * size is 0 if the template has no such field. */
struct gap {
    size_t at, size;
};

/* The bytes that a template gives for one device. */
struct filled {
    size_t size;
    struct gap label, media;
    size_t serial_cut_to; /* the width of a field that was too narrow for the serial, or 0 */
    uint8_t data[TEMPLATE_MAX];
};

bool template_fill(const char *text, const struct identity *identity, struct filled *out,
                   struct error *error);
/* Fills the template in with the longest identity. If that succeeds, template_fill() can't fail on
 * it with any other. */
bool template_check(const char *text, struct filled *out, struct error *error);

#endif
