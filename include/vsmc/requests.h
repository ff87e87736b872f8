/* The library's handlers for the operator's commands. src/commands/table.c says which command has
 * which handler. */
#ifndef VSMC_REQUESTS_H
#define VSMC_REQUESTS_H

#include "vsmc/daemon.h"

#include <jansson.h>

struct request;
typedef bool request_handler(struct request *request);

struct request_arguments {
    json_t *words, *options; /* strings only; either may be NULL */
    /* The client's connection, which hangs up when the client has gone. It may be -1, except for a
     * trace, which runs until that hang-up. */
    int socket;
    /* The open image for a new disc, or -1. The library never opens a file that a request names. */
    int file;
    FILE *out; /* gets the answer, which is JSON */
};

/* Runs the handler, unless the client has gone already. */
bool daemon_handle(struct daemon *daemon, request_handler *handle,
                   const struct request_arguments *arguments, struct error *error);

request_handler do_cartridge_create;
request_handler do_cartridge_delete;
request_handler do_cartridge_list;
request_handler do_cartridge_protect;
request_handler do_devices;
request_handler do_door;
request_handler do_drive;
request_handler do_drive_dirty;
request_handler do_drive_load;
request_handler do_end_run;
request_handler do_export;
request_handler do_fault_add;
request_handler do_fault_clear;
request_handler do_fault_list;
request_handler do_import;
request_handler do_magazine;
request_handler do_mailslot;
request_handler do_nexus_drop;
request_handler do_nexus_list;
request_handler do_panel;
request_handler do_reset;
request_handler do_settle;
request_handler do_slot;
request_handler do_status;
request_handler do_stop;
request_handler do_trace;

#endif
