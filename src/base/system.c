/* Clocks, randomness and threads. */
#include "vsmc/base.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>

static uint64_t microseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

uint64_t clock_us(void)
{
    return microseconds(CLOCK_MONOTONIC);
}

uint64_t clock_ms(void)
{
    return clock_us() / 1000;
}

uint64_t clock_wall_us(void)
{
    return microseconds(CLOCK_REALTIME);
}

int clock_timeout(uint64_t deadline_ms)
{
    if (deadline_ms == NEVER)
        return -1;
    uint64_t now = clock_ms();
    return now >= deadline_ms ? 0 : (int)MIN(deadline_ms - now, INT_MAX);
}

bool wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, uint64_t deadline_ms)
{
    struct timespec deadline = {(time_t)(deadline_ms / 1000), (long)(deadline_ms % 1000) * 1000000};
    return pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC, &deadline) == 0;
}

void random_bytes(void *data, size_t size)
{
    /* getrandom() never returns fewer bytes than were asked for, up to 256. CHAP's challenges
     * depend on these bytes, so a failure aborts instead of using a weaker source. */
    while (getrandom(data, size, 0) != (ssize_t)size)
        if (errno != EINTR)
            abort();
}

bool thread_start(pthread_t *thread, void *(*body)(void *), void *argument)
{
    sigset_t all;
    sigset_t before;
    pthread_t started;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&started, NULL, body, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure) {
        errno = failure;
        return false;
    }
    if (thread)
        *thread = started;
    else
        pthread_detach(started);
    return true;
}

void raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
