/* Sends the operator's requests to a library, or runs them in this process if none is running. */
#include "internal.h"

#include "vsmc/disc.h"
#include "vsmc/link.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

bool dir_is_served(const char *dir)
{
    AUTO_CLOSE int fd = link_connect(dir);
    return fd >= 0;
}

static bool has_flag(const char *request, enum operator_flag flag)
{
    const struct command_row *row = command_of_request(request);
    return row && row->flags & flag;
}

/* Encodes a request as JSON. --dir and --json are for the client, so they are left out. A stream
 * keeps --json: the library formats it, and the client only copies it. */
static char *encode(const char *name, json_t *words, json_t *options, struct error *error)
{
    json_auto_t *request =
        json_pack("{s:s, s:O?, s:o?}", "do", name, "words", words, "options", json_copy(options));
    json_object_del(json_object_get(request, "options"), "dir");
    if (!has_flag(name, STREAMS))
        json_object_del(json_object_get(request, "options"), "json");
    char *text = json_dumps(request, JSON_COMPACT);
    if (!text)
        error_set(error, BAD_USAGE, "an argument has bytes that aren't text");
    return text;
}

bool request_send(int fd, const char *name, json_t *options)
{
    struct error unused;
    AUTO_FREE char *text = encode(name, NULL, options, &unused);
    return text && link_send(fd, &(struct link_request){.kind = LINK_CONTROL},
                             &(struct iovec){text, strlen(text)}, 1, -1);
}

int request_begin(const char *dir, const char *name, json_t *words, json_t *options, int file,
                  struct error *error)
{
    AUTO_FREE char *text = encode(name, words, options, error);
    if (!text)
        return -1;
    if (strlen(text) > TRANSFER_MAX) {
        error_set(error, BAD_USAGE, "the arguments have more than %zu MiB", TRANSFER_MAX / MIB);
        return -1;
    }
    int fd = request_connect(dir, error);
    if (fd < 0 || link_send_first(fd, &(struct link_request){.kind = LINK_CONTROL}, text, file))
        return fd;
    error_set(error, FAILED, "can't reach the library in %s: %s", dir, strerror(errno));
    close_fd(&fd);
    return -1;
}

bool request_next(int fd, FILE *out, struct error *error)
{
    struct link_response response;
    char piece[BUFSIZ] = "";
    bool good = recv_all(fd, &response, sizeof response);
    error->outcome = DONE;
    for (size_t left = good ? response.size : 0, size; good && left > 0; left -= size) {
        size = MIN(left, sizeof piece - 1);
        good = recv_all(fd, piece, size);
        piece[size] = '\0';
        if (good && response.more && out &&
            (fwrite(piece, 1, size, out) != size || fflush(out) != 0))
            return FAIL(error, "can't write the output: %s", strerror(errno));
    }
    errno = good ? 0 : ESRCH;
    if (!good)
        return FAIL(error, "the library stopped before it had answered");
    if (!response.more && response.value < 0)
        error_set(error, (enum outcome) - response.value, "%s", piece);
    return response.more;
}

struct outgoing_request {
    const char *dir, *name;
    json_t *words, *options;
    int file;
    FILE *out;
    struct error *error;
};

static bool ask_daemon(const struct outgoing_request *request)
{
    AUTO_CLOSE int fd = request_begin(request->dir, request->name, request->words, request->options,
                                      request->file, request->error);
    while (fd >= 0 && request_next(fd, request->out, request->error))
        continue;
    return request->error->outcome == DONE;
}

/* Opens the library in this process, and runs the request there. Sets `taken` if another process
 * has the directory. Ctrl-C ends the process only once the request has been finished or taken
 * back. */
static bool ask_in_place(const struct outgoing_request *request, bool *taken)
{
    struct error *error = request->error;
    AUTO_FREE char *text = encode(request->name, request->words, request->options, error);
    AUTO_FREE char *inventory = xprintf("%s/" INVENTORY_FILE, request->dir);
    if (!has_flag(request->name, MAKES_DIRECTORY) && access(inventory, F_OK) != 0)
        return FAIL(error, "there is no library in %s: %s", request->dir, strerror(errno));

    enum daemon_use use = has_flag(request->name, READ_ONLY) ? DAEMON_READ : DAEMON_EDIT;
    struct config *config = text ? config_load(&(struct config_source){0}, error) : NULL;
    sigset_t signals = interrupts_defer();
    struct daemon *daemon = config ? daemon_open(config, request->dir, use, error) : NULL;
    *taken = config && !daemon && errno == EWOULDBLOCK;
    bool done = daemon &&
                command_answer(daemon, text, strlen(text), -1, request->file, request->out, error);
    daemon_close(daemon);
    interrupts_resume(&signals);
    config_free(config);
    return done;
}

/*
 * Sends the request to a running library, or else runs it in this process. A library may start or
 * stop at any moment, so this joins the one that it finds, which keeps it running for the request.
 *
 * The request is tried in this process even if the socket refuses with EACCES or EROFS, as the
 * socket in a read-only copy of a state directory does.
 */
