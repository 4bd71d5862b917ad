#include "radio/duty.h"

#include <assert.h>
#include <math.h>

static void slide(struct duty_meter *meter, double now_s)
{
    const uint64_t present = (uint64_t)(now_s / DUTY_BUCKET_S);
    for (size_t steps = 0; meter->newest < present && steps < DUTY_BUCKETS; steps++) {
        uint32_t *reused = &meter->buckets_us[++meter->newest % DUTY_BUCKETS];
        meter->window_us -= *reused;
        *reused = 0;
    }
    meter->newest = present;
}

static uint32_t *bucket_before(struct duty_meter *meter, size_t index)
{
    assert(index < DUTY_BUCKETS);
    return &meter->buckets_us[(meter->newest + DUTY_BUCKETS - index) % DUTY_BUCKETS];
}

static uint32_t add(struct duty_meter *meter, size_t index, double airtime_s)
{
    uint32_t *bucket = bucket_before(meter, index);
    const uint32_t airtime_us = (uint32_t)fmin(round(airtime_s * 1e6), UINT32_MAX - *bucket);
    *bucket += airtime_us;
    meter->window_us += airtime_us;
    return airtime_us;
}

void duty_charge(struct duty_meter *meter, double airtime_s, double now_s)
{
    slide(meter, now_s);
    meter->total_us += add(meter, 0, airtime_s);
}

struct duty_entry duty_entry(struct duty_meter *meter, size_t index, double now_s)
{
    slide(meter, now_s);
    const double ended_s = ((double)meter->newest + 1 - (double)index) * DUTY_BUCKET_S;
    return (struct duty_entry){fmax(0, now_s - ended_s), *bucket_before(meter, index) / 1e6};
}

void duty_restore(struct duty_meter *meter, struct duty_entry entry, double now_s)
{
    slide(meter, now_s);
    const double index = (double)meter->newest - floor((now_s - entry.age_s) / DUTY_BUCKET_S);
    if (entry.airtime_s > 0 && index < DUTY_BUCKETS)
        add(meter, (size_t)fmax(0, index), entry.airtime_s);
}

double duty_used_s(struct duty_meter *meter, double now_s)
{
    slide(meter, now_s);
    return (double)meter->window_us / 1e6;
}

double duty_wait_s(struct duty_meter *meter, double airtime_s, double budget_s, double now_s)
{
    if (airtime_s > budget_s)
        return INFINITY;
    double excess_s = duty_used_s(meter, now_s) + airtime_s - budget_s;
    uint64_t bucket = meter->newest;
    while (excess_s > 0 && bucket < meter->newest + DUTY_BUCKETS)
        excess_s -= meter->buckets_us[++bucket % DUTY_BUCKETS] / 1e6;
    return fmax(0, (double)bucket * DUTY_BUCKET_S - now_s);
}
