/* Airtime over a sliding hour. It errs by up to one bucket, on the side of sending less. */
#ifndef LORATNC_RADIO_DUTY_H
#define LORATNC_RADIO_DUTY_H

#include "base/packet.h"

enum {
    DUTY_WINDOW_S = 3600,
    DUTY_BUCKET_S = 10,
    DUTY_BUCKETS = DUTY_WINDOW_S / DUTY_BUCKET_S + 1,
};

/* Start it zeroed. */
struct duty_meter {
    uint32_t buckets_us[DUTY_BUCKETS];
    uint64_t newest; /* the number of the present bucket, counted from the clock's zero */
    uint64_t window_us;
    uint64_t total_us;
};

void duty_charge(struct duty_meter *meter, double airtime_s, double now_s);
double duty_used_s(struct duty_meter *meter, double now_s);
/* Until `airtime_s` more would fit in an hour's `budget_s`. INFINITY if it never will. */
double duty_wait_s(struct duty_meter *meter, double airtime_s, double budget_s, double now_s);

/* Airtime that was used at least `age_s` ago. */
struct duty_entry {
    double age_s;
    double airtime_s;
};

/* Of the bucket that lies `index` before the present one. */
struct duty_entry duty_entry(struct duty_meter *meter, size_t index, double now_s);
/* Counts airtime from an earlier run toward the hour, but not toward the total. */
void duty_restore(struct duty_meter *meter, struct duty_entry entry, double now_s);

#endif
