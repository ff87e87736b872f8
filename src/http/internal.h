/* What the HTTP transport's files share. Each connection has a thread of its own. */
#ifndef VSMC_HTTP_INTERNAL_H
#define VSMC_HTTP_INTERNAL_H

#include "vsmc/http.h"
#include "vsmc/net.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

enum { HTTP_IDLE_SECONDS = 10 };

struct http {
    int fd; /* until the server has it */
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
enum MHD_Result http_refuse(struct MHD_Connection *connection, unsigned status, const char *format,
                            ...) PRINTF(3, 4);
/* With the status that stands for the error's exit status. */
/* `output` is what the command printed before it failed, or NULL. */
enum MHD_Result http_fail(struct MHD_Connection *connection, const struct error *error,
                          json_t *output);
int http_socket(struct MHD_Connection *connection);

/* page.c */
enum MHD_Result http_serve_page(struct MHD_Connection *connection, const char *path);

/* events.c */
enum MHD_Result http_stream(const struct http *http, struct MHD_Connection *connection,
                            const struct http_command *command);

/* token.c */
bool http_token_load(const struct state_dir *dir, char token[HTTP_TOKEN_SIZE], struct error *error);

#endif
