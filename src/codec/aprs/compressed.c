#include "codec/aprs/compressed.h"

#include "codec/aprs/position.h"

#define SPEED_RATIO 1.08
#define ALTITUDE_RATIO 1.002

enum {
    COURSE_STEP_DEG = 4,
    COURSE_STEPS = 90,        /* in place of a course, this number announces a radio range */
    FILLER_SPEED = 's' - '!', /* after a blank course, as in the APRS reference's "> sT" */
    NMEA_SOURCE_BITS = 0x18,
    FROM_GGA = 0x10,  /* cs is an altitude */
    USUAL_TYPE = '[', /* a current fix, from RMC, compressed by software */
};

/* A digit would announce a plain position, so the overlays 0-9 travel as a-j. */
static char table_from_wire(uint8_t c)
{
    if (is_digit(c))
        return '\0';
    return (char)(c >= 'a' && c <= 'j' ? c - 'a' + '0' : c);
}

static enum ltnc_error read_place(struct reader *in, struct ltnc_aprs_position *position)
{
    uint32_t southward = 0;
    uint32_t eastward = 0;
    position->symbol_table = table_from_wire(read_byte(in));
    if (!read_base91(in, 4, &southward) || !read_base91(in, 4, &eastward))
        return LTNC_E_APRS_POSITION;
    position->latitude_deg = 90 - southward / LATITUDE_STEPS_PER_DEG;
    position->longitude_deg = eastward / LONGITUDE_STEPS_PER_DEG - 180;
    position->symbol_code = (char)read_byte(in);
    return aprs_check_position(position);
}

static double speed_m_s(uint32_t steps)
{
    return (pow(SPEED_RATIO, steps) - 1) * KNOT_M_S;
}

static enum ltnc_error read_lone_speed(struct reader s, struct ltnc_aprs_position *position)
{
    uint32_t speed = 0;
    if (!is_within(peek_byte(&s), ' ', '~'))
        return LTNC_E_APRS_SPEED;
    if (read_base91(&s, 1, &speed) && speed > 0 && speed < FILLER_SPEED)
        aprs_set_motion(position, NAN, speed_m_s(speed));
    return LTNC_OK;
}

static enum ltnc_error read_motion(struct reader cs, struct ltnc_aprs_position *position)
{
    uint32_t course = 0;
    uint32_t speed = 0;
    if (read_literal(&cs, " "))
        return read_lone_speed(cs, position);
    if (!read_base91(&cs, 1, &course) || !read_base91(&cs, 1, &speed))
        return LTNC_E_APRS_SPEED;
    if (course < COURSE_STEPS)
        aprs_set_motion(position, course * COURSE_STEP_DEG, speed_m_s(speed));
    return LTNC_OK;
}

enum ltnc_error aprs_read_untyped(struct reader *in, struct ltnc_aprs_position *position)
{
    const enum ltnc_error error = read_place(in, position);
    return error ? error : read_motion(read_field(in, 2), position);
}

enum ltnc_error aprs_read_compressed(struct reader *in, struct ltnc_aprs_position *position)
{
    const enum ltnc_error error = read_place(in, position);
    struct reader cs = read_field(in, 2);
    const uint8_t type = (uint8_t)(read_byte(in) - '!');
    if (error || in->failed)
        return error ? error : LTNC_E_APRS_POSITION;
    if (peek_byte(&cs) == ' ' || type >= BASE91)
        return LTNC_OK;
    if ((type & NMEA_SOURCE_BITS) == FROM_GGA)
        return aprs_read_altitude(&cs, &position->altitude_m) ? LTNC_OK : LTNC_E_APRS_ALTITUDE;
    return read_motion(cs, position);
}

/* At a standstill the course is moot. */
static enum ltnc_error write_motion(struct writer *out, const struct ltnc_aprs_position *position,
                                    bool holds_lone_speed)
{
    const double speed = round(log1p(position->speed_m_s / KNOT_M_S) / log(SPEED_RATIO));
    const double course_deg = isnan(position->course_deg) && speed == 0 ? 0 : position->course_deg;
    if (speed >= BASE91)
        return LTNC_E_APRS_SPEED;
    if (isnan(speed) || (isnan(course_deg) && (!holds_lone_speed || speed >= FILLER_SPEED))) {
        write_text(out, "  ");
        return LTNC_OK;
    }
    if (isnan(course_deg))
        write_byte(out, ' ');
    else
        write_base91(out, (uint32_t)lround(course_deg / COURSE_STEP_DEG) % COURSE_STEPS, 1);
    write_base91(out, (uint32_t)speed, 1);
    return LTNC_OK;
}

static enum ltnc_error write_place(struct writer *out, const struct ltnc_aprs_position *position)
{
    const char table = position->symbol_table;
    const enum ltnc_error error = aprs_check_position(position);
    if (error)
        return error;
    write_byte(out, (uint8_t)(is_digit(table) ? table - '0' + 'a' : table));
    write_base91(out, (uint32_t)lround((90 - position->latitude_deg) * LATITUDE_STEPS_PER_DEG), 4);
    write_base91(out, (uint32_t)lround((180 + position->longitude_deg) * LONGITUDE_STEPS_PER_DEG),
                 4);
    write_byte(out, (uint8_t)position->symbol_code);
    return LTNC_OK;
}

enum ltnc_error aprs_write_untyped(struct writer *out, const struct ltnc_aprs_position *position)
{
    const enum ltnc_error error = write_place(out, position);
    return error ? error : write_motion(out, position, true);
}

enum ltnc_error aprs_write_compressed(struct writer *out, const struct ltnc_aprs_position *position)
{
    enum ltnc_error error = write_place(out, position);
    if (!error)
        error = write_motion(out, position, false);
    write_byte(out, USUAL_TYPE);
    return error;
}

bool aprs_read_altitude(struct reader *in, double *altitude_m)
{
    uint32_t exponent = 0;
    if (!read_base91(in, 2, &exponent))
        return false;
    *altitude_m = pow(ALTITUDE_RATIO, exponent) * FOOT_M;
    return true;
}

/* The scale starts at one foot. At its other end, never round up past what "/A=" can say. */
void aprs_write_altitude(struct writer *out, double altitude_m)
{
    const double exponent = round(log(fmax(altitude_m / FOOT_M, 1)) / log(ALTITUDE_RATIO));
    const double highest = floor(log(APRS_MAX_ALTITUDE_FT) / log(ALTITUDE_RATIO));
    write_base91(out, (uint32_t)fmin(exponent, highest), 2);
}
