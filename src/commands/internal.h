/* What the files of the operator's commands share. */
#ifndef VSMC_COMMANDS_INTERNAL_H
#define VSMC_COMMANDS_INTERNAL_H

#include "vsmc/commands.h"
#include "vsmc/cursor.h"

/* table.c: the row whose request has this name, or NULL. */
const struct command_row *command_of_request(const char *name);

/* client.c */
/* Makes a request, and returns its whole answer, which may be empty, or NULL on failure. The caller
 * frees it. An OFFLINE command needs no running library. */
char *request_text(struct invocation *call, const char *name, json_t *words, json_t *options);

/* The `run` functions of the command rows. run_request() is the general one: it sends the row's
 * request, and shows the answer. */
bool run_request(struct invocation *call);
bool run_fault_add(struct invocation *call);
bool run_trace(struct invocation *call);
bool run_settle(struct invocation *call);
bool run_stop(struct invocation *call);
bool run_send(struct invocation *call);
bool run_status(struct invocation *call);
bool run_cartridge_list(struct invocation *call);
bool run_cartridge_dump(struct invocation *call);
bool run_cartridge_verify(struct invocation *call);

/* lists.c */
void show_panel(json_t *answer);
void show_nexuses(json_t *list);
void show_faults(json_t *list);
void show_fault_added(json_t *answer);

#endif
