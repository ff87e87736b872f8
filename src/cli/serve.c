/* `vsmc serve`. */
#include "cli.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/un.h>

void raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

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

static bool serve(struct daemon *daemon, const sigset_t *endings, struct error *error)
{
    if (!daemon_listen(daemon, error))
        return false;
    const char *url = daemon_portal_url(daemon);
    log_line("serving %s", daemon_dir(daemon));
    printf("ready%s%s\n", url ? " " : "", url ? url : "");
    fflush(stdout);
    notify_service_manager("READY=1");
    int ending = 0;
    sigwait(endings, &ending);
    notify_service_manager("STOPPING=1");
    log_line("stopping on SIG%s", sigabbrev_np(ending));
    return true;
}

static bool take_portal_option(struct invocation *call, struct config *config)
{
    struct sockaddr_storage address;
    if (!given(call, "iscsi"))
        return true;
    if (!address_parse(given(call, "iscsi"), &address, &call->error)) {
        error_prefix(&call->error, "--iscsi");
        return false;
    }
    address_format(&address, config->iscsi.listen);
    return true;
}

bool run_serve(struct invocation *call)
{
    struct sigaction hangup;
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* not under nohup */
        sigaddset(&endings, SIGHUP);
    sigprocmask(SIG_BLOCK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is a write error */
    raise_file_limit();

    AUTO_FREE char *dir = state_dir_of(call);
    struct config *config = settings_of(call);
    struct daemon *daemon = config && take_portal_option(call, config)
                                ? daemon_open(config, dir, false, &call->error)
                                : NULL;
    bool served = daemon && serve(daemon, &endings, &call->error);
    daemon_close(daemon);
    config_free(config);
    return served;
}
