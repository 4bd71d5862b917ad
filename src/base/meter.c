#include "base/meter.h"

#include <math.h>

void meter_add(struct meter *meter, uint64_t amount, double now_s)
{
    const uint32_t second = (uint32_t)now_s;
    for (uint32_t i = 1; i <= METER_SECONDS && meter->newest_second + i <= second; i++)
        meter->by_second[(meter->newest_second + i) % METER_SECONDS] = 0;
    meter->newest_second = second;
    meter->by_second[second % METER_SECONDS] += (uint32_t)amount;
    meter->total += amount;
}

void meter_reach(struct meter *meter, uint64_t total, double now_s)
{
    if (total > meter->total)
        meter_add(meter, total - meter->total, now_s);
}

uint64_t meter_recent(const struct meter *meter, double now_s)
{
    struct meter current = *meter;
    uint64_t sum = 0;
    meter_add(&current, 0, now_s);
    for (uint32_t i = 0; i < METER_SECONDS; i++)
        sum += current.by_second[i];
    return sum;
}

/* Only part of the newest second has passed. */
double meter_per_s(const struct meter *meter, double now_s)
{
    return (double)meter_recent(meter, now_s) / (METER_SECONDS - 1 + now_s - floor(now_s));
}

double meter_share(const struct meter *part, const struct meter *whole, double now_s)
{
    const double all = (double)meter_recent(whole, now_s);
    return all > 0 ? fmin(1, (double)meter_recent(part, now_s) / all) : NAN;
}
