/* An AX.25 connection at work: its data link, between a radio and the client that uses it. */
#ifndef LORATNC_PORT_AGWPE_CONNECTION_H
#define LORATNC_PORT_AGWPE_CONNECTION_H

#include "base/clock.h"
#include "base/log.h"
#include "base/meter.h"
#include "port/agwpe/ax25/datalink.h"
#include "radio/radio.h"

enum {
    CALLSIGN_TEXT_SIZE = 11,
};

struct connection;

/* All are called from the loop. A user hears `connected` at most once, and `ended` last. */
struct connection_handlers {
    /* Whether the user can take one more of the next three now, about that connection. */
    bool (*is_ready)(void *user, const struct connection *connection);
    void (*connected)(void *user, const struct connection *connection);
    void (*data)(void *user, const struct connection *connection, uint8_t pid, const uint8_t *bytes,
                 size_t length);
    void (*ended)(void *user, const struct connection *connection);
    /* It has room again, after connection_write() said that it had none. */
    void (*room)(void *user);
    const char *(*name)(const void *user);
};

/* What the connections of one port share. */
struct connection_list {
    TAILQ_HEAD(, connection) all; /* the oldest first */
    size_t count;
    const char *port_name;
    const struct connection_handlers *handlers;
    unsigned sabme_tries;
    uint64_t made;
    uint64_t failed;
    struct log_limit log;
};

/* Others may read it. */
struct connection {
    TAILQ_ENTRY(connection) peers;
    struct connection_list *list;
    void *user; /* NULL once it has left, or has heard of the end */
    struct radio *radio;
    struct ax25_route route;
    char local_text[CALLSIGN_TEXT_SIZE]; /* as its user spells them */
    char remote_text[CALLSIGN_TEXT_SIZE];
    uint8_t pid; /* for data that names none */
    struct datalink link;
    struct problem refusal; /* the radio's, if that is what ended it */

    struct meter sent, received, attempts, retries;

    struct timer link_timer;
    struct timer delivery_timer;
    struct room_waiter waiter;
    double created_s;
    double next_delivery_s;
    bool is_announced;
    bool user_knows;
};

/* The most frames that a connection on that radio sends in a row. */
unsigned connection_burst_frames(const struct radio *radio);

/* Joins the list, and leaves it by itself when all is said. Calls out unless given a `call`. */
struct connection *connection_create(struct connection_list *list, void *user, struct radio *radio,
                                     const struct ax25_route *route, const struct ax25_frame *call);
/* Tells the peer if it is still connected, but not the user. */
void connection_destroy(struct connection *connection);

bool connection_has_ended(const struct connection *connection);
/* It has ended, and neither side asked for that. */
bool connection_has_failed(const struct connection *connection);
bool connection_is_between(const struct connection *connection, const struct radio *radio,
                           const struct ltnc_ax25_address *local,
                           const struct ltnc_ax25_address *remote);
/* Why it ended, as the end of a sentence. */
const char *connection_ending(const struct connection *connection);
json_t *connection_status(const struct connection *connection);

/* It must not have ended. */
void connection_receive(struct connection *connection, const struct ax25_frame *frame);
void connection_note_traffic(struct connection *connection);

/* Takes it all, and must not be closing. False if the user should now wait for `room`. */
bool connection_write(struct connection *connection, uint8_t pid, const uint8_t *bytes,
                      size_t length);
/* Disconnects when the data is delivered, or at once if asked again. */
void connection_close(struct connection *connection);
/* The user has gone. Its data is still delivered, and then the connection closes. */
void connection_forsake(struct connection *connection);

#endif
