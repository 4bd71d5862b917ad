#include "link/arq/working.h"

#include "link/arq/timing.h"

#include <math.h>

enum {
    OVERHEADS_IN_STAY = 8, /* so that it pays for its RTS, its CTS and the pause after it */
    SHORTEST_LONE_STAY_S = 4,
    OFFER_LENGTH = 12,
    ACK_LENGTH = 8,
    ANSWER_LENGTH = 40, /* an ack, with a reply of the client's */
};

static const double least_stay_share = 0.4;
/* A loss costs more than its packet, since acks are lost too. */
static const double loss_exponent = 1.5;
/* A faster rate than our choice will do if it is worth this much of it. */
static const double least_worth = 0.5;

struct arq_rate working_calling_rate(const struct link_host *host)
{
    return (struct arq_rate){host->plan->send.spreading_factor, 0};
}

struct ltnc_lora working_rf(const struct link_host *host, struct arq_rate rate)
{
    const struct ltnc_lora *calling = &host->plan->send;
    const uint32_t bandwidth_hz = ltnc_lora_bandwidth_near(calling->bandwidth_hz << rate.doublings);
    return rf_at_rate(calling, rate.spreading_factor, bandwidth_hz);
}

bool working_has_rate(struct link_host *host, struct arq_rate rate)
{
    const struct ltnc_lora rf = working_rf(host, rate);
    return rf.bandwidth_hz > 0 && host->services->has_rate(host, &rf);
}

/* ---- What it costs ---- */

static struct arq_modem pair_modem(const struct turn *turn)
{
    return arq_slower_modem(&turn->modem->said, &turn->listener);
}

static double handover_s(const struct turn *turn, struct arq_rate rate, size_t length)
{
    const struct ltnc_lora rf = working_rf(turn->host, rate);
    const struct arq_modem modem = pair_modem(turn);
    return arq_handover_s(&rf, &modem, length + (size_t)modem.seals * SEAL_SHORT);
}

static double interval_s(const struct turn *turn, struct arq_rate rate)
{
    struct turn at_rate = *turn;
    at_rate.rf = working_rf(turn->host, rate);
    return turn_interval_s(&at_rate);
}

double working_retune_s(const struct turn *turn)
{
    return fmax(turn->host->services->timing(turn->host, 0).retune_s, turn->peer->rate.retune_s);
}

static double handshake_s(const struct turn *turn)
{
    return 2 * handover_s(turn, working_calling_rate(turn->host), OFFER_LENGTH) +
           working_retune_s(turn);
}

/* From the end of a turn's data until its answer has been heard. */
static double answer_s(const struct turn *turn, struct arq_rate rate)
{
    const struct arq_modem modem = pair_modem(turn);
    return arq_delay_s(modem.report, LTNC_LORA_MAX_PAYLOAD) + handover_s(turn, rate, ANSWER_LENGTH);
}

/* ---- Which rate ---- */

static struct arq_rate own_fastest(struct link_host *host)
{
    const struct arq_rate calling = working_calling_rate(host);
    struct arq_rate rate = {RATE_LOWEST_FACTOR, 0};
    while (rate.spreading_factor < calling.spreading_factor && !working_has_rate(host, rate))
        rate.spreading_factor++;
    while (rate.doublings + 1 < RATE_WIDTHS &&
           working_has_rate(host, (struct arq_rate){calling.spreading_factor, rate.doublings + 1}))
        rate.doublings++;
    return rate;
}

static bool is_common(const struct turn *turn, struct arq_rate rate)
{
    const struct arq_rate its = turn->peer->rate.fastest;
    return working_has_rate(turn->host, rate) &&
           (its.spreading_factor == 0 ||
            (rate.spreading_factor >= its.spreading_factor && rate.doublings <= its.doublings));
}

/* In full packets a second. */
static double worth_of(const struct turn *turn, struct arq_rate rate, double delivery)
{
    const bool is_calling = rate_equal(rate, working_calling_rate(turn->host));
    return pow(delivery, loss_exponent) / interval_s(turn, rate) *
           (is_calling ? 1 : 1 - 1.0 / OVERHEADS_IN_STAY);
}

/* No rate delivers more than a slower one, so one that has failed stands for all that are faster.
 */
void working_choose(const struct turn *turn, double now_s)
{
    struct rate_control *control = &turn->peer->rate;
    const struct arq_rate calling = working_calling_rate(turn->host);
    double most = worth_of(turn, calling, rate_delivery(control, calling, now_s));
    struct arq_rate best = calling;
    for (struct arq_rate rate = calling; control->is_adaptive && rate.doublings < RATE_WIDTHS;
         rate.doublings++) {
        double delivery = 1;
        for (rate.spreading_factor = calling.spreading_factor;
             rate.spreading_factor >= RATE_LOWEST_FACTOR && is_common(turn, rate);
             rate.spreading_factor--) {
            delivery = fmin(delivery, rate_delivery(control, rate, now_s));
            const double worth = worth_of(turn, rate, delivery);
            best = worth > most ? rate : best;
            most = fmax(most, worth);
        }
    }
    control->best = best;
}

