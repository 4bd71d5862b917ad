/* The weather bytes "gtrrppPPhbb(S)". A field of all ones is a reading that is absent. */
#include "codec/aprs438/fields.h"

#define MEMBER(name) offsetof(struct ltnc_aprs_weather, name)

/* The quantity in SI units is `zero` + `unit` * the number, which runs from 0 to `most`. */
static const struct reading {
    size_t member;
    size_t width;
    double unit;
    double zero;
    uint32_t most;
    bool is_optional;
} readings[] = {
    {MEMBER(gust_m_s), .width = 1, .unit = 2 / 3.6, .most = 0xFE},
    {MEMBER(temperature_k), .width = 1, .unit = 1, .zero = 173.15, .most = 0xFE},
    {MEMBER(rain_hour_m), .width = 2, .unit = 0.001, .most = 0xFFFE},
    {MEMBER(rain_day_m), .width = 2, .unit = 0.001, .most = 0xFFFE},
    {MEMBER(rain_since_midnight_m), .width = 2, .unit = 0.001, .most = 0xFFFE},
    {MEMBER(humidity_percent), .width = 1, .unit = 1, .most = 100},
    {MEMBER(pressure_pa), .width = 2, .unit = 1, .zero = 50000, .most = 0xFFFE},
    {MEMBER(snow_day_m), .width = 1, .unit = 0.01, .most = 0xFE, .is_optional = true},
};

static uint32_t all_ones(const struct reading *reading)
{
    return (1U << 8 * reading->width) - 1;
}

enum ltnc_error aprs438_read_readings(struct reader *in, struct ltnc_aprs_weather *weather)
{
    for (size_t i = 0; i < COUNT_OF(readings) && in->left > 0; i++) {
        const struct reading *reading = &readings[i];
        const uint32_t number = read_number(in, reading->width);
        const double value = reading->zero + reading->unit * number;
        if (number <= reading->most)
            memcpy((char *)weather + reading->member, &value, sizeof value);
        else if (number != all_ones(reading))
            return LTNC_E_APRS_WEATHER;
    }
    return LTNC_OK;
}

enum ltnc_error aprs438_write_readings(struct writer *out, const struct ltnc_aprs_weather *weather)
{
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        const struct reading *reading = &readings[i];
        double value = NAN;
        memcpy(&value, (const char *)weather + reading->member, sizeof value);
        const double number = round((value - reading->zero) / reading->unit);
        if (is_within(number, 0, reading->most))
            write_number(out, (uint32_t)number, reading->width);
        else if (!isnan(number))
            return LTNC_E_APRS_WEATHER;
        else if (!reading->is_optional)
            write_number(out, all_ones(reading), reading->width);
    }
    return LTNC_OK;
}
