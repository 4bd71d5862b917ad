/* Packets that pass through a repeater, each after a random wait. */
#ifndef LORATNC_LINK_LORAMADOR_RELAY_H
#define LORATNC_LINK_LORAMADOR_RELAY_H

#include "link/loramador/sender.h"

#include <sys/queue.h>

/* Start it zeroed but for `sender`. */
struct relays {
    struct mesh_sender *sender;
    LIST_HEAD(, relay) waiting;
    size_t waiting_count;
    uint64_t relayed;
};

void relay_schedule(struct relays *relays, const struct ltnc_mesh_packet *packet, int rssi_dbm);
void relay_cancel_all(struct relays *relays);

#endif
