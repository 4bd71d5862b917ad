/* One LoRaMaDoR node, as the files of this folder share it. */
#ifndef LORATNC_LINK_LORAMADOR_NODE_H
#define LORATNC_LINK_LORAMADOR_NODE_H

#include "base/clock.h"
#include "base/table.h"
#include "link/loramador/settings.h"
#include "link/loramador/store.h"

#include <sys/queue.h>

/* On a retry that needed a new ID: the ID under which the message was first sent. */
#define RETRY_KEY "RETRY"

struct node {
    struct link_host *host;
    const struct node_settings *settings;
    struct store store;
    struct table *seen;      /* "SOURCE:ID" of every packet */
    struct table *confirmed; /* messages to us with C, under the ID of their first try */
    struct table *neighbours;
    LIST_HEAD(, relay) relays;
    size_t relay_count;
    LIST_HEAD(, unconfirmed) unconfirmed;
    size_t unconfirmed_count;
    struct timer beacon_timer;
    double started_at_s;
    uint32_t accepted_id;
    uint64_t relayed;
    uint64_t corrected_bytes;
};

/* send.c: packets that start here */
enum drop_reason node_send(void *link, const struct host_frame *frame, struct link_output *output,
                           struct problem *why);
/* Gives `packet` our callsign, a new ID and, if there is a key, its signature. */
enum ltnc_error node_stamp(struct node *node, struct ltnc_mesh_packet *packet);
/* Adds T= if the configuration or a naked T asks for it. */
void node_add_time(const struct node *node, struct ltnc_mesh_packet *packet);
/* Stamps and queues a packet of the node's own. A loss is counted. */
void node_originate(struct node *node, struct ltnc_mesh_packet *packet, enum priority priority);
/* Queues a packet as it is. A loss is counted. */
bool node_transmit(struct node *node, const struct ltnc_mesh_packet *packet,
                   enum priority priority);
double node_airtime_s(const struct node *node, const struct ltnc_mesh_packet *packet);

/* receive.c: packets that end here */
enum drop_reason node_receive(void *link, const struct packet *air,
                              const struct signal_report *signal);
/* Shows a new packet to the clients, and answers it. */
void node_accept(struct node *node, const struct ltnc_mesh_packet *packet, int rssi_dbm);
/* From now on, copies of `packet` are duplicates. */
void node_remember(struct node *node, const struct ltnc_mesh_packet *packet);

/* relay.c: packets that pass through */
void relay_schedule(struct node *node, const struct ltnc_mesh_packet *packet, int rssi_dbm);
void relay_cancel_all(struct node *node);

/* confirm.c: our messages with C, until their CO comes */
bool confirm_has_room(const struct node *node, struct problem *why);
void confirm_await(struct node *node, const struct ltnc_mesh_packet *packet);
/* For a packet of ours that came back from a relay. */
void confirm_note_echo(struct node *node, const struct ltnc_mesh_packet *packet);
/* For any packet addressed to us. */
void confirm_note_answer(struct node *node, const struct ltnc_mesh_packet *packet);
void confirm_give_up_all(struct node *node);

/* beacon.c */
void beacon_init(struct node *node);
/* Soon, and from then on at the interval now in force. */
void beacon_restart(struct node *node);

#endif
