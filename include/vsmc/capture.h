/* An initiator that only reads: it takes a library's portrait, and turns it into settings or
 * compares it with another. */
#ifndef VSMC_CAPTURE_H
#define VSMC_CAPTURE_H

#include "vsmc/config.h"

struct port_answer {
    uint8_t status, sense[SENSE_MAX];
    size_t size;
};

/* A way to one device. `ask` fails only if the device is out of reach. */
struct port {
    bool (*ask)(const struct port *port, const uint8_t cdb[CDB_MAX], uint8_t *data, size_t room,
                struct port_answer *answer, struct error *error);
    const char *name;
    unsigned lun;
    int fd;
    void *context;
};

/* Through SG_IO. The caller closes its fd. */
bool port_open(struct port *port, const char *path, struct error *error);

/* To a library in this process. */
struct nexus;
struct port port_in_process(struct nexus *nexus, unsigned lun);

/* What one device answered. */
struct captured_replies;

struct captured_replies *replies_capture(const struct port *port, enum device_type type,
                                         struct error *error);
void replies_free(struct captured_replies *replies);

/* Settings for a library that answers as these did. The caller frees them. */
char *capture_settings(const struct captured_replies *changer,
                       struct captured_replies *const *drives, size_t drive_count,
                       struct error *error);
/* Settings with no serial get a random one. This gives them the device's serials instead. */
void capture_copy_serials(const struct captured_replies *changer,
                          struct library_settings *settings);
/* Writes a line for each field that differs. Returns how many do. */
size_t capture_compare(const struct captured_replies *device,
                       const struct captured_replies *settings, FILE *out);

#endif
