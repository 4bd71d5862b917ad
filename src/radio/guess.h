/*
 * Most formats do not say how long the channel will stay in use. This guesses it from the lengths
 * and times of their packets. It has no clock of its own, and its times are those of the reports.
 */
#ifndef LORATNC_RADIO_GUESS_H
#define LORATNC_RADIO_GUESS_H

#include "radio/settings.h"

/* What one packet costs here, and at the slowest station to allow for. */
struct timed_packet {
    struct packet_timing own;
    struct packet_timing slowest;
};

/* What the rules go by. */
struct access_terms {
    struct access_settings settings;
    struct turns turns;
    bool is_split; /* stations retune between sending and listening */
    bool senses_carrier;
    struct packet_timing shortest, longest;
};

/* The latest run of packets in one direction. */
struct burst {
    struct timed_packet last;
    double started_s;
    double last_at_s;
    double interval_s;           /* between its last two packets, or 0 if it has only one */
    struct timed_packet longest; /* lately, also in earlier bursts */
    double longest_at_s;
};

struct guess {
    struct burst heard, sent;
    bool is_answered;       /* the burst that was heard last followed one of ours */
    unsigned short_rounds;  /* in a row: one short packet each way */
    unsigned quick_packets; /* in a row: sooner than the slowest station could send them */
    unsigned unanswered;    /* of our bursts, in a row */
};

extern const double guess_longest_window_s;

void guess_init(struct guess *guess);

/* Each returns for how long the channel is to be left to others. */
double guess_heard(struct guess *guess, const struct access_terms *terms,
                   const struct timed_packet *packet, double now_s);
double guess_sent(struct guess *guess, const struct access_terms *terms,
                  const struct timed_packet *packet, double started_s, double now_s);

bool guess_sent_last(const struct guess *guess);
/* Whether the packet would reach the others while they still wait for more from us. */
bool guess_goes_on(const struct guess *guess, const struct access_terms *terms,
                   const struct packet_timing *packet, double now_s);
/* Whether the burst that was heard last has been as long as one may be, so a pause follows. */
bool guess_is_their_pause(const struct guess *guess, const struct access_terms *terms);

/* The slot of a packet that has no RTS, and the window of slots for it. */
double guess_slot_s(const struct access_terms *terms, const struct packet_timing *packet);
double guess_window(double slot_s);
/* From the end of a question until its answer has been heard, with the longest back-off. */
double guess_answer_s(const struct access_terms *terms, const struct packet_timing *question,
                      const struct packet_timing *answer);

#endif
