#include "radio/access.h"

#include "base/random.h"

#include <assert.h>
#include <math.h>

enum {
    /* Of four stations that draw from twelve slots, four in five get one to themselves. */
    MOST_SLOTS = 12,
    FEWEST_SLOTS = 4,
    CARRIER_SLOTS = 32,
    MAX_PERSISTENCE_SLOTS = 1000,
    USUAL_SLOT_TIME_MS = 100,
    UNEVEN_GAPS = 2,
    SHORT_ROUNDS_TO_TRUST = 3,
};

static const double host_gap_s = 0.04; /* the longest that a host takes to follow up a packet */
static const double margin = 1.25;
static const double cycles_per_pause = 3; /* for them to notice the pause, and to answer in it */
static const double bursts_to_hold_off_for = 1.5;
static const double airtimes_before_spare = 2;
static const double slot_tolerance = 0.25;
/* On a slow channel, these two trade some collisions for a wait that people can bear. */
static const double longest_backoff_s = 3;
static const double longest_listening_s = 0.25;

void access_init(struct access *access)
{
    *access = (struct access){.carrier_at_s = -INFINITY, .pause_ends_s = -INFINITY};
    channel_init(&access->channel);
}

void access_tune(struct access *access, const struct rf_plan *plan, struct packet_timing shortest,
                 struct packet_timing longest)
{
    access->is_split = plan->sends && plan->listens && !ltnc_lora_equal(&plan->send, &plan->listen);
    access->turns = plan->turns;
    access->shortest = shortest;
    access->longest = longest;
}

void access_end_wait(struct access *access)
{
    access->state = ACCESS_IDLE;
}

/* ---- Which rules apply ---- */

static bool holds_off(const struct access *access)
{
    return access->settings.holdoff_ms != 0;
}

static bool shares_bursts(const struct access *access)
{
    return holds_off(access) && access->settings.max_burst_s > 0;
}

/* Whether any packet may be the first of a burst, and any other may be an answer to it. */
static bool expects_bursts(const struct access *access)
{
    return access->turns.are_unplanned && isnan(access->settings.holdoff_ms) &&
           shares_bursts(access);
}

static bool picks_own_backoff(const struct access *access)
{
    return access->settings.persistence == PERSISTENCE_AUTO && holds_off(access) &&
           access->settings.aloha_slot_s == 0;
}

/* Two stations that keep trading single short packets stop listening for more. */
static bool is_brisk(const struct access *access)
{
    return access->channel.short_rounds >= SHORT_ROUNDS_TO_TRUST;
}

/* Whether our last packet ended a burst as long as one may be, and nobody has spoken since. */
static bool is_our_pause(const struct access *access)
{
    return access->pause_ends_s > access->channel.sent.last_at_s;
}

/* ---- How long things take ---- */

/* From the end of one packet until another, that follows it at once, has been reported. */
static double follow_up_s(const struct packet_timing *packet)
{
    return packet->cycle_s + packet->report_s;
}

/* How long after a burst's last packet a station listens for more, before it answers. */
static double listening_s(const struct access *access, const struct burst *burst)
{
    /* One packet of a burst may be lost, and the answer would then destroy those after it. */
    const double cycle_s = burst->longest.cycle_s;
    const bool allows_for_loss = burst->interval_s > 0 && cycle_s < longest_listening_s;
    return fmax(follow_up_s(&burst->longest) + (allows_for_loss ? cycle_s : 0),
                fmin(follow_up_s(&access->longest), longest_listening_s));
}

/* Long enough for the slowest relay to retune and send the packet. */
static double turn_s(const struct packet_timing *slowest)
{
    return slowest->retune_s + slowest->cycle_s;
}

/* Who draws a later slot has heard the packet of an earlier one by then. */
static double auto_slot_s(const struct access *access, const struct packet_timing *packet)
{
    return isnan(access->settings.slot_time_ms) ? packet->cycle_s
                                                : access->settings.slot_time_ms / 1000;
}

static double auto_slots(double slot_s)
{
    return fmax(FEWEST_SLOTS, fmin(MOST_SLOTS, floor(longest_backoff_s / slot_s)));
}

/* By when an answer to our last packet has been heard. */
static double answer_heard_by_s(const struct access *access, const struct packet_timing *answer,
                                bool backs_off)
{
    const struct burst *sent = &access->channel.sent;
    const double slot_s = auto_slot_s(access, answer);
    return sent->last_at_s + fmax(listening_s(access, sent), sent->last.slowest.deaf_s) +
           host_gap_s + (backs_off ? sent->last.own.cycle_s + auto_slots(slot_s) * slot_s : 0) +
           follow_up_s(answer);
}

