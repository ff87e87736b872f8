/* Checks what the LIO transport needs of this machine, and says how to fix what is missing. */
#include "internal.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <poll.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

#define HANDLER "handler_vsmc.so"
#define CONFIGFS_MAGIC 0x62656570

/* Runs a program, and keeps the first line of its output. */
static bool capture(char *const arguments[], char *out, size_t size)
{
    int ends[2];
    pid_t child;
    int status = 1;
    posix_spawn_file_actions_t actions;
    out[0] = '\0';
    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    bool started = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ) == 0;
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (started) {
        waitpid(child, &status, 0);
        ssize_t got = read(ends[0], out, size - 1);
        out[MAX(got, 0)] = '\0';
        out[strcspn(out, "\n")] = '\0';
        text_make_printable(out);
    }
    close(ends[0]);
    return status == 0;
}

static bool modprobe(const char *options, const char *module)
{
    char output[256];
    char *program = access("/sbin/modprobe", X_OK) == 0 ? "/sbin/modprobe" : "modprobe";
    return capture((char *[]){program, (char *)options, (char *)module, NULL}, output,
                   sizeof output);
}

/* Returns tcmu-runner's process id, or 0 if it isn't running. */
static pid_t runner_process(void)
{
    AUTO_GLOB processes = configfs_matching("/proc/[0-9]*");
    for (size_t i = 0; i < processes.gl_pathc; i++) {
        char text[64];
        if (configfs_get(processes.gl_pathv[i], "stat", text, sizeof text) &&
            strstr(text, " (tcmu-runner) ") && !strstr(text, ") Z "))
            return (pid_t)strtol(text, NULL, 10);
    }
    return 0;
}

/* Returns 1 if tcmu-runner has loaded our handler, 0 if not, and -1 if its maps can't be read,
 * which takes root. */
static int has_loaded_handler(pid_t runner)
{
    AUTO_FREE char *path = xprintf("/proc/%d/maps", runner);
    FILE *maps = fopen(path, "re");
    if (!maps)
        return -1;
    char line[LIO_PATH_SIZE];
    bool found = false;
    while (!found && fgets(line, sizeof line, maps))
        found = strstr(line, "/" HANDLER) != NULL;
    fclose(maps);
    return found;
}

/* A tcmu-runner that has only just started gets 3 seconds to load the handler. */
bool runner_answers(void)
{
    enum { TRIES = 30, PAUSE_MS = 100 };
    pid_t runner;
    for (unsigned i = 0; i < TRIES && (runner = runner_process()); i++) {
        if (has_loaded_handler(runner) != 0)
            return true;
        poll(NULL, 0, PAUSE_MS);
    }
    return false;
}

#define FOUND(finding, ...)                                                                        \
    ((finding)->good = true, text_format((finding)->text, sizeof(finding)->text, __VA_ARGS__))
#define LACKS(finding, ...)                                                                        \
    ((finding)->good = false, text_format((finding)->text, sizeof(finding)->text, __VA_ARGS__))

/* An export loads the modules that it needs, so a fabric's module need only be installed. */
static void check_module(struct finding *finding)
{
    if (configfs_any("/sys/module", finding->subject))
        FOUND(finding, "loaded");
    else if (!modprobe("-qn", finding->subject))
        LACKS(finding, "this kernel has no such module, or this is a container; `vsmc run` and "
                       "`vsmc serve --iscsi` need none");
    else if (finding->needed)
        LACKS(finding, "not loaded; run `modprobe %s`", finding->subject);
    else
        FOUND(finding, "available");
}

static bool load_module(const char *options, const char *module)
{
    return configfs_any("/sys/module", module) || modprobe(options, module);
}

static void check_configfs(struct finding *finding)
{
    struct statfs status;
    if (statfs(CONFIGFS, &status) == 0 && status.f_type == CONFIGFS_MAGIC)
        FOUND(finding, "mounted on " CONFIGFS);
    else
        LACKS(finding, "not mounted; run `mount -t configfs none " CONFIGFS "`");
}

static void check_netlink(struct finding *finding)
{
    struct nl_sock *socket = nl_socket_alloc();
    int family = socket ? genl_connect(socket) : -NLE_NOMEM;
    if (family == 0)
        family = genl_ctrl_resolve(socket, "TCM-USER");
    nl_socket_free(socket);
    if (family >= 0)
        FOUND(finding, "the kernel has this netlink family");
    else
        LACKS(finding,
              "no such netlink family (%s); it needs target_core_user loaded, and the machine's "
              "own network namespace",
              nl_geterror(family));
}

