#include "radio/bands.h"

#include "codec/cursor.h"

#include <math.h>

/* Where two overlap, the narrower comes first, so that its edges count. */
static const struct band bands[] = {
    {144000, 148000, "the 2 m amateur band"},
    {169400, 169475, "Europe's licence-free 169 MHz band"},
    {219000, 225000, "the 1.25 m amateur band"},
    {430000, 440000, "the 70 cm amateur band as most countries have it"},
    {420000, 450000, "the 70 cm amateur band"},
    {470000, 510000, "China's licence-free 470 MHz band"},
    {779000, 787000, "China's licence-free 780 MHz band"},
    {863000, 870000, "Europe's licence-free 868 MHz band"},
    {902000, 928000, "the 915 MHz band"},
    {2400000, 2483500, "the licence-free 2.4 GHz band"},
    {2300000, 2450000, "the 13 cm amateur band"},
};

/* ERC Recommendation 70-03, annex 1. The gaps between its sub-bands get the strictest limits. */
static const struct sub_band {
    struct band band;
    double duty_cycle_percent;
    int8_t power_dbm;
} european[] = {
    {{863000, 865000, NULL}, 0.1, 14}, {{865000, 868000, NULL}, 1, 14},
    {{868000, 868600, NULL}, 1, 14},   {{868600, 868700, NULL}, 0.1, 14},
    {{868700, 869200, NULL}, 0.1, 14}, {{869200, 869400, NULL}, 0.1, 14},
    {{869400, 869650, NULL}, 10, 27},  {{869650, 869700, NULL}, 0.1, 14},
    {{869700, 870000, NULL}, 1, 14},
};

static double lowest_khz(const struct ltnc_lora *rf)
{
    return (rf->frequency_hz - rf->bandwidth_hz / 2.0) / 1000;
}

static double highest_khz(const struct ltnc_lora *rf)
{
    return (rf->frequency_hz + rf->bandwidth_hz / 2.0) / 1000;
}

static bool overlaps(const struct band *band, const struct ltnc_lora *rf)
{
    return lowest_khz(rf) < band->high_khz && highest_khz(rf) > band->low_khz;
}

bool band_holds(const struct band *band, const struct ltnc_lora *rf)
{
    return lowest_khz(rf) >= band->low_khz && highest_khz(rf) <= band->high_khz;
}

const struct band *band_of(const struct ltnc_lora *rf)
{
    for (size_t i = 0; i < COUNT_OF(bands); i++) {
        if (overlaps(&bands[i], rf))
            return &bands[i];
    }
    return NULL;
}

/* It goes no lower than 125 kHz, which every modem has. */
static uint32_t widest_in_one_sub_band(struct ltnc_lora rf)
{
    do {
        for (size_t i = 0; i < COUNT_OF(european); i++) {
            if (band_holds(&european[i].band, &rf))
                return rf.bandwidth_hz;
        }
        rf.bandwidth_hz /= 2;
    } while (rf.bandwidth_hz >= 125000);
    return 0;
}

bool band_european_limits(const struct ltnc_lora *rf, struct band_limits *limits)
{
    *limits = (struct band_limits){100, widest_in_one_sub_band(*rf), INT8_MAX};
    for (size_t i = 0; i < COUNT_OF(european); i++) {
        if (!overlaps(&european[i].band, rf))
            continue;
        limits->duty_cycle_percent =
            fmin(limits->duty_cycle_percent, european[i].duty_cycle_percent);
        if (european[i].power_dbm < limits->power_dbm)
            limits->power_dbm = european[i].power_dbm;
    }
    return limits->duty_cycle_percent < 100;
}

uint32_t band_widest_hz(const struct ltnc_lora *rf, uint32_t most_hz)
{
    const struct band *band = band_of(rf);
    uint32_t widest_hz = rf->bandwidth_hz;
    for (struct ltnc_lora wider = *rf;; widest_hz = wider.bandwidth_hz) {
        struct band_limits limits;
        wider.bandwidth_hz = ltnc_lora_bandwidth_near(2 * widest_hz);
        if (wider.bandwidth_hz == 0 || wider.bandwidth_hz > 1.01 * most_hz ||
            (band && !band_holds(band, &wider)) ||
            (band_european_limits(&wider, &limits) && limits.bandwidth_hz != wider.bandwidth_hz))
            return widest_hz;
    }
}
