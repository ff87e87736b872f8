/* Prints --help, for the whole program or for the commands that begin with the typed words. */
#include "cli.h"

static void print_overview(FILE *out)
{
    fputs("vsmc emulates a SCSI tape library: a medium changer and its LTO drives.\n\n"
          "Usage: vsmc COMMAND [OPTION...]\n\n",
          out);
    FOR_EACH_COMMAND (row, command_line_tables) {
        if (strlen(row->usage) < 24)
            fprintf(out, "  %-24s %s\n", row->usage, row->summary);
        else
            fprintf(out, "  %s\n  %24s %s\n", row->usage, "", row->summary);
    }
    fputs("\n`vsmc COMMAND --help` shows a command's options, and `vsmc --version` the version.\n"
          "The default state directory is /var/lib/vsmc for root, else ~/.local/state/vsmc.\n"
          "Exit status: 0 done, 1 failed, 2 bad usage or settings, 3 refused by a lock.\n\n"
          "Example:\n  vsmc run -- mtx status\n",
          out);
}

static void print_row(const struct command_row *row)
{
    printf("Usage: vsmc %s%s\n%s.\n\n",
           text_starts(row->usage, "run ") ? "run [OPTION...] -- COMMAND..." : row->usage,
           row->options[0] && !text_starts(row->usage, "run ") ? " [OPTION...]" : "", row->summary);
    for (const struct option_row *option = option_rows; option->name; option++) {
        char form[48] = "    ";
        if (!row_takes(row, option->name))
            continue;
        if (option->letter)
            text_format(form, sizeof form, "-%c, ", option->letter);
        TEXT_APPEND(form, "--%s %s", option->name, option->value ? option->value : "");
        printf("  %-30s %s\n", form, option->help);
    }
    printf("%sExample:\n  vsmc %s\n", row->options[0] ? "\n" : "", row->example);
}

bool print_help(struct invocation *call)
{
    unsigned printed = 0;
    for (size_t count = json_array_size(call->words); count > 0 && printed == 0; count--) {
        FOR_EACH_COMMAND (row, call->tables) {
            if (row_begins(row, call->words, count)) {
                fputs(printed++ ? "\n" : "", stdout);
                print_row(row);
            }
        }
    }
    if (printed == 0)
        print_overview(call->status ? stderr : stdout);
    return true;
}
