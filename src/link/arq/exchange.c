#include "link/arq/exchange.h"

#include "base/memory.h"
#include "base/random.h"
#include "link/arq/patience.h"
#include "link/arq/timing.h"

#include <math.h>

enum {
    /* An exchange ends after this many turns' worth of data, so that others get a chance. */
    TURNS_ALONE = 8,
    TURNS_IN_COMPANY = 2,
    LONG_EXCHANGE_TURNS = 4,
    MAX_TURNS = 64,
    WARY_TURNS = 12,
    CLEAN_TURNS = 5,     /* after which a loss is taken for a collision */
    SHORT_BACKLOG = 128, /* bytes that are not worth a request */
    SLOT_BACKLOG = 48,   /* bytes that are heard within a slot */
    BROADCAST_WINDOW_PER_STATION = 2,
    PATIENCE_SLOTS = 3,
    ROUND_TRIP_TRIES = 2,
    FRESH_FOR_S = 2,
    FRESH_FOR_SLOTS = 8,
};

static const double turns_when_contested = 0.6;
static const double lead_share_gain = 0.25;
static const double max_lead_share = 2;
static const double reply_delay_s = 0.003;
static const double reply_delay_packets = 0.01;

static struct link_host *host_of(const struct exchange *exchange)
{
    return exchange->roster->host;
}

static const struct ltnc_lora *rf_of(const struct exchange *exchange)
{
    return &host_of(exchange)->plan->send;
}

static enum carrier carrier(const struct exchange *exchange)
{
    return host_of(exchange)->services->carrier(host_of(exchange));
}

static struct arq_modem slowest_modem(const struct exchange *exchange, double now_s)
{
    return roster_slowest(exchange->roster, &exchange->modem.said, now_s);
}

static struct arq_modem pair_modem(const struct exchange *exchange, const struct peer *peer)
{
    return arq_slower_modem(&exchange->modem.said, &peer->modem);
}

static double packet_s(const struct exchange *exchange)
{
    return arq_cycle_s(rf_of(exchange), &exchange->modem.said, LTNC_LORA_MAX_PAYLOAD);
}

static bool is_contested(const struct exchange *exchange)
{
    return arq_channel_is_contested(&exchange->channel, exchange->turn.peer->key_out);
}

void exchange_init(struct exchange *exchange, struct roster *roster)
{
    *exchange = (struct exchange){roster, .modem = {arq_slow_modem, 1}, .channel.slot_s = 1,
                                  .vain_call_at_s = -INFINITY};
}

const struct peer *exchange_peer(const struct exchange *exchange)
{
    return exchange->state == EXCHANGE_IDLE ? NULL : exchange->turn.peer;
}

struct patience exchange_patience(const struct exchange *exchange)
{
    const double turn_s = arq_turn_s(rf_of(exchange), &exchange->modem.said);
    const double busy_s =
        arq_channel_is_used_by_others(&exchange->channel) ? TURNS_IN_COMPANY * turn_s : 0;
    return (struct patience){
        PATIENCE_SLOTS * exchange->channel.slot_s + busy_s,
        PATIENCE_SLOTS * arq_slot_s(rf_of(exchange), &arq_slow_modem) + busy_s,
    };
}

/* Each station may have to wait for all who stand in line, and for a pair that thinks itself alone.
 */
double exchange_round_trip_s(const struct exchange *exchange)
{
    const struct channel *channel = &exchange->channel;
    const size_t turns = 2 * (1 + channel->length) +
                         (arq_channel_is_used_by_others(&exchange->channel) ? TURNS_ALONE : 0);
    return ROUND_TRIP_TRIES * exchange_patience(exchange).longest_s +
           (double)turns * arq_turn_s(rf_of(exchange), &exchange->modem.said);
}

