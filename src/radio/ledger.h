/*
 * A radio's duty cycle, kept across restarts. Airtime is booked in the state directory before it
 * is used, a tenth of the hour's allowance at a time, so a crash can only cost some allowance.
 *
 * While the file cannot be written, and for an hour after it could not be read, airtime is paced:
 * it is earned second by second from the start, so that a restart grants none.
 */
#ifndef LORATNC_RADIO_LEDGER_H
#define LORATNC_RADIO_LEDGER_H

#include "base/frame.h"
#include "config/station.h"
#include "radio/duty.h"

/* Start it zeroed. */
struct ledger {
    struct duty_meter meter;
    double limit_percent; /* 100 or more: none */
    double booked_s;      /* in the file, and not yet used */
    double saved_s;       /* of that, what the disk is known to have */
    double booked_at_s;
    double unknown_until_s;   /* the hour reaches back to a time of which it has no record */
    double earned_since_s;    /* while it is paced */
    char path[2 * PATH_SIZE]; /* empty without a state directory */
};

/* The file goes by the device, since a radio's name and link may change while its hour runs. */
void ledger_configure(struct ledger *ledger, double limit_percent, const char *directory,
                      const char *device, double now_s);
void ledger_close(struct ledger *ledger, double now_s);

bool ledger_is_paced(const struct ledger *ledger, double now_s);
/* Until that much airtime is lawful. INFINITY if it exceeds an hour's share. */
double ledger_wait_s(struct ledger *ledger, double airtime_s, enum priority priority, double now_s);
/* Books the airtime. 0 if it may be used now, else a short wait for the disk: then ask again. */
double ledger_reserve(struct ledger *ledger, double airtime_s, double now_s);
void ledger_charge(struct ledger *ledger, double airtime_s, double now_s);

#endif
