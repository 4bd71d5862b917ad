#include "radio/channel.h"

#include <math.h>

enum {
    LATELY_S = 60,
    QUICK_PACKETS_TO_TRUST = 2,
    LONGEST_SHORT_PACKET = 127, /* a longer one is often the first of many */
};

static const double burst_margin = 1.25;

void channel_init(struct channel *channel)
{
    *channel = (struct channel){.heard.last_at_s = -INFINITY, .sent.last_at_s = -INFINITY};
}

bool channel_sent_last(const struct channel *channel)
{
    return channel->sent.last_at_s > channel->heard.last_at_s;
}

bool channel_peer_is_fast(const struct channel *channel)
{
    return channel->quick_packets >= QUICK_PACKETS_TO_TRUST;
}

void channel_end_conversation(struct channel *channel)
{
    channel->conversation = CONVERSATION_NONE;
    channel->short_rounds = 0;
}

static void extend(struct burst *burst, const struct timed_packet *packet, bool goes_on,
                   double started_s, double now_s)
{
    if (!goes_on)
        burst->started_s = started_s;
    burst->interval_s = goes_on ? now_s - burst->last_at_s : 0;
    if (packet->own.length >= burst->longest.length || now_s - burst->longest_at_s > LATELY_S) {
        burst->longest = packet->own;
        burst->longest_at_s = now_s;
    }
    burst->last = *packet;
    burst->last_at_s = now_s;
}

static bool is_quick(const struct channel *channel, const struct timed_packet *packet, double now_s)
{
    const struct burst *sent = &channel->sent;
    const double earliest_start_s = channel_sent_last(channel)
                                        ? sent->last_at_s + sent->last.slowest.report_s
                                        : channel->heard.last_at_s;
    return now_s < earliest_start_s + packet->slowest.lead_s + packet->own.airtime_s;
}

void channel_heard(struct channel *channel, const struct timed_packet *packet, bool is_answer,
                   double now_s)
{
    const bool follows_ours = channel_sent_last(channel);
    const double interval_s = now_s - channel->heard.last_at_s;
    /* After a longer gap, the sender may be a slow one or another one. */
    const bool is_same_sender =
        interval_s < burst_margin * packet->own.cycle_s +
                         fmax(0, packet->own.report_s - channel->heard.last.own.report_s);

    if (follows_ours && is_answer)
        channel->conversation = CONVERSATION_ANSWERED;
    else if (follows_ours || !is_same_sender)
        channel_end_conversation(channel);

    const bool is_short_round = follows_ours && is_answer && channel->sent.interval_s == 0 &&
                                channel->sent.last.own.length <= LONGEST_SHORT_PACKET &&
                                packet->own.length <= LONGEST_SHORT_PACKET;
    channel->short_rounds = is_short_round ? channel->short_rounds + 1 : 0;
    channel->quick_packets = is_quick(channel, packet, now_s) ? channel->quick_packets + 1 : 0;
    channel->unanswered = 0;
    extend(&channel->heard, packet,
           !follows_ours && interval_s < burst_margin * packet->slowest.cycle_s,
           now_s - packet->own.cycle_s, now_s);
}

void channel_sent(struct channel *channel, const struct timed_packet *packet, bool is_in_burst,
                  double started_s, double now_s)
{
    if (channel_sent_last(channel) || packet->own.length > LONGEST_SHORT_PACKET)
        channel->short_rounds = 0;
    if (channel->conversation == CONVERSATION_ANSWERED)
        channel->conversation = CONVERSATION_ASKED;
    channel->unanswered += !is_in_burst;
    extend(&channel->sent, packet, is_in_burst, started_s, now_s);
}