/* The serial speed may change while the radio runs, and then the peers must be told. */
static void measure_modem(struct exchange *exchange, double now_s)
{
    struct link_host *host = host_of(exchange);
    const struct packet_timing shortest = host->services->timing(host, 0);
    const struct packet_timing longest = host->services->timing(host, LTNC_LORA_MAX_PAYLOAD);
    struct arq_modem said = arq_describe_modem(&shortest, &longest);
    said.max_payload = (uint8_t)fmax(ARQ_MIN_PACKET, (double)host->max_payload);
    if (!same_bytes(&said, &exchange->modem.said, sizeof said)) {
        exchange->modem = (struct own_modem){said, 1};
        for (size_t i = 0; i < exchange->roster->count; i++)
            exchange->roster->peers[i]->named_at_s = -INFINITY;
    }
    const struct arq_modem slowest = slowest_modem(exchange, now_s);
    exchange->channel.slot_s = arq_slot_s(rf_of(exchange), &slowest);
    exchange->channel.long_exchange_s = LONG_EXCHANGE_TURNS * arq_turn_s(rf_of(exchange), &slowest);
}

static bool has_shared_frames(struct link_host *host)
{
    for (struct queued_frame *each = NULL; (each = host->services->next_frame(host, each));)
        if (((const struct cargo *)each->link_data)->is_shared)
            return true;
    return false;
}

static struct turn turn_for(const struct exchange *exchange, struct peer *peer, double now_s)
{
    struct turn turn = {host_of(exchange), &exchange->modem, peer, .listener = peer->modem};
    if (peer_is_everyone(peer)) {
        turn.listener = slowest_modem(exchange, now_s);
        if (turn.listener.max_payload > arq_slow_modem.max_payload)
            turn.listener.max_payload = arq_slow_modem.max_payload;
    }
    return turn;
}

static void begin_turn(struct exchange *exchange, struct peer *peer, double now_s)
{
    exchange->turn = turn_for(exchange, peer, now_s);
    exchange->turn.is_alone =
        roster_in_range(exchange->roster, now_s) == 0 && has_shared_frames(host_of(exchange));
    exchange->turn_ends_s = -INFINITY;
    if (!turn_fits_segments(&exchange->turn))
        peer_restart(peer, "a modem changed while it was on its way.");
}

/* ---- Opening ---- */

static bool has_business(const struct turn *turn)
{
    const struct peer *peer = turn->peer;
    return peer->wants_hello || arq_sender_awaits_ack(&peer->sender) ||
           turn_backlog(turn).packets > 0;
}

/* The peer that was served longest ago, or NULL and the time until there is one. */
static struct peer *next_peer(struct exchange *exchange, double now_s, double *wait_s)
{
    struct roster *roster = exchange->roster;
    struct peer *next = NULL;
    for (size_t i = 0; i <= roster->count; i++) {
        struct peer *peer = i < roster->count ? roster->peers[i] : &roster->everyone;
        const struct turn turn = turn_for(exchange, peer, now_s);
        if (!has_business(&turn))
            continue;
        const double ready_in_s = fmax(peer->paused_until_s - now_s, turn_duty_wait_s(&turn));
        exchange->waits_for_duty |= turn_duty_wait_s(&turn) > 0;
        if (isinf(ready_in_s))
            peer_give_up(peer, DROP_DUTY_CYCLE,
                         "one packet takes longer than duty_cycle allows in an hour. Use faster RF "
                         "settings.");
        else if (ready_in_s > 0)
            *wait_s = fmin(*wait_s, ready_in_s);
        else if (!next || peer->served_at_s < next->served_at_s)
            next = peer;
    }
    return next;
}

/* Nothing tells of a broadcast that collided, so stations must not begin theirs together. */
static void spread_broadcast(struct exchange *exchange, double now_s)
{
    struct channel *channel = &exchange->channel;
    const size_t window =
        BROADCAST_WINDOW_PER_STATION * (1 + roster_in_range(exchange->roster, now_s));
    if (!channel->is_backing_off && !arq_channel_has_place(channel))
        arq_channel_back_off(channel, (unsigned)fmin(CHANNEL_WIDEST_WINDOW, (double)window), now_s);
}

/* Data that goes to a peer that has restarted must count as undelivered, so ask first. */
static bool may_have_restarted(const struct exchange *exchange, const struct peer *peer,
                               double now_s)
{
    return now_s - peer->answered_at_s >
           fmax(FRESH_FOR_S, FRESH_FOR_SLOTS * exchange->channel.slot_s);
}

