#include "link/arq/exchange_parts.h"

#include "link/arq/retry.h"

#include <assert.h>

enum {
    PACKETS_TO_AWAIT = 3,
    ANSWER_SLOTS = 6,
};

static const double least_turn_share = 0.4; /* a TXOP ends when less than this of a turn is left */
static const double reply_delay_s = 0.003;
static const double reply_delay_packets = 0.01;

void exchange_init(struct exchange *exchange, struct peer_table *peers)
{
    *exchange = (struct exchange){peers, .slowest_at_s = -INFINITY};
}

const struct peer *exchange_peer(const struct exchange *exchange)
{
    return exchange->state == EXCHANGE_IDLE ? NULL : exchange->turn.peer;
}

/* ---- The channel ---- */

/* To send would spoil another exchange. An RTS claims more than it may use, hence the slack. */
static bool is_reserved(const struct exchange *exchange, uint32_t holder, double now_s)
{
    return view_of(exchange, holder).others_until_s > now_s + 2 * packet_s(exchange);
}

/* Who answers has not had the channel lately, and so need not wait for those who have. */
struct answer_times exchange_answer_times(const struct exchange *exchange)
{
    return (struct answer_times){
        ANSWER_SLOTS * slot_s(exchange),
        ANSWER_SLOTS * arq_slot_s(calling_rf(exchange), &exchange->slowest_known), 0};
}

/* Each station may have to wait for a TXOP of every contender, and the first is a long one. */
double exchange_round_trip_s(const struct exchange *exchange)
{
    const size_t contenders = view_of(exchange, 0).contenders;
    const size_t turns = 2 * (1 + contenders) + (contenders > 0 ? 8 : 0);
    return 2 * exchange_answer_times(exchange).longest_s + (double)turns * turn_s(exchange);
}

/* ---- Taking turns ---- */

void exchange_begin_turn(struct exchange *exchange, struct peer *peer, enum arq_grant grant,
                         double now_s)
{
    exchange->turn = turn_for(exchange, peer, now_s);
    exchange->turn_ends_s = -INFINITY;
    if (!turn_fits_segments(&exchange->turn))
        peer_restart(peer, "a modem changed while it was on its way.");
    turn_allow(&exchange->turn, grant);
}

static bool is_spent(const struct exchange *exchange, unsigned planned_packets, double now_s)
{
    const struct turn *turn = &exchange->turn;
    const double planned_s = planned_packets * turn_interval_s(turn);
    if (is_working(exchange))
        return working_is_spent(&exchange->stay, turn, planned_s, now_s);
    const struct channel_view view = view_of(exchange, holder_of(turn->peer->key_out));
    return view.txop_s - view.held_s - planned_s < least_turn_share * turn_s(exchange);
}

/* Data that is worth a change of rate waits for one, in this TXOP or the next. */
static void begin_answer(struct exchange *exchange, double now_s)
{
    struct turn *turn = &exchange->turn;
    exchange_begin_turn(exchange, turn->peer, exchange->granted, now_s);
    exchange->state = EXCHANGE_SPEAKING;
    if (exchange->is_opener) {
        const bool is_over = exchange->turns > 1 && is_spent(exchange, 0, now_s);
        if (is_over || (exchange->granted != ARQ_GRANT_ACK && stay_is_wanted(exchange, turn) &&
                        !stay_offer(exchange))) {
            exchange->granted = ARQ_GRANT_ACK;
            turn->limit = 0;
        }
    } else if (exchange->stay.state == STAY_OFFERED && turn->peer->session == SESSION_OPEN) {
        working_consider(&exchange->stay, turn, now_s);
    } else if (!is_working(exchange)) {
        exchange->stay.state = STAY_NONE;
        if (exchange->granted == ARQ_GRANT_PACKET && working_pays(turn, turn_backlog(turn).bytes))
            turn->limit = 0;
    }
    if (is_working(exchange))
        turn->limit =
            (unsigned)fmin(turn->limit, working_packets_left(&exchange->stay, turn, now_s));
}

static unsigned planned_packets(const struct arq_draft *draft)
{
    return (draft->segment.length > 0) + draft->following;
}

