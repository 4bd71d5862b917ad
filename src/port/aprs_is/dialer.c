#include "port/aprs_is/dialer.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "port/aprs_is/resolver.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    RESOLVE_TIMEOUT_S = 30,
    CONNECT_TIMEOUT_S = 10, /* for each address */
};

struct dialer {
    const struct remote *remote;
    struct resolver *resolver;
    const struct resolution *found; /* NULL until the name is resolved */
    size_t tried;
    int fd;
    ev_io connecting;
    struct timer timeout;
    void (*done)(void *owner, int fd, const struct problem *why);
    void *owner;
};

bool remote_parse(const char *text, uint16_t usual_port, struct remote *remote)
{
    static const char name[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._";
    struct reader in = reader_of(text, strlen(text));
    skip_spaces(&in);
    const bool bracketed = read_literal(&in, "[");
    const char *host = (const char *)in.next;
    const size_t length = strspn(host, bracketed ? "0123456789abcdefABCDEF:." : name);
    read_span(&in, length);

    uint32_t port = usual_port;
    if ((bracketed && !read_literal(&in, "]")) ||
        (read_literal(&in, ":") && !read_decimal(&in, &port)))
        return false;
    skip_spaces(&in);
    remote->port = (uint16_t)port;
    return length > 0 && in.left == 0 && port > 0 && port <= UINT16_MAX &&
           text_format(remote->host, sizeof remote->host, "%.*s", (int)length, host);
}

static void abandon_socket(struct dialer *dialer)
{
    ev_io_stop(EV_DEFAULT, &dialer->connecting);
    timer_stop(&dialer->timeout);
    if (dialer->fd >= 0)
        close(dialer->fd);
    dialer->fd = -1;
}

/* 0 if the attempt is under way, else its errno. */
static int start_connecting(struct dialer *dialer, const union address *address)
{
    const int family = address->any.sa_family;
    dialer->fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (dialer->fd < 0)
        return errno;
    const socklen_t size = family == AF_INET ? sizeof address->v4 : sizeof address->v6;
    if (connect(dialer->fd, &address->any, size) != 0 && errno != EINPROGRESS)
        return errno;
    ev_io_set(&dialer->connecting, dialer->fd, EV_WRITE);
    ev_io_start(EV_DEFAULT, &dialer->connecting);
    timer_start(&dialer->timeout, CONNECT_TIMEOUT_S);
    return 0;
}

static void try_next_address(struct dialer *dialer, int error)
{
    abandon_socket(dialer);
    while (dialer->tried < dialer->found->count) {
        error = start_connecting(dialer, &dialer->found->addresses[dialer->tried++]);
        if (error == 0)
            return;
        abandon_socket(dialer);
    }
    struct problem why;
    problem_set(&why, "cannot connect to %s port %u: %s. Check the network and the server key",
                dialer->remote->host, dialer->remote->port, strerror(error));
    dialer->done(dialer->owner, -1, &why);
}

static void on_connect(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct dialer *dialer = watcher->data;
    int error = 0;
    socklen_t size = sizeof error;
    if (getsockopt(dialer->fd, SOL_SOCKET, SO_ERROR, &error, &size) != 0)
        error = errno;
    if (error != 0) {
        try_next_address(dialer, error);
        return;
    }
    const int fd = dialer->fd;
    dialer->fd = -1;
    abandon_socket(dialer);
    dialer->done(dialer->owner, fd, NULL);
}

static void fail_to_resolve(struct dialer *dialer, const char *error)
{
    struct problem why;
    problem_set(&why, "cannot look up %s: %s. Check the network and the server key",
                dialer->remote->host, error);
    dialer->done(dialer->owner, -1, &why);
}

static void on_resolved(void *owner, const struct resolution *result)
{
    struct dialer *dialer = owner;
    dialer->found = result;
    if (result->count > 0)
        try_next_address(dialer, 0);
    else
        fail_to_resolve(dialer, result->error);
}

static void on_timeout(void *owner)
{
    struct dialer *dialer = owner;
    if (dialer->found)
        try_next_address(dialer, ETIMEDOUT);
    else
        fail_to_resolve(dialer, "no name server answered");
}

struct dialer *dialer_start(const struct remote *remote,
                            void (*done)(void *owner, int fd, const struct problem *why),
                            void *owner)
{
    struct dialer *dialer = allocate(sizeof *dialer);
    *dialer = (struct dialer){.remote = remote, .fd = -1, .done = done, .owner = owner};
    ev_init(&dialer->connecting, on_connect);
    dialer->connecting.data = dialer;
    timer_init(&dialer->timeout, on_timeout, dialer);
    timer_start(&dialer->timeout, RESOLVE_TIMEOUT_S);
    dialer->resolver = resolver_start(remote->host, remote->port, on_resolved, dialer);
    return dialer;
}

void dialer_destroy(struct dialer *dialer)
{
    abandon_socket(dialer);
    resolver_destroy(dialer->resolver);
    free(dialer);
}