/* What may go without asking first: a collision is then unlikely, or cheap. */
static enum arq_grant unasked_grant(const struct exchange *exchange, double now_s)
{
    const struct peer *peer = exchange->turn.peer;
    if (is_contested(exchange) || peer->timeouts_in_row > 0 || peer->has_more ||
        arq_sender_awaits_ack(&peer->sender))
        return ARQ_GRANT_NONE;
    if (!peer_is_everyone(peer) && may_have_restarted(exchange, peer, now_s))
        return ARQ_GRANT_NONE;
    const struct backlog backlog = turn_backlog(&exchange->turn);
    const bool is_safe =
        carrier(exchange) == CARRIER_CLEAR ? backlog.packets <= 1 : backlog.bytes <= SHORT_BACKLOG;
    return is_safe ? ARQ_GRANT_PACKET : ARQ_GRANT_NONE;
}

static void begin_exchange(struct exchange *exchange, bool is_opener)
{
    exchange->is_opener = is_opener;
    exchange->load = exchange->turns = 0;
}

static void open_with(struct exchange *exchange, struct peer *peer, double now_s)
{
    struct turn *turn = &exchange->turn;
    arq_channel_open(&exchange->channel, now_s);
    begin_exchange(exchange, true);
    begin_turn(exchange, peer, now_s);
    exchange->state = EXCHANGE_OPENING;
    exchange->granted = ARQ_GRANT_TURN;
    if (peer_is_everyone(peer)) {
        turn->begins_bare = unasked_grant(exchange, now_s) == ARQ_GRANT_NONE &&
                            turn_backlog(turn).bytes > SLOT_BACKLOG;
        turn_allow(turn, ARQ_GRANT_TURN);
    } else {
        turn_allow(turn, unasked_grant(exchange, now_s));
    }
}

static double try_to_open(struct exchange *exchange, double now_s)
{
    struct channel *channel = &exchange->channel;
    double wait_s = INFINITY;
    struct peer *peer = next_peer(exchange, now_s, &wait_s);
    if (!peer)
        return wait_s;
    if (peer_is_everyone(peer))
        spread_broadcast(exchange, now_s);
    if (now_s < arq_channel_opens_at_s(channel, peer->key_out))
        return arq_channel_opens_at_s(channel, peer->key_out) - now_s;
    if (carrier(exchange) == CARRIER_BUSY)
        return channel->slot_s * (1 + random_fraction());
    open_with(exchange, peer, now_s);
    return 0;
}

/* ---- Taking turns ---- */

/* A call that went unanswered may have collided with those of stations that are yet to be heard. */
static bool has_company(const struct exchange *exchange, double now_s)
{
    const double turn_s = arq_turn_s(rf_of(exchange), &exchange->modem.said);
    return roster_in_range(exchange->roster, now_s) > 1 ||
           now_s - exchange->vain_call_at_s < WARY_TURNS * turn_s;
}

static bool is_spent(const struct exchange *exchange, unsigned planned_packets, double now_s)
{
    const double usual = has_company(exchange, now_s) ? TURNS_IN_COMPANY : TURNS_ALONE;
    const double turns = is_contested(exchange) ? turns_when_contested : usual;
    return exchange->load + planned_packets >= turns * arq_turn_packets(packet_s(exchange)) - 0.5 ||
           exchange->turns >= MAX_TURNS;
}

/* Stations that hear only the peer keep quiet for what it granted. We take no advantage of that. */
static void decline_grant(struct exchange *exchange, double now_s)
{
    if (exchange->granted > ARQ_GRANT_ACK)
        arq_channel_hold(
            &exchange->channel,
            now_s + arq_answer_s(rf_of(exchange), &exchange->modem.said, ARQ_GRANT_PACKET));
    exchange->granted = ARQ_GRANT_ACK;
}

