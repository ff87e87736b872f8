/* What the files of the `vsmc` program share. */
#ifndef VSMC_CLI_H
#define VSMC_CLI_H

#include "vsmc/commands.h"

/* commands.c: every command, in the order of --help. */
extern const struct command_row *const command_line_tables[];

/* arguments.c */
enum parsed { PARSED, PARSE_FAILED, WANTS_HELP, WANTS_VERSION };
/* Fills in the call from the command line. With PARSED, the call has its row, and `words` has only
 * that row's arguments. Otherwise `words` still has the command's own words too. */
enum parsed parse_arguments(int count, char **arguments, struct invocation *call);

/* help.c */
bool print_help(struct invocation *call);

/* setup.c */
/* The settings that -c and --set give. */
struct config *call_settings(struct invocation *call);
/* A new folder under $TMPDIR. The caller removes it, and frees the name. */
char *temporary_dir(struct error *error);

bool run_serve(struct invocation *call);
bool run_program(struct invocation *call);
bool run_config_check(struct invocation *call);
bool run_config_from_mtx(struct invocation *call);
bool run_config_from_mhvtl(struct invocation *call);
bool run_profile_list(struct invocation *call);
bool run_profile_show(struct invocation *call);
bool run_profile_capture(struct invocation *call);
bool run_profile_compare(struct invocation *call);
bool run_lio_export(struct invocation *call);
bool run_lio_unexport(struct invocation *call);
bool run_doctor(struct invocation *call);

#endif
