#include "codec/aprs/plain.h"

#include "codec/aprs/position.h"

enum {
    MAX_SPEED = 999,
    TOP_COMPRESSED_SPEED = 1018, /* what compression rounds MAX_SPEED to */
    MIN_ALTITUDE_FT = -99999,
};

struct axis {
    size_t degree_digits;
    uint8_t positive;
    uint8_t negative;
    double compressed_steps_per_deg;
};

static const struct axis latitude = {2, 'N', 'S', LATITUDE_STEPS_PER_DEG};
static const struct axis longitude = {3, 'E', 'W', LONGITUDE_STEPS_PER_DEG};

/* "03.50", or "03.  " with two digits blanked. */
static bool read_centiminutes(struct reader *in, uint32_t *centiminutes, size_t *blanks)
{
    for (size_t i = 0; i < 4; i++) {
        uint32_t digit = 0;
        if (i == 2 && !read_literal(in, "."))
            return false;
        if (read_literal(in, " "))
            ++*blanks;
        else if (*blanks > 0 || !read_digits(in, 1, &digit))
            return false;
        *centiminutes = *centiminutes * 10 + digit;
    }
    return true;
}

/* The latitude's ambiguity holds for the longitude too, even if that shows all its digits. */
static double read_angle_deg(struct reader *in, const struct axis *axis, size_t *ambiguity)
{
    uint32_t degrees = 0;
    uint32_t centiminutes = 0;
    size_t blanks = 0;
    if (!read_digits(in, axis->degree_digits, &degrees) ||
        !read_centiminutes(in, &centiminutes, &blanks))
        return NAN;
    if (blanks > *ambiguity)
        *ambiguity = blanks;

    const double angle_deg = aprs_angle_deg(degrees, centiminutes, *ambiguity);
    const uint8_t hemisphere = to_capital(read_byte(in));
    if (hemisphere == axis->negative)
        return -angle_deg;
    return hemisphere == axis->positive ? angle_deg : NAN;
}

enum ltnc_error aprs_read_plain(struct reader *in, struct ltnc_aprs_position *position,
                                bool *is_exact)
{
    size_t ambiguity = 0;
    position->latitude_deg = read_angle_deg(in, &latitude, &ambiguity);
    position->symbol_table = (char)read_byte(in);
    position->longitude_deg = read_angle_deg(in, &longitude, &ambiguity);
    position->symbol_code = (char)read_byte(in);
    *is_exact = ambiguity == 0;
    return aprs_check_position(position);
}

static bool read_three_digits_or_blanks(struct reader *in, double *value)
{
    uint32_t number = 0;
    const bool is_known = read_digits(in, 3, &number);
    *value = is_known ? (double)number : NAN;
    return is_known || read_literal(in, "...") || read_literal(in, "   ") ||
           read_literal(in, "---");
}

bool aprs_read_direction_and_speed(struct reader *in, double *direction_deg, double *speed)
{
    struct reader ahead = *in;
    if (!read_three_digits_or_blanks(&ahead, direction_deg) || !read_literal(&ahead, "/") ||
        !read_three_digits_or_blanks(&ahead, speed))
        return false;
    *in = ahead;
    return true;
}

/*
 * Gives back the round figure that compression has moved by a hair. Otherwise 24.50' could come
 * out as 24.49' and a DAO, and a client that knows no DAO would be 18 m off.
 */
static double snapped_deg(const struct axis *axis, double angle_deg)
{
    const double round_deg = round(angle_deg * 6000) / 6000;
    return fabs(round_deg - angle_deg) * axis->compressed_steps_per_deg < 0.501 ? round_deg
                                                                                : angle_deg;
}

/* Returns what is left over for the DAO, in 91ths of the last digit. */
static uint32_t write_angle(struct writer *out, const struct axis *axis, double angle_deg)
{
    const uint32_t steps = (uint32_t)lround(fabs(snapped_deg(axis, angle_deg)) * 6000 * BASE91);
    const uint32_t centiminutes = steps / BASE91;
    write_decimal(out, centiminutes / 6000, axis->degree_digits);
    write_decimal(out, centiminutes % 6000 / 100, 2);
    write_byte(out, '.');
    write_decimal(out, centiminutes % 100, 2);
    write_byte(out, angle_deg < 0 ? axis->negative : axis->positive);
    return steps % BASE91;
}

/* In this form north is 360. A course of 000 is no course, as befits a station at rest. */
static void write_motion(struct writer *out, double course_deg, uint32_t speed)
{
    const uint32_t course = isnan(course_deg) ? 0 : (uint32_t)lround(course_deg);
    if (speed > 0 && isnan(course_deg))
        write_text(out, "...");
    else
        write_decimal(out, speed > 0 && course == 0 ? 360 : course, 3);
    write_byte(out, '/');
    write_decimal(out, speed, 3);
}

enum ltnc_error aprs_write_plain(struct writer *out, const struct ltnc_aprs_position *position,
                                 struct ltnc_span weather)
{
    const bool is_wind = position->symbol_code == APRS_WEATHER_SYMBOL;
    const double speed = round(position->speed_m_s / (is_wind ? MPH_M_S : KNOT_M_S));
    const double altitude_ft = round(position->altitude_m / FOOT_M);
    const enum ltnc_error error = aprs_check_position(position);
    if (error)
        return error;
    if (speed > TOP_COMPRESSED_SPEED)
        return LTNC_E_APRS_SPEED;
    if (altitude_ft < MIN_ALTITUDE_FT || altitude_ft > APRS_MAX_ALTITUDE_FT)
        return LTNC_E_APRS_ALTITUDE;

    const uint32_t finer_latitude = write_angle(out, &latitude, position->latitude_deg);
    write_byte(out, (uint8_t)position->symbol_table);
    const uint32_t finer_longitude = write_angle(out, &longitude, position->longitude_deg);
    write_byte(out, (uint8_t)position->symbol_code);
    if (!isnan(speed))
        write_motion(out, position->course_deg, (uint32_t)fmin(speed, MAX_SPEED));
    write_bytes(out, weather.bytes, weather.length);
    if (!isnan(altitude_ft)) {
        write_text(out, "/A=");
        write_signed(out, (long)altitude_ft, 6);
    }
    write_text(out, "!w");
    write_base91(out, finer_latitude, 1);
    write_base91(out, finer_longitude, 1);
    write_byte(out, '!');
    return LTNC_OK;
}
