#include "port/agwpe/ax25/timing.h"

#include <math.h>

enum {
    MAX_BURST_FRAMES = 32,
};

static const double margin = 1.25;
static const double gap_slack_s = 0.02;
static const double t1_slack_s = 0.25; /* for the two hosts to get round to it */
static const double delay_gain = 0.25;
static const double backoff_factor = 1.5;
static const double max_backoff_s = 15;
static const double burst_s = 20; /* within the radio's default max_burst */

struct timing timing_of(const struct channel *channel, uint32_t seed)
{
    return (struct timing){*channel, .slowness = 1, .random = seed};
}

void timing_retune(struct timing *timing, const struct channel *channel)
{
    timing->channel.own = channel->own;
    timing->channel.slowest = channel->slowest;
}

static double cost_s(const struct frame_cost *cost, size_t length)
{
    return cost->empty_s + cost->per_byte_s * (double)length;
}

static double spread_s(const struct channel *channel, size_t length)
{
    return fmax(0, cost_s(&channel->slowest, length) - cost_s(&channel->own, length));
}

/* Of one frame, all the way. */
static double crossing_s(const struct timing *timing, size_t length)
{
    const struct channel *channel = &timing->channel;
    return (cost_s(&channel->own, length) + timing->slowness * spread_s(channel, length)) *
           (channel->digipeaters + 1);
}

/* The peer has to get the poll, and see that nothing follows it, before its answer starts. */
static double answer_s(const struct timing *timing, size_t length)
{
    return margin * (crossing_s(timing, length) + crossing_s(timing, 0));
}

/* A modem does not change its speed, so the quickest turnaround tells. */
void timing_note_turnaround(struct timing *timing, double elapsed_s, size_t length)
{
    const struct channel *channel = &timing->channel;
    const double late_s = elapsed_s / (channel->digipeaters + 1) - cost_s(&channel->own, length);
    if (late_s < timing->slowness * spread_s(channel, length))
        timing->slowness = late_s > 0 ? late_s / spread_s(channel, length) : 0;
}

void timing_note_answer(struct timing *timing, double elapsed_s, size_t length)
{
    const double late_s = fmax(0, elapsed_s - answer_s(timing, length));
    timing->delay_s += delay_gain * (fmin(late_s, max_backoff_s) - timing->delay_s);
}

double timing_gap_s(const struct timing *timing)
{
    return margin * crossing_s(timing, timing->channel.paclen) + gap_slack_s;
}

/* The gap is for a full frame that may be on the air ahead of the answer. */
double timing_t1_s(const struct timing *timing, size_t length)
{
    return answer_s(timing, length) + timing_gap_s(timing) + 2 * timing->delay_s + t1_slack_s;
}

double timing_backoff_s(struct timing *timing, unsigned tries)
{
    const double t1_s = timing_t1_s(timing, 0);
    timing->random = timing->random * 1664525U + 1013904223U;
    const double chance = timing->random / (double)UINT32_MAX;
    return fmin(t1_s * (pow(backoff_factor, tries) - 1), max_backoff_s) +
           chance * t1_s * (tries > 0 ? 1 : 0.25);
}

/* A digipeater is deaf while it repeats a frame, and would miss the next. */
unsigned timing_burst_frames(const struct timing *timing)
{
    const struct channel *channel = &timing->channel;
    const double frames = burst_s / cost_s(&channel->own, channel->paclen);
    return channel->digipeaters > 0 ? 1 : (unsigned)fmax(1, fmin(frames, MAX_BURST_FRAMES));
}
