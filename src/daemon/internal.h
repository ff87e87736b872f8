/* What the daemon's files share. */
#ifndef VSMC_DAEMON_INTERNAL_H
#define VSMC_DAEMON_INTERNAL_H

#include "vsmc/chassis.h"
#include "vsmc/daemon.h"
#include "vsmc/link_server.h"
#include "vsmc/net.h"
#include "vsmc/requests.h"

#include <jansson.h>

struct daemon {
    const struct config *config;
    enum daemon_use use;
    struct state_dir *dir;
    struct chassis chassis;
    struct lun *changer, *drives[DRIVES_MAX];
    struct link_services services;
    int socket; /* the bound local socket, until the listener takes it over */
    bool has_socket_file, started, stopped_answering;
    struct listener *listener;
    struct portal *portal;
    char *panel_url, *panel_token; /* NULL without a front panel */
    struct error stop_failure;     /* the first thing that went wrong in a stop */
    unsigned last_fault_id;        /* under the library's lock */
    /* Guards the LINK_DEVICES folder and `failed_discoveries`. No other lock is held with it. */
    pthread_mutex_t devices_lock;
    struct failed_discovery *failed_discoveries;
    /* Held while a cartridge is taken from the shelf, or a new one is put there. It is taken before
     * the library's lock, because a deletion keeps it while working on files with the library
     * unlocked. */
    pthread_mutex_t shelf_lock;
    /* The request that may set cartridges' folders aside, or NULL. It is the one deletion or copy
     * of a disc that is under way. `shelf_lock` guards it. */
    const struct request *aside_owner;
    pthread_cond_t aside_released;
};

struct request {
    struct daemon *daemon;
    struct chassis *chassis;
    json_t *words, *options;
    int socket, file;       /* as in struct request_arguments */
    unsigned next_mailslot; /* the mail slot at which an import goes on looking for room */
    FILE *out;
    struct error *error;
};

/* arguments.c */
const struct library_settings *request_settings(const struct request *request);
size_t request_word_count(const struct request *request);
/* Returns "" if `index` is past the last word. */
const char *request_word(const struct request *request, size_t index);
bool request_word_is(const struct request *request, size_t index, const char *text);
bool request_has_word(const struct request *request, const char *text);
/* An option's value, or NULL if it wasn't given. */
const char *request_option(const struct request *request, const char *name);
/* The host that the option "as" names, or else "local". Returns NULL, with the error set, if the
 * name is not a legal one for a host. */
const char *request_host(struct request *request);
/* Parses the number of one of `count` things that are numbered from `first`, and gives its index
 * from 0. `what` names the thing in the error message, such as "drive". */
bool request_number(struct request *request, const char *text, const char *what, unsigned first,
                    unsigned count, unsigned *index);
/* Finds a cartridge, or returns NULL with the error set. The caller holds the library's lock. */
struct cartridge *request_cartridge(struct request *request, const char *barcode);
/* Whether the library has that cartridge, inside it or on the shelf. It takes the library's lock.
 */
bool request_knows_cartridge(struct request *request, const char *barcode);
/* Parses a slot's number. Slots count from 1 as in mtx, with the mail slots last. It reads only the
 * settings, so it needs no lock. */
bool request_slot(struct request *request, const char *text, struct place *place);
/* Returns whether the verdict accepts. If not, the error says "can't", `doing` and the reason. */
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

/* shelf.c. shelf_enter() and aside_acquire() may wait, and fail if the client gives up. */
/* Takes the shelf's lock, and makes it safe to create the cartridges that the request's words name,
 * from word `first` on. The lock is not held after a failure. */
bool shelf_enter(struct request *request, size_t first);
void shelf_leave(struct request *request);
/* Flushes the entries of the cartridges folder to disk, unless store.sync is "never". */
bool shelf_sync(struct request *request);
/* From aside_acquire() until aside_release(), no other request sets a cartridge's folder aside, or
 * creates a cartridge with a barcode that this request names. */
bool aside_acquire(struct request *request);
void aside_release(struct request *request);

/* cartridges.c */
/* Finds a cartridge on the shelf, or creates a blank one if the barcode is new. Returns NULL on
 * failure. The caller has called shelf_enter(), and holds the library's lock. */
struct cartridge *shelf_take(struct request *request, const char *barcode);
/* Fails unless the cartridge is on the shelf. The message says where it is, and ends with
 * `advice`. */
bool shelf_holds(struct request *request, const struct cartridge *cartridge, const char *advice);
/* write_cartridge() writes a cartridge as JSON, and describe_cartridge() returns that JSON as a
 * value. For a NULL cartridge it is null. */
void write_cartridge(FILE *out, const struct library_settings *settings,
                     const struct cartridge *cartridge);
json_t *describe_cartridge(const struct library_settings *settings,
                           const struct cartridge *cartridge);
/* Returns copies of all cartridges, in barcode order. The caller holds the library's lock, and
 * frees the array. */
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

/* devices.c */
/* Fails if a program of the run that the option "run" names has looked for devices, and their
 * folders could not be made. Each such failure is reported only once. */
bool devices_were_found(struct request *request);
void devices_remove(struct daemon *daemon);

/* faults.c */
/* Adds a rule or a physical fault, and gives its number. The caller holds the library's lock, and
 * commits. */
bool daemon_add_fault(struct daemon *daemon, const struct fault_spec *spec, unsigned *id,
                      struct error *error);
/* Lists the rules and physical faults by number. The caller holds the library's lock. */
json_t *describe_faults(struct daemon *daemon);

/* warnings.c */
/* Warns if the last start had a profile or iSCSI access rules, and this one was given no settings.
 * A forgotten -c shows hosts a different library, and lets any of them log in. */
void warn_of_forgotten_settings(const struct daemon *daemon);
void warn_of_cut_serials(const struct library_settings *settings);

#endif
