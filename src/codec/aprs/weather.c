#include "codec/aprs/weather.h"

#include "codec/aprs/plain.h"
#include "codec/aprs/position.h"

#define MEMBER(name) offsetof(struct ltnc_aprs_weather, name)
#define FAHRENHEIT_K (5.0 / 9)

const struct ltnc_aprs_weather aprs_no_weather = {NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};

enum field_name {
    WIND_DIRECTION,
    WIND_SPEED,
    GUST,
    TEMPERATURE,
    RAIN_HOUR,
    RAIN_DAY,
    RAIN_SINCE_MIDNIGHT,
    HUMIDITY,
    PRESSURE,
    SNOW,
    FIELD_COUNT,
};

/* The quantity in SI units is `zero` + `unit` * the number, which runs from `least` to `most`. */
static const struct field {
    uint8_t letter;
    uint8_t width;
    size_t member;
    double unit;
    double zero;
    double least;
    double most;
} fields[FIELD_COUNT] = {
    [WIND_DIRECTION] = {'c', 3, MEMBER(wind_direction_deg), 1, 0, 0, 360},
    [WIND_SPEED] = {'s', 3, MEMBER(wind_speed_m_s), MPH_M_S, 0, 0, 999},
    [GUST] = {'g', 3, MEMBER(gust_m_s), MPH_M_S, 0, 0, 999},
    [TEMPERATURE] = {'t', 3, MEMBER(temperature_k), FAHRENHEIT_K, 459.67 * FAHRENHEIT_K, -99, 999},
    [RAIN_HOUR] = {'r', 3, MEMBER(rain_hour_m), INCH_M / 100, 0, 0, 999},
    [RAIN_DAY] = {'p', 3, MEMBER(rain_day_m), INCH_M / 100, 0, 0, 999},
    [RAIN_SINCE_MIDNIGHT] = {'P', 3, MEMBER(rain_since_midnight_m), INCH_M / 100, 0, 0, 999},
    [HUMIDITY] = {'h', 2, MEMBER(humidity_percent), 1, 0, 1, 100},
    [PRESSURE] = {'b', 5, MEMBER(pressure_pa), 10, 0, 1, 99999},
    [SNOW] = {'s', 3, MEMBER(snow_day_m), INCH_M, 0, 0, 999},
};

/* Luminosity, a rain counter, radiation, flood level and battery: skipped, to reach the rest. */
static const char other_letters[] = "Ll#XFV";
enum {
    OTHER_WIDTH = 3,
};

static bool is_space(int c)
{
    return c == ' ';
}

static bool is_number_character(int c)
{
    return is_digit(c) || c == '.' || c == '-';
}

static bool is_field_letter(int c)
{
    for (enum field_name name = 0; name < FIELD_COUNT; name++) {
        if (fields[name].letter == c)
            return true;
    }
    return is_one_of(c, other_letters);
}

/* Whether a field could end here: at the end of the packet, or before another. */
static bool is_between_fields(struct reader in)
{
    return in.left == 0 ||
           (in.left > 1 && is_field_letter(in.next[0]) && is_number_character(in.next[1]));
}

/* "t-555r000" is a sensor gone mad, and must not be read as -55. */
static bool skip_overflow(struct reader *in)
{
    struct reader ahead = *in;
    if (read_while(&ahead, is_digit).left == 0 || !is_between_fields(ahead))
        return false;
    *in = ahead;
    return true;
}

/* NAN for dots or spaces. Home-made stations pad with spaces, or not at all, as in "t -5h9". */
static bool read_value(struct reader *in, size_t width, double *number)
{
    struct reader field = reader_of(in->next, in->left < width ? in->left : width);
    const size_t spaces = read_while(&field, is_space).left;
    const struct reader text = read_while(&field, is_number_character);
    read_span(in, spaces + text.left);
    *number = skip_overflow(in) ? NAN : aprs_decimal(text);
    return spaces + text.left == width || (text.left > 0 && is_between_fields(*in));
}

/* Below 1000 hPa many stations leave out the leading zero. */
static bool read_pressure(struct reader *in, double *number)
{
    struct reader ahead = *in;
    const struct reader digits = read_while(&ahead, is_digit);
    if (digits.left != fields[PRESSURE].width - 1U)
        return read_value(in, fields[PRESSURE].width, number);
    *number = aprs_decimal(digits);
    *in = ahead;
    return true;
}

/* 100% is "h00", but many stations send three digits instead. */
static bool read_humidity(struct reader *in, double *number)
{
    struct reader ahead = *in;
    uint32_t percent = 0;
    if (read_digits(&ahead, 3, &percent) && percent <= 100 && !is_digit(peek_byte(&ahead))) {
        *in = ahead;
        *number = percent;
    } else if (!read_value(in, fields[HUMIDITY].width, number)) {
        return false;
    }
    if (*number == 0)
        *number = 100;
    return true;
}

