/* The program that `vsmc run` starts. */
#ifndef VSMC_CLI_PROGRAM_H
#define VSMC_CLI_PROGRAM_H

#include "cli.h"

enum { NOT_RUNNABLE = 126, NOT_FOUND = 127, BY_SIGNAL = 128 }; /* as in the shell */

/* Blocks the signals that would end this process, so that program_run() can pass them on to the
 * program. */
void program_block_signals(void);
/* Adds vsmc's own folder and the sbin folders to PATH, and looks for the program. If the program
 * can't be run, this prints why, and sets the call's status as a shell would. */
bool program_exists(struct invocation *call);
/* Runs the program with the devices of the library in `dir`, waits for it, and sets the call's
 * status. It fails only if it can't find the preload library. */
bool program_run(struct invocation *call, const char *dir, const char *host, const char *run_id);

#endif
