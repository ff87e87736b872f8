/* Network addresses and iSCSI names, as people write them. */
#include "vsmc/net.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <string.h>

bool address_parse(const char *text, struct sockaddr_storage *address, struct error *error)
{
    const char *colon = strrchr(text, ':');
    size_t length = colon ? (size_t)(colon - text) : 0;
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    char host[ADDRESS_TEXT_SIZE] = "127.0.0.1";
    char port[8];
    uint64_t number;
    bool good = parse_number(colon ? colon + 1 : text, UINT16_MAX, &number) &&
                text_format(port, sizeof port, "%u", (unsigned)number);
    if (length > 0 && !text_starts(text, "localhost:"))
        good = good && text_format(host, sizeof host, "%.*s", (int)length - 2 * bracketed,
                                   text + bracketed);
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                             .ai_family = bracketed ? AF_INET6 : AF_INET,
                             .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    struct in_addr dotted; /* getaddrinfo() would take "10.1" too */
    if (!good || (!bracketed && inet_pton(AF_INET, host, &dotted) != 1) ||
        getaddrinfo(host, port, &hints, &found) != 0)
        return FAIL_USAGE(error,
                          "\"%.80s\" is not an address: use PORT, IPV4:PORT or [IPV6]:PORT, with a "
                          "port up to 65535",
                          text);
    *address = (struct sockaddr_storage){0};
    memcpy(address, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

void address_format(const struct sockaddr_storage *address, char out[ADDRESS_TEXT_SIZE])
{
    static const char mapped[] = "::ffff:"; /* an IPv4 peer of an IPv6 socket */
    char host[ADDRESS_TEXT_SIZE - 10] = "?";
    char port[8] = "?";
    getnameinfo((const struct sockaddr *)address, sizeof *address, host, sizeof host, port,
                sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    const char *plain =
        text_starts(host, mapped) && strchr(host, '.') ? host + strlen(mapped) : host;
    text_format(out, ADDRESS_TEXT_SIZE, strchr(plain, ':') ? "[%s]:%s" : "%s:%s", plain, port);
}

int address_listen(const char *text, const char *protocol, char out[ADDRESS_TEXT_SIZE],
                   struct error *error)
{
    struct sockaddr_storage address;
    if (!address_parse(text, &address, error))
        return -1;
    address_format(&address, out);
    int fd = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(fd, (struct sockaddr *)&address, sizeof address) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}) != 0) {
        error_set(error, FAILED, "can't serve %s on %s: %s", protocol, out, strerror(errno));
        close_fd(&fd);
        return -1;
    }
    address_format(&address, out);
    return fd;
}

static bool is_host_name(const char *text, size_t length)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";
    return length < 254 && strspn(text, allowed) == length && strspn(text, "0123456789.") < length;
}

bool advertised_format(const char *text, unsigned usual_port, char out[ADVERTISE_SIZE],
                       struct error *error)
{
    const char *last = strrchr(text, ':');
    bool has_port = (last && !strchr(last, ']')) || !text[strspn(text, "0123456789")];
    AUTO_FREE char *whole = has_port ? xstrdup(text) : xprintf("%s:%u", text, usual_port);
    size_t length = strcspn(whole, ":");
    struct sockaddr_storage address;
    uint64_t port = 0;

    out[0] = '\0';
    if (whole[length] && is_host_name(whole, length) &&
        parse_number(whole + length + 1, UINT16_MAX, &port))
        text_format(out, ADVERTISE_SIZE, "%.*s:%u", (int)length, whole, (unsigned)port);
    else if (address_parse(whole, &address, error))
        address_format(&address, out);
    const char *colon = strrchr(out, ':');
    if (colon && strcmp(colon, ":0") != 0 && !text_starts(out, "0.0.0.0:") &&
        !text_starts(out, "[::]:"))
        return true;
    return FAIL_USAGE(error,
                      "\"%.80s\" is nothing that an initiator can connect to: use IPV4:PORT, "
                      "[IPV6]:PORT or NAME:PORT",
                      text);
}

bool iscsi_name_check(const char *name, struct error *error)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.:-_";
    size_t length = strlen(name);
    bool typed =
        text_starts(name, "iqn.") || text_starts(name, "eui.") || text_starts(name, "naa.");
    if (typed && length > 4 && length < ISCSI_NAME_SIZE && strspn(name, allowed) == length)
        return true;
    return FAIL_USAGE(error,
                      "\"%.80s\" is not an iSCSI name: use up to %d letters, digits and . : - _ "
                      "that start with iqn., eui. or naa.",
                      name, ISCSI_NAME_SIZE - 1);
}
