/*
 * The messages of the station and its clients: those that pass through APRS-IS and take no
 * airtime, and the answers to queries.
 */
#ifndef LORATNC_LINK_APRS_MAILBOX_H
#define LORATNC_LINK_APRS_MAILBOX_H

#include "link/aprs/clients.h"
#include "link/aprs/queries.h"
#include "link/aprs/router.h"

struct mailbox_settings {
    bool acknowledge;
    bool answer_queries;
};

/* The rows for a `struct mailbox_settings mailbox` in `settings_type`. */
#define MAILBOX_KEYS(settings_type)                                                                \
    {"acknowledge", KEY_BOOLEAN, KEY_FIELD(settings_type, mailbox.acknowledge)},                   \
    {                                                                                              \
        "answer_queries", KEY_BOOLEAN, KEY_FIELD(settings_type, mailbox.answer_queries)            \
    }

bool mailbox_check(const struct mailbox_settings *settings, const struct station *station,
                   struct problem *problem);

struct mailbox;

/* All three arguments must outlive it. */
struct mailbox *mailbox_create(const struct clients *clients, struct router *router,
                               const struct mailbox_settings *settings);
void mailbox_destroy(struct mailbox *mailbox);

struct mailbox_server {
    /* Gives the server a packet. False if that cannot be done. */
    bool (*send)(void *owner, const struct ltnc_tnc2 *packet);
    void *owner;
    bool takes_clients; /* their packets under other callsigns than the station's */
};

void mailbox_connect(struct mailbox *mailbox, const struct mailbox_server *server);
void mailbox_disconnect(struct mailbox *mailbox, const void *owner);

/* Whether a client has lately reached the server under that callsign, which is not the station's.
 */
bool mailbox_has_client(struct mailbox *mailbox, const char *callsign);
/* Hands the clients a message, ack or rej that the server has for the station or for them. */
void mailbox_receive(struct mailbox *mailbox, const struct ltnc_aprs_report *report);

/* Whom a radio's messages can get to. */
enum reach {
    REACH_HEARD_STATIONS,
    REACH_ANYONE, /* by way of digipeaters */
};

/*
 * Takes any packet from a client. A message goes to the server, unless its addressee was last met
 * on the air. True if that leaves nothing to transmit.
 */
bool mailbox_send(struct mailbox *mailbox, const struct ltnc_tnc2 *packet, enum reach reach);

/* Whether this is a query that gets an ack at once. A person's message is stored first. */
bool mailbox_acknowledges_query(const struct mailbox *mailbox,
                                const struct ltnc_aprs_report *report);
/* Takes any packet from the air. `way_back` is the path for an ack, or NULL if none is due. */
void mailbox_hear(const struct mailbox *mailbox, const struct ltnc_aprs_report *report,
                  const char *way_back);
/* For each arrival. False if it came by the air, where the link must acknowledge it. */
bool mailbox_confirm(struct mailbox *mailbox, const struct message_event *arrival, bool is_safe);
/* Takes any packet from the air. If it is a query for the station, queues an answer with `path`. */
void mailbox_answer(struct mailbox *mailbox, const struct query *query, const char *path);
/* Likewise for a query to every station, whose answer waits for a turn. */
void mailbox_answer_general(struct mailbox *mailbox, const struct ltnc_tnc2 *packet);
/* When a beacon should answer such a query with its position. It may be past, or -INFINITY. */
double mailbox_position_turn_s(const struct mailbox *mailbox);
void mailbox_status(const struct mailbox *mailbox, json_t *status);

#endif
