/* portal_logins URL DIR COUNT
 *
 * Logs in COUNT times to the portal and as often to the local socket, under more names than the
 * library has room for at once. Each visit leaves a prevention for its end to clear. */
#include "support/initiator.h"
#include "vsmc/link.h"

#include <stdlib.h>

#define PREVENT OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, 1

static void visit_portal(const char *url, const char *name, bool logs_out)
{
    static uint8_t data[64 * KIB];
    struct initiator host = {.url = url, .host = name};
    initiator_login(&host);
    expect(initiator_command(&host, 0, CDB(PREVENT)), "GOOD");
    expect(initiator_transfer(&host, 0, CDB(OP_INQUIRY, 0, 0, 0, 36), DATA_IN, data, sizeof data),
           "GOOD");
    if (logs_out)
        initiator_logout(&host);
    else
        initiator_vanish(&host);
}

static void visit_socket(const char *dir, const char *name)
{
    struct error error = {0};
    struct link_request hello = {.flags = LINK_ENDS_NEXUS, .argument = TRANSPORT_LIO};
    struct link_request request = {.kind = LINK_COMMAND, .cdb = {PREVENT}};
    struct link_response response = {0};
    AUTO_CLOSE int fd = link_open(dir, name, hello, NULL, &error);
    for (int tries = 0; tries < 2; tries++) /* the first meets a unit attention */
        initiator_require(fd >= 0 && link_send(fd, &request, NULL, 0, -1) &&
                              link_receive(fd, &response, NULL, 0),
                          "the local socket failed: %s", error.text);
    initiator_require(response.status == STATUS_GOOD, "PREVENT failed on the local socket");
}

int main(int count, char **arguments)
{
    uint64_t logins = 0;
    initiator_require(count == 4 && parse_number(arguments[3], UINT32_MAX, &logins),
                      "usage: portal_logins URL DIR COUNT");
    for (unsigned i = 0; i < logins; i++) {
        AUTO_FREE char *name = xprintf("visitor%u", i);
        visit_portal(arguments[1], name, i % 2);
        visit_socket(arguments[2], name);
    }
    return 0;
}
