/* A `vsmc serve` that a test starts, talks to over the local socket, and kills. */
#ifndef VSMC_TESTS_VICTIM_H
#define VSMC_TESTS_VICTIM_H

#include "vsmc/link.h"

#include <jansson.h>
#include <stdatomic.h>

struct victim {
    const char *dir;
    char **arguments, **environment;
    pid_t pid;
    int socket, output;
    pthread_t killer;
    unsigned delay_us;
    atomic_bool doomed;
    struct sense sense; /* of the last command */
    size_t size;        /* of its data-in */
};

void victim_spawn(struct victim *victim);
/* Waits until it is ready, and says HELLO. */
bool victim_connect(struct victim *victim, struct error *error);
/* Sends SIGKILL from another thread, that much later. */
void victim_doom(struct victim *victim, unsigned delay_us);
/* Waits for its end. False if anything but that signal caused it. */
bool victim_bury(struct victim *victim);

enum victim_answer { VICTIM_GOOD, VICTIM_REFUSED, VICTIM_GONE };
/* Repeats the command after a unit attention. */
enum victim_answer victim_command(struct victim *victim, unsigned lun, const uint8_t cdb[CDB_MAX],
                                  enum direction direction, void *data, size_t size);
/* `vsmc status --json`, or NULL. */
json_t *victim_status(struct victim *victim);

#endif