/* ---- What happens on the channel ---- */

void access_heard(struct access *access, const struct timed_packet *packet, double now_s)
{
    struct channel *channel = &access->channel;
    const bool is_answer = now_s < answer_heard_by_s(access, &packet->own, true);
    /* If the other station backed off, third ones have had their chance, and we need not. */
    if (channel_sent_last(channel) && now_s >= answer_heard_by_s(access, &packet->own, false))
        access->opened_at_s = now_s;
    channel_heard(channel, packet, is_answer, now_s);

    /* Who speaks up in our pause has had to wait, and is likely to have more to say. */
    access->burst_ends_s =
        now_s + margin * (now_s < access->pause_ends_s ? packet->own.cycle_s + host_gap_s
                                                       : channel->heard.interval_s);
    access->pause_ends_s = -INFINITY;
    /* A relay's copy of our own packet comes first, and the answer follows that at once. */
    if (access->turns.of_relay == 0 || packet->own.length == access->answer_length)
        access->answer_due_s = 0;
    if (access->state != ACCESS_HOLDING_OFF)
        access->state = ACCESS_IDLE;
}

/* Whether the packet would reach the others while they still wait for more from us. */
static bool is_in_burst(const struct access *access, const struct packet_timing *packet,
                        double now_s)
{
    const struct burst *sent = &access->channel.sent;
    const double gap_s = expects_bursts(access) && access->settings.persistence == PERSISTENCE_AUTO
                             ? fmax(host_gap_s, listening_s(access, sent) - follow_up_s(packet))
                             : host_gap_s;
    return channel_sent_last(&access->channel) && now_s - sent->last_at_s < gap_s &&
           !is_our_pause(access);
}

void access_sent(struct access *access, const struct timed_packet *packet, double started_s,
                 double now_s)
{
    struct channel *channel = &access->channel;
    channel_sent(channel, packet, is_in_burst(access, &packet->own, started_s), started_s, now_s);
    if (shares_bursts(access) && now_s - channel->sent.started_s >= access->settings.max_burst_s)
        access->pause_ends_s = now_s + cycles_per_pause * (now_s - started_s + host_gap_s);
    access->state = ACCESS_IDLE;
}

void access_expect_answer(struct access *access, const struct packet_timing *answer)
{
    const struct burst *sent = &access->channel.sent;
    const struct packet_timing *question = &sent->last.slowest;
    const double answer_s = question->report_s + 2 * answer->retune_s + answer->cycle_s;
    const double relay_s = access->turns.of_relay * (turn_s(question) + turn_s(answer));
    /* After a burst, the other station first waits to see whether it goes on. */
    access->answer_due_s = sent->last_at_s + margin * (sent->interval_s + answer_s) + relay_s;
    access->answer_length = answer->length;
}

/* ---- Holding off ---- */

/* Whether the burst that was heard last is as long as one may be, so that a short pause follows. */
static bool is_their_pause(const struct access *access, double now_s)
{
    const struct burst *heard = &access->channel.heard;
    return shares_bursts(access) && !channel_sent_last(&access->channel) &&
           heard->last_at_s + heard->interval_s - heard->started_s >=
               access->settings.max_burst_s &&
           now_s < heard->last_at_s + cycles_per_pause * heard->interval_s + host_gap_s;
}

/* The station that has just sent is deaf until told to listen. Our own serial line buys it time. */
static double holdoff_s(const struct access *access, const struct packet_timing *packet)
{
    const struct timed_packet *heard = &access->channel.heard.last;
    if (!isnan(access->settings.holdoff_ms))
        return access->settings.holdoff_ms / 1000;
    if (channel_peer_is_fast(&access->channel) && !access->is_split)
        return 0;
    const double deaf_s = heard->slowest.deaf_s + (access->is_split ? heard->slowest.retune_s : 0);
    return fmax(0, deaf_s - heard->own.report_s - packet->lead_s);
}

/* When the burst that was heard last is known to be over. */
static double their_burst_ends_s(const struct access *access, const struct access_request *request)
{
    const struct burst *heard = &access->channel.heard;
    const struct packet_timing *last = &heard->last.own;
    if (!shares_bursts(access))
        return -INFINITY;
    /* Its next packet shows as soon as it starts. */
    if (request->carrier != CARRIER_UNKNOWN && !is_brisk(access))
        return heard->last_at_s + margin * fmax(0, heard->interval_s - last->airtime_s) +
               access->shortest.cycle_s;
    if (!expects_bursts(access) || is_brisk(access) || is_their_pause(access, request->now_s))
        return access->burst_ends_s;
    return fmax(access->burst_ends_s,
                heard->last_at_s - last->report_s + listening_s(access, heard));
}

