/* What the daemon's files share. */
#ifndef VSMC_DAEMON_INTERNAL_H
#define VSMC_DAEMON_INTERNAL_H

#include "vsmc/chassis.h"
#include "vsmc/daemon.h"
#include "vsmc/link_server.h"

#include <jansson.h>

struct daemon {
    const struct config *config;
    enum daemon_use use;
    struct state_dir *dir;
    struct chassis chassis;
    struct lun *changer, *drives[DRIVES_MAX];
    struct link_services services;
    int socket; /* until the listener has it */
    bool has_socket_file, started;
    struct listener *listener;
    struct portal *portal;
    struct http *http;
    unsigned last_fault_id; /* under the library's lock */
    /* A deletion works on files with the library unlocked. These come before the library's lock. */
    pthread_mutex_t devices_lock; /* for devices.c's folder; it is held with no other */
    const struct request *aside_owner;
    pthread_cond_t aside_released;
    pthread_mutex_t
        shelf_lock; /* held to take a cartridge from the shelf, or to put a new one there */
};

struct request {
    struct daemon *daemon;
    struct chassis *chassis;
    json_t *words, *options;
    int socket, file;       /* the second came with the request, or is -1 */
    unsigned next_mailslot; /* where an import goes on looking for room */
    FILE *out;
    struct error *error;
};

/* arguments.c */
const struct library_settings *request_settings(const struct request *request);
size_t request_word_count(const struct request *request);
/* "" past the last. */
const char *request_word(const struct request *request, size_t index);
bool request_word_is(const struct request *request, size_t index, const char *text);
bool request_has_word(const struct request *request, const char *text);
/* An option's value, or NULL if it wasn't given. */
const char *request_option(const struct request *request, const char *name);
/* `what` names the thing counted, as "drive". */
bool request_number(struct request *request, const char *text, const char *what, unsigned first,
                    unsigned count, unsigned *index);
/* With the library locked. */
struct cartridge *request_cartridge(struct request *request, const char *barcode);
/* Whether the library has that cartridge, inside it or on the shelf. It takes the library's lock.
 */
bool request_knows_cartridge(struct request *request, const char *barcode);
/* Parses a slot's number. Slots count from 1 as in mtx, with the mail slots last. It reads only the
 * settings, so it needs no lock. */
bool request_slot(struct request *request, const char *text, struct place *place);
bool request_allowed(struct request *request, struct verdict verdict, const char *doing);
/* Fails if the client has hung up, or an interrupt is pending. A handler calls this after each
 * wait, and before it changes anything. */
bool request_is_wanted(struct request *request);
/* Commits the library's changes if `good` is true and the request is still wanted. Otherwise it
 * takes them all back, and returns false. The caller holds the library's lock. */
bool request_commit(struct request *request, bool good);
/* Does what request_commit() does, and then unlocks the library. */
bool request_conclude(struct request *request, bool good);
/* Writes the value, and releases it. */
void answer_emit(FILE *out, json_t *value);

/* shelf.c */
bool shelf_enter(struct request *request, size_t first);
void shelf_leave(struct request *request);
bool shelf_sync(struct request *request);
bool aside_acquire(struct request *request);
void aside_release(struct request *request);

/* operator.c */
bool do_door(struct request *request);
bool do_mailslot(struct request *request);
bool do_magazine(struct request *request);
bool do_import(struct request *request);
bool do_export(struct request *request);
bool do_slot(struct request *request);
bool do_drive(struct request *request);
bool do_drive_load(struct request *request);
bool do_drive_dirty(struct request *request);
bool do_reset(struct request *request);
bool do_nexus_drop(struct request *request);

/* cartridges.c */
/* With the library locked. Makes a blank one if the barcode is new. */
struct cartridge *shelf_take(struct request *request, const char *barcode);
bool do_cartridge_list(struct request *request);
bool do_cartridge_create(struct request *request);
bool do_cartridge_protect(struct request *request);
/* `advice` ends the message. */
bool shelf_holds(struct request *request, const struct cartridge *cartridge, const char *advice);
/* Each takes NULL too. */
void write_cartridge(FILE *out, const struct library_settings *settings,
                     const struct cartridge *cartridge);
json_t *describe_cartridge(const struct library_settings *settings,
                           const struct cartridge *cartridge);
/* Copies of all cartridges in barcode order, with the library locked. The caller frees them. */
struct cartridge *copy_cartridges(const struct library *library, size_t *count);

/* discs.c */
bool discs_check(const struct config *config, struct error *error);
/* Copies the images of the discs among the initial cartridges. The copies stay set aside until
 * tapes_reconcile() finds their discs in the inventory. The copying is cancelled if the socket
 * `client` hangs up. */
bool discs_copy_initial(struct daemon *daemon, int client, struct error *error);
/* Copies the request's image for each of its barcodes, and then calls `create`. */
bool discs_create(struct request *request, struct cartridge_spec *spec,
                  bool (*create)(struct request *, const struct cartridge_spec *));

/* deletion.c */
bool do_cartridge_delete(struct request *request);

/* devices.c */
bool do_devices(struct request *request);
void devices_remove(const struct daemon *daemon);

/* lifecycle.c */
bool do_settle(struct request *request);
bool do_stop(struct request *request);
bool do_panel(struct request *request);

/* faults.c */
/* With the library locked, and for the caller to commit. */
bool daemon_add_fault(struct daemon *daemon, const struct fault_spec *spec, unsigned *id,
                      struct error *error);
bool do_fault_add(struct request *request);
bool do_fault_list(struct request *request);
bool do_fault_clear(struct request *request);
/* With the library locked. */
json_t *describe_faults(struct daemon *daemon);

/* status.c */
bool do_status(struct request *request);
bool do_nexus_list(struct request *request);

/* trace.c */
bool do_trace(struct request *request);

/* warnings.c */
/* A start that has lost its -c shows hosts another library, and lets any of them log in. */
void warn_of_forgotten_settings(const struct daemon *daemon);
void warn_of_cut_serials(const struct library_settings *settings);

#endif