static void begin_answer(struct exchange *exchange, double now_s)
{
    struct peer *peer = exchange->turn.peer;
    if (exchange->is_opener && is_spent(exchange, 0, now_s))
        decline_grant(exchange, now_s);
    begin_turn(exchange, peer, now_s);
    turn_allow(&exchange->turn, exchange->granted);
    exchange->state = EXCHANGE_SPEAKING;
}

static unsigned planned_packets(const struct draft *draft)
{
    return (draft->segment.length > 0) + draft->following;
}

static enum arq_grant grant_for(const struct exchange *exchange, const struct draft *draft,
                                double now_s)
{
    const struct turn *turn = &exchange->turn;
    const struct peer *peer = turn->peer;
    const unsigned planned = planned_packets(draft);
    const bool has_data = turn->data_packets + planned > 0;
    if (peer_is_everyone(peer) || (exchange->is_opener && exchange->granted == ARQ_GRANT_ACK))
        return ARQ_GRANT_NONE;
    if (exchange->is_opener && !has_data && (exchange->turns == 0 || peer->session != SESSION_OPEN))
        return ARQ_GRANT_ACK;
    if (!exchange->is_opener && is_spent(exchange, planned, now_s))
        return has_data ? ARQ_GRANT_ACK : ARQ_GRANT_NONE;
    if (peer->has_more)
        return ARQ_GRANT_TURN;
    const bool needs_answer =
        has_data || draft->header.has_more || arq_sender_awaits_ack(&peer->sender);
    return needs_answer ? ARQ_GRANT_PACKET : ARQ_GRANT_NONE;
}

static void speak(struct exchange *exchange, double now_s, struct packet *packet)
{
    struct draft *draft = &exchange->draft;
    *draft = turn_draft(&exchange->turn, now_s);
    draft->header.is_opener = exchange->is_opener;
    /* A turn that is granted and not used would keep hidden stations waiting for nothing. */
    if (exchange->is_opener && planned_packets(draft) > 0 &&
        is_spent(exchange, planned_packets(draft), now_s))
        draft->header.has_more = false;
    draft->header.grant = grant_for(exchange, draft, now_s);
    arq_encode(&draft->header, &draft->segment, packet);
    exchange->draft_length = packet->length;
}

/* A newcomer that the pair does not hear in its gaps knocks: it collides with a request. */
static bool was_knocked(const struct exchange *exchange)
{
    return arq_is_request(&exchange->draft.header) && exchange->clean_turns > CLEAN_TURNS;
}

static void time_out(struct exchange *exchange, double now_s)
{
    exchange->state = EXCHANGE_IDLE;
    exchange->turn.peer->has_more = false;
    if (exchange->turn.peer->session == SESSION_NONE || was_knocked(exchange))
        exchange->vain_call_at_s = now_s;
    exchange->clean_turns = 0;
    if (has_business(&exchange->turn))
        patience_timed_out(exchange->roster, exchange->turn.peer, &exchange->channel, now_s);
}

static bool goes_on_unanswered(struct exchange *exchange, double now_s)
{
    const struct turn *turn = &exchange->turn;
    return exchange->granted == ARQ_GRANT_TURN && exchange->draft.header.has_more &&
           turn->data_packets > 0 && turn_backlog(turn).packets > 0 &&
           !is_spent(exchange, 0, now_s) &&
           patience_goes_on_unanswered(exchange->roster, turn->peer, now_s);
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
    return exchange->state != EXCHANGE_SPEAKING && now_s < exchange->due_s + packet_s(exchange) &&
           carrier(exchange) == CARRIER_BUSY;
}

double exchange_pull(struct exchange *exchange, double now_s, struct packet *packet)
{
    measure_modem(exchange, now_s);
    exchange->waits_for_duty = false;
    if (exchange->state != EXCHANGE_IDLE && now_s < exchange->due_s)
        return exchange->due_s - now_s;
    if (awaits_reply(exchange, now_s))
        return exchange->reply_by_s - now_s;
    if (exchange->state != EXCHANGE_IDLE && hears_latecomer(exchange, now_s))
        return exchange->channel.slot_s / 2;

    if (exchange->state == EXCHANGE_AWAITING && goes_on_unanswered(exchange, now_s)) {
        exchange->state = EXCHANGE_LISTENING;
        exchange->clean_turns = 0;
    }
    if (exchange->state == EXCHANGE_AWAITING)
        time_out(exchange, now_s);
    else if (now_s > exchange->due_s + 2 * packet_s(exchange))
        exchange->state = EXCHANGE_IDLE; /* nobody expects us any more */
    else if (exchange->state == EXCHANGE_LISTENING)
        begin_answer(exchange, now_s);

    const double wait_s = exchange->state == EXCHANGE_IDLE ? try_to_open(exchange, now_s) : 0;
    if (wait_s == 0)
        speak(exchange, now_s, packet);
    return wait_s;
}

