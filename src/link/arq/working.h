/*
 * A stay at a working rate. An RTS at the calling rate offers one, the CTS settles it, and both
 * stations are back when its time is up, whatever has happened.
 */
#ifndef LORATNC_LINK_ARQ_WORKING_H
#define LORATNC_LINK_ARQ_WORKING_H

#include "link/arq/turn.h"

/* It starts zeroed. */
struct stay {
    enum {
        STAY_NONE,
        STAY_OFFERED, /* by us or to us, and not yet answered */
        STAY_WORKING,
    } state;
    struct arq_rate rate;
    uint8_t duration; /* in the code of `rest`; 0 in an answer that declines */
    bool has_heard;   /* the peer, at that rate */
    bool has_sent;    /* a turn of several packets */
    double ends_at_s; /* of the reservation */
};

/* Each `turn` stands for its peer and the two modems. */

struct arq_rate working_calling_rate(const struct link_host *host);
struct ltnc_lora working_rf(const struct link_host *host, struct arq_rate rate);
bool working_has_rate(struct link_host *host, struct arq_rate rate);

/* Brings the peer's best rate up to date. */
void working_choose(const struct turn *turn, double now_s);
/* Whether so many bytes would be there sooner after a change to it. */
bool working_pays(const struct turn *turn, size_t bytes);
/* False if too little of the TXOP is left for a stay. */
bool working_offer(struct stay *stay, const struct turn *turn, const struct channel_view *view);
/* Makes our answer of the peer's offer: that rate, another, or none. */
void working_consider(struct stay *stay, const struct turn *turn, double now_s);
/* For the header of the offer, or of the answer. */
struct arq_offer working_terms(const struct stay *stay, const struct turn *turn);
/* The answer that agreed to it has ended at that time. */
void working_begin(struct stay *stay, const struct turn *turn, double ended_s);

/* How long the slower modem takes to change. */
double working_retune_s(const struct turn *turn);
/* Until the last packet of the stay must have been sent. */
double working_left_s(const struct stay *stay, const struct turn *turn, double now_s);
/* Whether no turn fits after the planned one, or our data has shown that the rate is too fast. */
bool working_is_spent(const struct stay *stay, const struct turn *turn, double planned_s,
                      double now_s);
/* How many packets with data still fit, with the acks for them. */
unsigned working_packets_left(const struct stay *stay, const struct turn *turn, double now_s);

#endif
