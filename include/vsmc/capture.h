/* An initiator that sends only commands that read. It captures the replies of a library's devices,
 * and turns them into settings or compares them with another library's. */
#ifndef VSMC_CAPTURE_H
#define VSMC_CAPTURE_H

#include "vsmc/config.h"

/* The outcome of one command. `size` counts the bytes of data-in. */
struct port_answer {
    uint8_t status, sense[SENSE_MAX];
    size_t size;
};

/* A connection to one device. `ask` sends a command with room for its data-in. It returns false
 * only if the device can't be reached, and true for any SCSI status. */
struct port {
    bool (*ask)(const struct port *port, const uint8_t cdb[CDB_MAX], uint8_t *data, size_t room,
                struct port_answer *answer, struct error *error);
    const char *name;
    unsigned lun;
    int fd;
    void *context;
    unsigned patience_ms; /* how long a capture waits, in all, for a device that is busy */
};

/* Opens a port that uses SG_IO. `path` may be any node of the device, but only its sg node is
 * opened. `path` must outlive the port, and the caller closes the port's fd. */
bool port_open(struct port *port, const char *path, struct error *error);

struct nexus;
/* Returns a port to a LUN of a library in this process. */
struct port port_in_process(struct nexus *nexus, unsigned lun);

/* The replies that were captured from one device. */
struct captured_replies;

/* Captures a device's replies. DEVICE_TAPE accepts an optical drive too. Returns NULL if the device
 * can't be reached, is of another type, or doesn't give its INQUIRY data or a changer's element
 * addresses. Any other missing reply is only noted: see replies_is_whole(). */
struct captured_replies *replies_capture(const struct port *port, enum device_type type,
                                         struct error *error);
void replies_free(struct captured_replies *replies);
/* Whether the capture got every reply that the device has to give. */
bool replies_is_whole(const struct captured_replies *replies);
/* Writes a line for each answer that is missing, and for each warning. */
void replies_report(const struct captured_replies *replies, FILE *out);

/* Returns settings for a library that answers as the captured devices did, or NULL on failure. The
 * caller frees the text. */
char *capture_settings(const struct captured_replies *changer,
                       struct captured_replies *const *drives, size_t drive_count,
                       struct error *error);
/* Copies the captured changer's serial and NAA name, and the serials that it reports for its
 * drives, into settings that lack them and would otherwise get random ones. It does nothing if the
 * settings give the library a serial. */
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