/* ---- What went over the air ---- */

static double load_of(const struct exchange *exchange, size_t length)
{
    return arq_cycle_s(rf_of(exchange), &exchange->modem.said, length) / packet_s(exchange);
}

/* A request may have collided, so it changes no place: all stations must see the same line. */
static void note_packet(struct exchange *exchange, const struct hearing *packet, enum part our_part)
{
    const struct arq_header *header = packet->header;
    const struct arq_modem modem = slowest_modem(exchange, packet->ended_s);
    const double hold_s = arq_hold_s(rf_of(exchange), &modem, header, packet->length);
    const uint32_t opener_key = header->key ^ (header->is_opener ? 0 : ARQ_KEY_DIRECTION);
    struct place place = {header->key ? opener_key : 0, our_part, packet->ended_s + hold_s};
    if (arq_is_request(header) || (packet->is_broadcast && !header->has_more))
        place.opener_key = 0;
    if (packet->is_doubtful)
        place = (struct place){.until_s = packet->ended_s + fmin(hold_s, 2 * packet_s(exchange))};
    arq_channel_note(&exchange->channel, &place,
                     packet->ended_s - arq_cycle_s(rf_of(exchange), &modem, packet->length));
}

static void measure_lead(struct exchange *exchange, double cycle_s)
{
    struct own_modem *modem = &exchange->modem;
    const size_t length = exchange->draft_length;
    const double longest_s = arq_delay_s(modem->said.lead, length);
    if (length <= SHORT_BACKLOG || longest_s <= 0)
        return;
    const double share = (cycle_s - arq_airtime_s(rf_of(exchange), length)) / longest_s;
    modem->lead_share +=
        lead_share_gain * (fmax(0, fmin(max_lead_share, share)) - modem->lead_share);
}

static void end_turn(struct exchange *exchange, double now_s)
{
    struct peer *peer = exchange->turn.peer;
    const enum arq_grant grant = exchange->draft.header.grant;
    const struct arq_modem modem = pair_modem(exchange, peer);
    exchange->turns++;
    exchange->clean_turns++;
    exchange->state = grant == ARQ_GRANT_NONE ? EXCHANGE_IDLE : EXCHANGE_AWAITING;
    exchange->due_s = exchange->turn_ends_s + arq_answer_s(rf_of(exchange), &modem, grant);
    if (exchange->is_opener)
        peer->served_at_s = now_s;
    peer_turn_ended(peer, exchange->turn.data_packets > 0 ||
                              (exchange->is_opener && peer->session != SESSION_OPEN));
}

static void count_as_sent(struct exchange *exchange, double now_s)
{
    const struct sender_counters *counters = &exchange->turn.peer->sender.counters;
    const uint64_t retries = counters->retries;
    turn_sent(&exchange->turn, &exchange->draft, now_s);
    if (counters->retries > retries)
        exchange->clean_turns = 0;
}