static enum arq_grant grant_for(const struct exchange *exchange, const struct arq_draft *draft,
                                double now_s)
{
    const struct turn *turn = &exchange->turn;
    const struct peer *peer = turn->peer;
    const unsigned planned = planned_packets(draft);
    const bool has_data = turn->data_packets + planned > 0;
    if (arq_moves(&draft->header))
        return exchange->is_opener ? ARQ_GRANT_ACK : ARQ_GRANT_TURN;
    if (peer_is_everyone(peer) || (exchange->is_opener && exchange->granted == ARQ_GRANT_ACK))
        return ARQ_GRANT_NONE;
    if (exchange->is_opener && !has_data && (exchange->turns == 0 || peer->session != SESSION_OPEN))
        return ARQ_GRANT_ACK;
    const bool is_cts = exchange->turns == 0 && exchange->granted == ARQ_GRANT_ACK;
    if (!exchange->is_opener && !is_cts && is_spent(exchange, planned, now_s))
        return has_data ? ARQ_GRANT_ACK : ARQ_GRANT_NONE;
    if (peer->has_more)
        return ARQ_GRANT_TURN;
    const bool needs_answer =
        has_data || draft->header.has_more || arq_sender_awaits_ack(&peer->sender);
    return needs_answer ? ARQ_GRANT_PACKET : ARQ_GRANT_NONE;
}

/* An RTS of our own keeps us back only until its answer is overdue. */
static double own_claim_s(const struct exchange *exchange, size_t length, double now_s)
{
    const struct arq_header *header = &exchange->draft.header;
    if (is_working(exchange))
        return exchange->stay.ends_at_s - now_s -
               arq_cycle_s(rf_of(exchange), &exchange->modem.said, length);
    return arq_is_request(header) ? slot_s(exchange)
                                  : arq_hold_s(rf_of(exchange), &exchange->slowest, header, length);
}

static void speak(struct exchange *exchange, double now_s, struct transmission *next)
{
    struct arq_draft *draft = &exchange->draft;
    *draft = turn_draft(&exchange->turn, now_s);
    draft->header.is_opener = exchange->is_opener;
    draft->header.has_offer = exchange->stay.state == STAY_OFFERED && draft->header.has_ack;
    if (draft->header.has_offer)
        draft->header.offer = working_terms(&exchange->stay, &exchange->turn);
    /* A turn that is granted and not used would keep hidden stations waiting for nothing. */
    if (exchange->is_opener && planned_packets(draft) > 0 &&
        is_spent(exchange, planned_packets(draft), now_s))
        draft->header.has_more = false;
    draft->header.grant = grant_for(exchange, draft, now_s);
    arq_encode(&draft->header, &draft->segment, &next->packet);
    network_key_seal(&exchange->peers->key, exchange->turn.peer, &next->packet);
    exchange->draft_length = next->packet.length;
    next->claim = (struct channel_claim){
        .is_stated = true,
        .is_ours = true,
        .is_for_everyone = peer_is_everyone(exchange->turn.peer),
        .holder = holder_of(draft->header.key),
        .duration_s = own_claim_s(exchange, next->packet.length, now_s),
    };
}

/* Inside its TXOP, the opener asks at once what became of its turn. */
static void time_out(struct exchange *exchange, double now_s)
{
    struct peer *peer = exchange->turn.peer;
    exchange->state = EXCHANGE_IDLE;
    exchange->has_turn = peer->has_more = peer->contact.awaits_call = false;
    if (!has_business(peer) || is_working(exchange))
        return;
    if (exchange->is_opener && exchange->polls_left == 0)
        peer->contact.backoff.retries =
            is_lone_pair(&exchange->turn) ? 1 : peer->contact.backoff.retries + 1;
    peer_timed_out(exchange->peers, peer, 2 * slot_s(exchange), now_s);
    if (!has_business(peer))
        peer->contact.backoff.retries = 0;
}

