/* Takes an exchange to a working rate and back. working.c says which rate, and for how long. */
#include "link/arq/exchange_parts.h"

enum {
    RELEASE_SLOTS = 3, /* of a reservation, that are worth giving back */
};

bool stay_is_wanted(const struct exchange *exchange, const struct turn *turn)
{
    const struct peer *peer = turn->peer;
    const size_t its_bytes = peer->has_more ? (size_t)ARQ_WINDOW * LTNC_LORA_MAX_PAYLOAD : 0;
    return !is_working(exchange) && !exchange->is_declined && peer->session == SESSION_OPEN &&
           working_pays(turn, turn_backlog(turn).bytes + its_bytes);
}

bool stay_offer(struct exchange *exchange)
{
    struct turn *turn = &exchange->turn;
    const struct channel_view view = view_of(exchange, holder_of(turn->peer->key_out));
    if (turn->peer->timeouts_in_row > (is_lone_pair(turn) ? POLLS : 0) || turn->bare_packets > 1 ||
        !stay_is_wanted(exchange, turn) || !working_offer(&exchange->stay, turn, &view))
        return false;
    turn->limit = 0;
    return true;
}

static void begin_stay(struct exchange *exchange, double ended_s)
{
    exchange->turn = turn_for(exchange, exchange->turn.peer, ended_s);
    working_begin(&exchange->stay, &exchange->turn, ended_s);
    exchange->working_rf = working_rf(host_of(exchange), exchange->stay.rate);
}

/* Third stations cannot hear that it is over, so if much is left an RTS and a CTS tell them. */
static void end_stay(struct exchange *exchange, double now_s)
{
    struct turn *turn = &exchange->turn;
    struct peer *peer = turn->peer;
    /* The answerer first lets the opener finish a turn that it may have missed, and go ahead. */
    const double yield_s = exchange->is_opener ? 0
                                               : arq_turn_s(rf_of(exchange), &turn->listener) +
                                                     RELEASE_SLOTS * slot_s(exchange);
    exchange->due_s =
        now_s + working_retune_s(turn) + arq_delay_s(turn->listener.report, 0) + yield_s;
    const bool releases =
        (exchange->is_opener || has_business(peer)) &&
        working_left_s(&exchange->stay, turn, exchange->due_s) > RELEASE_SLOTS * slot_s(exchange);
    exchange->state = releases ? EXCHANGE_RELEASING : EXCHANGE_IDLE;
    if (!exchange->stay.has_heard)
        rate_acknowledged(&peer->rate, NULL, now_s);
    exchange->stay.state = STAY_NONE;
    working_choose(turn, now_s);
}

void stay_check(struct exchange *exchange, double now_s)
{
    struct link_host *host = host_of(exchange);
    if (!is_working(exchange))
        return;
    exchange->working_rf = working_rf(host, exchange->stay.rate);
    if (exchange->state == EXCHANGE_IDLE || !working_has_rate(host, exchange->stay.rate) ||
        working_left_s(&exchange->stay, &exchange->turn, now_s) <= 0)
        end_stay(exchange, now_s);
}

void stay_follow_own_answer(struct exchange *exchange, double now_s)
{
    exchange->stay.state = STAY_NONE;
    if (arq_moves(&exchange->draft.header)) {
        begin_stay(exchange, now_s);
        exchange->turn_ends_s += 2 * working_retune_s(&exchange->turn);
    }
}

void stay_follow_offer(struct exchange *exchange, const struct hearing *hearing)
{
    const struct arq_header *header = hearing->header;
    exchange->stay.has_heard = true;
    exchange->is_declined |= header->has_offer && !arq_moves(header);
    if (is_working(exchange))
        return;
    exchange->stay =
        (struct stay){STAY_NONE, header->offer.rate, .duration = header->offer.duration};
    if (arq_moves(header) && header->is_opener) {
        exchange->stay.state = STAY_OFFERED;
    } else if (arq_moves(header)) {
        begin_stay(exchange, hearing->heard->ended_s);
        exchange->due_s += hearing->sender->rate.retune_s;
    }
}

void stay_learn_path(const struct exchange *exchange, const struct hearing *hearing)
{
    const struct arq_header *header = hearing->header;
    struct rate_control *control = &hearing->sender->rate;
    const double ended_s = hearing->heard->ended_s;
    rate_heard(control, rate_of(exchange), hearing->heard->signal.snr_db, ended_s);
    if (hearing->is_for_us && header->has_offer)
        rate_told(control, &header->offer, ended_s);
    if (hearing->is_for_us && header->has_ack)
        rate_acknowledged(control, &header->ack, ended_s);
    const struct turn turn = turn_for(exchange, hearing->sender, ended_s);
    working_choose(&turn, ended_s);
}
