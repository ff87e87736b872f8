/* The log. A process that serves a library hands its lines to a thread, so that a reader who has
 * stopped, or a slow disk, holds up no command. */
#include "vsmc/base.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { QUEUE_MAX = 1024, LINE_SIZE = 1340 };

static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool started;
    bool slow; /* the last write was slow, so log_line() doesn't wait for the next */
    int copy_fd;
    unsigned writer; /* the number of the newest writing thread; older threads exit */
    char *lines[QUEUE_MAX];
    uint64_t queued, written, dropped;
} queue = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, .copy_fd = -1};

static void stamp_line(char line[LINE_SIZE], const char *text)
{
    char stamp[32] = "";
    struct tm parts;
    time_t now = time(NULL);
    if (gmtime_r(&now, &parts))
        strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", &parts);
    text_format(line, LINE_SIZE, "%s vsmc: %s\n", stamp, text);
}

/* log_line() normally waits until its line is written, so that a script which reads the log after a
 * command's answer finds the line there. Once a write has taken longer than QUICK_MS, log_line()
 * stops waiting until the log is quick again. */
enum { QUICK_MS = 20 };

static void enqueue(const char *line)
{
    char *copy = queue.queued - queue.written < QUEUE_MAX ? strdup(line) : NULL;
    if (!copy) {
        queue.dropped++;
        return;
    }
    queue.lines[queue.queued++ % QUEUE_MAX] = copy;
    pthread_cond_broadcast(&queue.changed);
}

static void await_written(void)
{
    uint64_t own = queue.queued;
    uint64_t deadline = clock_ms() + QUICK_MS;
    while (!queue.slow && queue.written < own)
        if (!wait_until(&queue.changed, &queue.lock, deadline))
            queue.slow = queue.written < own;
}

static void note_dropped_lines(void)
{
    char text[80];
    char line[LINE_SIZE];
    text_format(text, sizeof text, "%llu lines were dropped, as the log was slow",
                (unsigned long long)queue.dropped);
    stamp_line(line, text);
    queue.dropped = 0;
    enqueue(line);
}

static void *write_lines(void *unused)
{
    char line[LINE_SIZE];
    pthread_mutex_lock(&queue.lock);
    unsigned self = ++queue.writer;
    while (queue.writer == self) {
        if (queue.written == queue.queued) {
            pthread_cond_wait(&queue.changed, &queue.lock);
            continue;
        }
        TEXT_COPY(line, queue.lines[queue.written % QUEUE_MAX]);
        int copy_fd = queue.copy_fd;
        pthread_mutex_unlock(&queue.lock);
        uint64_t began = clock_ms();
        if (copy_fd >= 0)
            send(copy_fd, line, strlen(line), MSG_DONTWAIT | MSG_NOSIGNAL);
        write_all(STDERR_FILENO, line, strlen(line));
        pthread_mutex_lock(&queue.lock);
        if (queue.writer != self)
            break;
        free(queue.lines[queue.written++ % QUEUE_MAX]);
        if (queue.dropped > 0)
            note_dropped_lines();
        if (queue.written == queue.queued)
            queue.slow = clock_ms() - began > QUICK_MS;
        pthread_cond_broadcast(&queue.changed);
    }
    pthread_mutex_unlock(&queue.lock);
    return unused;
}

bool log_start(void)
{
    pthread_mutex_lock(&queue.lock);
    bool started = queue.started = queue.started || thread_start(NULL, write_lines, NULL);
    pthread_mutex_unlock(&queue.lock);
    return started;
}

/* The writing thread may be blocked in a write to the old file, which the redirection doesn't end.
 * So if lines are still queued, a new thread takes them over. */
void log_redirected(int copy_fd)
{
    pthread_mutex_lock(&queue.lock);
    queue.copy_fd = copy_fd;
    if (queue.written < queue.queued)
        thread_start(NULL, write_lines, NULL);
    pthread_mutex_unlock(&queue.lock);
}

void log_flush(void)
{
    enum { PATIENCE_MS = 2000 };
    uint64_t deadline = clock_ms() + PATIENCE_MS;
    pthread_mutex_lock(&queue.lock);
    while (queue.written < queue.queued && wait_until(&queue.changed, &queue.lock, deadline))
        continue;
    pthread_mutex_unlock(&queue.lock);
}

void log_line(const char *format, ...)
{
    int saved = errno;
    char text[1280];
    char line[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    stamp_line(line, text);

    pthread_mutex_lock(&queue.lock);
    bool queues = queue.started;
    if (queues) {
        enqueue(line);
        await_written();
    }
    pthread_mutex_unlock(&queue.lock);
    if (!queues)
        fputs(line, stderr);
    errno = saved;
}
