/* What the files of the `vsmc` program share. */
#ifndef VSMC_CLI_H
#define VSMC_CLI_H

#include "vsmc/cursor.h"
#include "vsmc/daemon.h"

#include <jansson.h>

struct invocation;

/* In `usage`, a lower-case word is typed as it is. The others are passed on as the request's
 * words: a|b is a choice, NAME anything, NAME... one or more, and [ ] optional. */
struct command_row {
    const char *usage;
    const char *options; /* their names, between spaces */
    /* Returns whether it succeeded. If not, it has set the error. */
    bool (*run)(struct invocation *call);
    const char *request;
    void (*show)(json_t *answer); /* for a person; --json bypasses it */
    const char *summary, *example;
};

struct option_row {
    const char *name;
    char letter;
    const char *value; /* what it takes, or NULL */
    const char *help;
    bool repeats;
};

struct invocation {
    const struct command_row *row;
    json_t *words;
    json_t *options; /* each a string, or if it repeats an array of them */
    char **program;  /* what follows `run` */
    FILE *out;
    /* Within a library's own process, that library, and what hangs up when the caller has gone. */
    struct daemon *daemon;
    int socket;
    int status; /* to exit with on success */
    struct error error;
};

/* commands.c. Each ends with an empty row. */
extern const struct command_row command_rows[];
extern const struct option_row option_rows[];

/* arguments.c */
enum parsed { PARSED, PARSE_FAILED, WANTS_HELP, WANTS_VERSION };
/* Unless it returns PARSED, `words` holds every word typed. */
enum parsed parse_arguments(int count, char **arguments, struct invocation *call);
/* Sets the row that the words match, and leaves only the words that its request needs. */
bool call_find_row(struct invocation *call);
bool row_takes(const struct command_row *row, const char *option);
/* Whether a row's usage begins with these words. */
bool row_begins(const struct command_row *row, json_t *words, size_t count);
/* invocation.c */
const char *call_option(const struct invocation *call, const char *option);
const char *call_word(const struct invocation *call, size_t index);

/* help.c */
bool print_help(struct invocation *call);

/* client.c */
/* -d, else $VSMC_DIR, else NULL. */
const char *call_named_dir(const struct invocation *call);
/* The same, else the default. The caller frees it. */
char *call_state_dir(const struct invocation *call);
/* --as, else the enclosing run's host, else "local". */
const char *call_host(const struct invocation *call);
struct config *call_settings(struct invocation *call);
bool dir_is_served(const char *dir);
/* A new folder under $TMPDIR. The caller removes it, and frees the name. */
char *temporary_dir(struct error *error);
/* Sends a request, with an open file or -1. Returns the connection, or -1. */
int request_begin(const char *dir, const char *name, json_t *words, json_t *options, int file,
                  struct error *error);
/* Copies the next piece of the answer to `out`, if that isn't NULL. Returns false at the end, with
 * the error's outcome DONE if all went well. */
bool request_next(int fd, FILE *out, struct error *error);
/* The whole answer, which may be empty. Requests about cartridges work with no library running. */
char *request_text(struct invocation *call, const char *name, json_t *words, json_t *options);
bool run_request(struct invocation *call);
bool run_fault_add(struct invocation *call);
bool run_trace(struct invocation *call);
bool run_settle(struct invocation *call);
bool run_stop(struct invocation *call);

/* api.c */
http_performer api_perform;

/* hold.c */
/* Each returns -1 on failure, with errno ESRCH if no library serves `dir`. */
int request_connect(const char *dir, struct error *error);
/* Keeps that library running. */
int client_join(const char *dir, struct error *error);
/* Returns false if the library has stopped, and then it has gone. */
bool hold_release(int client_fd);
/* For when another process has the directory but doesn't answer, as it is starting, stopping or
 * working in place. Waits a little, or returns false if that has gone on too long. */
bool wait_for_directory(unsigned *tries);

/* survey.c: the library's status, with its slots in a compact form. */
struct slot_summary {
    char barcode[BARCODE_MAX + 1]; /* or empty */
    bool cleaner, out;
};
struct slot_list {
    struct slot_summary *slots;
    size_t count;
};
struct status_summary {
    json_t *rest;
    struct slot_list storage, mail;
    size_t shelved;
};
bool summary_fetch(struct invocation *call, struct status_summary *summary);
void summary_free(struct status_summary *summary);
#define AUTO_STATUS_SUMMARY __attribute__((cleanup(summary_free))) struct status_summary

static inline const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static inline long long number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static inline bool flag_of(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

bool run_send(struct invocation *call);
bool run_serve(struct invocation *call);
bool run_program(struct invocation *call);
bool run_config_check(struct invocation *call);
bool run_config_from_mtx(struct invocation *call);
bool run_config_from_mhvtl(struct invocation *call);
bool run_profile_list(struct invocation *call);
bool run_profile_show(struct invocation *call);
bool run_profile_capture(struct invocation *call);
bool run_profile_compare(struct invocation *call);
bool run_cartridge_list(struct invocation *call);
bool run_cartridge_dump(struct invocation *call);
bool run_cartridge_verify(struct invocation *call);
bool run_lio_export(struct invocation *call);
bool run_lio_unexport(struct invocation *call);
bool run_doctor(struct invocation *call);

bool run_status(struct invocation *call);
void show_panel(json_t *answer);
void show_nexuses(json_t *list);
void show_faults(json_t *list);
void show_fault_added(json_t *answer);

/* terminal.c */
enum colour { PLAIN, BOLD, FAINT, RED, GREEN, YELLOW, CYAN };
/* fprintf(), in colour if that is standard output and a terminal. */
void terminal_paint(FILE *out, enum colour colour, const char *format, ...) PRINTF(3, 4);
#define paint(...) terminal_paint(stdout, __VA_ARGS__)
/* A bar on standard error, if that is a terminal and `out` is standard output. A NULL label takes
 * it away. */
void terminal_progress(const FILE *out, const char *label, uint64_t done, uint64_t total);

#endif
