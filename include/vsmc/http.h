/* The front panel's page, and the operator's commands over HTTP. docs/panel.md has the routes. */
#ifndef VSMC_HTTP_H
#define VSMC_HTTP_H

#include "vsmc/commands.h"

#include <jansson.h>
#include <stdio.h>

#define HTTP_TOKEN_SIZE 65

/* A command as the command line would have it. Each option is a string, and a flag's is "true". */
struct http_command {
    json_t *words, *options;
    int socket; /* hangs up when the client has gone */
    FILE *out;
};

struct http;

/* Takes the address. Nothing is answered until http_start(). */
struct http *http_open(const char *listen, struct error *error);
/* Starts to answer for a library that is already running. Of the commands in `tables`, it runs
 * those that are OVER_HTTP. It reads the token from the state directory, or creates one there. */
bool http_start(struct http *http, struct daemon *daemon, command_tables tables,
                struct error *error);
/* Stops the server, if it was started, and frees `http`, which may be NULL. */
void http_stop(struct http *http);

/* Reads the part of a path after /api/, and a body. The caller releases the words and options. */
bool http_parse(const char *path, const char *body, size_t size, struct http_command *command,
                struct error *error);

#endif
