/* Starts a program with the preload library, passes signals on to it, and takes its exit status. */
#include "program.h"

#include "folders.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define PRELOAD "libvsmc-preload.so"

static void blocked_signals(sigset_t *set)
{
    static const int blocked[] = {SIGCHLD, SIGTERM, SIGINT,  SIGHUP, SIGQUIT,
                                  SIGUSR1, SIGUSR2, SIGPIPE, SIGXFSZ};
    sigemptyset(set);
    FOR_EACH (number, blocked)
        sigaddset(set, *number);
}

void program_block_signals(void)
{
    sigset_t set;
    blocked_signals(&set);
    signal(SIGCHLD, SIG_DFL); /* if SIGCHLD were ignored, waitpid() would get no status */
    sigprocmask(SIG_BLOCK, &set, NULL);
}

static char *own_folder(struct error *error)
{
    char *self = realpath("/proc/self/exe", NULL);
    char *slash = self ? strrchr(self, '/') : NULL;
    if (slash)
        *slash = '\0';
    else
        error_set(error, FAILED, "can't find vsmc's own folder; is /proc mounted?");
    return self;
}

/* The preload library is beside the program in a build, and in PRELOAD_FOLDER once installed. The
 * Makefile gives that as a path from the program's folder, such as ../lib/vsmc. */
static char *find_preload(const char *folder, struct error *error)
{
    static const char *const places[] = {"", "/" PRELOAD_FOLDER};
    FOR_EACH (place, places) {
        AUTO_FREE char *candidate = xprintf("%s%s/" PRELOAD, folder, *place);
        char *path = realpath(candidate, NULL);
        if (path)
            return path;
    }
    error_set(error, FAILED, "can't find " PRELOAD " in %s or its %s; run `make install` again",
              folder, PRELOAD_FOLDER);
    return NULL;
}

static void append_to_path(const char *folder)
{
    const char *path = getenv("PATH");
    AUTO_FREE char *list = xprintf(":%s:", path ? path : "");
    AUTO_FREE char *entry = xprintf(":%s:", folder);
    AUTO_FREE char *longer = xprintf("%s%s", list + 1, folder);
    if (path && !strstr(list, entry) && !strchr(folder, ':'))
        setenv("PATH", longer, 1);
}

static void set_environment(const char *preload, const char *dir, const char *host,
                            const char *run_id)
{
    const char *others = getenv("LD_PRELOAD");
    /* Other preloaded libraries stay first, as a sanitizer's runtime must be. In a nested run, ours
     * is in the list already. */
    if (!others || !strstr(others, preload)) {
        AUTO_FREE char *list =
            xprintf("%s%s%s", others ? others : "", others && others[0] ? ":" : "", preload);
        setenv("LD_PRELOAD", list, 1);
    }
    setenv("VSMC_DIR", dir, 1);
    setenv("VSMC_HOST", host, 1);
    setenv("VSMC_RUN", run_id, 1);
    setenv("CHANGER", "/dev/vsmc/changer", 1);
    setenv("TAPE", "/dev/vsmc/nst0", 1);
}

/* Looks for a program as execvp() would. Returns 0, or the errno that running it would give. */
static int look_for(const char *name)
{
    if (strchr(name, '/'))
        return access(name, X_OK) == 0 ? 0 : errno;
    AUTO_FREE char *path = xstrdup(getenv("PATH") ? getenv("PATH") : "/bin:/usr/bin");
    int failure = ENOENT;
    for (char *rest = path; rest;) {
        const char *folder = strsep(&rest, ":");
        AUTO_FREE char *candidate = xprintf("%s/%s", folder[0] ? folder : ".", name);
        if (access(candidate, X_OK) == 0)
            return 0;
        failure = errno == EACCES ? EACCES : failure;
    }
    return failure;
}

static void report(struct invocation *call, int failure)
{
    error_set(&call->error, FAILED, "can't run %s: %s", call->program[0], strerror(failure));
    fprintf(stderr, "vsmc: %s\n", call->error.text);
    call->status = failure == ENOENT ? NOT_FOUND : NOT_RUNNABLE;
}

bool program_exists(struct invocation *call)
{
    AUTO_FREE char *folder = own_folder(&call->error);
    if (folder) /* so that the program can call vsmc, even one that isn't installed */
        append_to_path(folder);
    /* Debian installs mtx and similar tools in sbin folders, which only root's PATH has. */
    append_to_path("/usr/local/sbin");
    append_to_path("/usr/sbin");
    append_to_path("/sbin");
    int failure = look_for(call->program[0]);
    if (failure)
        report(call, failure);
    return !failure;
}

static int wait_for(pid_t child)
{
    sigset_t set;
    blocked_signals(&set);
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        siginfo_t info;
        int number = sigwaitinfo(&set, &info);
        /* A signal from the terminal has reached the program already, so it isn't passed on. */
        if (number > 0 && number != SIGCHLD && info.si_code != SI_KERNEL && info.si_pid != getpid())
            kill(child, number);
    }
    return WIFEXITED(status) ? WEXITSTATUS(status) : BY_SIGNAL + WTERMSIG(status);
}

bool program_run(struct invocation *call, const char *dir, const char *host, const char *run_id)
{
    AUTO_FREE char *folder = own_folder(&call->error);
    AUTO_FREE char *preload = folder ? find_preload(folder, &call->error) : NULL;
    if (!preload)
        return false;
    /* LD_PRELOAD has no way to quote a space or a colon, so such a path is given through /proc. */
    AUTO_CLOSE int fd = strpbrk(preload, " :") ? open(preload, O_RDONLY | O_CLOEXEC) : -1;
    AUTO_FREE char *alias = xprintf("/proc/%d/fd/%d", getpid(), fd);
    set_environment(fd < 0 ? preload : alias, dir, host, run_id);

    posix_spawnattr_t attributes;
    sigset_t none;
    pid_t child;
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    int failure = posix_spawnp(&child, call->program[0], NULL, &attributes, call->program, environ);
    posix_spawnattr_destroy(&attributes);
    if (failure) {
        report(call, failure);
        return true;
    }
    raise_file_limit(); /* after the spawn, so that the program doesn't inherit the limit */
    call->status = wait_for(child);
    return true;
}
