/* Pulls packets from the link, and gives each to the modem once the channel and the law allow. */
#ifndef LORATNC_RADIO_TRANSMITTER_H
#define LORATNC_RADIO_TRANSMITTER_H

#include "base/clock.h"
#include "base/log.h"
#include "radio/access.h"
#include "radio/ledger.h"
#include "radio/queue.h"

enum transmitter_state {
    TRANSMITTER_IDLE, /* or waiting for the channel, as `access` tells */
    TRANSMITTER_DUTY_LIMITED,
    TRANSMITTER_SENDING,
};

struct transmitter {
    const struct radio_parts *parts;
    struct queue *queue;
    struct access access;
    struct ledger ledger;
    enum transmitter_state state;
    bool is_paused;
    bool is_away; /* the link has the modem listen with other settings than the plan's */
    struct ltnc_lora away_rf;
    struct timer timer;
    bool is_woken;
    double duty_free_at_s; /* for the last packet that had to wait */
    struct log_limit duty_log;

    /* While sending */
    struct transmission current;
    struct timed_packet timed;
    double started_s;
};

void transmitter_init(struct transmitter *transmitter, const struct radio_parts *parts,
                      struct queue *queue);
void transmitter_close(struct transmitter *transmitter);

/* After a change of modem or plan. A packet under way still ends in transmitter_finished(). */
void transmitter_update(struct transmitter *transmitter, bool is_paused);
/* What the modem has been told to listen with. */
const struct ltnc_lora *transmitter_listen_rf(const struct transmitter *transmitter);
/* What it waits for may have happened. It looks once the caller is back in the loop. */
void transmitter_wake(struct transmitter *transmitter);
/* Only while sending. The next packet starts from here, so that a burst keeps its speed. */
void transmitter_finished(struct transmitter *transmitter, enum modem_result result);
/* Until the duty cycle allows a packet like the last that was sent, or that had to wait. */
double transmitter_duty_wait_s(struct transmitter *transmitter, double now_s);

#endif
