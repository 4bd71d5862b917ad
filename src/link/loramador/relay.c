#include "link/loramador/relay.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/random.h"

#include <stdlib.h>

enum {
    MAX_WAITING = 32,
    /* Repeaters that heard the same packet must not all send it at the same moment. */
    MAX_DELAY_AIRTIMES = 5,
};

struct relay {
    LIST_ENTRY(relay) others;
    struct relays *relays;
    struct timer timer;
    struct ltnc_mesh_packet packet;
};

static void discard(struct relay *relay)
{
    timer_stop(&relay->timer);
    LIST_REMOVE(relay, others);
    relay->relays->waiting_count--;
    free(relay);
}

static void send_on(void *owner)
{
    struct relay *relay = owner;
    if (sender_transmit(relay->relays->sender, &relay->packet, PRIORITY_NORMAL, 0))
        relay->relays->relayed++;
    discard(relay);
}

void relay_schedule(struct relays *relays, const struct ltnc_mesh_packet *packet, int rssi_dbm)
{
    const struct mesh_sender *sender = relays->sender;
    struct link_host *host = sender->host;
    struct ltnc_mesh_packet marked = *packet;
    if (relays->waiting_count == MAX_WAITING) {
        host->services->count_drop(host, DROP_QUEUE_FULL, NULL);
        return;
    }
    if (ltnc_mesh_mark_relayed(&marked, sender->settings->profile, sender->store.options.callsign,
                               rssi_dbm)) {
        host->services->count_drop(host, DROP_TOO_LONG, NULL);
        return;
    }
    struct relay *relay = allocate(sizeof *relay);
    *relay = (struct relay){.relays = relays, .packet = marked};
    LIST_INSERT_HEAD(&relays->waiting, relay, others);
    relays->waiting_count++;
    timer_init(&relay->timer, send_on, relay);
    timer_start(&relay->timer,
                random_fraction() * MAX_DELAY_AIRTIMES * sender_airtime_s(sender, &marked));
}

void relay_cancel_all(struct relays *relays)
{
    struct relay *next = NULL;
    for (struct relay *relay = LIST_FIRST(&relays->waiting); relay; relay = next) {
        struct link_host *host = relays->sender->host;
        next = LIST_NEXT(relay, others);
        host->services->count_drop(host, DROP_STOPPED, NULL);
        discard(relay);
    }
}
