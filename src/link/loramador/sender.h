/* Who the node is on the air: it numbers, signs and queues packets, and knows those it has seen. */
#ifndef LORATNC_LINK_LORAMADOR_SENDER_H
#define LORATNC_LINK_LORAMADOR_SENDER_H

#include "base/table.h"
#include "link/loramador/settings.h"
#include "link/loramador/store.h"

/* On a retry that needed a new ID: the ID under which the message was first sent. */
#define RETRY_KEY "RETRY"

enum {
    SEEN_LIFETIME_S = 20 * 60,
    PACKET_NAME_SIZE = 32,
};

struct mesh_sender {
    struct link_host *host;
    const struct node_settings *settings;
    struct store store;
    struct table *seen; /* the name of every packet */
};

void sender_open(struct mesh_sender *sender, struct link_host *host,
                 const struct node_settings *settings);
void sender_close(struct mesh_sender *sender);

/* Whether the packet is for this node alone, and so needs no airtime. */
bool sender_is_local(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet);
/* With a key set, anyone can still send a route packet. It must do nothing but trace a route. */
bool sender_trusts(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet);
/* "SOURCE:ID", kept apart for packets that are not trusted. */
void sender_name(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet,
                 uint32_t id, char name[PACKET_NAME_SIZE]);
/* The ID under which its message was first sent. */
uint32_t sender_first_id(const struct ltnc_mesh_packet *packet);
/* From now on, copies of `packet` are duplicates. False if they were already. */
bool sender_remember(struct mesh_sender *sender, const struct ltnc_mesh_packet *packet);

/* Adds T= if the configuration or a naked T asks for it. */
void sender_add_time(const struct mesh_sender *sender, struct ltnc_mesh_packet *packet);
/* Does nothing without a key. */
enum ltnc_error sender_sign(const struct mesh_sender *sender, struct ltnc_mesh_packet *packet);
/* Gives `packet` our callsign, that ID and its signature. */
enum ltnc_error sender_stamp(const struct mesh_sender *sender, struct ltnc_mesh_packet *packet,
                             uint32_t id);
/* Stamps it with a new ID, and remembers it. False, and counted, if it has grown too long. */
bool sender_originate(struct mesh_sender *sender, struct ltnc_mesh_packet *packet);

enum ltnc_error sender_encode(const struct mesh_sender *sender,
                              const struct ltnc_mesh_packet *packet, struct packet *air);
double sender_airtime_s(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet);
/* Queues a packet as it is. `flow` comes back when it is settled. A refusal is counted. */
bool sender_transmit(struct mesh_sender *sender, const struct ltnc_mesh_packet *packet,
                     enum priority priority, uint32_t flow);

#endif
