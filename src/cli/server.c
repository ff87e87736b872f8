/* A serving process's life: its signals, its log, and when it ends. */
#include "server.h"

#include "vsmc/http.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

/* The holds outlast the library, as their clients wait for the end of this process. */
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
                  enum lifetime lifetime, struct error *error)
{
    sigset_t endings = ending_signals();
    sigset_t before;
    sigprocmask(SIG_BLOCK, &endings, &before);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is a write error */
    raise_file_limit();

    *service = (struct service){.signals = signalfd(-1, &endings, SFD_CLOEXEC | SFD_NONBLOCK)};
    if (service->signals < 0)
        error_set(error, FAILED, "can't start a library: %s", strerror(errno));
    else if (clients || (clients = clients_create(lifetime != SERVE_UNTIL_STOPPED, error)))
        start_library(service, config, dir, -1, error);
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

bool server_serve(const struct config *config, const char *dir, struct error *error)
{
    struct service service;
    if (!begin(&service, config, dir, SERVE_UNTIL_STOPPED, error))
        return false;
    log_line("serving %s", daemon_dir(service.daemon));
    puts(service.ready);
    fflush(stdout);
    notify_service_manager("READY=1");
    serve_until_stopped(&service);
    notify_service_manager("STOPPING=1");
    stop_library(&service, &(struct error){DONE});
    close(service.signals);
    return true;
}

/* Whoever reads the parent's output waits until every copy of it is closed. */
static void redirect(int fd, const char *path, int flags)
{
    AUTO_CLOSE int opened = open(path, flags | O_CLOEXEC, 0600);
    AUTO_CLOSE int nothing = opened < 0 ? open("/dev/null", O_RDWR | O_CLOEXEC) : -1;
    if (opened >= 0 || nothing >= 0)
        dup2(MAX(opened, nothing), fd);
}

static void log_to_directory(const char *dir)
{
    AUTO_FREE char *path = xprintf("%s/" LOG_FILE, dir);
    redirect(STDERR_FILENO, path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK);
}

/* What the child tells its parent. */
struct report {
    int cause; /* an errno */
    struct error error;
    char ready[READY_SIZE];
};

/* The parent's hold is counted from before anyone else can take one, and let go of. */
static int serve_as_child(const struct config *config, const char *dir, enum lifetime lifetime,
                          int parent)
{
    struct service service;
    struct report report = {0};
    clients = clients_create(lifetime != SERVE_UNTIL_STOPPED, &report.error);
    bool started = clients &&
                   (clients_add(clients, dup(parent)) ||
                    FAIL(&report.error, "can't start a library: %s", strerror(errno))) &&
                   begin(&service, config, dir, lifetime, &report.error);
    report.cause = errno;
    if (!started) {
        send_all(parent, &(struct iovec){&report, sizeof report}, 1);
        return FAILED;
    }

    AUTO_FREE char *path = xstrdup(daemon_dir(service.daemon));
    if (chdir("/") != 0)
        log_line("can't leave the working directory: %s", strerror(errno));
    if (lifetime == SERVE_UNTIL_STOPPED) {
        log_to_directory(path);
        log_line("serving %s", path);
    }
    report.error.outcome = DONE;
    TEXT_COPY(report.ready, service.ready);
    send_all(parent, &(struct iovec){&report, sizeof report}, 1);

    if (lifetime == SERVE_UNTIL_STOPPED) {
        serve_until_stopped(&service);
    } else if (clients_wait(clients, (int[]){service.signals, parent}) && !take_signal(&service)) {
        if (!clients_close_if_last(clients))
            log_to_directory(path);
        clients_wait(clients, (int[]){service.signals, -1});
    }
    stop_library(&service, &(struct error){DONE});
    if (lifetime == SERVE_TEMPORARILY)
        remove_tree(path);
    return DONE;
}

/* Signals for the parent's job, and the parent's files, are none of the library's business. */
static void detach(int parent)
{
    enum { PARENT_FD = 3 };
    setsid();
    redirect(STDIN_FILENO, "/dev/null", O_RDWR);
    redirect(STDOUT_FILENO, "/dev/null", O_RDWR);
    if (parent != PARENT_FD && dup2(parent, PARENT_FD) < 0)
        _exit(FAILED);
    closefrom(PARENT_FD + 1);
}

bool server_start(const struct config *config, const char *dir, enum lifetime lifetime,
                  struct server *server, struct error *error)
{
    int ends[2];
    struct report report;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return FAIL(error, "can't start a library: %s", strerror(errno));
    *server = (struct server){fork(), ends[0]};
    if (server->process == 0) {
        detach(ends[1]);
        _exit(serve_as_child(config, dir, lifetime, STDERR_FILENO + 1));
    }
    close_fd(&ends[1]);

    if (server->process < 0 || !recv_all(server->client_fd, &report, sizeof report)) {
        error_set(&report.error, FAILED, "can't start a library: %s",
                  server->process < 0 ? strerror(errno) : "its process ended");
        report.cause = 0;
    }
    if (report.error.outcome == DONE)
        return TEXT_COPY(server->ready, report.ready);
    close(server->client_fd);
    if (server->process > 0)
        waitpid(server->process, NULL, 0);
    *server = (struct server){0, -1};
    *error = report.error;
    errno = report.cause;
    return false;
}

bool server_leave(const struct server *server)
{
    bool goes_on = server->client_fd >= 0 && hold_release(server->client_fd);
    if (!goes_on && server->process > 0)
        waitpid(server->process, NULL, 0);
    return goes_on;
}