/* A stay that ends early takes a second handshake, to release the channel. */
bool working_pays(const struct turn *turn, size_t bytes)
{
    const struct arq_rate best = turn->peer->rate.best, calling = working_calling_rate(turn->host);
    if (best.spreading_factor == 0 || !turn->peer->rate.is_adaptive || !is_common(turn, best))
        return false;
    const double packets = (double)bytes / LTNC_LORA_MAX_PAYLOAD;
    return packets * (interval_s(turn, calling) - interval_s(turn, best)) > 2 * handshake_s(turn);
}

/* ---- For how long ---- */

/* It is planned in whole packets and turns, since time that is reserved and not used is lost. */
bool working_offer(struct stay *stay, const struct turn *turn, const struct channel_view *view)
{
    const struct arq_rate rate = turn->peer->rate.best;
    const struct ltnc_lora *calling = &turn->host->plan->send;
    const struct arq_modem modem = pair_modem(turn);
    const double overhead_s =
        handshake_s(turn) + working_retune_s(turn) + arq_slot_s(calling, &modem);
    const double whole_s =
        fmax(OVERHEADS_IN_STAY * overhead_s, fmin(view->txop_s, SHORTEST_LONE_STAY_S));
    if (whole_s - view->held_s < least_stay_share * whole_s)
        return false;

    const double packet_s = interval_s(turn, rate);
    const double packets = fmax(1, floor((whole_s - view->held_s) / packet_s));
    const double turns = ceil(packets / arq_turn_packets(packet_s));
    const double duration_s = packets * packet_s + turns * answer_s(turn, rate) +
                              handover_s(turn, rate, ACK_LENGTH) + 2 * working_retune_s(turn) +
                              handover_s(turn, rate, 0);
    *stay = (struct stay){STAY_OFFERED, rate, .duration = arq_rest_code(calling, duration_s)};
    return true;
}

static bool is_poor(const struct turn *turn, struct arq_rate rate, double now_s)
{
    const struct rate_control *control = &turn->peer->rate;
    return interval_s(turn, rate) < interval_s(turn, control->best) &&
           worth_of(turn, rate, rate_delivery(control, rate, now_s)) <
               least_worth *
                   worth_of(turn, control->best, rate_delivery(control, control->best, now_s));
}

/* The station that has more to send has measured more. But we have just heard the path. */
void working_consider(struct stay *stay, const struct turn *turn, double now_s)
{
    if (!is_common(turn, stay->rate) || turn_backlog(turn).packets > 1 ||
        is_poor(turn, stay->rate, now_s))
        stay->rate = turn->peer->rate.best;
    if (rate_equal(stay->rate, working_calling_rate(turn->host)))
        stay->duration = 0;
}

struct arq_offer working_terms(const struct stay *stay, const struct turn *turn)
{
    return (struct arq_offer){
        .rate = stay->rate,
        .duration = stay->duration,
        .fastest = own_fastest(turn->host),
        .retune_s = turn->host->services->timing(turn->host, 0).retune_s,
        .snr_db = rate_snr_db(&turn->peer->rate),
    };
}

void working_begin(struct stay *stay, const struct turn *turn, double ended_s)
{
    stay->state = STAY_WORKING;
    stay->ends_at_s = ended_s + arq_rest_s(&turn->host->plan->send, stay->duration);
}

double working_left_s(const struct stay *stay, const struct turn *turn, double now_s)
{
    return stay->ends_at_s - working_retune_s(turn) - now_s;
}

bool working_is_spent(const struct stay *stay, const struct turn *turn, double planned_s,
                      double now_s)
{
    const double least_turn_s = interval_s(turn, stay->rate) + answer_s(turn, stay->rate) +
                                handover_s(turn, stay->rate, ACK_LENGTH);
    return working_left_s(stay, turn, now_s) - planned_s < least_turn_s ||
           (stay->has_sent && is_poor(turn, stay->rate, now_s));
}

unsigned working_packets_left(const struct stay *stay, const struct turn *turn, double now_s)
{
    const size_t bytes = turn_backlog(turn).bytes + ACK_LENGTH;
    const double left_s =
        working_left_s(stay, turn, now_s) - handover_s(turn, stay->rate, ACK_LENGTH);
    const double packets = (left_s - answer_s(turn, stay->rate)) / interval_s(turn, stay->rate);
    if (packets >= 1)
        return (unsigned)packets;
    return bytes < LTNC_LORA_MAX_PAYLOAD && handover_s(turn, stay->rate, bytes) < left_s;
}
