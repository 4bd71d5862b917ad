/* The node's own announcements. */
#ifndef LORATNC_LINK_LORAMADOR_BEACON_H
#define LORATNC_LINK_LORAMADOR_BEACON_H

#include "base/clock.h"
#include "link/loramador/sender.h"

struct mesh_beacon {
    struct mesh_sender *sender;
    struct timer timer;
    double started_at_s;
};

void beacon_start(struct mesh_beacon *beacon, struct mesh_sender *sender);
/* Soon, and from then on at the interval now in force. */
void beacon_restart(struct mesh_beacon *beacon);
void beacon_stop(struct mesh_beacon *beacon);

#endif
