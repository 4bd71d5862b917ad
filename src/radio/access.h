/*
 * When a packet may go. It holds off while the channel is another station's, backs off by chance
 * so that stations that are ready together do not send together, and then waits for its slot, if
 * there are slots. It has no clock of its own.
 */
#ifndef LORATNC_RADIO_ACCESS_H
#define LORATNC_RADIO_ACCESS_H

#include "radio/channel.h"
#include "radio/settings.h"

struct access_request {
    struct timed_packet packet;
    enum priority priority;
    enum carrier carrier;
    double now_s;
    double wall_s;
};

enum access_state {
    ACCESS_IDLE,
    ACCESS_HOLDING_OFF,
    ACCESS_BACKING_OFF,
    ACCESS_AWAITING_SLOT,
};

struct access {
    struct access_settings settings; /* may be changed at any time */
    struct turns turns;
    bool is_split; /* stations retune between sending and listening */
    struct packet_timing shortest, longest;
    struct channel channel;

    enum access_state state;
    double held_since_s;   /* while holding off */
    double backoff_ends_s; /* while backing off */
    double awaited_slot;   /* its number since the wall clock's epoch */

    double carrier_at_s;  /* when one was last sensed */
    double opened_at_s;   /* when a back-off last gave every station a chance */
    double pause_ends_s;  /* after a long burst of ours */
    double burst_ends_s;  /* the one that is being heard, if nothing comes by then */
    double answer_due_s;  /* one that the link expects */
    size_t answer_length; /* of that answer */
};

void access_init(struct access *access);
/* With what this radio's shortest and longest packets cost. Call it before access_wait_s(). */
void access_tune(struct access *access, const struct rf_plan *plan, struct packet_timing shortest,
                 struct packet_timing longest);

void access_heard(struct access *access, const struct timed_packet *packet, double now_s);
/* Also for a failed try, which may have been on the air. `started_s` is when the modem got it. */
void access_sent(struct access *access, const struct timed_packet *packet, double started_s,
                 double now_s);
/* Leaves the channel to an answer to the packet just sent, until that is heard or overdue. */
void access_expect_answer(struct access *access, const struct packet_timing *answer);

/* 0: send it now. Otherwise ask again after that long, or as soon as something is heard. */
double access_wait_s(struct access *access, const struct access_request *request);
/* Nothing waits any more, so the next packet holds off and backs off afresh. */
void access_end_wait(struct access *access);

#endif
