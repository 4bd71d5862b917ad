#include "base/server.h"

#include "base/clock.h"
#include "base/listener.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/pty.h"
#include "base/stream.h"
#include "base/text.h"

#include <stdlib.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    LAST_OUTPUT_WAIT_S = 10,
    DISCARDED_INPUT_BYTES = 1 << 20,
    /* Output that may wait. Beyond its own share, a client draws on what all have in common. */
    OWN_OUTPUT_BYTES = 16 << 10,
    COMMON_OUTPUT_BYTES = 10 << 20,
    KEPT_FOR_READERS_BYTES = 4 << 20, /* for the answer to a client that has no backlog */
};

enum client_kind {
    CLIENT_PTY,
    CLIENT_UNIX,
    CLIENT_TCP,
};

struct client {
    TAILQ_ENTRY(client) peers;
    struct server *server;
    struct stream *stream;
    void *state;
    struct timer close_timer;
    enum client_kind kind;
    int fd;
    unsigned holds;
    bool finished; /* no more input is read */
    bool falling_behind;
    bool has_spoken;
    char name[ADDRESS_TEXT_SIZE];
};

struct server {
    const char *name;
    struct endpoint endpoint;
    const struct server_protocol *protocol;
    void *owner;
    struct pty *pty;
    struct client *pty_client;
    struct listener *tcp;
    struct listener *local;
    TAILQ_HEAD(, client) clients;
    struct server_counters counters;
    struct log_limit refusal_log;
    struct log_limit loss_log;
};

bool endpoint_is_set(const struct endpoint *endpoint)
{
    return endpoint->pty[0] || endpoint->socket[0] || address_is_set(&endpoint->listen);
}

static void remove_client(struct client *client)
{
    struct server *server = client->server;
    log_debug("%s: %s left", server->name, client->name);
    TAILQ_REMOVE(&server->clients, client, peers);
    server->counters.clients--;
    if (server->protocol->left)
        server->protocol->left(client->state);
    timer_stop(&client->close_timer);
    stream_close(client->stream);

    /* Closing on unread input resets the connection, and the client would miss our last words. */
    if (client->kind == CLIENT_TCP)
        recv(client->fd, NULL, DISCARDED_INPUT_BYTES, MSG_TRUNC);
    if (client->kind == CLIENT_PTY)
        server->pty_client = NULL;
    else
        close(client->fd);
    free(client->state);
    free(client);
}

static void on_close_due(void *owner)
{
    remove_client(owner);
}

static void part_when_done(void *owner)
{
    struct client *client = owner;
    if (client->finished && (client->holds == 0 || stream_reader_is_gone(client->stream)))
        timer_start(&client->close_timer,
                    stream_backlog(client->stream) > 0 ? LAST_OUTPUT_WAIT_S : 0);
}

static size_t on_input(void *owner, const uint8_t *bytes, size_t length)
{
    struct client *client = owner;
    const struct server_protocol *protocol = client->server->protocol;
    const bool is_checked = protocol->speaks && !client->has_spoken && !client_is_pty(client);
    const enum protocol spoken = is_checked ? protocol_guess(bytes, length) : PROTOCOL_UNKNOWN;
    client->has_spoken = true;
    if (spoken == PROTOCOL_UNKNOWN || spoken == protocol->speaks)
        return protocol->input(client->state, bytes, length);
    /* Besides, any web page can make a browser post bytes of its choice to a port on loopback. */
    client_hang_up(client, protocol_advice(spoken));
    return length;
}

static void on_ended(void *owner, int error)
{
    struct client *client = owner;
    if (client->kind == CLIENT_PTY) {
        struct pty *pty = client->server->pty;
        remove_client(client);
        pty_vacate(pty);
    } else if (error != 0 || stream_is_hung_up(client->fd)) {
        remove_client(client);
    } else {
        client->finished = true;
        part_when_done(client);
    }
}

static void add_client(struct server *server, enum client_kind kind, int fd, const char *name)
{
    static const struct stream_handlers handlers = {on_input, on_ended, part_when_done};
    struct client *client = allocate(sizeof *client);
    *client = (struct client){
        .server = server,
        .stream = stream_open(fd, server->protocol->output_limit, &handlers, client),
        .state = allocate(server->protocol->state_size),
        .kind = kind,
        .fd = fd,
    };
    text_copy(client->name, sizeof client->name, name);
    timer_init(&client->close_timer, on_close_due, client);
    TAILQ_INSERT_TAIL(&server->clients, client, peers);
    server->counters.clients++;
    if (kind == CLIENT_PTY)
        server->pty_client = client;
    log_debug("%s: %s joined", server->name, name);
    server->protocol->joined(server->owner, client, client->state);
}

static void admit(struct server *server, enum client_kind kind, int fd, const char *peer)
{
    const uint32_t limit = server->endpoint.max_clients;
    if (limit == 0 || server->counters.clients - (server->pty_client ? 1 : 0) < limit) {
        add_client(server, kind, fd, peer);
        return;
    }
    close(fd);
    server->counters.refused_clients++;
    log_limited(&server->refusal_log, LEVEL_WARNING,
                "%s: refused %s: %u clients are connected already.%s", server->name, peer, limit,
                kind == CLIENT_TCP ? " Raise max_clients to allow more." : "");
}

static void on_tcp_client(void *owner, int fd, const char *peer)
{
    admit(owner, CLIENT_TCP, fd, peer);
}

static void on_unix_client(void *owner, int fd, const char *peer)
{
    admit(owner, CLIENT_UNIX, fd, peer);
}

