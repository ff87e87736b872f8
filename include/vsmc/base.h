/* Small tools that every folder may use: errors, memory, time, whole reads and writes, the log. */
#ifndef VSMC_BASE_H
#define VSMC_BASE_H

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>
#include <sys/uio.h>

#define VSMC_VERSION "0.2.0"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define FOR_EACH(item, array)                                                                      \
    for (__typeof__ (&(array)[0])(item) = (array); (item) < (array) + COUNT(array); (item)++)
#define PRINTF(text, first) __attribute__((format(printf, text, first)))

#define KIB ((size_t)1024)
#define MIB (KIB * KIB)

/* The exit statuses of `vsmc`. A struct error carries the status that the program should exit
 * with. */
enum outcome { DONE = 0, FAILED = 1, BAD_USAGE = 2, LOCKED = 3 };

struct error {
    enum outcome outcome;
    char text[1024];
};

void error_set(struct error *error, enum outcome outcome, const char *format, ...) PRINTF(3, 4);
/* Puts "context: " before the text. */
void error_prefix(struct error *error, const char *format, ...) PRINTF(2, 3);
/* FAIL() and FAIL_USAGE() set the error and evaluate to false, for `return FAIL(error, ...)`. */
#define FAIL(error, ...) (error_set(error, FAILED, __VA_ARGS__), false)
#define FAIL_USAGE(error, ...) (error_set(error, BAD_USAGE, __VA_ARGS__), false)

/* out_of_memory() ends the process, and the x functions below call it when an allocation fails. The
 * shared objects run inside other programs, so they must not use these functions. */
_Noreturn void out_of_memory(void);
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *old, size_t count, size_t size) __attribute__((returns_nonnull));
/* Makes room for one more element in an array that holds `count` elements of `size` bytes. The
 * array must be NULL or come from xgrow(), which infers its capacity from `count`. */
void *xgrow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *text) __attribute__((returns_nonnull));
char *xprintf(const char *format, ...) PRINTF(1, 2) __attribute__((returns_nonnull));
/* Opens a stream that writes to memory, like open_memstream(). After each flush, `*text` holds what
 * was written, followed by a NUL. The caller frees `*text`. */
FILE *xmemstream(char **text, size_t *size) __attribute__((returns_nonnull));

/* A buffer that only grows. Growing it discards its content. */
struct buffer {
    uint8_t *data;
    size_t size;
};
uint8_t *buffer_reserve(struct buffer *buffer, size_t size) __attribute__((returns_nonnull));

void free_pointer(void *pointer_to_pointer);
void close_fd(const int *fd);
#define AUTO_FREE __attribute__((cleanup(free_pointer)))
#define AUTO_CLOSE __attribute__((cleanup(close_fd), unused))

/* text_format() and text_append() format into a fixed buffer, and cut what doesn't fit. They return
 * false if anything was cut. */
bool text_format(char *out, size_t size, const char *format, ...) PRINTF(3, 4);
bool text_append(char *out, size_t size, const char *format, ...) PRINTF(3, 4);
#define TEXT_COPY(array, text) text_format(array, sizeof(array), "%s", text)
#define TEXT_APPEND(array, ...) text_append(array, sizeof(array), __VA_ARGS__)
/* Replaces control characters and invalid UTF-8 with '?', so that the text can't steer a terminal
 * or split a log line. */
void text_make_printable(char *text);
/* Writes printable text in double quotes, escaped as both JSON and the settings need it. */
void text_write_quoted(FILE *out, const char *text);
bool text_starts(const char *text, const char *prefix);
/* Parses a decimal number, or a hexadecimal one after 0x, up to `max`. A sign, spaces and trailing
 * text are refused. */
bool parse_number(const char *text, uint64_t max, uint64_t *value);
/* Parses true, yes, on or 1, or their opposites, in any letter case. */
bool parse_switch(const char *text, bool *value);
/* Parses a number with an optional unit: K, M, G or T, in powers of 1024. A number with a unit may
 * have a fraction. */
bool parse_size(const char *text, uint64_t *bytes);
void format_size(char *out, size_t size, uint64_t bytes);
/* Returns the value of a hexadecimal digit, or -1 for any other character. */
int hex_digit(char c);
/* The 64-bit FNV-1a hash. Serials and NAA names come from it, so it must never change. */
uint64_t hash_bytes(const void *data, size_t size);
uint64_t text_hash(const char *text);
/* Returns how many single-character edits turn one word into the other, ignoring letter case. */
unsigned text_distance(const char *a, const char *b);

