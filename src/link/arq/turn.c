#include "link/arq/turn.h"

#include "link/arq/timing.h"

#include <math.h>

enum {
    NAME_EVERY_S = 480, /* leaves two of the law's ten minutes for the longest packet */
    FAILURES_TO_NAME = 2,
    NAMED_REQUEST_LENGTH = 48,
};

static const double ack_share = 0.05; /* of the duty cycle, for each neighbour */
static const double rest_margin = 1.02;
static const double interactive_haste = 1.9; /* how much shorter turns are while somebody types */

static const struct ltnc_lora *rf_of(const struct turn *turn)
{
    return &turn->rf;
}

static size_t smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

/* ---- The duty cycle ---- */

static double lawful_in_s(const struct turn *turn, double airtime_s)
{
    return turn->host->services->duty_wait_s(turn->host, airtime_s, PRIORITY_NORMAL);
}

static bool is_ever_lawful(const struct turn *turn, double airtime_s)
{
    return isfinite(lawful_in_s(turn, airtime_s));
}

/* At the slowest settings, an hour's allowance may be too short for full packets. */
static size_t packet_size(const struct turn *turn)
{
    const size_t least = ARQ_MIN_PACKET + (size_t)turn->modem->said.seals * SEAL_LONG;
    const size_t size = smaller(turn->modem->said.max_payload, turn->listener.max_payload);
    return size > least && is_ever_lawful(turn, 2 * arq_airtime_s(&turn->host->plan->send, size))
               ? size
               : least;
}

/* A station that cannot acknowledge passes for gone, so data leaves some airtime for each peer. */
static double data_lawful_in_s(const struct turn *turn, double airtime_s)
{
    const double share = fmin(0.5, fmax(1, (double)turn->neighbours) * ack_share);
    const double allowance_s = turn->host->duty_allowance_s;
    const double reserve_s = isfinite(allowance_s) ? share * allowance_s : 0;
    const double packet_s = arq_airtime_s(rf_of(turn), packet_size(turn));
    return lawful_in_s(turn, airtime_s +
                                 (is_ever_lawful(turn, 2 * packet_s + reserve_s) ? reserve_s : 0));
}

static size_t segment_size(const struct turn *turn)
{
    return packet_size(turn) - (ARQ_DATA_OVERHEAD - 1) -
           (size_t)turn->modem->said.seals * SEAL_SHORT;
}

double turn_duty_wait_s(const struct turn *turn)
{
    return data_lawful_in_s(turn, arq_airtime_s(rf_of(turn), NAMED_REQUEST_LENGTH) +
                                      arq_airtime_s(rf_of(turn), packet_size(turn)));
}

/* ---- Its length ---- */

struct backlog turn_backlog(const struct turn *turn)
{
    return arq_sender_backlog(&turn->peer->sender, segment_size(turn));
}

bool turn_fits_segments(const struct turn *turn)
{
    const size_t longest = arq_sender_longest_segment(&turn->peer->sender);
    return longest == 0 || longest <= segment_size(turn);
}

static double interval_s(const struct turn *turn, size_t length)
{
    const double lead_s = turn->modem->lead_share * arq_delay_s(turn->modem->said.lead, length);
    return fmax(lead_s + arq_airtime_s(rf_of(turn), length), arq_pace_s(&turn->listener, length));
}

double turn_interval_s(const struct turn *turn)
{
    return interval_s(turn, packet_size(turn));
}

void turn_allow(struct turn *turn, enum arq_grant grant)
{
    const size_t size = packet_size(turn);
    const double airtime_s = arq_airtime_s(rf_of(turn), size);
    const double haste = arq_sender_is_interactive(&turn->peer->sender) ? interactive_haste : 1;
    turn->limit = grant == ARQ_GRANT_TURN ? arq_turn_packets(haste * interval_s(turn, size))
                                          : grant == ARQ_GRANT_PACKET;
    while (turn->limit > 0 && data_lawful_in_s(turn, turn->limit * airtime_s) > 0)
        turn->limit--;
}

