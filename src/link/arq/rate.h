/*
 * Which rate pays best on the path to one peer. Its signal gives a first idea of how many packets
 * each rate would deliver, and what the acks say outweighs that. It has no clock of its own.
 */
#ifndef LORATNC_LINK_ARQ_RATE_H
#define LORATNC_LINK_ARQ_RATE_H

#include "link/arq/packet.h"

enum {
    RATE_LOWEST_FACTOR = 5,
    RATE_FACTORS = 8,
    RATE_WIDTHS = 4,
    RATE_TRIAL_PACKETS = 16,
};

/* What has lately become of the packets at one rate, and the signal that they had. */
struct rate_record {
    double sent;
    double arrived;
    double snr_db;
    double at_s;
};

/* It starts zeroed. Each SNR is as the calling bandwidth would give it. */
struct rate_control {
    bool is_adaptive;        /* as the peer's names last said */
    struct arq_rate fastest; /* that the peer has; zeroed until it says */
    double retune_s;         /* of the peer's modem */
    struct arq_rate best;    /* as of the last news; zeroed before any */

    unsigned samples;
    double snr_db; /* with which we hear it */
    double deviation_db;
    double heard_at_s;
    double shortfall_db; /* by which it hears us worse */
    double told_at_s;

    struct rate_record records[RATE_FACTORS][RATE_WIDTHS];
    struct arq_rate trial_rate; /* of the segments that await their ack */
    uint8_t trial[RATE_TRIAL_PACKETS];
    size_t trial_count;
};

bool rate_equal(struct arq_rate one, struct arq_rate other);

/* A packet of the peer's came at that rate. The SNR may be NAN. */
void rate_heard(struct rate_control *control, struct arq_rate rate, double snr_db, double now_s);
void rate_told(struct rate_control *control, const struct arq_offer *offer, double now_s);
void rate_sent(struct rate_control *control, struct arq_rate rate, uint8_t segment_number);
/* The answer to all that was sent since the last, or NULL if none came at that rate. */
void rate_acknowledged(struct rate_control *control, const struct arq_ack *ack, double now_s);

/* With which we hear the peer, or NAN. */
double rate_snr_db(const struct rate_control *control);
/* By how much the worse direction lies above that rate's floor, or NAN. */
double rate_margin_db(const struct rate_control *control, struct arq_rate rate, double now_s);
/* The share of full packets that would arrive. */
double rate_delivery(const struct rate_control *control, struct arq_rate rate, double now_s);

#endif