#define NEVER UINT64_MAX
uint64_t clock_us(void);      /* monotonic */
uint64_t clock_ms(void);      /* monotonic */
uint64_t clock_wall_us(void); /* since 1970 */
/* The time left until a clock_ms() deadline, as poll() takes it. */
int clock_timeout(uint64_t deadline_ms);
/* pthread_cond_wait() with a clock_ms() deadline. Returns false once that has passed. */
bool wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, uint64_t deadline_ms);

/* The next six functions transfer everything, or return false with errno set. If the data ends
 * early, errno is ECONNRESET for a socket and ENODATA for a file. Those that take `parts` modify
 * that array. */
bool recv_all(int fd, void *data, size_t size);
bool send_all(int fd, struct iovec *parts, int count);
bool write_all(int fd, const void *data, size_t size);
bool pread_all(int fd, void *data, size_t size, uint64_t offset);
bool pwrite_all(int fd, const void *data, size_t size, uint64_t offset);
bool pwritev_all(int fd, struct iovec *parts, int count, uint64_t offset);

/* Writes the path "folder/name" to `out`. If that doesn't fit, as in a socket address, it writes a
 * path to the same file through /proc/self/fd and `folder_fd`. */
void path_within(char *out, size_t size, const char *folder, int folder_fd, const char *name);
/* Removes all that it can of a folder, following no link and entering no other file system. Returns
 * whether the folder is gone. */
bool remove_tree(const char *path);
bool remove_tree_at(int parent, const char *name);

/* interrupts_defer() blocks SIGINT, SIGTERM and SIGHUP in this thread until interrupts_resume(), so
 * that unfinished work can be undone before a signal ends the process. */
sigset_t interrupts_defer(void);
void interrupts_resume(const sigset_t *before);
/* Returns the number of a deferred signal that is pending, or 0. */
int interrupt_pending(void);
/* Waits until `fd` is readable, or returns false once an interrupt is pending. */
bool await_readable(int fd);
/* Waits until `fd` is readable, or returns false at the clock_ms() deadline. It is for a peer that
 * should answer at once: an interrupt that stays pending for a second ends the process. */
bool await_or_exit(int fd, uint64_t deadline_ms);
/* Whether the peer has closed the socket, or shut down its sending side. */
bool peer_has_shut_down(int socket);
/* Whether the peer has hung up, and so wants no answer. `socket` is -1, a local socket, or an HTTP
 * connection, whose client may shut down its sending side and still wait. */
bool client_has_gone(int socket);
/* Is also true for a TCP peer that shut down its sending side more than a moment ago. It may still
 * be waiting, but nothing would show at once that it had given up. */
bool client_may_have_gone(int socket);
/* Returns false and sets the error if an interrupt is pending or the client has hung up. `client`
 * is the socket of whoever asked for the work, or -1. */
bool work_is_wanted(int client, struct error *error);

/* Raises the soft limit on open files to the hard limit. A process that serves a library needs many
 * descriptors. */
void raise_file_limit(void);

/* Fills `data` from the kernel's random source. It aborts the process if that fails. */
void random_bytes(void *data, size_t size);

/* Writes one timestamped line to standard error, and preserves errno. */
void log_line(const char *format, ...) PRINTF(1, 2);
/* Starts a thread that writes the log's lines from now on. Up to 1,024 lines may wait for that
 * thread. Further lines are dropped, and the log says how many. */
bool log_start(void);
/* Tells the log that standard error now refers to another file. `copy_fd` is -1, or a socket that
 * gets a copy of each line whenever it has room. */
void log_redirected(int copy_fd);
/* Waits up to two seconds for the queued lines to be written. Call it before the process ends. */
void log_flush(void);

/* Writes one line to standard error, without a timestamp, for the person who typed the command. */
void say_line(const char *format, ...) PRINTF(1, 2);

/* A file that scripts/embed has built into the program. */
struct embedded_file {
    const char *name, *text;
    size_t size;
};

/* Starts a thread that takes no signals. A NULL `thread` detaches it. */
bool thread_start(pthread_t *thread, void *(*body)(void *), void *argument);

#endif