static void on_exhausted(void *owner)
{
    struct server *server = owner;
    server->counters.refused_clients++;
    log_limited(&server->refusal_log, LEVEL_WARNING,
                "%s: refused a client: out of file descriptors. Raise the limit (ulimit -n, or "
                "LimitNOFILE in the unit), or lower max_clients.",
                server->name);
}

static void on_pty_occupied(void *owner, int fd)
{
    add_client(owner, CLIENT_PTY, fd, "the pty's client");
}

static void on_pty_left(void *owner)
{
    const struct server *server = owner;
    stream_discard_output(server->pty_client->stream);
}

static bool open_endpoints(struct server *server, struct problem *problem)
{
    static const struct listener_handlers tcp = {on_tcp_client, on_exhausted};
    static const struct listener_handlers local = {on_unix_client, on_exhausted};
    static const struct pty_handlers pty = {on_pty_occupied, on_pty_left};
    const struct endpoint *endpoint = &server->endpoint;

    if (address_is_set(&endpoint->listen)) {
        server->tcp = listener_open_tcp(&endpoint->listen, &tcp, server, problem);
        if (!server->tcp)
            return false;
    }
    if (endpoint->socket[0]) {
        server->local = listener_open_unix(endpoint->socket, &local, server, problem);
        if (!server->local)
            return false;
    }
    if (endpoint->pty[0])
        server->pty = pty_acquire(endpoint->pty, &pty, server, problem);
    return !endpoint->pty[0] || server->pty;
}

struct server *server_open(const char *name, const struct endpoint *endpoint,
                           const struct server_protocol *protocol, void *owner,
                           struct problem *problem)
{
    struct server *server = allocate(sizeof *server);
    *server =
        (struct server){.name = name, .endpoint = *endpoint, .protocol = protocol, .owner = owner};
    TAILQ_INIT(&server->clients);
    if (open_endpoints(server, problem))
        return server;
    server_close(server);
    return NULL;
}

void server_close(struct server *server)
{
    for (struct client *client = server_first_client(server), *next; client; client = next) {
        next = client_next(client);
        remove_client(client);
    }
    listener_close(server->tcp);
    listener_close(server->local);
    if (server->pty)
        pty_release(server->pty);
    free(server);
}

struct server_counters server_counters(const struct server *server)
{
    return server->counters;
}

struct client *server_first_client(const struct server *server)
{
    return TAILQ_FIRST(&server->clients);
}

struct client *client_next(const struct client *client)
{
    return TAILQ_NEXT(client, peers);
}

void *client_state(struct client *client)
{
    return client->state;
}

const char *client_name(const struct client *client)
{
    return client->name;
}

int client_descriptor(const struct client *client)
{
    return client->fd;
}

bool client_is_pty(const struct client *client)
{
    return client->kind == CLIENT_PTY;
}

bool client_is_local(const struct client *client)
{
    return client->kind != CLIENT_TCP || address_is_loopback(&client->server->endpoint.listen);
}

bool client_is_gone(const struct client *client)
{
    return stream_is_hung_up(client->fd);
}

size_t client_backlog(const struct client *client)
{
    return stream_backlog(client->stream);
}

static bool has_memory_for(const struct client *client, size_t length)
{
    const size_t backlog = stream_backlog(client->stream);
    size_t total = length + (backlog > 0 ? KEPT_FOR_READERS_BYTES : 0);
    if (backlog + length <= OWN_OUTPUT_BYTES)
        return true;
    for (const struct client *each = server_first_client(client->server); each;
         each = client_next(each)) {
        const size_t memory = stream_memory(each->stream);
        total += memory > OWN_OUTPUT_BYTES ? memory - OWN_OUTPUT_BYTES : 0;
    }
    return total <= COMMON_OUTPUT_BYTES;
}

bool client_write(struct client *client, const void *bytes, size_t length)
{
    struct server *server = client->server;
    if (client->kind == CLIENT_PTY && !pty_has_reader(server->pty))
        return true;
    if (has_memory_for(client, length) && stream_write(client->stream, bytes, length)) {
        client->falling_behind &= stream_backlog(client->stream) > 0;
        return true;
    }
    if (stream_reader_is_gone(client->stream)) {
        part_when_done(client);
        return true;
    }
    server->counters.lost_writes++;
    if (!client->falling_behind)
        log_limited(&server->loss_log, LEVEL_WARNING,
                    "%s: %s is not reading, and misses what comes until it does.", server->name,
                    client->name);
    client->falling_behind = true;
    return false;
}

size_t server_broadcast(struct server *server, const void *bytes, size_t length)
{
    size_t missed = 0;
    for (struct client *client = server_first_client(server); client; client = client_next(client))
        missed += !client_write(client, bytes, length);
    return missed;
}

void client_pause(struct client *client)
{
    stream_pause(client->stream);
}

void client_resume(struct client *client)
{
    if (!client->finished)
        stream_resume(client->stream);
}

const uint8_t *client_untaken(const struct client *client, size_t *length)
{
    return stream_untaken(client->stream, length);
}

void client_read_ahead(struct client *client, size_t limit)
{
    stream_read_ahead(client->stream, limit);
}

void client_hold(struct client *client)
{
    client->holds++;
    timer_stop(&client->close_timer);
}

void client_release(struct client *client)
{
    client->holds--;
    part_when_done(client);
}

void client_dismiss(struct client *client)
{
    if (client->kind == CLIENT_PTY)
        return;
    client->finished = true;
    stream_pause(client->stream);
    part_when_done(client);
}

void client_hang_up(struct client *client, const char *why)
{
    struct server *server = client->server;
    if (client->kind != CLIENT_PTY)
        log_limited(&server->refusal_log, LEVEL_WARNING, "%s: hung up on %s: %s", server->name,
                    client->name, why);
    client_dismiss(client);
}
