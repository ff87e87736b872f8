/* The program that `vsmc run` starts. */
#ifndef VSMC_CLI_PROGRAM_H
#define VSMC_CLI_PROGRAM_H

#include "cli.h"

/* From here on, a signal that would end this process waits to be passed to the program. */
void program_block_signals(void);
/* Whether one has come that was meant to end it. */
bool program_was_cancelled(void);
/* Completes PATH. If the program isn't there, it says so, and sets the status as a shell would. */
bool program_exists(struct invocation *call);
/* Runs it to its end with the devices of the library in `dir`, and sets the invocation's status. */
bool program_run(struct invocation *call, const char *dir, const char *host);

#endif
