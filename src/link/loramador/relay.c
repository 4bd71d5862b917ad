#include "base/memory.h"
#include "base/random.h"
#include "link/loramador/node.h"

#include <stdlib.h>

enum {
    MAX_WAITING = 32,
    /* Repeaters that heard the same packet must not all send it at the same moment. */
    MAX_DELAY_AIRTIMES = 5,
};

struct relay {
    LIST_ENTRY(relay) waiting;
    struct node *node;
    struct timer timer;
    struct ltnc_mesh_packet packet;
};

static void discard(struct relay *relay)
{
    timer_stop(&relay->timer);
    LIST_REMOVE(relay, waiting);
    relay->node->relay_count--;
    free(relay);
}

static void send_on(void *owner)
{
    struct relay *relay = owner;
    if (node_transmit(relay->node, &relay->packet, PRIORITY_NORMAL))
        relay->node->relayed++;
    discard(relay);
}

void relay_schedule(struct node *node, const struct ltnc_mesh_packet *packet, int rssi_dbm)
{
    struct link_host *host = node->host;
    struct ltnc_mesh_packet marked = *packet;
    if (node->relay_count == MAX_WAITING) {
        host->services->count_drop(host, DROP_QUEUE_FULL, NULL);
        return;
    }
    if (ltnc_mesh_mark_relayed(&marked, node->settings->profile, node->store.options.callsign,
                               rssi_dbm)) {
        host->services->count_drop(host, DROP_TOO_LONG, NULL);
        return;
    }
    struct relay *relay = allocate(sizeof *relay);
    *relay = (struct relay){.node = node, .packet = marked};
    LIST_INSERT_HEAD(&node->relays, relay, waiting);
    node->relay_count++;
    timer_init(&relay->timer, send_on, relay);
    timer_start(&relay->timer,
                random_fraction() * MAX_DELAY_AIRTIMES * node_airtime_s(node, &marked));
}

void relay_cancel_all(struct node *node)
{
    struct relay *next = NULL;
    for (struct relay *relay = LIST_FIRST(&node->relays); relay; relay = next) {
        next = LIST_NEXT(relay, waiting);
        discard(relay);
    }
}
