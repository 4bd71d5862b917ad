/* A rate limit that allows a burst. Its whole state is one time, which starts at 0. */
#ifndef LORATNC_LINK_APRS_RATE_H
#define LORATNC_LINK_APRS_RATE_H

#include <stdbool.h>

/* In any unit: packets, or seconds of airtime. */
struct rate {
    double burst;
    double per_s;
};

/* A limit, and the time at which its whole burst is available again. */
struct rate_account {
    struct rate rate;
    double *refilled_at_s;
};

/* A full account allows any cost. */
bool rate_allows(struct rate_account one, struct rate_account all, double cost, double now_s);
/* Charges `cost` to both accounts, or else to neither. */
bool rate_charge(struct rate_account one, struct rate_account all, double cost, double now_s);

#endif
