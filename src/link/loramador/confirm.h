/* Our messages with C, until their CO comes. */
#ifndef LORATNC_LINK_LORAMADOR_CONFIRM_H
#define LORATNC_LINK_LORAMADOR_CONFIRM_H

#include "link/loramador/sender.h"

#include <sys/queue.h>

/* Start it zeroed but for the first two. */
struct confirmations {
    struct mesh_sender *sender;
    LIST_HEAD(, unconfirmed) awaited;
    size_t awaited_count;
    uint32_t last_flow;
};

bool confirm_has_room(const struct confirmations *all, struct problem *why);
/* For a first try that is about to be queued. Returns the flow to give it, which is never 0. */
uint32_t confirm_await(struct confirmations *all, const struct ltnc_mesh_packet *packet);
/* For any frame that leaves the queue. */
void confirm_note_settled(struct confirmations *all, uint32_t flow, enum drop_reason outcome);
/* For a packet of ours that came back from a relay. */
void confirm_note_echo(struct confirmations *all, const struct ltnc_mesh_packet *packet);
/* For any packet addressed to us. */
void confirm_note_answer(struct confirmations *all, const struct ltnc_mesh_packet *packet);
/* Sends it no more, and tells nobody. */
void confirm_abandon(struct confirmations *all, const char *to, uint32_t first_id);
void confirm_give_up_all(struct confirmations *all);

#endif