static bool polls_at_once(struct exchange *exchange, double now_s)
{
    const struct peer *peer = exchange->turn.peer;
    if (!exchange->is_opener || exchange->polls_left == 0 || !has_business(peer) ||
        view_of(exchange, holder_of(peer->key_out)).others_until_s > now_s)
        return false;
    exchange->polls_left--;
    return true;
}

/* A client's reply to what has just arrived saves an exchange if it rides with the ack. */
static bool awaits_reply(const struct exchange *exchange, double now_s)
{
    if (exchange->state != EXCHANGE_LISTENING || now_s >= exchange->reply_by_s)
        return false;
    const struct turn turn = turn_for(exchange, exchange->turn.peer, now_s);
    return turn_backlog(&turn).packets == 0;
}

/* The packet that is overdue may be on the air just now. */
static bool hears_latecomer(const struct exchange *exchange, double now_s)
{
    struct link_host *host = host_of(exchange);
    return exchange->state != EXCHANGE_SPEAKING && now_s < exchange->due_s + packet_s(exchange) &&
           host->services->carrier(host) == CARRIER_BUSY;
}

/* The peer no longer expects our answer, or the channel is not free for it. We call back. */
static void miss_answer(struct exchange *exchange)
{
    exchange->turn.peer->contact.awaits_call |= exchange->state == EXCHANGE_LISTENING;
    exchange->state = EXCHANGE_IDLE;
}

static void act_when_due(struct exchange *exchange, double now_s)
{
    if (exchange->state == EXCHANGE_AWAITING) {
        time_out(exchange, now_s);
        if (polls_at_once(exchange, now_s))
            opening_begin(exchange, exchange->turn.peer, now_s);
    } else if (exchange->state == EXCHANGE_RELEASING) {
        exchange->polls_left = 1;
        opening_begin(exchange, exchange->turn.peer, now_s);
    } else if (now_s > exchange->due_s + 2 * packet_s(exchange)) {
        miss_answer(exchange);
    } else if (exchange->state == EXCHANGE_LISTENING) {
        if (is_reserved(exchange, holder_of(exchange->turn.peer->key_out), now_s))
            miss_answer(exchange);
        else
            begin_answer(exchange, now_s);
    }
}

/* 0 once the exchange has nothing to wait for. */
static double exchange_wait_s(const struct exchange *exchange, double now_s)
{
    if (exchange->state == EXCHANGE_IDLE)
        return 0;
    if (now_s < exchange->due_s)
        return exchange->due_s - now_s;
    if (awaits_reply(exchange, now_s))
        return exchange->reply_by_s - now_s;
    return hears_latecomer(exchange, now_s) ? packet_s(exchange) / 4 : 0;
}

double exchange_pull(struct exchange *exchange, double now_s, struct transmission *next)
{
    modems_measure(exchange, now_s);
    exchange->waits_for_duty = false;
    stay_check(exchange, now_s);
    if (exchange->state != EXCHANGE_IDLE && exchange_wait_s(exchange, now_s) == 0)
        act_when_due(exchange, now_s);
    stay_check(exchange, now_s);

    double wait_s = 0;
    if (exchange->state == EXCHANGE_IDLE)
        wait_s = opening_try(exchange, now_s);
    else if (exchange->state != EXCHANGE_OPENING)
        wait_s = exchange_wait_s(exchange, now_s);
    if (is_working(exchange))
        wait_s = fmin(wait_s, working_left_s(&exchange->stay, &exchange->turn, now_s));
    next->rf = *rf_of(exchange);
    next->listens_on_rf = is_working(exchange);
    if (wait_s == 0)
        speak(exchange, now_s, next);
    return wait_s;
}

/* ---- What we have sent ---- */

/* If a turn's first packets do not come, it is likelier that the grant was lost than all of them.
 */
static double timeout_s(const struct exchange *exchange, enum arq_grant grant)
{
    const struct arq_modem modem = pair_modem(exchange, exchange->turn.peer);
    const struct ltnc_lora *rf = rf_of(exchange);
    const double whole_s = arq_answer_s(rf, &modem, grant);
    if (exchange->is_opener || (is_working(exchange) && !exchange->stay.has_heard))
        return fmin(whole_s, PACKETS_TO_AWAIT * arq_answer_s(rf, &modem, ARQ_GRANT_PACKET));
    /* The opener's polls must find us at this rate. */
    return whole_s + (is_working(exchange) ? POLLS * arq_answer_s(rf, &modem, ARQ_GRANT_ACK) : 0);
}