static bool read_number_of(struct reader *in, enum field_name name, double *number)
{
    if (name == HUMIDITY)
        return read_humidity(in, number);
    return name == PRESSURE ? read_pressure(in, number)
                            : read_value(in, fields[name].width, number);
}

/* A number that no sensor gives, such as "b00000" or "c999", stands for a missing sensor. */
static void store(struct ltnc_aprs_weather *weather, enum field_name name, double number)
{
    const struct field *field = &fields[name];
    if (is_within(number, field->least, field->most)) {
        const double value = field->zero + field->unit * number;
        memcpy((char *)weather + field->member, &value, sizeof value);
    }
}

/*
 * Takes one field, unless it is among the `seen`, a set of bits. Those stop a comment from
 * overwriting a reading, and make an 's' that does not open the report snow rather than wind.
 */
static bool read_one(struct reader *in, unsigned *seen, struct ltnc_aprs_weather *weather)
{
    if (read_literal(in, "....")) /* a missing field, letter and all */
        return true;
    const uint8_t letter = read_byte(in);
    double number = NAN;
    if (is_one_of(letter, other_letters))
        return read_value(in, OTHER_WIDTH, &number);
    for (enum field_name name = 0; name < FIELD_COUNT; name++) {
        if (fields[name].letter != letter || *seen & 1U << name)
            continue;
        if (!read_number_of(in, name, &number))
            return false;
        store(weather, name, number);
        *seen |= 1U << name;
        if (name != WIND_DIRECTION)
            *seen |= 1U << WIND_SPEED;
        return true;
    }
    return false;
}

bool aprs_read_weather(struct reader *in, struct ltnc_aprs_weather *weather)
{
    const unsigned wind = 1U << WIND_DIRECTION | 1U << WIND_SPEED;
    unsigned seen = isnan(weather->wind_speed_m_s) ? 0 : wind;
    double direction_deg = NAN;
    double speed_mph = NAN;
    if (aprs_read_direction_and_speed(in, &direction_deg, &speed_mph)) {
        store(weather, WIND_DIRECTION, direction_deg);
        store(weather, WIND_SPEED, speed_mph);
        seen = wind;
    }
    for (struct reader ahead = *in; read_one(&ahead, &seen, weather);)
        *in = ahead;
    return seen != 0;
}

/* NAN if the field cannot say it. One count too far is only the rounding of a coarser unit. */
static double number_for(const struct ltnc_aprs_weather *weather, const struct field *field)
{
    double value = NAN;
    memcpy(&value, (const char *)weather + field->member, sizeof value);
    const double number = (value - field->zero) / field->unit;
    if (!is_within(round(number), field->least - 1, field->most + 1))
        return NAN;
    return fmin(fmax(number, field->least), field->most);
}

bool aprs_has_more_than_wind(const struct ltnc_aprs_weather *weather)
{
    for (enum field_name name = GUST; name < FIELD_COUNT; name++) {
        if (!isnan(number_for(weather, &fields[name])))
            return true;
    }
    return false;
}

static void write_value(struct writer *out, enum field_name name, double number)
{
    const long tenths = lround(number * 10);
    if (name == SNOW && tenths < 100 && tenths % 10 != 0) {
        write_signed(out, tenths / 10, 1);
        write_byte(out, '.');
        write_signed(out, tenths % 10, 1);
    } else {
        write_signed(out, name == HUMIDITY ? lround(number) % 100 : lround(number),
                     fields[name].width);
    }
}

/* The gust and the temperature must be there even when they are unknown. */
void aprs_write_weather(struct writer *out, const struct ltnc_aprs_weather *weather)
{
    for (enum field_name name = GUST; name < FIELD_COUNT; name++) {
        const double number = number_for(weather, &fields[name]);
        if (isnan(number) && name > TEMPERATURE)
            continue;
        write_byte(out, fields[name].letter);
        if (isnan(number))
            write_text(out, "...");
        else
            write_value(out, name, number);
    }
}

struct ltnc_aprs_position aprs_with_wind(struct ltnc_aprs_position position,
                                         const struct ltnc_aprs_weather *weather)
{
    position.course_deg = weather->wind_direction_deg;
    position.speed_m_s = weather->wind_speed_m_s;
    return position;
}

void aprs_take_wind(struct ltnc_aprs_position *position, struct ltnc_aprs_weather *weather)
{
    weather->wind_direction_deg = position->course_deg;
    weather->wind_speed_m_s = position->speed_m_s;
    aprs_set_motion(position, NAN, NAN);
}