/* ---- Its packets ---- */

/* Segments that may still go. A reload can end the session, or leave no room for one that is due.
 */
static unsigned allowance(const struct turn *turn)
{
    const bool is_open = peer_is_everyone(turn->peer) || turn->peer->session == SESSION_OPEN;
    return is_open && turn_fits_segments(turn) ? turn->limit - turn->data_packets : 0;
}

static bool needs_names(const struct turn *turn, double now_s)
{
    const struct peer *peer = turn->peer;
    return now_s - peer->named_at_s > NAME_EVERY_S ||
           (turn->bare_packets > 1 && turn->packets < turn->bare_packets) ||
           (turn->packets == 0 &&
            (peer->session != SESSION_OPEN || peer->timeouts_in_row >= FAILURES_TO_NAME));
}

static struct arq_names names_for(const struct turn *turn)
{
    struct arq_names names = peer_names(turn->peer);
    names.has_modem = true;
    names.modem = turn->modem->said;
    names.is_adaptive = turn->modem->adapts && !peer_is_everyone(turn->peer);
    return names;
}

static size_t room_beside(const struct turn *turn, const struct arq_header *header)
{
    return packet_size(turn) - arq_header_length(header) - 1 -
           turn->modem->said.seals * seal_length(header);
}

/* A segment that goes again keeps its length, so a long header may have to go ahead of it. */
static void add_segment(const struct turn *turn, struct arq_draft *draft)
{
    struct arq_header *header = &draft->header;
    draft->segment = arq_sender_segment(&turn->peer->sender, room_beside(turn, header));
    if (draft->segment.length > room_beside(turn, header) && turn->packets > 0)
        header->has_ack = false;
    if (draft->segment.length > room_beside(turn, header))
        draft->segment.length = 0;
}

static void add_outlook(const struct turn *turn, struct arq_draft *draft)
{
    const size_t size = packet_size(turn);
    const struct backlog left =
        arq_sender_backlog_after(&turn->peer->sender, &draft->segment, segment_size(turn));
    const unsigned allowed = allowance(turn) - (draft->segment.length > 0);
    draft->following = (unsigned)smaller(allowed, left.packets);
    draft->header.has_more = left.packets > draft->following && turn_duty_wait_s(turn) <= 0;
    draft->repeats =
        turn->packets < turn->bare_packets ? turn->bare_packets - turn->packets - 1 : 0;
    const double rest_s = draft->repeats * interval_s(turn, NAMED_REQUEST_LENGTH) +
                          draft->following * interval_s(turn, size);
    draft->header.rest = arq_rest_code(rf_of(turn), rest_margin * rest_s);
}

/* The ack goes in the first packet, and once more in the last. */
struct arq_draft turn_draft(const struct turn *turn, double now_s)
{
    const struct peer *peer = turn->peer;
    const size_t left = smaller(allowance(turn), turn_backlog(turn).packets);
    struct arq_draft draft = {
        .header = {
            .key = peer->key_out,
            .has_names = needs_names(turn, now_s),
            .names = names_for(turn),
            .has_ack = peer->session == SESSION_OPEN && (turn->packets == 0 || left <= 1),
            .ack = arq_receiver_ack(&peer->receiver),
        }};
    if (left > 0 && turn->packets >= turn->bare_packets)
        add_segment(turn, &draft);
    add_outlook(turn, &draft);
    return draft;
}

void turn_sent(struct turn *turn, const struct arq_draft *draft, double now_s)
{
    struct peer *peer = turn->peer;
    turn->packets++;
    turn->data_packets += draft->segment.length > 0;
    if (draft->header.names.from_id != peer->own_id)
        return;
    if (draft->header.has_names)
        peer->named_at_s = now_s;
    if (draft->segment.length > 0)
        arq_sender_sent(&peer->sender, draft->segment.number);
}