static void end_turn(struct exchange *exchange, double now_s)
{
    struct peer *peer = exchange->turn.peer;
    const enum arq_grant grant = exchange->draft.header.grant;
    exchange->turns++;
    exchange->stay.has_sent |= is_working(exchange) && exchange->turn.data_packets > 1;
    exchange->state = grant == ARQ_GRANT_NONE ? EXCHANGE_IDLE : EXCHANGE_AWAITING;
    if (exchange->draft.header.has_offer && !exchange->is_opener)
        stay_follow_own_answer(exchange, now_s);
    exchange->due_s = exchange->turn_ends_s + timeout_s(exchange, grant);
    if (exchange->is_opener)
        peer->served_at_s = now_s;
    peer_turn_ended(peer, exchange->turn.data_packets > 0 ||
                              (exchange->is_opener && peer->session != SESSION_OPEN));
}

static void go_on(struct exchange *exchange, double started_s, double finished_s)
{
    const struct arq_draft *draft = &exchange->draft;
    struct peer *peer = exchange->turn.peer;
    const size_t length = exchange->draft_length;
    const struct arq_modem modem = pair_modem(exchange, peer);
    if (exchange->state == EXCHANGE_OPENING) {
        exchange->has_turn = peer->contact.has_opened_last = false;
        peer->contact.backoff.state = BACKOFF_IDLE;
        if (peer_is_everyone(peer)) /* a question counts as unanswered until somebody calls */
            peer->contact.backoff.retries =
                exchange->is_question * (peer->contact.backoff.retries + 1);
    }
    exchange->behind_until_s =
        -INFINITY; /* the modem's word that it is done came after all its reports */
    modems_measure_lead(exchange, finished_s - started_s);
    turn_sent(&exchange->turn, draft, finished_s);
    if (draft->segment.length > 0)
        rate_sent(&peer->rate, rate_of(exchange), draft->segment.number);
    const double ends_s =
        finished_s + arq_turn_end_s(rf_of(exchange), &modem, &draft->header, length);
    exchange->turn_ends_s = draft->repeats > 0 ? -INFINITY : fmax(exchange->turn_ends_s, ends_s);
    exchange->state = EXCHANGE_SPEAKING;
    exchange->due_s = fmax(finished_s, started_s + arq_pace_s(&exchange->turn.listener, length));
    if (draft->following + draft->repeats == 0)
        end_turn(exchange, finished_s);
}

void exchange_sent(struct exchange *exchange, enum modem_result result, double started_s,
                   double finished_s)
{
    if (result == MODEM_SENT) {
        go_on(exchange, started_s, finished_s);
    } else if (result != MODEM_NOT_TRIED) {
        exchange->state = EXCHANGE_IDLE;
        peer_modem_failed(exchange->turn.peer);
    } else if (exchange->state == EXCHANGE_OPENING) {
        exchange->state = EXCHANGE_IDLE;
    } else if (exchange->turn.packets == 0) {
        exchange->state = EXCHANGE_LISTENING;
    }
}

/* ---- What we have heard ---- */

void exchange_call_once(struct peer *peer)
{
    peer->contact.awaits_call = true;
    peer->named_at_s = -INFINITY;
}

static bool is_free_for(const struct exchange *exchange, const struct hearing *hearing)
{
    if (is_working(exchange) && hearing->sender != exchange->turn.peer)
        return false;
    switch (exchange->state) {
    case EXCHANGE_OPENING:
    case EXCHANGE_SPEAKING:
        return false;
    case EXCHANGE_RELEASING:
        return true;
    case EXCHANGE_AWAITING:
        if (arq_is_request(&exchange->draft.header))
            return true;
        break;
    case EXCHANGE_LISTENING:
        break;
    case EXCHANGE_IDLE:
        return true;
    }
    return hearing->sender == exchange->turn.peer || hearing->heard->ended_s >= exchange->due_s;
}