/* Until when we leave the channel to whoever may answer what we sent last. */
static double our_silence_ends_s(const struct access *access, const struct access_request *request)
{
    const struct channel *channel = &access->channel;
    const double planned_s = fmax(access->pause_ends_s, access->answer_due_s);
    if (!expects_bursts(access) || !channel_sent_last(channel) || is_our_pause(access))
        return planned_s;
    /* The other station may be a round ahead of us, and answer without listening first. */
    if (channel->short_rounds + 1 >= SHORT_ROUNDS_TO_TRUST)
        return fmax(planned_s, answer_heard_by_s(access, &channel->heard.last.own, false));
    if (request->carrier != CARRIER_UNKNOWN || channel->unanswered > 1 ||
        is_in_burst(access, &request->packet.own, request->now_s))
        return planned_s;
    return fmax(planned_s, fmax(answer_heard_by_s(access, &access->longest, false),
                                answer_heard_by_s(access, &channel->sent.last.own, true)));
}

/* A channel that never falls quiet must not silence us for ever. */
static double patience_ends_s(const struct access *access, const struct access_request *request)
{
    const double one_packet_s =
        request->carrier == CARRIER_UNKNOWN ? 0 : margin * access->longest.airtime_s;
    return access->held_since_s + holdoff_s(access, &request->packet.own) +
           fmax(bursts_to_hold_off_for * access->settings.max_burst_s, one_packet_s);
}

static double holdoff_wait_s(struct access *access, const struct access_request *request)
{
    const struct channel *channel = &access->channel;
    const struct packet_timing *packet = &request->packet.own;
    const double now_s = request->now_s, one_holdoff_s = holdoff_s(access, packet);
    const double others_s =
        fmax(fmax(channel->heard.last_at_s + one_holdoff_s, their_burst_ends_s(access, request)),
             access->carrier_at_s + access->shortest.cycle_s);
    double ours_s = our_silence_ends_s(access, request);
    if (request->priority == PRIORITY_SPARE)
        ours_s = fmax(ours_s, fmax(channel->heard.last_at_s, channel->sent.last_at_s) +
                                  airtimes_before_spare * packet->airtime_s);

    if (access->state == ACCESS_IDLE || ours_s > now_s)
        access->held_since_s = now_s;
    return fmax(fmin(others_s, patience_ends_s(access, request)), ours_s) - now_s;
}

/* ---- Backing off ---- */

static double persistence_backoff_s(const struct access *access)
{
    const double chance = (access->settings.persistence + 1) / 256.0;
    const double slot_time_ms = access->settings.slot_time_ms;
    unsigned slots = 0;
    while (chance < 1 && slots < MAX_PERSISTENCE_SLOTS && random_fraction() >= chance)
        slots++;
    return slots * (isnan(slot_time_ms) ? USUAL_SLOT_TIME_MS : slot_time_ms) / 1000;
}

/* Until then the channel is kept for the station that the last packet answered. */
static double kept_until_s(const struct access *access, const struct packet_timing *packet)
{
    const struct burst *heard = &access->channel.heard;
    return heard->last_at_s + holdoff_s(access, packet) + listening_s(access, heard) +
           heard->last.own.cycle_s;
}

/* Two stations take turns without backing off, but not for longer than one may send. */
static bool has_turn(const struct access *access, double now_s)
{
    return access->channel.conversation == CONVERSATION_ANSWERED &&
           (!shares_bursts(access) || is_brisk(access) ||
            now_s - access->opened_at_s < access->settings.max_burst_s);
}

static double backoff_with_carrier_s(struct access *access, double now_s)
{
    const struct burst *heard = &access->channel.heard;
    /* The other station may have a serial line, which leaves gaps in its bursts. */
    if (has_turn(access, now_s) && !is_brisk(access))
        return fmax(0, heard->last_at_s + margin * host_gap_s - now_s) +
               random_fraction() * host_gap_s / 2;
    if (has_turn(access, now_s))
        return 0;

    const double window_s = CARRIER_SLOTS * auto_slot_s(access, &access->shortest);
    const double longest_s = is_their_pause(access, now_s)
                                 ? (cycles_per_pause - 1) * (heard->interval_s + host_gap_s)
                                 : longest_backoff_s;
    access->opened_at_s = now_s;
    return random_fraction() * fmin(window_s, longest_s);
}

