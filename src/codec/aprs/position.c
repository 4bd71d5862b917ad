#include "codec/aprs/position.h"

const struct ltnc_aprs_position aprs_no_position = {
    .latitude_deg = NAN,
    .longitude_deg = NAN,
    .course_deg = NAN,
    .speed_m_s = NAN,
    .altitude_m = NAN,
};

enum ltnc_error aprs_check_position(const struct ltnc_aprs_position *position)
{
    const char table = position->symbol_table;
    if (!is_within(position->latitude_deg, -90, 90) ||
        !is_within(position->longitude_deg, -180, 180))
        return LTNC_E_APRS_POSITION;
    if (!(is_one_of(table, "/\\") || is_digit(table) || is_capital(table)) ||
        !is_within(position->symbol_code, '!', '~'))
        return LTNC_E_APRS_SYMBOL;
    if (position->course_deg < 0 || position->course_deg > 360 || position->speed_m_s < 0)
        return LTNC_E_APRS_SPEED;
    return LTNC_OK;
}

double aprs_angle_deg(uint32_t degrees, uint32_t centiminutes, size_t ambiguity)
{
    uint32_t step = 1;
    while (ambiguity-- > 0)
        step *= 10;
    return centiminutes < 6000 ? degrees + (centiminutes - centiminutes % step) / 6000.0 : NAN;
}

void aprs_set_motion(struct ltnc_aprs_position *position, double course_deg, double speed_m_s)
{
    position->course_deg = is_within(course_deg, 0, 360) ? course_deg : NAN;
    position->speed_m_s = speed_m_s;
}
