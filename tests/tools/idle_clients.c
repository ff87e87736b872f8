/*
 * idle_clients DIR
 *
 * Connects to the library in DIR until it is refused, prints how many connections it has, and keeps
 * them until it is killed, or for five minutes.
 */
#include "vsmc/link.h"

#include <unistd.h>

int main(int count, char **arguments)
{
    enum { AT_MOST = 5000, PATIENCE_SECONDS = 300 };
    struct error error;
    unsigned open = 0;
    raise_file_limit();
    while (count == 2 && open < AT_MOST &&
           link_open(arguments[1], "idle", (struct link_request){.argument = TRANSPORT_RUN}, NULL,
                     &error) >= 0)
        open++;
    printf("%u\n", open);
    fflush(stdout);
    sleep(PATIENCE_SECONDS);
    return 0;
}
