/* Decimal fractions as scaled integers, whatever the locale: 434.25 with 3 places is 434250. */
#ifndef LORATNC_CODEC_FIXED_H
#define LORATNC_CODEC_FIXED_H

#include "codec/cursor.h"

static inline int64_t power_of_ten(unsigned places)
{
    int64_t power = 1;
    while (places-- > 0)
        power *= 10;
    return power;
}

/* All of `in`: a sign, up to nine digits, and a fraction after '.' or ',' that is cut to `places`.
 */
static inline bool parse_fixed(struct reader in, unsigned places, int64_t *value)
{
    uint32_t whole;
    const bool negative = read_literal(&in, "-");
    if (!negative)
        read_literal(&in, "+");
    if (!read_decimal(&in, &whole))
        return false;

    int64_t weight = power_of_ten(places);
    int64_t magnitude = whole * weight;
    if (places > 0 && (read_literal(&in, ".") || read_literal(&in, ","))) {
        for (weight /= 10; is_digit(peek_byte(&in)); weight /= 10)
            magnitude += weight * (read_byte(&in) - '0');
    }
    *value = negative ? -magnitude : magnitude;
    return in.left == 0;
}

static inline void write_fixed(struct writer *out, int64_t value, unsigned places)
{
    const int64_t magnitude = value < 0 ? -value : value;
    if (value < 0)
        write_byte(out, '-');
    write_decimal(out, (uint32_t)(magnitude / power_of_ten(places)), 1);
    if (places > 0) {
        write_byte(out, '.');
        write_decimal(out, (uint32_t)(magnitude % power_of_ten(places)), places);
    }
}

#endif
