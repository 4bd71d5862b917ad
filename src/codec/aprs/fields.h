/* The units, characters and numbers that APRS packets are made of. */
#ifndef LORATNC_CODEC_APRS_FIELDS_H
#define LORATNC_CODEC_APRS_FIELDS_H

#include "codec/cursor.h"

#include <loratnc/aprs.h>

#include <math.h>

#define FOOT_M 0.3048
#define INCH_M 0.0254
#define KNOT_M_S (1852.0 / 3600)
#define MPH_M_S 0.44704

/* Of a compressed position. */
#define LATITUDE_STEPS_PER_DEG 380926.0
#define LONGITUDE_STEPS_PER_DEG 190463.0

enum {
    APRS_WEATHER_SYMBOL = '_',
    APRS_NAME_WIDTH = LTNC_APRS_NAME_SIZE - 1,
    APRS_MIN_ITEM_NAME = 3,
    APRS_MAX_ALTITUDE_FT = 999999, /* all that "/A=" can say */
    BASE91 = 91,
};

static inline struct reader reader_of_span(struct ltnc_span span)
{
    return reader_of(span.bytes, span.length);
}

static inline struct ltnc_span span_of_reader(struct reader in)
{
    return (struct ltnc_span){in.next, in.left};
}

static inline bool is_alphanumeric(int c)
{
    return is_digit(c) || is_capital(c) || (c >= 'a' && c <= 'z');
}

static inline bool is_one_of(int c, const char *set)
{
    return c > 0 && strchr(set, c);
}

static inline bool starts_with(struct reader in, const char *literal)
{
    return read_literal(&in, literal);
}

/* Whether `in` is just `capitals`, in either case. */
static inline bool spells(struct reader in, const char *capitals)
{
    for (; *capitals; capitals++) {
        if (to_capital(read_byte(&in)) != (uint8_t)*capitals)
            return false;
    }
    return in.left == 0;
}

static inline struct reader without_trailing_spaces(struct reader in)
{
    while (in.left > 0 && in.next[in.left - 1] == ' ')
        in.left--;
    return in;
}

/* The next `count` bytes as a reader of their own; an empty one if there are fewer. */
static inline struct reader read_field(struct reader *in, size_t count)
{
    const struct reader field = reader_of(in->next, count <= in->left ? count : 0);
    read_span(in, count);
    return field;
}

static inline struct reader read_while(struct reader *in, bool (*belongs)(int))
{
    struct reader run = reader_of(in->next, 0);
    for (; belongs(peek_byte(in)); run.left++)
        read_byte(in);
    return run;
}

/* Takes exactly `count` digits of a base whose digits count up from `zero`, or else nothing. */
static inline bool read_in_base(struct reader *in, uint8_t zero, uint32_t base, size_t count,
                                uint32_t *value)
{
    struct reader ahead = *in;
    for (*value = 0; count > 0; count--) {
        const uint32_t digit = (uint32_t)(read_byte(&ahead) - zero);
        if (digit >= base)
            return false;
        *value = *value * base + digit;
    }
    *in = ahead;
    return true;
}

static inline bool read_digits(struct reader *in, size_t count, uint32_t *value)
{
    return read_in_base(in, '0', 10, count, value);
}

static inline bool read_base91(struct reader *in, size_t count, uint32_t *value)
{
    return read_in_base(in, '!', BASE91, count, value);
}

/* In one to four digits. */
static inline void write_base91(struct writer *out, uint32_t value, size_t count)
{
    static const uint32_t weights[] = {1, BASE91, BASE91 * BASE91, BASE91 * BASE91 * BASE91};
    while (count-- > 0)
        write_byte(out, (uint8_t)('!' + value / weights[count] % BASE91));
}

/* A minus sign counts toward `width`. */
static inline void write_signed(struct writer *out, long value, size_t width)
{
    if (value < 0)
        write_byte(out, '-');
    write_decimal(out, (uint32_t)(value < 0 ? -value : value), value < 0 ? width - 1 : width);
}

/* False for NAN. */
static inline bool is_within(double value, double least, double most)
{
    return value >= least && value <= most;
}

/* Digits with an optional minus sign and decimal point, and nothing else; or NAN. */
double aprs_decimal(struct reader text);

#endif
