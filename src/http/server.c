/* Takes requests in, checks who sent them, and routes them. */
#include "internal.h"

#include <malloc.h>
#include <nettle/memops.h>
#include <unistd.h>

#define API "/api/"
enum {
    CONNECTIONS_MAX = 64,
    CONNECTIONS_OF_ONE_ADDRESS = 48,
    HEADERS_MAX = 32 * KIB,
    BODY_MAX = MIB
};

struct upload {
    char *body;
    size_t size;
};

static const char *header(struct MHD_Connection *connection, const char *name)
{
    const char *value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
    return value ? value : "";
}

static bool has_token(const struct http *http, struct MHD_Connection *connection)
{
    static const char scheme[] = "Bearer ";
    const char *value = header(connection, "Authorization");
    return strncasecmp(value, scheme, strlen(scheme)) == 0 &&
           strlen(value) == strlen(scheme) + strlen(http->token) &&
           memeql_sec(value + strlen(scheme), http->token, strlen(http->token));
}

/* A browser's Origin header names the site whose page sent the request. It must match Host. */
static bool is_from_another_site(struct MHD_Connection *connection)
{
    const char *origin = header(connection, "Origin");
    const char *host = strstr(origin, "://");
    return origin[0] &&
           (!host || strcasecmp(host + strlen("://"), header(connection, "Host")) != 0);
}

static bool method_fits(const char *method, const char *words)
{
    return strcmp(method, "POST") == 0 || (strcmp(method, "GET") == 0 && http_takes_get(words));
}

/* Makes the checks that need only the headers, so that a bad request is refused before its body. */
static enum MHD_Result admit(const struct http *http, struct MHD_Connection *connection,
                             const char *path, const char *method, void **state)
{
    if (text_starts(path, API) && !has_token(http, connection))
        return http_refuse(
            connection, MHD_HTTP_UNAUTHORIZED,
            "send the header \"Authorization: Bearer TOKEN\"; `vsmc panel` prints the token");
    if (is_from_another_site(connection))
        return http_refuse(connection, MHD_HTTP_FORBIDDEN,
                           "another site's page may not use the library");
    if (text_starts(path, API) ? !method_fits(method, path + strlen(API))
                               : strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return http_refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "use %s for this",
                           text_starts(path, API) ? "POST" : "GET");
    if (strtoull(header(connection, "Content-Length"), NULL, 10) >
        (text_starts(path, API) ? BODY_MAX : 0))
        return http_refuse(connection, 413, "a command's body may have up to 1 MiB");
    *state = xcalloc(1, sizeof(struct upload));
    return MHD_YES;
}

static enum MHD_Result answer(const struct http *http, struct MHD_Connection *connection,
                              struct http_command *command)
{
    char *text = NULL;
    size_t size = 0;
    struct error error;
    command->socket = http_socket(connection);
    command->out = xmemstream(&text, &size);
    bool done = http_perform(http, command, &error);
    fflush(command->out);
    fputs(size == 0 ? "{}\n" : "", command->out);
    fclose(command->out);
    if (!done) {
        json_auto_t *answer = json_loadb(text, size, 0, NULL);
        free(text);
        return http_fail(connection, &error, json_object_get(answer, "output"));
    }
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_FREE);
    if (!response)
        free(text);
    return http_reply(connection, MHD_HTTP_OK, "application/json", response);
}

static enum MHD_Result run(const struct http *http, struct MHD_Connection *connection,
                           const char *words, const struct upload *upload)
{
    struct http_command command;
    struct error error;
    enum MHD_Result result;
    if (!http_parse(words, upload->body, upload->size, &command, &error))
        result = http_fail(connection, &error, NULL);
    else if (http_command_streams(http, &command))
        result = http_stream(http, connection, &command);
    else
        result = answer(http, connection, &command);
    json_decref(command.words);
    json_decref(command.options);
    return result;
}

/* libmicrohttpd calls this with the headers, then with each piece of the body, and once at the
 * end. */
static enum MHD_Result handle(void *http, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *piece,
                              size_t *size, void **state)
{
    (void)version;
    struct upload *upload = *state;
    if (!upload)
        return admit(http, connection, path, method, state);
    if (*size == 0)
        return text_starts(path, API) ? run(http, connection, path + strlen(API), upload)
                                      : http_serve_page(connection, path);
    if (*size > BODY_MAX - upload->size || !text_starts(path, API))
        return MHD_NO; /* a chunked body; no answer can be sent in the middle of it */
    upload->body = xrealloc(upload->body, upload->size + *size, 1);
    memcpy(upload->body + upload->size, piece, *size);
    upload->size += *size;
    *size = 0;
    return MHD_YES;
}

static void forget(void *unused, struct MHD_Connection *connection, void **state,
                   enum MHD_RequestTerminationCode why)
{
    (void)unused;
    (void)connection;
    (void)why;
    struct upload *upload = *state;
    if (upload)
        free(upload->body);
    free(upload);
}

/* Keeps libmicrohttpd from decoding the path. http_parse() decodes each word after splitting the
 * path, so that an escaped slash or NUL can't change the route. */
static size_t leave_escaped(void *unused, struct MHD_Connection *connection, char *text)
{
    (void)unused;
    (void)connection;
    return strlen(text);
}

struct http *http_open(const char *listen, struct error *error)
{
    char address[ADDRESS_TEXT_SIZE];
    int fd = address_listen(listen, "HTTP", address, error);
    if (fd < 0)
        return NULL;
    struct http *http = xcalloc(1, sizeof *http);
    http->fd = fd;
    TEXT_APPEND(http->url, "http://%s/", address);
    return http;
}

bool http_start(struct http *http, struct daemon *daemon, command_tables tables,
                struct error *error)
{
    /* An answer can take tens of megabytes. Without fixed thresholds, glibc would keep freed blocks
     * of that size instead of returning them to the system. */
    mallopt(M_MMAP_THRESHOLD, 4 * MIB);
    mallopt(M_TRIM_THRESHOLD, 8 * MIB);
    if (!http_token_load(daemon_state_dir(daemon), http->token, error))
        return false;
    http->daemon = daemon;
    http->tables = tables;
    daemon_set_panel(daemon, http->url, http->token);
    // clang-format off
    http->server = MHD_start_daemon(
        MHD_USE_INTERNAL_POLLING_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL | MHD_USE_ITC,
        0, NULL, NULL, handle, http,
        MHD_OPTION_LISTEN_SOCKET, http->fd,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)CONNECTIONS_OF_ONE_ADDRESS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)HEADERS_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)HTTP_IDLE_SECONDS,
        MHD_OPTION_NOTIFY_COMPLETED, forget, NULL,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_escaped, NULL,
        MHD_OPTION_END);
    // clang-format on
    http->fd = -1;
    return http->server || FAIL(error, "can't start serving %s", http->url);
}

void http_stop(struct http *http)
{
    if (!http)
        return;
    if (http->server)
        MHD_stop_daemon(http->server);
    close_fd(&http->fd);
    free(http);
}
