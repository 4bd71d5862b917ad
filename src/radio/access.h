/*
 * When a packet may go. These modems cannot sense a carrier, so all that is known of the channel
 * is when packets ended. It has no clock of its own.
 */
#ifndef LORATNC_RADIO_ACCESS_H
#define LORATNC_RADIO_ACCESS_H

#include "radio/settings.h"

/* What one packet costs here, and at the slowest station to allow for. */
struct timed_packet {
    struct packet_timing own;
    struct packet_timing slowest;
};

struct access_request {
    struct timed_packet packet;
    enum priority priority;
    enum carrier carrier;
    double now_s;
    double wall_s;
};

struct access {
    struct access_settings settings;
    bool split; /* stations retune between sending and listening */
    struct turns turns;

    double heard_at_s;
    struct timed_packet heard;
    double their_next_by_s; /* the other station's burst is over if nothing comes by then */
    unsigned quick_answers; /* in a row: sooner than a factory-set module could give them */

    double sent_at_s;
    struct timed_packet sent;
    double sent_interval_s; /* since the packet before it */
    double burst_started_s;
    double pause_ends_s;
    double answer_due_s;
    size_t answer_length;

    double deferring_since_s; /* NAN while not */
    double backoff_ends_s;    /* NAN until drawn */
    double awaited_slot;      /* its number since the wall clock's epoch, or NAN */
};

void access_init(struct access *access);
void access_configure(struct access *access, const struct access_settings *settings);
void access_set_plan(struct access *access, const struct rf_plan *plan);
/* As a KISS client asks. They hold until access_configure(). */
void access_set_persistence(struct access *access, uint8_t persistence);
void access_set_slot_time(struct access *access, double slot_time_ms);

void access_heard(struct access *access, const struct timed_packet *packet, const struct packet_summary *summary, double now_s);
/* Also for a failed try, which may have been on the air. `started_s` is when the modem got it. */
void access_sent(struct access *access, const struct timed_packet *packet, double started_s,
                 double now_s);

/* Nothing waits any more, so the next packet defers and draws its slot afresh. */
void access_end_wait(struct access *access);

/* Leaves the channel to an answer to the packet just sent, until that is heard or overdue. */
void access_expect_answer(struct access *access, const struct packet_timing *answer);

/* 0: send it now. Otherwise ask again after that long, or as soon as something is heard. */
double access_wait_s(struct access *access, const struct access_request *request);

#endif
