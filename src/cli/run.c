/* `vsmc run`: finds or starts a library, and keeps it for as long as one program runs. */
#include "program.h"

#include "vsmc/link.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

struct session {
    struct invocation *call;
    struct config *config;
    char *dir;
    bool temporary;
    struct daemon *daemon; /* NULL if another process serves the directory */
    int trace_fd;
    FILE *trace_file;
    pthread_t tracer;
    struct error trace_error;
};

static bool has_settings(const struct invocation *call)
{
    return given(call, "config") || json_object_get(call->options, "set");
}

/* With no directory named, the default one is used only if a library is running there. */
static bool choose_dir(struct session *session)
{
    struct invocation *call = session->call;
    session->dir = state_dir_of(call);
    if (named_dir(call) || (!has_settings(call) && is_served(session->dir)))
        return true;
    const char *parent = getenv("TMPDIR");
    free(session->dir);
    session->dir = xprintf("%s/vsmc-XXXXXX", parent && parent[0] ? parent : "/tmp");
    session->temporary = mkdtemp(session->dir) != NULL;
    session->config->sync = SYNC_NEVER;
    if (!session->config->library.serial[0]) /* so that a test's output is the same every time */
        TEXT_COPY(session->config->library.serial, "VSMC00000001");
    return session->temporary ||
           FAIL(&call->error, "can't create %s: %s", session->dir, strerror(errno));
}

static bool find_library(struct session *session)
{
    enum { TRIES = 500, PAUSE_MS = 10 };
    struct invocation *call = session->call;
    /* Another process may have the directory and be starting, or stopping. */
    for (unsigned i = 0; !is_served(session->dir); i++) {
        if (errno == EACCES)
            return FAIL(&call->error, "can't reach the library in %s: %s", session->dir,
                        strerror(errno));
        session->daemon = daemon_open(session->config, session->dir, false, &call->error);
        if (session->daemon)
            return daemon_listen(session->daemon, &call->error);
        if (errno != EWOULDBLOCK || i == TRIES)
            return false;
        poll(NULL, 0, PAUSE_MS);
    }
    if (has_settings(call))
        fprintf(stderr, "vsmc: -c and --set are ignored, as a library is running in %s already\n",
                session->dir);
    return true;
}

static void *copy_trace(void *argument)
{
    struct session *session = argument;
    while (request_next(session->trace_fd, session->trace_file, &session->trace_error))
        continue;
    shutdown(session->trace_fd, SHUT_RDWR);
    return NULL;
}

static bool start_trace(struct session *session)
{
    struct invocation *call = session->call;
    const char *path = given(call, "trace");
    if (!path)
        return !given(call, "json") || FAIL_USAGE(&call->error, "--json goes with --trace");
    json_auto_t *options = json_pack("{s:s*}", "json", given(call, "json"));
    FILE *file = strcmp(path, "-") == 0 ? stderr : fopen(path, "we");
    if (!file)
        return FAIL(&call->error, "can't create %s: %s", path, strerror(errno));
    session->trace_file = file;
    session->trace_fd = request_begin(session->dir, "trace", NULL, options, &call->error);
    if (session->trace_fd >= 0 && request_next(session->trace_fd, NULL, &call->error) &&
        (thread_start(&session->tracer, copy_trace, session) ||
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
        pthread_join(session->tracer, NULL);
        close(session->trace_fd);
        if (session->trace_error.outcome != DONE)
            fprintf(stderr, "vsmc: the trace is incomplete: %s\n", session->trace_error.text);
    }
    if (session->trace_file && session->trace_file != stderr)
        fclose(session->trace_file);
}

static bool use_library(struct session *session, const char *host)
{
    struct invocation *call = session->call;
    unsigned luns;
    struct link_request hello = {.flags = LINK_SCANNED, .argument = PATH_RUN};
    AUTO_FREE char *dir = realpath(session->dir, NULL);
    int fd = link_open(dir ? dir : session->dir, host, hello, &luns, &call->error);
    close_fd(&fd);
    return fd >= 0 && start_trace(session) && program_run(call, dir ? dir : session->dir, host);
}

bool run_program(struct invocation *call)
{
    const char *inherited = getenv("VSMC_HOST");
    const char *host = inherited && inherited[0] ? inherited : "local";
    if (given(call, "as"))
        host = given(call, "as");
    struct session session = {call, .trace_fd = -1};
    if (!host_name_check(host, &call->error) || !(session.config = settings_of(call)))
        return false;
    program_hold_signals();
    bool ran = choose_dir(&session) && find_library(&session) && use_library(&session, host);
    end_trace(&session);
    daemon_close(session.daemon);
    if (session.temporary)
        remove_tree(session.dir);
    config_free(session.config);
    free(session.dir);
    return ran;
}
