/* The pieces that APRS packets are made of, shared by the codecs in this folder and aprs438/. */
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

/* decimal.c: digits with an optional minus sign and decimal point, and nothing else; or NAN. */
double aprs_decimal(struct reader text);

/* position.c */
extern const struct ltnc_aprs_position aprs_no_position;
enum ltnc_error aprs_check_position(const struct ltnc_aprs_position *position);
/* Ambiguity blanks that many of the four digits of `centiminutes`. NAN from 60 minutes on. */
double aprs_angle_deg(uint32_t degrees, uint32_t centiminutes, size_t ambiguity);
/* Compressed, unless it has an altitude: that form cannot hold both a course and an altitude. */
enum ltnc_error aprs_write_position(struct writer *out, const struct ltnc_aprs_position *position);
/* A course over 360 is some sender's way to say that it has none. */
void aprs_set_motion(struct ltnc_aprs_position *position, double course_deg, double speed_m_s);

/* plain.c: "4903.50N/07201.75W>", and the "088/036" that may follow. */
enum ltnc_error aprs_read_plain(struct reader *in, struct ltnc_aprs_position *position,
                                bool *is_exact);
bool aprs_read_direction_and_speed(struct reader *in, double *direction_deg, double *speed);
enum ltnc_error aprs_write_plain(struct writer *out, const struct ltnc_aprs_position *position);

/* comment.c: takes the altitude from a comment, and the DAO if the position can be refined. */
void aprs_read_comment(struct reader comment, bool wants_dao, struct ltnc_aprs_position *position);

/* compressed.c: "/YYYYXXXX$cs", which APRS 438 sends as it is, and APRS with a type byte. */
enum ltnc_error aprs_read_untyped(struct reader *in, struct ltnc_aprs_position *position);
enum ltnc_error aprs_write_untyped(struct writer *out, const struct ltnc_aprs_position *position);
enum ltnc_error aprs_read_compressed(struct reader *in, struct ltnc_aprs_position *position);
enum ltnc_error aprs_write_compressed(struct writer *out,
                                      const struct ltnc_aprs_position *position);
/* Two base-91 digits. */
bool aprs_read_altitude(struct reader *in, double *altitude_m);
void aprs_write_altitude(struct writer *out, double altitude_m);

/* mic_e.c and nmea.c: `in` is what follows the data type. */
enum ltnc_error aprs_read_mic_e(struct reader in, struct ltnc_aprs_report *report);
enum ltnc_error aprs_read_nmea(struct reader in, struct ltnc_aprs_report *report);

/* symbol.c: for a packet with no symbol of its own, the one that its addresses stand for. */
void aprs_symbol_from_addresses(const struct ltnc_tnc2 *packet,
                                struct ltnc_aprs_position *position);

/* weather.c */
extern const struct ltnc_aprs_weather aprs_no_weather;
/* True if there was a field, even one that holds only dots. */
bool aprs_read_weather(struct reader *in, struct ltnc_aprs_weather *weather);
bool aprs_has_more_than_wind(const struct ltnc_aprs_weather *weather);
/* The fields from the gust on. */
void aprs_write_weather(struct writer *out, const struct ltnc_aprs_weather *weather);
/* The position as a compressed weather report has it: with the wind for its course and speed. */
struct ltnc_aprs_position aprs_with_wind(struct ltnc_aprs_position position,
                                         const struct ltnc_aprs_weather *weather);
/* The reverse. */
void aprs_take_wind(struct ltnc_aprs_position *position, struct ltnc_aprs_weather *weather);

/* message.c */
bool aprs_defines_telemetry(struct reader text);
enum ltnc_error aprs_read_message(struct reader in, struct ltnc_aprs_report *report);

#endif