static bool ask_either_way(const struct outgoing_request *request)
{
    for (unsigned tries = 0;;) {
        bool taken = false;
        int client_fd = client_join(request->dir, request->error);
        if (client_fd >= 0) {
            bool done = ask_daemon(request);
            return client_leave(client_fd, request->error) != LIBRARY_STOPPED_BADLY && done;
        }
        struct error unreachable = *request->error;
        int cause = errno;
        if (cause == EAGAIN)
            return false;
        if (ask_in_place(request, &taken))
            return true;
        if (cause != ESRCH && (taken || errno == EACCES))
            *request->error = unreachable;
        if (cause != ESRCH || !taken || !wait_for_directory(&tries))
            return false;
    }
}

static bool ask_own_daemon(const struct invocation *call, const struct outgoing_request *request)
{
    AUTO_FREE char *text = encode(request->name, request->words, request->options, request->error);
    return text && command_answer(call->daemon, text, strlen(text), call->socket, -1, request->out,
                                  request->error);
}

char *request_text(struct invocation *call, const char *name, json_t *words, json_t *options)
{
    AUTO_FREE char *dir = call_state_dir(call);
    char *text = NULL;
    size_t size;
    /* The image is opened with the caller's rights, which may not be the library's. */
    const char *image = json_string_value(json_object_get(options, "image"));
    AUTO_CLOSE int file = image && !call->daemon ? image_open(image, &call->error) : -1;
    if (image && !call->daemon && file < 0)
        return NULL;
    struct outgoing_request request = {
        dir, name, words, options, file, xmemstream(&text, &size), &call->error};
    bool done = call->daemon ? ask_own_daemon(call, &request)
                             : (has_flag(name, OFFLINE) ? ask_either_way : ask_daemon)(&request);
    fclose(request.out);
    if (done)
        return text;
    free(text);
    return NULL;
}

static json_t *decode(struct invocation *call, const char *text)
{
    json_error_t syntax;
    json_t *answer = text ? json_loads(text, 0, &syntax) : NULL;
    if (text && !answer)
        error_set(&call->error, FAILED, "can't read the library's answer: %s", syntax.text);
    return answer;
}

bool run_request(struct invocation *call)
{
    /* The answer may be large, so it goes straight to the output, and not through a buffer. */
    if (call->daemon && call_option(call, "json"))
        return ask_own_daemon(call, &(struct outgoing_request){NULL, call->row->request,
                                                               call->words, call->options, -1,
                                                               call->out, &call->error});
    AUTO_FREE char *text = request_text(call, call->row->request, call->words, call->options);
    if (text && call_option(call, "json"))
        fputs(text, call->out);
    if (!text || call_option(call, "json") || !call->row->show)
        return text != NULL;
    json_auto_t *answer = decode(call, text);
    if (answer)
        call->row->show(answer);
    return answer != NULL;
}

/* The file that --reply names is read here, as the library may not be allowed to read it. The
 * request carries its bytes as plain hex. */
bool run_fault_add(struct invocation *call)
{
    const char *path = call_option(call, "reply");
    if (!path || call->daemon) /* over HTTP, the option's value is the hex itself */
        return run_request(call);
    size_t size = 0;
    AUTO_FREE char *text = text_file_read(path, HEX_FILE_MAX, &call->error);
    AUTO_FREE uint8_t *bytes = text ? hex_parse(text, &size, &call->error) : NULL;
    if (text && !bytes)
        error_prefix(&call->error, "%s", path);
    if (!bytes)
        return false;
    AUTO_FREE char *hex = xcalloc(size + 1, 2);
    for (size_t i = 0; i < size; i++)
        text_format(hex + 2 * i, 3, "%02x", bytes[i]);
    json_object_set_new(call->options, "reply", json_string(size ? hex : "# no bytes"));
    return run_request(call);
}

bool run_trace(struct invocation *call)
{
    if (call->daemon)
        return ask_own_daemon(call, &(struct outgoing_request){NULL, "trace", NULL, call->options,
                                                               -1, call->out, &call->error});
    AUTO_FREE char *dir = call_state_dir(call);
    AUTO_CLOSE int fd = request_begin(dir, "trace", NULL, call->options, -1, &call->error);
    if (fd < 0 || !request_next(fd, NULL, &call->error))
        return false;
    say_line("tracing the library in %s", dir);
    while (request_next(fd, stdout, &call->error))
        continue;
    return !ferror(stdout); /* a trace normally ends because its library stops */
}

bool run_settle(struct invocation *call)
{
    json_object_set_new(call->options, "as", json_string_nocheck(call_host(call)));
    return run_request(call);
}

bool run_stop(struct invocation *call)
{
    AUTO_FREE char *dir = call_state_dir(call);
    AUTO_CLOSE int client_fd = client_join(dir, &call->error);
    if (client_fd < 0)
        return false;
    AUTO_CLOSE int fd = request_begin(dir, "stop", NULL, NULL, -1, &call->error);
    while (fd >= 0 && request_next(fd, NULL, &call->error))
        continue;
    /* The library may stop before it has answered. */
    bool asked = call->error.outcome == DONE || errno == ESRCH;
    return asked && client_await_stop(client_fd, &call->error) != LIBRARY_STOPPED_BADLY;
}
