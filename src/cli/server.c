/* A serving process's life: its signals, its log, and when it ends. */
#include "server.h"

#include "vsmc/http.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

/* The clients' sockets stay open after the library has stopped, since a client waits on its socket
 * for the end of this process. */
static struct clients *clients;

struct service {
    struct daemon *daemon;
    struct http *http; /* NULL without a front panel */
    int signals;
    char ready[READY_SIZE];
};

/* systemd's readiness protocol is one datagram, which isn't worth a dependency. */
static void notify_service_manager(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!path || !TEXT_COPY(address.sun_path, path))
        return;
    if (path[0] == '@')
        address.sun_path[0] = '\0';
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path)));
}

static sigset_t ending_signals(void)
{
    struct sigaction hangup;
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* not under nohup */
        sigaddset(&endings, SIGHUP);
    return endings;
}

static bool stop_library(const struct service *service, struct error *error)
{
    daemon_stop_answering(service->daemon);
    http_stop(service->http);
    return daemon_stop(service->daemon, error);
}

/* Binds every address before anything is stored, so that an address in use leaves no trace.
 * `service->daemon` is NULL after a failure. */
static void start_library(struct service *service, const struct config *config, const char *dir,
                          int starter, struct error *error)
{
    const char *panel = config->http_listen;
    struct daemon *daemon = service->daemon = daemon_prepare(config, dir, error);
    if (!daemon)
        return;
    if ((!panel[0] || (service->http = http_open(panel, error))) &&
        daemon_start(daemon, &(struct daemon_owner){clients, command_answer, starter}, error) &&
        (!service->http || http_start(service->http, daemon, command_line_tables, error)) &&
        daemon_listen(daemon, error))
        return;
    struct error logged;
    stop_library(service, &logged);
    service->daemon = NULL;
    errno = 0;
}

static bool begin(struct service *service, const struct config *config, const char *dir,
                  enum lifetime lifetime, int starter, struct error *error)
{
    sigset_t endings = ending_signals();
    sigset_t before;
    sigprocmask(SIG_BLOCK, &endings, &before);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is a write error */
    raise_file_limit();

    *service = (struct service){.signals = signalfd(-1, &endings, SFD_CLOEXEC | SFD_NONBLOCK)};
    if (service->signals < 0 || !log_start())
        error_set(error, FAILED, "can't start a library: %s", strerror(errno));
    else if (clients || (clients = clients_create(lifetime != SERVE_UNTIL_STOPPED, error)))
        start_library(service, config, dir, starter, error);
    int cause = errno;
    log_flush(); /* the start's warnings come before whatever follows it */
    errno = cause;
    if (!service->daemon) {
        close_fd(&service->signals);
        sigprocmask(SIG_SETMASK, &before, NULL);
        return false;
    }
    const char *const urls[] = {daemon_portal_url(service->daemon),
                                daemon_http_url(service->daemon)};
    TEXT_COPY(service->ready, "ready");
    FOR_EACH (url, urls)
        if (*url)
            TEXT_APPEND(service->ready, " %s", *url);
    return true;
}

/* The signal that has come, or 0. */
static int take_signal(const struct service *service)
{
    struct signalfd_siginfo info;
    return read(service->signals, &info, sizeof info) == sizeof info ? (int)info.ssi_signo : 0;
}

static void serve_until_stopped(const struct service *service)
{
    clients_wait(clients, (int[]){service->signals, -1});
    int ending = take_signal(service);
    log_line("stopping on %s%s", ending ? "SIG" : "request", ending ? sigabbrev_np(ending) : "");
}

static bool stop(const struct service *service, struct error *error)
{
    clients_ask_to_stop(clients);
    bool clean = stop_library(service, error);
    log_flush();
    clients_report_stop(clients, error);
    close(service->signals);
    return clean;
}

bool server_serve(const struct config *config, const char *dir, struct error *error)
{
    struct service service;
    if (!begin(&service, config, dir, SERVE_UNTIL_STOPPED, -1, error))
        return false;
    log_line("serving %s", daemon_dir(service.daemon));
    log_flush();
    puts(service.ready);
    fflush(stdout);
    notify_service_manager("READY=1");
    serve_until_stopped(&service);
    notify_service_manager("STOPPING=1");
    bool clean = stop(&service, error);
    errno = 0;
    return clean;
}