static double backoff_without_carrier_s(struct access *access, const struct packet_timing *packet,
                                        double now_s)
{
    const struct channel *channel = &access->channel;
    if (has_turn(access, now_s) || is_their_pause(access, now_s) || is_our_pause(access))
        return 0;
    const double slot_s = auto_slot_s(access, packet);
    access->opened_at_s = now_s;
    return (now_s < kept_until_s(access, packet) ? channel->heard.last.own.cycle_s : 0) +
           floor(random_fraction() * auto_slots(slot_s)) * slot_s;
}

static double auto_backoff_s(struct access *access, const struct access_request *request)
{
    const struct packet_timing *packet = &request->packet.own;
    if (access->channel.conversation == CONVERSATION_ANSWERED &&
        request->now_s >= kept_until_s(access, packet))
        channel_end_conversation(&access->channel);
    return request->carrier == CARRIER_UNKNOWN
               ? backoff_without_carrier_s(access, packet, request->now_s)
               : backoff_with_carrier_s(access, request->now_s);
}

/*
 * Two bursts that start together would collide to their ends, since each is deaf while the other
 * sends. So on a shared channel the first packets leave uneven gaps, in which one senses the other.
 */
static double gap_in_burst_s(const struct access *access, const struct access_request *request)
{
    const struct channel *channel = &access->channel;
    const double now_s = request->now_s;
    const bool is_shared = now_s - channel->heard.last_at_s < access->settings.max_burst_s;
    const bool is_early = now_s - channel->sent.started_s <
                          UNEVEN_GAPS * channel->sent.last.own.cycle_s + host_gap_s / 2;
    if (request->carrier == CARRIER_UNKNOWN || !picks_own_backoff(access) || !is_shared ||
        !is_early)
        return 0;
    return random_fraction() * fmin(access->shortest.cycle_s, host_gap_s / 2);
}

static double draw_backoff_s(struct access *access, const struct access_request *request)
{
    const bool met_carrier = access->carrier_at_s >= access->held_since_s;
    double backoff_s = 0;
    if (is_in_burst(access, &request->packet.own, request->now_s) && !met_carrier)
        return gap_in_burst_s(access, request);
    if (access->settings.persistence != PERSISTENCE_AUTO)
        backoff_s = persistence_backoff_s(access);
    else if (picks_own_backoff(access) && (access->turns.are_unplanned || met_carrier))
        backoff_s = auto_backoff_s(access, request);
    if (holds_off(access))
        backoff_s += floor(random_fraction() * (access->turns.spread + 1)) *
                     turn_s(&request->packet.slowest);
    return backoff_s;
}

/* ---- Slots ---- */

/* The command is written ahead, so that the packet and not the command starts with the slot. */
static double slot_wait_s(struct access *access, const struct access_request *request)
{
    const double slot_s = access->settings.aloha_slot_s;
    const double slots = (request->wall_s + request->packet.own.lead_s) / slot_s;
    if (access->state == ACCESS_AWAITING_SLOT && slots >= access->awaited_slot &&
        slots - access->awaited_slot < slot_tolerance)
        return 0;
    access->state = ACCESS_AWAITING_SLOT;
    access->awaited_slot = floor(slots) + 1;
    return (access->awaited_slot - slots) * slot_s;
}

double access_wait_s(struct access *access, const struct access_request *request)
{
    assert(access->longest.length > 0);
    const double now_s = request->now_s;
    if (request->carrier == CARRIER_BUSY && holds_off(access)) {
        access->carrier_at_s = now_s;
        if (access->state != ACCESS_HOLDING_OFF)
            access->state = ACCESS_IDLE;
    }

    if (access->state == ACCESS_IDLE || access->state == ACCESS_HOLDING_OFF) {
        const double wait_s = holds_off(access) ? holdoff_wait_s(access, request) : 0;
        access->state = wait_s > 0 ? ACCESS_HOLDING_OFF : ACCESS_BACKING_OFF;
        if (wait_s > 0)
            return wait_s;
        access->backoff_ends_s =
            now_s + (request->carrier == CARRIER_BUSY ? 0 : draw_backoff_s(access, request));
    }
    if (access->state == ACCESS_BACKING_OFF && access->backoff_ends_s > now_s)
        return access->backoff_ends_s - now_s;
    return access->settings.aloha_slot_s > 0 ? slot_wait_s(access, request) : 0;
}
