/*
 * When a packet may go. These modems cannot sense a carrier, so all that is known of the channel
 * is when packets ended. It has no clock of its own.
 */
#ifndef LORATNC_RADIO_ACCESS_H
#define LORATNC_RADIO_ACCESS_H

#include "radio/duty.h"
#include "radio/settings.h"

/* What one packet costs. */
struct passage {
    size_t length;
    double airtime_s;
    double serial_s; /* between this host and its modem, one way */
};

struct access {
    struct access_settings settings;
    bool split; /* stations retune between sending and listening */
    struct turns turns;
    struct duty_meter duty;

    double heard_at_s;
    struct passage heard;
    double their_next_by_s; /* the other station's burst is over if nothing comes by then */
    unsigned quick_answers; /* in a row: sooner than a factory-set module could give them */

    double sent_at_s;
    struct passage sent;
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

void access_heard(struct access *access, const struct passage *packet, double now_s);
/* Also for a failed try, which may have been on the air. `started_s` is when the modem got it. */
void access_sent(struct access *access, const struct passage *packet, double started_s,
                 double now_s);

/* Nothing waits any more, so the next packet defers and draws its slot afresh. */
void access_end_wait(struct access *access);

/* Leaves the channel to an answer to the packet just sent, until that is heard or overdue. */
void access_expect_answer(struct access *access, const struct passage *answer);

/* The wait that the duty cycle alone imposes. INFINITY if the packet exceeds an hour's share. */
double access_duty_wait_s(struct access *access, double airtime_s, enum priority priority,
                          double now_s);
/* 0: send it now. Otherwise ask again after that long, or as soon as something is heard. */
double access_wait_s(struct access *access, const struct passage *packet, enum priority priority,
                     double now_s, double wall_s);

#endif
