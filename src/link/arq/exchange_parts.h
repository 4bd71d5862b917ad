/* What exchange.c, opening.c, stay.c and modems.c share. Nothing else includes it. */
#ifndef LORATNC_LINK_ARQ_EXCHANGE_PARTS_H
#define LORATNC_LINK_ARQ_EXCHANGE_PARTS_H

#include "link/arq/exchange.h"

#include <math.h>

enum {
    RTS_THRESHOLD = 128, /* bytes that are not worth an RTS */
    POLLS = 4,
};

static inline struct link_host *host_of(const struct exchange *exchange)
{
    return exchange->peers->host;
}

static inline const struct ltnc_lora *calling_rf(const struct exchange *exchange)
{
    return &host_of(exchange)->plan->send;
}

static inline bool is_working(const struct exchange *exchange)
{
    return exchange->stay.state == STAY_WORKING;
}

static inline const struct ltnc_lora *rf_of(const struct exchange *exchange)
{
    return is_working(exchange) ? &exchange->working_rf : calling_rf(exchange);
}

static inline struct arq_rate rate_of(const struct exchange *exchange)
{
    return is_working(exchange) ? exchange->stay.rate : working_calling_rate(host_of(exchange));
}

static inline struct arq_modem pair_modem(const struct exchange *exchange, const struct peer *peer)
{
    return arq_slower_modem(&exchange->modem.said, &peer->modem);
}

static inline double packet_s(const struct exchange *exchange)
{
    return arq_cycle_s(rf_of(exchange), &exchange->modem.said, LTNC_LORA_MAX_PAYLOAD);
}

static inline double slot_s(const struct exchange *exchange)
{
    return arq_slot_s(calling_rf(exchange), &exchange->slowest);
}

static inline double turn_s(const struct exchange *exchange)
{
    return arq_turn_s(calling_rf(exchange), &exchange->modem.said);
}

static inline bool is_behind(const struct exchange *exchange, double now_s)
{
    return now_s < exchange->behind_until_s;
}

/* The same for both stations of a session. A call has none. */
static inline uint32_t holder_of(uint32_t key)
{
    return key == 0 ? 0 : key | ARQ_KEY_DIRECTION;
}

static inline struct channel_view view_of(const struct exchange *exchange, uint32_t holder)
{
    const struct contention contention = {holder, slot_s(exchange), .turn_s = turn_s(exchange)};
    return host_of(exchange)->services->view_channel(host_of(exchange), &contention);
}

static inline bool has_business(const struct peer *peer)
{
    return peer_has_business(peer) || peer->contact.awaits_call;
}

static inline struct turn turn_for(const struct exchange *exchange, struct peer *peer, double now_s)
{
    struct turn turn = {host_of(exchange),
                        &exchange->modem,
                        peer,
                        .listener = peer->modem,
                        .rf = *rf_of(exchange),
                        .neighbours = peers_in_range(exchange->peers, now_s)};
    if (peer_is_everyone(peer)) {
        turn.listener = peers_slowest(exchange->peers, &exchange->modem.said, now_s);
        if (turn.listener.max_payload > exchange->slowest_known.max_payload)
            turn.listener.max_payload = exchange->slowest_known.max_payload;
    }
    return turn;
}

/* Two stations that know of no third lose their packets to the path, and not to collisions. */
static inline bool is_lone_pair(const struct turn *turn)
{
    return turn->peer->session == SESSION_OPEN && turn->neighbours <= 1;
}

void exchange_begin_turn(struct exchange *exchange, struct peer *peer, enum arq_grant grant,
                         double now_s);

/* ---- modems.c ---- */

/* The serial speed and the keys may change at any time, and then the peers must be told. */
void modems_measure(struct exchange *exchange, double now_s);
/* Slots allow for a slow modem only while it sends, and for none that is slower than any known. */
void modems_allow_for(struct exchange *exchange, const struct peer *sender, double now_s);
void modems_measure_lead(struct exchange *exchange, double cycle_s);
/* A host that stalls makes reports late too, but only a slow line keeps them so. */
void modems_note_lateness(struct exchange *exchange, const struct received_packet *heard);

/* ---- opening.c ---- */

void opening_begin(struct exchange *exchange, struct peer *peer, double now_s);
/* Each peer has a back-off of its own. Of those that are ready, the one served longest ago goes. */
double opening_try(struct exchange *exchange, double now_s);
/* We had missed the reservation before this one, so our calls went to stations that were away. */
void opening_forgive_retries(struct peer_table *peers);

/* ---- stay.c ---- */

/* Whether what waits at either end is worth a change of rate. */
bool stay_is_wanted(const struct exchange *exchange, const struct turn *turn);
/* Makes our turn an offer. In company a retry is none, since it would hold the others up. */
bool stay_offer(struct exchange *exchange);
/* The time is up, the exchange is over, or a reload has changed what we may do. */
void stay_check(struct exchange *exchange, double now_s);
void stay_follow_own_answer(struct exchange *exchange, double now_s);
void stay_follow_offer(struct exchange *exchange, const struct hearing *hearing);
/* Whatever the packet is for, it tells of the path to its sender. */
void stay_learn_path(const struct exchange *exchange, const struct hearing *hearing);

#endif