/* What the child tells its parent. */
struct report {
    int cause; /* an errno */
    struct error error;
    char ready[READY_SIZE];
};

/* Serves the library in the child, and returns the exit status. The parent becomes a client before
 * the library listens. Otherwise another client could join and leave first, and so stop the
 * library. */
static int serve_as_child(const struct config *config, const char *dir, enum lifetime lifetime,
                          int parent)
{
    struct service service;
    struct report report = {0};
    if (lifetime != SERVE_TEMPORARILY)
        detach_limits();
    clients = clients_create(lifetime != SERVE_UNTIL_STOPPED, &report.error);
    bool started = clients && clients_add(clients, dup(parent), &report.error) &&
                   begin(&service, config, dir, lifetime, parent, &report.error);
    report.cause = errno;
    if (!started) {
        send_all(parent, &(struct iovec){&report, sizeof report}, 1);
        return FAILED;
    }

    AUTO_FREE char *path = xstrdup(daemon_dir(service.daemon));
    if (chdir("/") != 0)
        log_line("can't leave the working directory: %s", strerror(errno));
    if (lifetime != SERVE_TEMPORARILY)
        detach_shared_log(service.daemon, lifetime == SERVE_WHILE_USED ? LOG_COPY_FD : -1);
    if (lifetime == SERVE_UNTIL_STOPPED)
        log_line("serving %s", path);
    report.error.outcome = DONE;
    TEXT_COPY(report.ready, service.ready);
    bool heard = send_all(parent, &(struct iovec){&report, sizeof report}, 1);

    if (lifetime == SERVE_UNTIL_STOPPED && !heard) {
        log_line("stopping, as the command that started it was interrupted");
    } else if (lifetime == SERVE_UNTIL_STOPPED) {
        serve_until_stopped(&service);
    } else if (lifetime == SERVE_WHILE_USED) {
        clients_wait(clients, (int[]){service.signals, -1});
    } else if (clients_wait(clients, (int[]){service.signals, parent}) && !take_signal(&service)) {
        if (!clients_close_if_last(clients))
            detach_log(service.daemon);
        clients_wait(clients, (int[]){service.signals, -1});
    }
    bool clean = stop(&service, &report.error);
    if (lifetime == SERVE_TEMPORARILY)
        remove_tree(path);
    return clean ? DONE : FAILED;
}

/* Waits for the child's report. If an interrupt that the caller has deferred arrives, this shuts
 * the socket down for writing, which cancels the start. The child sends its report even then. */
static bool receive_report(int client_fd, struct report *report)
{
    if (!await_readable(client_fd))
        shutdown(client_fd, SHUT_WR);
    return recv_all(client_fd, report, sizeof *report);
}

bool server_start(const struct config *config, const char *dir, enum lifetime lifetime,
                  struct server *server, struct error *error)
{
    int ends[2] = {-1, -1};
    int copies[2];
    struct report report;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0 ||
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, copies) != 0) {
        close_fd(&ends[0]);
        close_fd(&ends[1]);
        return FAIL(error, "can't start a library: %s", strerror(errno));
    }
    *server = (struct server){fork(), ends[0], copies[0]};
    if (server->process == 0) {
        detach_process(ends[1], copies[1]);
        _exit(serve_as_child(config, dir, lifetime, PARENT_FD));
    }
    close_fd(&ends[1]);
    close_fd(&copies[1]);

    if (server->process < 0 || !receive_report(server->client_fd, &report)) {
        error_set(&report.error, FAILED, "can't start a library: %s",
                  server->process < 0 ? strerror(errno) : "its process ended");
        report.cause = 0;
    }
    if (report.error.outcome == DONE)
        return TEXT_COPY(server->ready, report.ready);
    close(server->client_fd);
    close(server->log_copy);
    if (server->process > 0)
        waitpid(server->process, NULL, 0);
    *server = (struct server){0, -1, -1};
    *error = report.error;
    errno = report.cause;
    return false;
}

enum after_leaving server_leave(const struct server *server, struct error *error)
{
    enum after_leaving end =
        server->client_fd >= 0 ? client_leave(server->client_fd, error) : LIBRARY_STOPPED;
    if (end != LIBRARY_GOES_ON && server->process > 0)
        waitpid(server->process, NULL, 0);
    return end;
}
