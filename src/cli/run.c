/* `vsmc run`: finds or starts a library, and keeps it running for as long as one program runs. */
#include "program.h"
#include "server.h"

#include "vsmc/link.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct session {
    struct invocation *call;
    struct config *config;
    char *dir;
    bool temporary;
    struct server server; /* its `process` is set only if this run started the library */
    int nexus_fd;
    int trace_fd;
    int trace_copied; /* an eventfd, which the tracer signals when it has finished */
    FILE *trace_file;
    pthread_t tracer;
    struct error trace_error;
    char id[RUN_ID_SIZE];
    bool copies_log;
    pthread_t log_copier;
};

static bool has_settings(const struct invocation *call)
{
    return call_option(call, "config") || json_object_get(call->options, "set");
}

/* Chooses the state directory. If none is named, the run uses the default one only if a library is
 * running there, and no settings were given. Otherwise it gets a temporary directory. */
static bool choose_dir(struct session *session)
{
    struct invocation *call = session->call;
    session->dir = call_state_dir(call);
    if (call_named_dir(call) || (!has_settings(call) && (session->server.client_fd = client_join(
                                                             session->dir, &call->error)) >= 0))
        return true;
    free(session->dir);
    session->dir = temporary_dir(&call->error);
    session->temporary = session->dir != NULL;
    session->config->sync = SYNC_NEVER;
    /* A temporary library has a fixed serial, so that a test's output is the same every time. */
    if (!session->config->library.overrides.serial[0])
        TEXT_COPY(session->config->library.overrides.serial, "VSMC00000001");
    return session->temporary;
}

static void *copy_log(void *socket)
{
    char line[2 * KIB];
    for (ssize_t size; (size = recv((int)(intptr_t)socket, line, sizeof line, 0)) > 0;)
        write_all(STDERR_FILENO, line, (size_t)size);
    return NULL;
}

/* The run that starts a shared library also copies that library's log to standard error. A thread
 * of the run does the writing, so a reader that has stopped blocks only that thread, and not the
 * library. */
static void start_log_copy(struct session *session)
{
    session->copies_log =
        !session->temporary &&
        thread_start(
            &session->log_copier, copy_log,
            (void *)(intptr_t)session->server.log_copy); // NOLINT(performance-no-int-to-ptr)
}

/* Waits up to two seconds for the rest of the log to be copied. The lines are in the state
 * directory's log as well, so any that are left can be dropped. */
static void end_log_copy(const struct session *session)
{
    struct timespec deadline;
    if (!session->copies_log)
        return;
    shutdown(session->server.log_copy, SHUT_RD);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 2;
    pthread_timedjoin_np(session->log_copier, NULL, &deadline);
}

static bool find_library(struct session *session)
{
    struct invocation *call = session->call;
    struct server *server = &session->server;
    enum lifetime lifetime = session->temporary ? SERVE_TEMPORARILY : SERVE_WHILE_USED;
    for (unsigned tries = 0; server->client_fd < 0 &&
                             (server->client_fd = client_join(session->dir, &call->error)) < 0;) {
        if (errno != ESRCH)
            return false;
        if (server_start(session->config, session->dir, lifetime, server, &call->error)) {
            start_log_copy(session);
            return true;
        }
        if (errno != EWOULDBLOCK || interrupt_pending() || !wait_for_directory(&tries))
            return false;
    }
    if (has_settings(call))
        say_line("-c and --set are ignored, as a library is running in %s already", session->dir);
    return true;
}

static void *copy_trace(void *argument)
{
    struct session *session = argument;
    while (request_next(session->trace_fd, session->trace_file, &session->trace_error))
        continue;
    shutdown(session->trace_fd, SHUT_RDWR);
    eventfd_write(session->trace_copied, 1);
    return NULL;
}

/* This is called before the library starts, so that a run with an unusable --trace stores
 * nothing. */
static bool open_trace_file(struct session *session)
{
    struct invocation *call = session->call;
    const char *path = call_option(call, "trace");
    if (!path)
        return !call_option(call, "json") || FAIL_USAGE(&call->error, "--json goes with --trace");
    session->trace_file = strcmp(path, "-") == 0 ? stderr : fopen(path, "we");
    return session->trace_file || FAIL(&call->error, "can't create %s: %s", path, strerror(errno));
}

static bool start_trace(struct session *session)
{
    struct invocation *call = session->call;
    if (!session->trace_file)
        return true;
    json_auto_t *options = json_pack("{s:s*}", "json", call_option(call, "json"));
    session->trace_fd = request_begin(session->dir, "trace", NULL, options, -1, &call->error);
    if (session->trace_fd >= 0 && request_next(session->trace_fd, NULL, &call->error) &&
        (((session->trace_copied = eventfd(0, EFD_CLOEXEC)) >= 0 &&
          thread_start(&session->tracer, copy_trace, session)) ||
         FAIL(&call->error, "can't trace: %s", strerror(errno))))
        return true;
    close_fd(&session->trace_fd);
    session->trace_fd = -1;
    return false;
}

