/* Colour and progress, for terminals only. */
#include "internal.h"

#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

static bool is_capable(int fd)
{
    const char *term = getenv("TERM");
    return isatty(fd) && !(term && strcmp(term, "dumb") == 0);
}

void terminal_paint(FILE *out, enum colour colour, const char *format, ...)
{
    static const char *const codes[] = {[BOLD] = "1",   [FAINT] = "2",   [RED] = "1;31",
                                        [GREEN] = "32", [YELLOW] = "33", [CYAN] = "36"};
    const char *unwanted = getenv("NO_COLOR");
    bool coloured =
        colour != PLAIN && out == stdout && !(unwanted && unwanted[0]) && is_capable(STDOUT_FILENO);
    if (coloured)
        printf("\033[%sm", codes[colour]);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(out, format, arguments);
    va_end(arguments);
    if (coloured)
        fputs("\033[0m", stdout);
}

void terminal_progress(const FILE *out, const char *label, uint64_t done, uint64_t total)
{
    enum { WIDTH = 24, EVERY_MS = 100 };
    static uint64_t drawn_at;
    if (out != stdout || (label ? clock_ms() - drawn_at < EVERY_MS : drawn_at == 0))
        return;
    drawn_at = label ? clock_ms() : 0;
    if (!is_capable(STDERR_FILENO))
        return;
    fputs("\r\033[K", stderr);
    if (!label)
        return;
    double share = total ? (double)done / (double)total : 0;
    char bar[WIDTH + 1] = "";
    char size[24];
    for (int i = 0; i < WIDTH; i++)
        bar[i] = i < share * (int)WIDTH ? '#' : '.';
    format_size(size, sizeof size, total);
    fprintf(stderr, "%s [%s] %3.0f%% of %s", label, bar, 100 * share, size);
}
