/* Reads text as any editor or terminal may have saved it. */
#include "vsmc/config.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdlib.h>
#include <unistd.h>

static char *read_all(int fd, size_t limit, size_t *size)
{
    char *text = NULL;
    for (size_t room = 0;;) {
        if (*size == room) {
            room = MIN(2 * room + 4 * KIB, limit + 1);
            text = xrealloc(text, room + 1, 1);
        }
        ssize_t got = read(fd, text + *size, room - *size);
        if (got == 0) {
            text[*size] = '\0';
            return text;
        }
        *size += (size_t)MAX(got, 0);
        if (*size > limit)
            errno = EFBIG;
        if (*size > limit || (got < 0 && errno != EINTR)) {
            free(text);
            return NULL;
        }
    }
}

/* Windows' shell writes UTF-16 with a byte-order mark. */
static bool from_utf16(char **text, size_t *size)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t)converter == -1)
        return false;
    size_t room = 2 * *size;
    char *converted = xcalloc(room + 1, 1);
    char *in = *text;
    char *out = converted;
    bool whole = iconv(converter, &in, size, &out, &room) != (size_t)-1;
    iconv_close(converter);
    free(*text);
    *text = converted;
    *size = (size_t)(out - converted);
    return whole;
}

/* Removes a byte-order mark, turns CR and CRLF into LF, and replaces the no-break spaces that come
 * with text from a web page or a word processor. */
static void tidy(char *text)
{
    const char *in = text_starts(text, "\xef\xbb\xbf") ? text + 3 : text;
    while (*in) {
        size_t returns = strspn(in, "\r");
        if (returns > 0) {
            size_t lines = in[returns] == '\n' ? 0 : returns;
            memset(text, '\n', lines);
            text += lines;
            in += returns;
        } else if (text_starts(in, "\xc2\xa0")) {
            *text++ = ' ';
            in += 2;
        } else {
            *text++ = *in++;
        }
    }
    *text = '\0';
}

char *text_file_read(const char *path, size_t limit, struct error *error)
{
    size_t size = 0;
    AUTO_CLOSE int fd =
        strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    char *text = fd < 0 ? NULL : read_all(fd, limit, &size);
    if (!text && errno == EFBIG)
        error_set(error, BAD_USAGE, "%s is larger than the limit of %zu MiB", path, limit / MIB);
    else if (!text)
        error_set(error, BAD_USAGE, "can't read %s: %s", path, strerror(errno));
    if (!text)
        return NULL;
    bool wide = text_starts(text, "\xff\xfe") || text_starts(text, "\xfe\xff");
    if ((wide && !from_utf16(&text, &size)) || strlen(text) != size) {
        unsigned line = 1;
        for (const char *at = text; *at; at++)
            line += *at == '\n';
        error_set(error, BAD_USAGE, "%s:%u: this is not text: it has a NUL byte or broken UTF-16",
                  path, line);
        free(text);
        return NULL;
    }
    tidy(text);
    return text;
}
