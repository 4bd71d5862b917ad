/* The clients of one port, whether they come by pty, TCP or Unix socket. */
#ifndef LORATNC_BASE_SERVER_H
#define LORATNC_BASE_SERVER_H

#include "base/address.h"
#include "base/files.h"
#include "base/problem.h"
#include "base/protocol.h"

#include <stddef.h>
#include <stdint.h>

/* Where clients attach. Any of the three may be unset. */
struct endpoint {
    char pty[PATH_SIZE];
    char socket[PATH_SIZE];
    union address listen;
    uint32_t max_clients;
};

bool endpoint_is_set(const struct endpoint *endpoint);

struct server;
struct client;

/* `state` is the client's own zeroed `state_size` bytes. All are called from the loop only. */
struct server_protocol {
    size_t state_size;
    size_t output_limit;  /* bytes that may wait for one client */
    enum protocol speaks; /* if set, a socket client that opens in another is hung up on */
    void (*joined)(void *owner, struct client *client, void *state);
    /* Returns how many bytes it took. The rest come again, after client_resume() if paused. */
    size_t (*input)(void *state, const uint8_t *bytes, size_t length);
    /* Optional. Also called for each client by server_close(). */
    void (*left)(void *state);
};

/* `name` starts its log lines and must outlive it. */
struct server *server_open(const char *name, const struct endpoint *endpoint,
                           const struct server_protocol *protocol, void *owner,
                           struct problem *problem);
void server_close(struct server *server);

struct server_counters {
    size_t clients;
    uint64_t refused_clients;
    uint64_t lost_writes;
};
struct server_counters server_counters(const struct server *server);

/* Walks the clients. NULL at the end. */
struct client *server_first_client(const struct server *server);
struct client *client_next(const struct client *client);

void *client_state(struct client *client);
const char *client_name(const struct client *client);
/* To dup(), for an answer that must outlive the server. */
int client_descriptor(const struct client *client);
bool client_is_pty(const struct client *client);
/* On a pty, a Unix socket or a listener that is bound to loopback. */
bool client_is_local(const struct client *client);
/* Whether it has closed a Unix socket or a pty, even if its input is not being read. */
bool client_is_gone(const struct client *client);

/* The bytes that wait for it to read. */
size_t client_backlog(const struct client *client);
/* All or nothing. False, counted and logged, when the client has fallen too far behind. */
bool client_write(struct client *client, const void *bytes, size_t length);
/* Writes to every client. Returns how many had fallen too far behind. */
size_t server_broadcast(struct server *server, const void *bytes, size_t length);
void client_pause(struct client *client);
void client_resume(struct client *client);
/* What has been read from a paused client, and not yet taken. */
const uint8_t *client_untaken(const struct client *client, size_t *length);
/* Adds to that what it has written since, up to about `limit` in all. Not from `input`. */
void client_read_ahead(struct client *client, size_t limit);
/* Each hold keeps a socket client that has finished sending until it has had its answer. */
void client_hold(struct client *client);
void client_release(struct client *client);
/* Reads no more, and hangs up once the output is written. A pty cannot hang up, and carries on. */
void client_dismiss(struct client *client);
/* Likewise, and says why in the log. */
void client_hang_up(struct client *client, const char *why);

#endif
