/* A count that also knows how much of it came in the last seconds. Start it zeroed. */
#ifndef LORATNC_BASE_METER_H
#define LORATNC_BASE_METER_H

#include <stdint.h>

enum {
    METER_SECONDS = 10,
};

struct meter {
    uint64_t total;
    uint32_t by_second[METER_SECONDS];
    uint32_t newest_second;
};

void meter_add(struct meter *meter, uint64_t amount, double now_s);
/* For a count that is kept elsewhere. Does nothing if that has not grown. */
void meter_reach(struct meter *meter, uint64_t total, double now_s);

uint64_t meter_recent(const struct meter *meter, double now_s);
double meter_per_s(const struct meter *meter, double now_s);
/* The recent share of `part` in `whole`, from 0 to 1. NAN if there was nothing. */
double meter_share(const struct meter *part, const struct meter *whole, double now_s);

#endif
