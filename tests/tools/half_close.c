/*
 * half_close PORT REQUEST [close]
 *
 * Sends REQUEST to that port on loopback, shuts its sending side down, and prints the answer. With
 * "close" it closes the connection at once instead, as a client that gives up does.
 */
#include "vsmc/base.h"

#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

int main(int count, char **arguments)
{
    uint64_t port;
    char answer[BUFSIZ];
    if (count < 3 || !parse_number(arguments[1], UINT16_MAX, &port))
        return BAD_USAGE;
    struct sockaddr_in address = {AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}};
    AUTO_CLOSE int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        !write_all(fd, arguments[2], strlen(arguments[2])) || shutdown(fd, SHUT_WR) != 0)
        return FAILED;
    for (ssize_t size; count == 3 && (size = read(fd, answer, sizeof answer)) > 0;)
        write_all(STDOUT_FILENO, answer, (size_t)size);
    return DONE;
}
