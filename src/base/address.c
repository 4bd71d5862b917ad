#include "base/address.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <arpa/inet.h>
#include <errno.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

static bool is_v6(const union address *address)
{
    return address->any.sa_family == AF_INET6;
}

static bool is_wildcard(const union address *address)
{
    return is_v6(address) ? IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr)
                          : address->v4.sin_addr.s_addr == htonl(INADDR_ANY);
}

static bool parse_host(char *host, uint16_t port, union address *address)
{
    const size_t length = strlen(host);
    if (length > 2 && host[0] == '[' && host[length - 1] == ']') {
        host[length - 1] = '\0';
        address->v6.sin6_family = AF_INET6;
        address->v6.sin6_port = htons(port);
        return inet_pton(AF_INET6, host + 1, &address->v6.sin6_addr) == 1;
    }
    const bool is_local = length == 0 || strcasecmp(host, "localhost") == 0;
    address->v4.sin_family = AF_INET;
    address->v4.sin_port = htons(port);
    return inet_pton(AF_INET, is_local ? "127.0.0.1" : host, &address->v4.sin_addr) == 1;
}

bool address_parse(const char *text, union address *address, struct problem *problem)
{
    const char *colon = strrchr(text, ':');
    const char *digits = colon ? colon + 1 : text;
    struct reader in = reader_of(digits, strlen(digits));
    uint32_t port = 0;
    char host[ADDRESS_TEXT_SIZE];

    memset(address, 0, sizeof *address);
    if (!read_decimal(&in, &port) || in.left > 0 || port < 1 || port > UINT16_MAX)
        return problem_set(
            problem, "\"%s\" must end in a port from 1 to 65535, as in \"127.0.0.1:8001\".", text);
    if (!text_format(host, sizeof host, "%.*s", colon ? (int)(colon - text) : 0, text) ||
        !parse_host(host, (uint16_t)port, address))
        return problem_set(problem,
                           "\"%s\" needs a numeric address: 127.0.0.1 or [::1] for this computer "
                           "alone, 0.0.0.0 or [::] for every network.",
                           text);
    return true;
}

const char *address_format(const union address *address, char text[ADDRESS_TEXT_SIZE])
{
    char host[INET6_ADDRSTRLEN] = "";
    if (is_v6(address))
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
    else
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
    text_format(text, ADDRESS_TEXT_SIZE, is_v6(address) ? "[%s]:%u" : "%s:%u", host,
                address_port(address));
    return text;
}

bool address_is_set(const union address *address)
{
    return address->any.sa_family != AF_UNSPEC;
}

bool address_is_loopback(const union address *address)
{
    return is_v6(address) ? IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr)
                          : ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

uint16_t address_port(const union address *address)
{
    return ntohs(is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

bool address_overlaps(const union address *a, const union address *b)
{
    if (!address_is_set(a) || !address_is_set(b) || address_port(a) != address_port(b))
        return false;
    if (is_v6(a) != is_v6(b))
        return is_wildcard(is_v6(a) ? a : b);
    return is_wildcard(a) || is_wildcard(b) ||
           (is_v6(a) ? IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr)
                     : a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr);
}

static const char *listen_remedy(int error)
{
    switch (error) {
    case EADDRINUSE:
        return "Stop the program that has it (ss -ltnp names it), or choose another port.";
    case EACCES:
        return "Choose a port above 1023.";
    default:
        return "Choose an address that this computer has, such as 127.0.0.1 or 0.0.0.0.";
    }
}

static int open_socket(const union address *address)
{
    return socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static bool bind_to(int fd, const union address *address)
{
    return bind(fd, &address->any, is_v6(address) ? sizeof address->v6 : sizeof address->v4) == 0;
}

/* Words errno, and closes `fd`. */
static void give_up_listening(int fd, const union address *address, struct problem *problem)
{
    const int error = errno;
    char text[ADDRESS_TEXT_SIZE];
    problem_set(problem, "cannot listen on %s: %s. %s", address_format(address, text),
                strerror(error), listen_remedy(error));
    if (fd >= 0)
        close(fd);
}

int address_listen(const union address *address, struct problem *problem)
{
    const int yes = 1, no = 0;
    const int fd = open_socket(address);
    if (fd >= 0) {
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
        if (is_v6(address))
            setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &no, sizeof no);
        if (bind_to(fd, address) && listen(fd, SOMAXCONN) == 0)
            return fd;
    }
    give_up_listening(fd, address, problem);
    return -1;
}

bool address_is_local(const union address *address, struct problem *problem)
{
    const int fd = open_socket(address);
    if (fd >= 0 && (bind_to(fd, address) || errno == EADDRINUSE))
        return close(fd) == 0;
    give_up_listening(fd, address, problem);
    return false;
}
