#include "victim.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

void victim_spawn(struct victim *victim)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0 || (victim->pid = fork()) < 0) {
        perror("can't start vsmc");
        exit(EXIT_FAILURE);
    }
    if (victim->pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* so that a failed test leaves none behind */
        dup2(ends[1], STDOUT_FILENO);
        for (char **setting = victim->environment; *setting; setting++)
            putenv(*setting);
        execvp(victim->arguments[0], victim->arguments);
        perror(victim->arguments[0]);
        _exit(EXIT_FAILURE);
    }
    close(ends[1]);
    victim->output = ends[0];
    victim->socket = -1;
    victim->doomed = false;
}

bool victim_connect(struct victim *victim, struct error *error)
{
    char line[16];
    if (read(victim->output, line, sizeof line) <= 0)
        return FAIL(error, "the library didn't start");
    victim->socket =
        link_open(victim->dir, "a", (struct link_request){.argument = TRANSPORT_RUN}, NULL, error);
    return victim->socket >= 0;
}

static void *kill_later(void *argument)
{
    const struct victim *victim = argument;
    usleep(victim->delay_us);
    kill(victim->pid, SIGKILL);
    return NULL;
}

void victim_doom(struct victim *victim, unsigned delay_us)
{
    victim->delay_us = delay_us;
    victim->doomed = true;
    if (!thread_start(&victim->killer, kill_later, victim))
        abort();
}

bool victim_bury(struct victim *victim)
{
    int status = 0;
    pthread_join(victim->killer, NULL);
    waitpid(victim->pid, &status, 0);
    close_fd(&victim->socket);
    close_fd(&victim->output);
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
}

enum victim_answer victim_command(struct victim *victim, unsigned lun, const uint8_t cdb[CDB_MAX],
                                  enum direction direction, void *data, size_t size)
{
    struct iovec part = {data, size};
    struct link_request request = {
        .kind = LINK_COMMAND, .lun = lun, .room = direction == DATA_IN ? (uint32_t)size : 0};
    struct link_response response;
    memcpy(request.cdb, cdb, CDB_MAX);
    do {
        if (!link_send(victim->socket, &request, &part, direction == DATA_OUT, -1) ||
            !link_receive(victim->socket, &response, &part, direction == DATA_IN))
            return VICTIM_GONE;
        victim->sense = sense_decode(response.sense);
    } while (victim->sense.key == KEY_UNIT_ATTENTION);
    victim->size = response.size;
    return response.status == STATUS_GOOD ? VICTIM_GOOD : VICTIM_REFUSED;
}

json_t *victim_status(struct victim *victim)
{
    static char request[] = "{\"do\": \"status\"}";
    char text[64 * KIB];
    size_t size = 0;
    struct link_response response = {.more = true};
    if (!link_send(victim->socket, &(struct link_request){.kind = LINK_CONTROL},
                   &(struct iovec){request, strlen(request)}, 1, -1))
        return NULL;
    for (; response.more; size += response.size)
        if (!link_receive(victim->socket, &response,
                          &(struct iovec){text + size, sizeof text - size}, 1))
            return NULL;
    return json_loadb(text, size, 0, NULL);
}
