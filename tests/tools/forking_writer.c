/*
 * forking_writer DEVICE
 *
 * Opens a tape, forks a child that only waits for the end of its standard input, and writes a
 * block.
 */
#include "vsmc/base.h"

#include <fcntl.h>
#include <unistd.h>

int main(int count, char **arguments)
{
    char byte;
    int fd = count == 2 ? open(arguments[1], O_WRONLY | O_CLOEXEC) : -1;
    pid_t child = fd < 0 ? -1 : fork();
    if (child == 0)
        _exit(read(STDIN_FILENO, &byte, 1) != 0);
    return child > 0 && write(fd, "late", 4) == 4 ? DONE : FAILED;
}
