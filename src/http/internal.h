/* What the HTTP server's files share. Each connection has a thread of its own. */
#ifndef VSMC_HTTP_INTERNAL_H
#define VSMC_HTTP_INTERNAL_H

#include "vsmc/http.h"
#include "vsmc/net.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

enum { HTTP_IDLE_SECONDS = 10 };

struct http {
    int fd; /* the listening socket, until libmicrohttpd takes it over */
    struct MHD_Daemon *server;
    char url[ADDRESS_TEXT_SIZE + 16], token[HTTP_TOKEN_SIZE];
    struct daemon *daemon;
    command_tables tables;
};

/* api.c */
/* Whether GET may run the command at this path, which is what follows /api/. */
bool http_takes_get(const char *words);
bool http_command_streams(const struct http *http, const struct http_command *command);
/* Runs a command, which writes JSON to command->out. A streaming command writes an empty line, and
 * then a line of JSON for each record. */
bool http_perform(const struct http *http, const struct http_command *command, struct error *error);

/* reply.c */
/* Adds the headers that every answer has, and queues `response`. It takes ownership of `response`,
 * and returns MHD_NO if that is NULL. */
enum MHD_Result http_reply(struct MHD_Connection *connection, unsigned status, const char *type,
                           struct MHD_Response *response);
/* Answers with this status, and the message as a JSON error. */
enum MHD_Result http_refuse(struct MHD_Connection *connection, unsigned status, const char *format,
                            ...) PRINTF(3, 4);
/* Answers with a command's error, under the HTTP status that corresponds to its exit status.
 * `output` is what the command printed before it failed, or NULL. */
enum MHD_Result http_fail(struct MHD_Connection *connection, const struct error *error,
                          json_t *output);
int http_socket(struct MHD_Connection *connection);

/* page.c */
enum MHD_Result http_serve_page(struct MHD_Connection *connection, const char *path);

/* events.c */
/* Answers with a streaming command's output, as server-sent events. It copies the command. */
enum MHD_Result http_stream(const struct http *http, struct MHD_Connection *connection,
                            const struct http_command *command);

/* token.c */
/* Reads the token from the state directory, or creates a random one there if there is none. */
bool http_token_load(const struct state_dir *dir, char token[HTTP_TOKEN_SIZE], struct error *error);

#endif
