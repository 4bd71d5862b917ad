#include "port/agwpe/ax25/timing.h"

#include <math.h>
#include <stdbool.h>

enum {
    MAX_BURST_FRAMES = 32,
    SHORT_FRAME_BYTES = 64,
};

static const double margin = 1.25;
static const double gap_slack_s = 0.02;
static const double t1_slack_s = 0.25; /* for the two hosts to get round to it */
static const double rising_gain = 0.5, falling_gain = 0.125;
static const double backoff_factor = 1.5;
static const double max_backoff_s = 15;
static const double burst_s = 20; /* within the radio's default max_burst */

struct timing timing_of(const struct channel_costs *costs, uint32_t seed)
{
    return (struct timing){*costs, .slowness = 1, .round_trip_s = NAN, .random = seed};
}

void timing_retune(struct timing *timing, const struct channel_costs *costs)
{
    const size_t paclen = timing->costs.paclen;
    timing->costs = *costs;
    timing->costs.paclen = paclen;
}

static double cost_s(const struct frame_cost *cost, size_t length)
{
    return cost->empty_s + cost->per_byte_s * (double)length;
}

static double spread_s(const struct channel_costs *costs, size_t length)
{
    return fmax(0, cost_s(&costs->slowest, length) - cost_s(&costs->own, length));
}

/* A modem does not change its speed, so the quickest frame tells. */
void timing_note_interval(struct timing *timing, double elapsed_s, size_t length)
{
    const struct channel_costs *costs = &timing->costs;
    const double late_s = elapsed_s / (costs->digipeaters + 1) - cost_s(&costs->own, length);
    if (late_s < timing->slowness * spread_s(costs, length))
        timing->slowness = late_s > 0 ? late_s / spread_s(costs, length) : 0;
}

double timing_gap_s(const struct timing *timing, size_t length)
{
    const struct channel_costs *costs = &timing->costs;
    const double frame_s = cost_s(&costs->own, length) + timing->slowness * spread_s(costs, length);
    return margin * frame_s * (costs->digipeaters + 1) + gap_slack_s;
}

/* A slow modem shows only on a long frame. */
static bool is_measured(const struct timing *timing, size_t length)
{
    return !isnan(timing->round_trip_s) &&
           length <= 2 * timing->measured_length + SHORT_FRAME_BYTES;
}

void timing_note_answer(struct timing *timing, double elapsed_s, size_t length)
{
    if (is_measured(timing, length)) {
        const double error_s = fmin(elapsed_s - timing->round_trip_s, max_backoff_s);
        timing->round_trip_s += (error_s > 0 ? rising_gain : falling_gain) * error_s;
    } else {
        timing->round_trip_s = elapsed_s;
        timing->measured_length = length;
    }
}

double timing_t1_s(const struct timing *timing, size_t length)
{
    const struct channel_costs *costs = &timing->costs;
    const double hops = 2 * costs->digipeaters + 1; /* each takes as long as an answer */
    const double expected_s = is_measured(timing, length)
                                  ? 2 * timing->round_trip_s
                                  : hops * cost_s(&costs->slowest_answer, length);
    return fmax(expected_s, hops * costs->answer_s + t1_slack_s);
}

double timing_backoff_s(struct timing *timing, unsigned tries)
{
    const double t1_s = timing_t1_s(timing, 0);
    timing->random = timing->random * 1664525U + 1013904223U;
    const double chance = timing->random / (double)UINT32_MAX;
    return fmin(t1_s * (pow(backoff_factor, fmax(0, tries - 1.0)) - 1), max_backoff_s) +
           chance * t1_s * (tries > 0 ? 0.5 : 0.1);
}

/* A digipeater is deaf while it repeats a frame, and would miss the next. */
unsigned timing_burst_frames(const struct timing *timing)
{
    const struct channel_costs *costs = &timing->costs;
    const double frames = burst_s / cost_s(&costs->own, costs->paclen);
    return costs->digipeaters > 0 ? 1 : (unsigned)fmax(1, fmin(frames, MAX_BURST_FRAMES));
}