static void end_trace(struct session *session)
{
    if (session->trace_fd >= 0) {
        shutdown(session->trace_fd, SHUT_WR);
        await_or_exit(session->trace_copied, NEVER); /* the trace's reader may have stopped */
        pthread_join(session->tracer, NULL);
        close(session->trace_fd);
        close(session->trace_copied);
        if (session->trace_error.outcome != DONE)
            say_line("the trace is incomplete: %s", session->trace_error.text);
    }
    if (session->trace_file && session->trace_file != stderr)
        fclose(session->trace_file);
}

/* Reports a failure that the program couldn't see, and makes the run fail. If the program itself
 * has failed, its exit status is kept. */
static void report_loss(struct invocation *call, const struct error *failure)
{
    say_line("%s", failure->text);
    if (call->status == DONE)
        call->status = FAILED;
}

/* Tells the library that the run is over, and reports what it answers. Ctrl-C ends the wait. It is
 * no failure if the library has gone, or is of version 0.2.0, which answers this request with
 * BAD_USAGE. */
static void end_run(const struct session *session, const char *host)
{
    struct error failure = {DONE};
    json_auto_t *options = json_pack("{s:s, s:s, s:s*}", "as", host, "run", session->id, "wait",
                                     session->temporary ? NULL : "true");
    /* Try the run's own connection first, as the library may be refusing new ones. A new one is
     * needed if `vsmc nexus drop` has cut it. */
    AUTO_CLOSE int fd = request_send(session->nexus_fd, "end-run", options)
                            ? dup(session->nexus_fd)
                            : request_begin(session->dir, "end-run", NULL, options, -1, &failure);
    while (fd >= 0 && await_readable(fd) && request_next(fd, stderr, &failure))
        continue;
    if (fd >= 0 && failure.outcome == FAILED && errno != ESRCH)
        report_loss(session->call, &failure);
}

/* Keeps the run and its program from following `dir` to another library. Returns the open
 * directory, whose inode number can't pass to another while it stays open, or -1. */
static int pin_dir(const char *dir)
{
    char id[LINK_DIR_ID_SIZE];
    int fd = open(dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0 && link_dir_id(dir, fd, id))
        setenv(LINK_DIR_ID, id, 1);
    link_pin_dir();
    return fd;
}

static bool use_library(struct session *session, const char *host)
{
    struct invocation *call = session->call;
    struct link_request hello = {.flags = LINK_SCANNED, .argument = TRANSPORT_RUN};
    char *absolute = realpath(session->dir, NULL);
    if (absolute) {
        free(session->dir);
        session->dir = absolute;
    }
    AUTO_CLOSE int dir_fd = pin_dir(session->dir);
    uint64_t number;
    random_bytes(&number, sizeof number);
    TEXT_APPEND(session->id, "%016" PRIx64, number);
    /* This connection stays open, so that the host keeps its nexus while its program runs. */
    session->nexus_fd = link_open(session->dir, host, hello, NULL, &call->error);
    if (session->nexus_fd < 0 || !start_trace(session) ||
        !program_run(call, session->dir, host, session->id))
        return false;
    end_run(session, host);
    return true;
}

bool run_program(struct invocation *call)
{
    const char *host = call_host(call);
    struct error failure;
    struct session session = {call, .server.client_fd = -1, .nexus_fd = -1, .trace_fd = -1};
    if (!host_name_check(host, &call->error) || !(session.config = call_settings(call)))
        return false;
    if (!program_exists(call)) { /* before the library starts, so that nothing is stored */
        config_free(session.config);
        return true;
    }
    bool can_trace = open_trace_file(&session); /* it may wait for a pipe's reader, until Ctrl-C */
    program_block_signals();
    bool ran = can_trace && choose_dir(&session) && find_library(&session) &&
               work_is_wanted(-1, &call->error) && use_library(&session, host);
    /* Exit as if the signal had come just after the program's start, and had killed it. */
    if (!ran && interrupt_pending())
        call->status = BY_SIGNAL + interrupt_pending();
    end_trace(&session);
    close_fd(&session.nexus_fd);
    enum after_leaving end = server_leave(&session.server, &failure);
    end_log_copy(&session);
    if (end == LIBRARY_STOPPED_BADLY && !session.temporary)
        report_loss(call, &failure);
    /* The server removes a temporary directory, unless it failed to start or was killed. */
    if (session.temporary && end != LIBRARY_GOES_ON)
        remove_tree(session.dir);
    config_free(session.config);
    free(session.dir);
    return ran || call->status > BY_SIGNAL;
}
