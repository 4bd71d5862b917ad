/* A turn: the packets that one station sends in a row. This fills them, and says what follows. */
#ifndef LORATNC_LINK_ARQ_TURN_H
#define LORATNC_LINK_ARQ_TURN_H

#include "link/arq/peer_table.h"

/* This station's modem. */
struct own_modem {
    struct arq_modem said;
    bool adapts;
    double lead_share; /* of the longest lead, as measured */
};

struct turn {
    struct link_host *host;
    const struct own_modem *modem;
    struct peer *peer;
    struct arq_modem listener; /* the peer's modem, or the slowest that a broadcast reaches */
    struct ltnc_lora rf;
    size_t neighbours;
    unsigned bare_packets; /* that go first, and that others hear within a slot */
    unsigned limit;        /* of packets with data */

    unsigned packets; /* sent so far */
    unsigned data_packets;
};

/* A packet but for what the exchange adds: its role and its grant. */
struct arq_draft {
    struct arq_header header;
    struct arq_segment segment;
    unsigned repeats;   /* bare packets that follow */
    unsigned following; /* and then packets with data */
};

/* What waits for the peer. */
struct backlog turn_backlog(const struct turn *turn);
/* Whether every segment that is kept for the peer still fits a packet. */
bool turn_fits_segments(const struct turn *turn);
/* Until the duty cycle allows a request and a packet with data. INFINITY if it never will. */
double turn_duty_wait_s(const struct turn *turn);
/* From one full packet to the next. */
double turn_interval_s(const struct turn *turn);
/* Sets the limit to what the grant and the duty cycle allow. */
void turn_allow(struct turn *turn, enum arq_grant grant);

struct arq_draft turn_draft(const struct turn *turn, double now_s);
/* The segment's bytes may be gone by now. */
void turn_sent(struct turn *turn, const struct arq_draft *draft, double now_s);

#endif
