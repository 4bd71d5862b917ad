/* Which peer an exchange is opened with, and whether it begins with an RTS. */
#include "link/arq/exchange_parts.h"

#include "link/arq/retry.h"

enum {
    SLOT_BYTES = 48, /* that are heard about as soon as an RTS */
    FRESH_FOR_S = 2,
    FRESH_FOR_SLOTS = 16,
    BEHIND_RETRIES = 8, /* after which repeating the RTS is taken to be of no use */
};

static double contend_for(struct exchange *exchange, const struct turn *turn)
{
    struct peer *peer = turn->peer;
    const struct contention contention = {
        .holder = holder_of(peer->key_out),
        .slot_s = slot_s(exchange),
        .turn_s = turn_s(exchange),
        .is_acknowledged = !peer_is_everyone(peer),
        .is_lone = turn_backlog(turn).packets <= 1,
        .has_turn = exchange->has_turn && peer != exchange->turn.peer,
        .yields = peer->contact.has_opened_last,
    };
    return turn->host->services->contend(turn->host, &peer->contact.backoff, &contention);
}

/* 0 if an exchange with that peer may be opened now. */
static double opening_wait_s(struct exchange *exchange, struct peer *peer, double now_s)
{
    double wait_s = INFINITY;
    if (has_business(peer)) {
        const struct turn turn = turn_for(exchange, peer, now_s);
        const double duty_s = turn_duty_wait_s(&turn);
        exchange->waits_for_duty |= duty_s > 0;
        wait_s = fmax(peer_ready_at_s(peer) - now_s, duty_s);
        if (wait_s <= 0)
            return contend_for(exchange, &turn);
        if (isinf(duty_s))
            peer_give_up(peer, DROP_DUTY_CYCLE,
                         "one packet takes longer than duty_cycle allows in an hour. Use faster RF "
                         "settings.");
    }
    peer->contact.backoff.state = BACKOFF_IDLE;
    return wait_s;
}

/* Data that goes to a peer that has restarted must count as undelivered, so ask first. */
static bool may_have_restarted(const struct exchange *exchange, const struct peer *peer,
                               double now_s)
{
    return now_s - peer->answered_at_s > fmax(FRESH_FOR_S, FRESH_FOR_SLOTS * slot_s(exchange));
}

/* Without an RTS, a collision must be unlikely or cheap. */
static bool needs_rts(const struct exchange *exchange, struct peer *peer, double now_s)
{
    const struct turn turn = turn_for(exchange, peer, now_s);
    const struct backlog backlog = turn_backlog(&turn);
    if (peer_is_everyone(peer) && backlog.bytes <= SLOT_BYTES)
        return is_behind(exchange, now_s);
    if (is_behind(exchange, now_s) || peer->timeouts_in_row > 0 || peer->has_more ||
        arq_sender_awaits_ack(&peer->sender) ||
        (!peer_is_everyone(peer) && may_have_restarted(exchange, peer, now_s)))
        return true;
    if (!exchange->has_turn && view_of(exchange, holder_of(peer->key_out)).contenders > 0)
        return true;
    return turn.host->services->carrier(turn.host) == CARRIER_CLEAR ? backlog.packets > 1
                                                                    : backlog.bytes > RTS_THRESHOLD;
}

/*
 * A station that is behind does not know when the channel is free. It repeats its RTS for a turn,
 * and the first that gets through reserves the channel for the others.
 */
static unsigned count_rts(const struct exchange *exchange, const struct peer *peer, double now_s)
{
    return is_behind(exchange, now_s) && peer->timeouts_in_row < BEHIND_RETRIES
               ? (unsigned)(turn_s(exchange) / slot_s(exchange))
               : 1;
}

void opening_begin(struct exchange *exchange, struct peer *peer, double now_s)
{
    const bool asks = exchange->state == EXCHANGE_RELEASING || is_working(exchange) ||
                      needs_rts(exchange, peer, now_s);
    const enum arq_grant unasked = asks ? ARQ_GRANT_NONE : ARQ_GRANT_PACKET;
    exchange_begin_turn(exchange, peer, peer_is_everyone(peer) ? ARQ_GRANT_TURN : unasked, now_s);
    exchange->turn.bare_packets = asks ? count_rts(exchange, peer, now_s) : 0;
    if (!is_working(exchange) && !stay_offer(exchange))
        exchange->stay.state = STAY_NONE;
    exchange->state = EXCHANGE_OPENING;
    exchange->is_question = peer_is_everyone(peer) && arq_sender_has_notes(&peer->sender);
    exchange->granted = ARQ_GRANT_TURN;
    exchange->is_opener = true;
    exchange->turns = 0;
}

double opening_try(struct exchange *exchange, double now_s)
{
    struct peer_table *peers = exchange->peers;
    struct peer *next = NULL;
    double least_s = INFINITY;
    for (size_t i = 0; i <= peers->count; i++) {
        struct peer *peer = i < peers->count ? peers->all[i] : &peers->everyone;
        const double wait_s = opening_wait_s(exchange, peer, now_s);
        least_s = fmin(least_s, wait_s);
        if (wait_s == 0 && (!next || peer->served_at_s < next->served_at_s))
            next = peer;
    }
    if (next) {
        exchange->polls_left = 0;
        exchange->is_declined = false;
        opening_begin(exchange, next, now_s);
    }
    return least_s;
}

void opening_forgive_retries(struct peer_table *peers)
{
    peers->everyone.contact.backoff = (struct backoff){0};
    for (size_t i = 0; i < peers->count; i++)
        peers->all[i]->contact.backoff = (struct backoff){0};
}
