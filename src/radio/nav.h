/*
 * The network allocation vector: who has reserved the channel until when, and who has lately had
 * it. Its idle clock runs only while the channel is free, so waits that go by it freeze by
 * themselves. It has no clock of its own.
 */
#ifndef LORATNC_RADIO_NAV_H
#define LORATNC_RADIO_NAV_H

#include "link/contention.h"

enum {
    NAV_HOLDERS = 96,
};

/* A holder's latest TXOP. */
struct txop {
    uint32_t holder;
    bool is_ours;
    bool is_for_everyone;
    double began_s;
    double until_s;
    double idle_at_s; /* the idle clock, during it */
};

/* It starts zeroed. */
struct nav {
    struct txop txops[NAV_HOLDERS];
    size_t count;
    double guessed_until_s;
    double used_until_s; /* by packets themselves, and by claims without a holder */
    double idle_s;       /* before that */
};

/* A packet that was ordered at `began_s`. If its claim is not stated, the duration is a guess. */
void nav_note(struct nav *nav, const struct channel_claim *claim, double began_s, double ended_s);

double nav_stated_until_s(const struct nav *nav);
/* Leaves out that holder, and those in which this station takes part. */
double nav_others_until_s(const struct nav *nav, uint32_t holder);
double nav_free_at_s(const struct nav *nav);
/* It falls back when a packet is heard, which was on the air unnoticed. */
double nav_idle_s(const struct nav *nav, double now_s);

/* NULL if that holder has had none. */
const struct txop *nav_txop(const struct nav *nav, uint32_t holder);

#endif
