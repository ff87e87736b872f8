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
    unsigned patience_ms; /* how long a capture waits, in all, for a device that is busy */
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
/* Whether the capture got every reply that the device has to give. */
bool replies_is_whole(const struct captured_replies *replies);
/* Writes a line for each answer that is missing, and for each warning. */
void replies_report(const struct captured_replies *replies, FILE *out);

/* Settings for a library that answers as these did. The caller frees them. */
char *capture_settings(const struct captured_replies *changer,
                       struct captured_replies *const *drives, size_t drive_count,
                       struct error *error);
/* Settings with no serial get a random one. This gives them the device's serials instead. */
void capture_copy_serials(const struct captured_replies *changer,
                          struct library_settings *settings);
/* Works out by serial which of the changer's drive elements each of `drives` is, and stores that
 * number in `numbers`. Fails if a drive matches none. `settings`, which may be NULL, gives the
 * serials that the changer doesn't report. */
bool capture_number_drives(const struct captured_replies *changer,
                           struct captured_replies *const *drives, size_t drive_count,
                           const struct library_settings *settings, unsigned *numbers,
                           struct error *error);
/* Copies a captured drive's serial and NAA name into `overrides`, where it has none. */
void capture_copy_drive_serial(const struct captured_replies *drive,
                               struct identity_overrides *overrides);
/* Compares the replies of a real device with those of a library that was made from settings. Writes
 * a line that starts with `prefix` for each field that differs, and returns how many do. A reply
 * that is missing from either capture is not compared. */
size_t capture_compare(const struct captured_replies *device,
                       const struct captured_replies *settings, const char *prefix, FILE *out);

#endif