/* The peer is deaf for a moment after its last packet. Our own lead covers a part of that. */
static double answer_at_s(const struct exchange *exchange, const struct hearing *hearing)
{
    struct link_host *host = host_of(exchange);
    const size_t length = hearing->heard->packet->length;
    const struct arq_modem modem = pair_modem(exchange, hearing->sender);
    if (hearing->header->rest > 0)
        return hearing->heard->ended_s +
               arq_turn_end_s(rf_of(exchange), &modem, hearing->header, length);
    const struct arq_modem *its = &hearing->sender->modem;
    double deaf_s = arq_delay_s(its->deaf, length);
    /* It has told its delays at the calling rate, where the airtime hides more of them. */
    if (is_working(exchange))
        deaf_s +=
            fmax(0, arq_delay_s(its->report, length) - arq_airtime_s(rf_of(exchange), length));
    return hearing->heard->ended_s + fmax(host->services->timing(host, length).report_s,
                                          deaf_s - host->services->timing(host, 0).lead_s);
}

static void take_part(struct exchange *exchange, const struct hearing *hearing)
{
    const struct arq_header *header = hearing->header;
    struct peer *peer = hearing->sender;
    if (exchange->state == EXCHANGE_AWAITING && exchange->turn.peer != peer)
        time_out(exchange, hearing->heard->ended_s);
    if (exchange_peer(exchange) != peer || exchange->is_opener == header->is_opener) {
        exchange->is_opener = !header->is_opener;
        exchange->turns = exchange->is_opener;
        exchange->has_turn = false;
    }
    peer->has_more = header->has_more;
    peer->contact = (struct contact){.has_opened_last = header->is_opener};
    exchange->peers->everyone.contact.backoff.retries = 0;
    exchange->turn.peer = peer;
    exchange->has_turn |= hearing->has_data;
    exchange->polls_left = POLLS;
    exchange->granted = header->grant;
    exchange->state = header->grant == ARQ_GRANT_NONE ? EXCHANGE_IDLE : EXCHANGE_LISTENING;
    exchange->due_s = answer_at_s(exchange, hearing);
    exchange->reply_by_s =
        hearing->has_data && header->grant > ARQ_GRANT_ACK
            ? exchange->due_s + reply_delay_s + reply_delay_packets * packet_s(exchange)
            : -INFINITY;
    stay_follow_offer(exchange, hearing);
}

struct channel_claim exchange_hear(struct exchange *exchange, const struct hearing *hearing)
{
    const struct arq_header *header = hearing->header;
    const struct received_packet *heard = hearing->heard;
    const uint32_t holder = holder_of(header->key ? header->key : header->names.from_id);
    assert(hearing->sender || !hearing->is_for_us);
    modems_measure(exchange, heard->ended_s);
    modems_note_lateness(exchange, heard);
    if (hearing->sender) {
        modems_allow_for(exchange, hearing->sender, heard->ended_s);
        stay_learn_path(exchange, hearing);
    }
    const double hold_s =
        arq_hold_s(rf_of(exchange), &exchange->slowest, header, heard->packet->length);

    const bool is_ours = hearing->is_for_us && is_free_for(exchange, hearing) &&
                         !is_reserved(exchange, holder, heard->ended_s);
    if (is_ours)
        take_part(exchange, hearing);
    else if (hearing->is_for_us)
        hearing->sender->contact.awaits_call |= header->grant != ARQ_GRANT_NONE;
    else if (arq_moves(header) &&
             view_of(exchange, 0).others_until_s < heard->ended_s - turn_s(exchange))
        opening_forgive_retries(exchange->peers);
    exchange->has_turn &= is_ours;
    return (struct channel_claim){
        .is_stated = !hearing->is_doubtful,
        .is_ours = is_ours,
        .is_for_everyone = hearing->is_broadcast,
        .holder = is_ours ? holder_of(header->key) : holder,
        .duration_s =
            is_ours && is_working(exchange) ? exchange->stay.ends_at_s - heard->ended_s : hold_s,
    };
}
