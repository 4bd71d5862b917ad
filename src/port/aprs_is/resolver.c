#include "port/aprs_is/resolver.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"

#include <ares.h>
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

struct resolver {
    ares_channel channel;
    ev_io sockets[ARES_GETSOCK_MAXNUM];
    struct timer timer;
    bool finished;
    struct resolution result;
    void (*done)(void *owner, const struct resolution *result);
    void *owner;
};

/* c-ares cannot be destroyed from inside its own callbacks, so the result waits for the timer. */
static void schedule(struct resolver *resolver)
{
    struct timeval wait = {0};
    if (!resolver->finished)
        ares_timeout(resolver->channel, NULL, &wait);
    timer_start(&resolver->timer, (double)wait.tv_sec + (double)wait.tv_usec / 1e6);
}

static void on_timer(void *owner)
{
    struct resolver *resolver = owner;
    if (resolver->finished) {
        resolver->done(resolver->owner, &resolver->result);
        return;
    }
    ares_process_fd(resolver->channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    schedule(resolver);
}

static void on_socket_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop;
    struct resolver *resolver = watcher->data;
    ares_process_fd(resolver->channel, events & EV_READ ? watcher->fd : ARES_SOCKET_BAD,
                    events & EV_WRITE ? watcher->fd : ARES_SOCKET_BAD);
    schedule(resolver);
}

static ev_io *watcher_for(struct resolver *resolver, ares_socket_t fd)
{
    ev_io *unused = NULL;
    for (ev_io *watcher = resolver->sockets; watcher < resolver->sockets + ARES_GETSOCK_MAXNUM;
         watcher++) {
        if (!ev_is_active(watcher))
            unused = watcher;
        else if (watcher->fd == fd)
            return watcher;
    }
    return unused;
}

static void on_socket_change(void *data, ares_socket_t fd, int readable, int writable)
{
    ev_io *watcher = watcher_for(data, fd);
    if (!watcher)
        return; /* its query times out */
    ev_io_stop(EV_DEFAULT, watcher);
    if (readable || writable) {
        ev_io_init(watcher, on_socket_ready, fd,
                   (readable ? EV_READ : 0) | (writable ? EV_WRITE : 0));
        watcher->data = data;
        ev_io_start(EV_DEFAULT, watcher);
    }
}

static void finish(struct resolver *resolver, int status)
{
    resolver->result.error = ares_strerror(status == ARES_SUCCESS ? ARES_ENODATA : status);
    resolver->finished = true;
}

static void on_answer(void *data, int status, int timeouts, struct ares_addrinfo *answer)
{
    (void)timeouts;
    struct resolver *resolver = data;
    struct resolution *result = &resolver->result;
    for (const struct ares_addrinfo_node *node = answer ? answer->nodes : NULL;
         node && result->count < RESOLVER_MAX_ADDRESSES; node = node->ai_next) {
        if (node->ai_addrlen <= sizeof *result->addresses)
            memcpy(&result->addresses[result->count++], node->ai_addr, node->ai_addrlen);
    }
    if (answer)
        ares_freeaddrinfo(answer);
    finish(resolver, status);
}

static bool take_numeric(const char *host, uint16_t port, union address *address)
{
    *address = (union address){.v4 = {.sin_family = AF_INET, .sin_port = htons(port)}};
    if (inet_pton(AF_INET, host, &address->v4.sin_addr) == 1)
        return true;
    *address = (union address){.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};
    return inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1;
}

static void ask(struct resolver *resolver, const char *host, uint16_t port)
{
    /* Outside Windows, c-ares needs no ares_library_init(). */
    struct ares_options options = {.sock_state_cb = on_socket_change,
                                   .sock_state_cb_data = resolver};
    const int status = ares_init_options(&resolver->channel, &options, ARES_OPT_SOCK_STATE_CB);
    if (status != ARES_SUCCESS) {
        finish(resolver, status);
        return;
    }
    const struct ares_addrinfo_hints hints = {
        .ai_flags = ARES_AI_NUMERICSERV, .ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
    char service[sizeof "65535"];
    text_format(service, sizeof service, "%u", port);
    ares_getaddrinfo(resolver->channel, host, service, &hints, on_answer, resolver);
}

struct resolver *resolver_start(const char *host, uint16_t port,
                                void (*done)(void *owner, const struct resolution *result),
                                void *owner)
{
    struct resolver *resolver = allocate(sizeof *resolver);
    resolver->done = done;
    resolver->owner = owner;
    timer_init(&resolver->timer, on_timer, resolver);
    if (take_numeric(host, port, &resolver->result.addresses[0])) {
        resolver->result.count = 1;
        resolver->finished = true;
    } else {
        ask(resolver, host, port);
    }
    schedule(resolver);
    return resolver;
}

void resolver_destroy(struct resolver *resolver)
{
    if (resolver->channel)
        ares_destroy(resolver->channel);
    for (size_t i = 0; i < ARES_GETSOCK_MAXNUM; i++)
        ev_io_stop(EV_DEFAULT, &resolver->sockets[i]);
    timer_stop(&resolver->timer);
    free(resolver);
}
