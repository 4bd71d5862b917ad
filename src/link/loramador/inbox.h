/* Packets that arrive: they are shown to the clients, answered, passed on or dropped. */
#ifndef LORATNC_LINK_LORAMADOR_INBOX_H
#define LORATNC_LINK_LORAMADOR_INBOX_H

#include "link/loramador/confirm.h"
#include "link/loramador/relay.h"

struct inbox {
    struct mesh_sender *sender;
    struct confirmations *confirmations;
    struct relays *relays;
    struct table *confirmed; /* messages to us with C, under the ID of their first try */
};

/* For `confirmed`. Release it with table_destroy(). */
struct table *inbox_create_confirmed(void);

enum drop_reason inbox_receive(struct inbox *inbox, const struct ltnc_mesh_packet *packet,
                               const struct signal_report *signal);
/* As `answer` in link/messages.h. */
void inbox_answer(struct inbox *inbox, const struct message_event *arrival, bool is_safe);
/* Takes a packet that the node has addressed to itself. */
void inbox_loop_back(struct inbox *inbox, const struct ltnc_mesh_packet *packet);

#endif
