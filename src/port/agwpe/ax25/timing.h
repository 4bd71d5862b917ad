/* How long a connection waits, from the airtime of its frames and from how fast its peer answers.
 */
#ifndef LORATNC_PORT_AGWPE_AX25_TIMING_H
#define LORATNC_PORT_AGWPE_AX25_TIMING_H

#include <stddef.h>
#include <stdint.h>

/* From the order to send a frame until the other side has it, by its bytes of information. */
struct frame_cost {
    double empty_s;
    double per_byte_s;
};

struct channel_costs {
    struct frame_cost own;
    struct frame_cost slowest; /* at the slowest station to allow for */
    double answer_s;           /* from the end of a poll until the answer of a station like ours */
    struct frame_cost slowest_answer;
    unsigned digipeaters;
    size_t paclen; /* the most information that the link carries in a frame */
};

struct timing {
    struct channel_costs costs;
    double slowness;     /* of the peer's modem: 0 if it is like ours, 1 if it may be the slowest */
    double round_trip_s; /* of a poll and its answer, smoothed; NAN at first */
    size_t measured_length; /* of the poll that it goes back to */
    uint32_t random;
};

struct timing timing_of(const struct channel_costs *costs, uint32_t seed);
/* Takes the costs of a radio that has come up or changed its settings. The paclen stays. */
void timing_retune(struct timing *timing, const struct channel_costs *costs);

/* A frame of that length came that long after the last frame of either station. */
void timing_note_interval(struct timing *timing, double elapsed_s, size_t length);
/* A poll in a frame of that length was answered after that long, at the first try. */
void timing_note_answer(struct timing *timing, double elapsed_s, size_t length);

/* The longest that a frame of that length takes to follow another in the peer's burst. */
double timing_gap_s(const struct timing *timing, size_t length);
/* T1, from the moment that a poll in a frame of that length has left. */
double timing_t1_s(const struct timing *timing, size_t length);
/* What to add to T1 after that many tries in vain. It varies, so that two stations drift apart. */
double timing_backoff_s(struct timing *timing, unsigned tries);
/* The most I frames to send in a row. */
unsigned timing_burst_frames(const struct timing *timing);

#endif
