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
/* Runs it to its end with the devices of the library in `dir`, and sets the invocation's status. */
bool program_run(struct invocation *call, const char *dir, const char *host);

#endif