static void go_on(struct exchange *exchange, double started_s, double finished_s)
{
    const struct draft *draft = &exchange->draft;
    const size_t length = exchange->draft_length;
    const struct arq_modem modem = pair_modem(exchange, exchange->turn.peer);
    const struct hearing own = {&draft->header, length, .ended_s = finished_s,
                                .is_broadcast = peer_is_everyone(exchange->turn.peer)};
    if (!arq_is_request(&draft->header))
        note_packet(exchange, &own, exchange->is_opener ? PART_OPENER : PART_ANSWERER);
    measure_lead(exchange, finished_s - started_s);
    count_as_sent(exchange, finished_s);
    exchange->load += draft->segment.length > 0 ? load_of(exchange, length) : 0;
    exchange->turn_ends_s =
        fmax(exchange->turn_ends_s,
             finished_s + arq_turn_end_s(rf_of(exchange), &modem, &draft->header, length));
    exchange->state = EXCHANGE_SPEAKING;
    exchange->due_s = fmax(finished_s, started_s + arq_pace_s(&exchange->turn.listener, length));
    if (draft->following == 0)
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

static bool awaits_first_answer(const struct exchange *exchange)
{
    return exchange->state == EXCHANGE_AWAITING && arq_is_request(&exchange->draft.header);
}

/* An answer would spoil another exchange that the peer cannot hear. */
static bool may_answer(const struct exchange *exchange, const struct hearing *hearing)
{
    switch (exchange->state) {
    case EXCHANGE_OPENING:
    case EXCHANGE_SPEAKING:
        return false;
    case EXCHANGE_AWAITING:
    case EXCHANGE_LISTENING:
        if (hearing->peer == exchange->turn.peer)
            return true;
        if (hearing->ended_s < exchange->due_s && !awaits_first_answer(exchange))
            return false;
        break;
    case EXCHANGE_IDLE:
        break;
    }
    return arq_channel_others_until_s(&exchange->channel) <
           hearing->ended_s + 2 * packet_s(exchange);
}

/* The peer is deaf for a moment after its last packet. Our own lead covers a part of that. */
static double answer_at_s(const struct exchange *exchange, const struct hearing *hearing)
{
    struct link_host *host = host_of(exchange);
    const struct arq_modem modem = pair_modem(exchange, hearing->peer);
    if (hearing->header->rest > 0)
        return hearing->ended_s +
               arq_turn_end_s(rf_of(exchange), &modem, hearing->header, hearing->length);
    const struct packet_timing own = host->services->timing(host, hearing->length);
    return hearing->ended_s +
           fmax(own.report_s, arq_delay_s(hearing->peer->modem.deaf, hearing->length) -
                                  host->services->timing(host, 0).lead_s);
}

/* The peer that did not answer is here now, and the back-off would run into that peer's slot. */
static void end_needless_back_off(struct channel *channel, const struct peer *peer)
{
    if (peer->timed_out_at_s >= channel->backoff_from_s &&
        !arq_channel_is_contested(channel, peer->key_out))
        arq_channel_end_back_off(channel);
}

void exchange_hear(struct exchange *exchange, const struct hearing *hearing)
{
    const struct arq_header *header = hearing->header;
    const enum part our_part = header->is_opener ? PART_ANSWERER : PART_OPENER;
    measure_modem(exchange, hearing->ended_s);
    if (!hearing->peer || !arq_is_request(header))
        note_packet(exchange, hearing, hearing->peer ? our_part : PART_NONE);
    if (!hearing->peer || !may_answer(exchange, hearing))
        return;
    if (exchange->state == EXCHANGE_AWAITING && exchange->turn.peer != hearing->peer)
        time_out(exchange, hearing->ended_s);
    end_needless_back_off(&exchange->channel, hearing->peer);
    if (exchange_peer(exchange) != hearing->peer || exchange->is_opener == header->is_opener ||
        arq_is_request(header))
        begin_exchange(exchange, !header->is_opener);
    if (exchange->is_opener && exchange->turns == 0)
        exchange->turns = 1;
    hearing->peer->has_more = header->has_more;
    exchange->turn.peer = hearing->peer;
    exchange->load += hearing->has_data ? load_of(exchange, hearing->length) : 0;
    exchange->granted = header->grant;
    exchange->state = header->grant == ARQ_GRANT_NONE ? EXCHANGE_IDLE : EXCHANGE_LISTENING;
    exchange->due_s = answer_at_s(exchange, hearing);
    exchange->reply_by_s =
        hearing->has_data && header->grant > ARQ_GRANT_ACK
            ? exchange->due_s + reply_delay_s + reply_delay_packets * packet_s(exchange)
            : -INFINITY;
}