static void check_runner(struct finding *finding)
{
    char version[64];
    bool installed =
        capture((char *[]){"tcmu-runner", "--version", NULL}, version, sizeof version) ||
        version[0];
    const char *number = strpbrk(version, "0123456789");
    pid_t runner = runner_process();
    if (number && strverscmp(number, "1.5.4") < 0)
        LACKS(finding, "version %s is too old; install 1.5.4 or later", number);
    else if (runner)
        FOUND(finding, "version %s, running as process %d", number ? number : "unknown", runner);
    else if (installed)
        LACKS(finding, "version %s is not running; run `systemctl start tcmu-runner`",
              number ? number : "unknown");
    else
        LACKS(finding, "not installed; run `apt-get install tcmu-runner`");
}

static void check_handler(struct finding *finding)
{
    pid_t runner = runner_process();
    int loaded = runner ? has_loaded_handler(runner) : -1;
    bool installed = configfs_any("/usr/lib/*/tcmu-runner", HANDLER) ||
                     configfs_any("/usr/lib*/tcmu-runner", HANDLER);
    if (loaded > 0)
        FOUND(finding, "loaded by tcmu-runner");
    else if (!installed)
        LACKS(finding, "not in tcmu-runner's folder; run `make install`, or start tcmu-runner with "
                       "--handler-path");
    else if (loaded == 0)
        LACKS(finding,
              "installed, but tcmu-runner started without it; run `systemctl restart tcmu-runner`");
    else
        FOUND(finding, "installed");
}

static const struct check {
    const char *subject;
    bool needed;
    void (*run)(struct finding *finding);
} checks[] = {
    {"target_core_user", true, check_module},
    {"configfs", true, check_configfs},
    {"TCM-USER", true, check_netlink},
    {"tcmu-runner", true, check_runner},
    {HANDLER, true, check_handler},
    {"tcm_loop", false, check_module},
    {"iscsi_target_mod", false, check_module},
    {"tcm_fc", false, check_module},
};

unsigned lio_examine(struct finding findings[FINDINGS_MAX])
{
    for (size_t i = 0; i < COUNT(checks); i++) {
        findings[i] = (struct finding){checks[i].subject, .needed = checks[i].needed};
        checks[i].run(&findings[i]);
    }
    return COUNT(checks);
}

/* The checks come first because, without a tcmu-runner, the kernel may wait for ever for one to
 * accept a new backstore. */
bool system_prepare(enum fabric fabric, struct error *error)
{
    static const char *const fabrics[] = {[FABRIC_LOOPBACK] = "tcm_loop",
                                          [FABRIC_ISCSI] = "iscsi_target_mod",
                                          [FABRIC_FC] = "tcm_fc",
                                          [FABRIC_QLA2XXX] = "tcm_qla2xxx",
                                          [FABRIC_EFCT] = "efct"};
    const char *modules[] = {"target_core_user", fabrics[fabric]};
    FOR_EACH (module, modules)
        if (!load_module("-q", *module))
            return FAIL(error, "can't load the kernel module %s; see `vsmc doctor`", *module);
    /* udev would load these only after the export has returned. Any may be blacklisted. */
    static const char *const drivers[] = {"sg", "st", "ch"};
    for (size_t i = 0; fabric == FABRIC_LOOPBACK && i < COUNT(drivers); i++)
        load_module("-qb", drivers[i]);
    runner_answers(); /* only to wait for it; the checks below report any problem */
    FOR_EACH (check, checks) {
        struct finding finding = {check->subject, true, true};
        if (check->needed)
            check->run(&finding);
        if (!finding.good)
            return FAIL(error, "%s: %s", finding.subject, finding.text);
    }
    return true;
}

/* udev rules such as mt-st's open each new tape device, and st allows only one open at a time, so
 * the user's first open could fail. A timeout is no error: udev then has other work. */
void system_await_udev(void)
{
    char output[256];
    if (access("/run/udev/control", F_OK) == 0)
        capture((char *[]){"udevadm", "settle", "--timeout=30", NULL}, output, sizeof output);
}
