/* The front panel's page, and the operator's commands over HTTP. docs/panel.md has the routes. */
#ifndef VSMC_HTTP_H
#define VSMC_HTTP_H

#include "vsmc/inventory.h"

#include <jansson.h>
#include <stdio.h>

#define HTTP_TOKEN_SIZE 65

/* A command as the command line would have it. Each option is a string, and a flag's is "true". */
struct http_command {
    json_t *words, *options;
    int socket; /* hangs up when the client has gone */
    FILE *out;
};

/* Writes JSON, or for the trace an empty line and then a line of JSON for each record. */
typedef bool http_performer(void *context, const struct http_command *command, struct error *error);

struct http;

/* Takes the address. Nothing is answered until http_start(). */
struct http *http_open(const char *listen, struct error *error);
/* The token is the state directory's. It is drawn if there is none yet. */
bool http_start(struct http *http, const struct state_dir *dir, http_performer *perform,
                void *context, struct error *error);
/* "http://ADDR:PORT/" */
const char *http_url(const struct http *http);
const char *http_token(const struct http *http);
/* It takes NULL too. */
void http_stop(struct http *http);

/* Reads the part of a path after /api/, and a body. The caller releases the words and options. */
bool http_parse(const char *path, const char *body, size_t size, struct http_command *command,
                struct error *error);

#endif
