/* Serves the front panel, and the operator's commands, over HTTP. docs/panel.md has the routes. */
#ifndef VSMC_HTTP_H
#define VSMC_HTTP_H

#include "vsmc/commands.h"

#include <jansson.h>
#include <stdio.h>

#define HTTP_TOKEN_SIZE 65

/* A request, as the words and options of a command line. http_parse() gives each option as a string
 * or a boolean. Before the command runs, a flag becomes the string "true" or is removed. */
struct http_command {
    json_t *words, *options;
    int socket; /* polled for a hang-up, which means that the client has gone */
    FILE *out;
};

struct http;

/* Binds the listening address, but answers nothing until http_start(). Returns NULL on failure. */
struct http *http_open(const char *listen, struct error *error);
/* Starts to answer for a library that is already running. Of the commands in `tables`, it runs
 * those that are OVER_HTTP. It reads the token from the state directory, or creates one there. */
bool http_start(struct http *http, struct daemon *daemon, command_tables tables,
                struct error *error);
/* Stops the server, if it was started, and frees `http`, which may be NULL. */
void http_stop(struct http *http);

/* Makes a command's words from `path`, which is the part after /api/, and its options from the JSON
 * body. The caller releases the words and options, even on failure. */
bool http_parse(const char *path, const char *body, size_t size, struct http_command *command,
                struct error *error);

#endif
