/*
 * The operator's commands, as both front ends run them: the command line and the HTTP API. A front
 * end fills in a struct invocation, has call_find_row() find its row, and calls the row's `run`.
 */
#ifndef VSMC_COMMANDS_H
#define VSMC_COMMANDS_H

#include "vsmc/daemon.h"
#include "vsmc/requests.h"

#include <jansson.h>

struct invocation;

enum operator_flag {
    OVER_HTTP = 1 << 0,       /* the HTTP API offers it */
    OFFLINE = 1 << 1,         /* it also works on a state directory that no library serves */
    MAKES_DIRECTORY = 1 << 2, /* with OFFLINE: the state directory need not exist yet */
    /* It changes nothing. If it also has no arguments, the HTTP API accepts GET for it. */
    READ_ONLY = 1 << 3,
    STREAMS = 1 << 4, /* its output goes on until the client hangs up */
};

struct command_row {
    /* The command's syntax. A lower-case word is typed as it is. The others are arguments, which
     * become the request's words: a|b is a choice, NAME is any word, NAME... is one or more words,
     * and [ ] marks what is optional. */
    const char *usage;
    const char *options; /* the names of its options, separated by spaces */
    const char *summary, *example;
    /* The client's side. Returns whether it succeeded. If not, it has set the call's error. */
    bool (*run)(struct invocation *call);
    unsigned flags; /* enum operator_flag */
    /* The library's side: the request's name on the local socket, and its handler. */
    const char *request;
    request_handler *handle;
    /* Prints the library's answer for a person. --json bypasses it. */
    void (*show)(json_t *answer);
};

struct option_row {
    const char *name;
    char letter;
    const char *value; /* the name of its value in --help, or NULL if it takes none */
    const char *help;
    bool repeats;
};

/* A list of tables that ends with NULL. Each table ends with an empty row. */
typedef const struct command_row *const *command_tables;

#define FOR_EACH_COMMAND(row, tables)                                                              \
    for (command_tables table = (tables); *table; table++)                                         \
        for (const struct command_row *(row) = *table; (row)->usage; (row)++)

struct invocation {
    command_tables tables; /* every command that the program has */
    const struct command_row *row;
    json_t *words;
    json_t *options; /* each value is a string, or an array of strings if the option repeats */
    char **program;  /* the program and arguments that follow `vsmc run` */
    FILE *out;
    /* A command from the HTTP API runs in the library's own process. `daemon` is then that library,
     * and `socket` hangs up when the caller has gone. Otherwise they are NULL and -1. */
    struct daemon *daemon;
    int socket;
    int status; /* the exit status, if `run` returns true */
    struct error error;
};

/* table.c and options.c. Each table ends with an empty row. */
extern const struct command_row operator_commands[];
extern const struct option_row option_rows[];

/* match.c */
/* The row that the words match, or NULL. The array `passed` gets the words that are arguments. */
const struct command_row *command_find(command_tables tables, json_t *words, json_t *passed);
/* Sets the call's row to the one that its words match, and reduces its words to that row's
 * arguments. Fails with a usage message if no row matches, or the row lacks a given option. */
bool call_find_row(struct invocation *call);
bool row_takes(const struct command_row *row, const char *option);
/* Whether a row's usage begins with these words. */
bool row_begins(const struct command_row *row, json_t *words, size_t count);

/* invocation.c */
/* An option's value, or NULL if it wasn't given or is one that repeats. */
const char *call_option(const struct invocation *call, const char *option);
/* Returns NULL if `index` is past the last word. */
const char *call_word(const struct invocation *call, size_t index);
/* The state directory that -d names, or else $VSMC_DIR, or else NULL. In a library's own process it
 * is always that library's directory. */
const char *call_named_dir(const struct invocation *call);
/* A copy of call_named_dir(), or else the default state directory. The caller frees it. */
char *call_state_dir(const struct invocation *call);
/* The host that --as names, or else the host of the enclosing `vsmc run`, or else "local". */
const char *call_host(const struct invocation *call);

/* client.c */
bool dir_is_served(const char *dir);
/* Connects to the library in `dir`, and sends a request. `file` is a descriptor to pass along, or
 * -1. Returns the connection, for request_next() and for the caller to close, or -1. */
int request_begin(const char *dir, const char *name, json_t *words, json_t *options, int file,
                  struct error *error);
/* Sends a request on a connection that is open already. Returns whether it could. */
bool request_send(int fd, const char *name, json_t *options);
/* Copies the next piece of the answer to `out`, unless that is NULL. Returns false at the end of
 * the answer, or on failure. The error's outcome is then DONE if all went well, and errno is ESRCH
 * if the library has gone. */
bool request_next(int fd, FILE *out, struct error *error);

/* join.c */
/* Connects to the library in `dir`. Returns -1 on failure, with errno ESRCH if none serves it. */
int request_connect(const char *dir, struct error *error);
/* Joins the clients of the library in `dir`, which keeps it running. Returns a descriptor for
 * client_leave(), or fails as request_connect() does. errno is EAGAIN if the library refuses the
 * client, or doesn't answer in time. */
int client_join(const char *dir, struct error *error);
/* What has become of the library. With LIBRARY_STOPPED and LIBRARY_STOPPED_BADLY its process has
 * ended. The functions below set the error only for LIBRARY_STOPPED_BADLY. */
enum after_leaving { LIBRARY_GOES_ON, LIBRARY_STOPPED, LIBRARY_STOPPED_BADLY };
/* Waits until the library has stopped, or has answered a client that left. `client_fd` stays
 * open. */
enum after_leaving client_await_stop(int client_fd, struct error *error);
/* Leaves the library, and closes `client_fd`. If the library was running for this client alone, it
 * stops, and this waits for that. */
enum after_leaving client_leave(int client_fd, struct error *error);
/* Pauses before the next try at a state directory that another process has locked but doesn't
 * serve, because it is starting, stopping or running an OFFLINE command. `*tries` starts at 0.
 * Returns false once the pauses add up to a minute. */
bool wait_for_directory(unsigned *tries);

/* status_summary.c: the library's status, with its slots in a compact form. */
struct slot_summary {
    char barcode[BARCODE_MAX + 1]; /* empty for an empty slot */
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
/* Asks the library for its status. The caller frees the summary even after a failure. */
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

/* answer.c: the library's side of a request, with a struct daemon as the context. The request is
 * JSON whose values are all strings: {"do": "import", "words": ["NEW001L8"], "options": {}}. */
link_control command_answer;

/* terminal.c */
enum colour { PLAIN, BOLD, FAINT, RED, GREEN, YELLOW, CYAN };
/* fprintf(), in colour if that is standard output and a terminal. */
void terminal_paint(FILE *out, enum colour colour, const char *format, ...) PRINTF(3, 4);
#define paint(...) terminal_paint(stdout, __VA_ARGS__)
/* Draws a progress bar on standard error, if that is a terminal and `out` is standard output. A
 * NULL label erases the bar. */
void terminal_progress(const FILE *out, const char *label, uint64_t done, uint64_t total);

#endif
