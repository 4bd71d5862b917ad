/* APRS 438 trackers that cannot hear each other report to one i-gate, which repeats them. */
#ifndef LORATNC_TESTS_VIRTUAL_RESERVATION_CROWD_H
#define LORATNC_TESTS_VIRTUAL_RESERVATION_CROWD_H

#include "virtual.h"

enum {
    CROWD_MAX_TRACKERS = 40,
};

struct crowd {
    struct virtual_modem modem;
    const char *igate_keys;
    const char *tracker_keys;
    unsigned trackers;
    unsigned strangers; /* how many of them go without `tracker_keys` */
    double interval_s;  /* give or take a tenth, by chance */
    double loss;        /* on the downlink */
    double settling_s;  /* positions from before this do not count */
    double measured_s;
    uint32_t seed;
};

/* The shares are of the positions that the trackers were given. */
struct crowd_figures {
    double delivered; /* to the i-gate */
    double strangers_delivered;
    double repeated;      /* on the downlink */
    double delay_s;       /* the mean, until delivery */
    double igate_sending; /* a share of the time */
};

struct crowd_figures crowd_run(const struct crowd *wanted);

#endif
