/*
 * When this station may open an exchange. Those who have lately opened one stand in a line, which
 * every listener works out alike. Once the channel is free there is a gap for newcomers, and then
 * a slot for each place in the line. Whoever lets its slot pass leaves the line.
 */
#ifndef LORATNC_LINK_ARQ_CHANNEL_H
#define LORATNC_LINK_ARQ_CHANNEL_H

#include "link/arq/packet.h"

enum {
    CHANNEL_PLACES = 24,
    CHANNEL_WIDEST_WINDOW = 16, /* of a back-off */
};

enum part {
    PART_NONE, /* in an exchange between others */
    PART_OPENER,
    PART_ANSWERER,
};

/* An exchange, as of its latest packet. */
struct place {
    uint32_t opener_key; /* 0 if it only holds the channel, and gets no place */
    enum part our_part;
    double until_s;
};

struct channel {
    double slot_s;
    double long_exchange_s; /* only a pair that knows of nobody else goes on for longer */
    struct place line[CHANNEL_PLACES]; /* whoever was served longest ago comes first */
    size_t length;
    double free_at_s; /* as far as those who are not in the line go */
    double exchange_began_s;
    double gap_began_s;
    unsigned wide_gaps; /* that are still to come */
    bool is_backing_off;
    unsigned backoff_slots;
    double backoff_from_s;
    bool has_called;     /* since it last took part in an exchange */
    unsigned knock_slot; /* replaces a back-off after a long exchange */
};

/* A packet was sent or heard, which its station had ordered at `began_s`. */
void arq_channel_note(struct channel *channel, const struct place *place, double began_s);
void arq_channel_hold(struct channel *channel, double until_s);
/* Until when exchanges between others hold it. */
double arq_channel_others_until_s(const struct channel *channel);
bool arq_channel_is_used_by_others(const struct channel *channel);
/* Whether the line has a place that is not of the session with that key. */
bool arq_channel_is_contested(const struct channel *channel, uint32_t key);
bool arq_channel_has_place(const struct channel *channel);

/* The next opening waits for a random number of slots, below `window`, instead of its own. */
void arq_channel_back_off(struct channel *channel, unsigned window, double now_s);
void arq_channel_end_back_off(struct channel *channel);
double arq_channel_opens_at_s(const struct channel *channel, uint32_t key);
/* This station opens an exchange now. */
void arq_channel_open(struct channel *channel, double now_s);

#endif
