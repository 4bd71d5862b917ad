/* An i-gate's own messages, to and from stations on APRS-IS. They take no airtime. */
#ifndef LORATNC_LINK_APRS_MAILBOX_H
#define LORATNC_LINK_APRS_MAILBOX_H

#include "link/aprs/clients.h"
#include "link/aprs/router.h"

struct mailbox;

/* All three arguments must outlive it. */
struct mailbox *mailbox_create(const struct clients *clients, struct router *router,
                               const bool *acknowledge);
void mailbox_destroy(struct mailbox *mailbox);

/* `send` gives a packet to the server, and is false if that cannot be done. */
void mailbox_connect(struct mailbox *mailbox,
                     bool (*send)(void *owner, const struct ltnc_tnc2 *packet), void *owner);
void mailbox_disconnect(struct mailbox *mailbox, const void *owner);

/* Hands the clients a message, ack or rej that the server has for the station. */
void mailbox_receive(struct mailbox *mailbox, const struct ltnc_aprs_report *report);

/* Whom a radio's messages can get to. */
enum reach {
    REACH_HEARD_STATIONS,
    REACH_ANYONE, /* by way of digipeaters */
};

/*
 * Takes any packet from a client. A message of the station's own goes to the server, unless its
 * addressee was last met on the air. True if that leaves nothing to transmit.
 */
bool mailbox_send(struct mailbox *mailbox, const struct ltnc_tnc2 *packet, enum reach reach);

#endif
