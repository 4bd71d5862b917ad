/*
 * Who may send now, for every link, by the rules of docs/access.md. Events and a time go in, and a
 * wait comes out. It has no clock of its own.
 */
#ifndef LORATNC_RADIO_ACCESS_H
#define LORATNC_RADIO_ACCESS_H

#include "radio/guess.h"
#include "radio/nav.h"

/* A packet that waits, of a link that has no RTS. */
struct access_request {
    struct timed_packet packet;
    enum priority priority;
    bool is_lone; /* no other frame waits */
    enum carrier carrier;
    double now_s;
    double wall_s;
};

struct access {
    struct access_terms terms;
    struct nav nav;
    struct guess guess;
    bool may_be_query;   /* the last packet was for everyone, as far as we know */
    double active_at_s;  /* when a packet was last sent or heard, or a carrier sensed */
    double carrier_at_s; /* when one was last sensed */

    /* For links that have no RTS */
    struct backoff backoff;
    bool met_carrier;     /* during this wait */
    double drew_at_s;     /* when a back-off of ours last gave every station a chance */
    double awaited_slot;  /* its number since the wall clock's epoch, or 0 */
    double answer_due_s;  /* one that the link expects */
    size_t answer_length; /* of that answer */
};

extern const struct access_settings access_defaults;

void access_init(struct access *access);
/* With what this radio's shortest and longest packets cost. Call it before the others. */
void access_tune(struct access *access, const struct rf_plan *plan, struct packet_timing shortest,
                 struct packet_timing longest, bool senses_carrier);

/* `ended_s` is when it left the air, and `now_s` when it was reported. */
void access_heard(struct access *access, const struct timed_packet *packet,
                  const struct channel_claim *claim, double ended_s, double now_s);
/* Also for a failed try, which may have been on the air. `started_s` is when the modem got it. */
void access_sent(struct access *access, const struct timed_packet *packet,
                 const struct channel_claim *claim, double started_s, double now_s);
/* Leaves the channel to an answer to the packet just sent, until that is heard or overdue. */
void access_expect_answer(struct access *access, const struct packet_timing *answer);

/* These two return 0 for "send now". Otherwise ask again after that long, or after an event. */
double access_wait_s(struct access *access, const struct access_request *request);
double access_contend(struct access *access, struct backoff *backoff,
                      const struct contention *contention, enum carrier carrier, double now_s);
/* Nothing waits for access_wait_s() any more, so the next packet draws afresh. */
void access_end_wait(struct access *access);

/* From the end of a question until its answer has been heard, at the latest, if none is lost. */
double access_answer_s(const struct access *access, const struct packet_timing *question,
                       const struct packet_timing *answer);
struct channel_view access_view(const struct access *access, const struct contention *contention,
                                double now_s);

#endif
