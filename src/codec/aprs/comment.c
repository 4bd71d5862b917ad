#include "codec/aprs/comment.h"

/* What a DAO adds to each angle, as a fraction of a hundredth of a minute. */
struct dao {
    double latitude;
    double longitude;
};

static bool read_altitude(struct reader *in, double *altitude_m)
{
    struct reader ahead = *in;
    uint32_t feet = 0;
    if (!read_literal(&ahead, "/A="))
        return false;
    const bool is_negative = read_literal(&ahead, "-");
    if (!read_digits(&ahead, is_negative ? 5 : 6, &feet))
        return false;
    *altitude_m = (is_negative ? -FOOT_M : FOOT_M) * feet;
    *in = ahead;
    return true;
}

/* Only for WGS84, the datum in use, since with any letter "Hi!you!" would move the station. */
static bool read_dao(struct reader *in, struct dao *dao)
{
    struct reader ahead = *in;
    uint32_t both = 0;
    uint32_t base = 0;
    if (read_literal(&ahead, "!W"))
        base = read_digits(&ahead, 2, &both) ? 10 : 0;
    else if (read_literal(&ahead, "!w"))
        base = read_base91(&ahead, 2, &both) ? BASE91 : 0;
    if (base == 0 || !read_literal(&ahead, "!"))
        return false;

    const uint32_t first = both / base;
    *dao = (struct dao){(double)first / base, (double)(both % base) / base};
    *in = ahead;
    return true;
}

/* "|ss1122|": its base-91 digits can look like anything else. */
static bool skip_telemetry(struct reader *in)
{
    struct reader ahead = *in;
    uint32_t value = 0;
    size_t values = 0;
    if (!read_literal(&ahead, "|"))
        return false;
    while (read_base91(&ahead, 2, &value))
        values++;
    if (values < 2 || values > 7 || !read_literal(&ahead, "|"))
        return false;
    *in = ahead;
    return true;
}

/* Away from zero. The sign of a zero angle still tells its hemisphere. */
static double refined_deg(double angle_deg, double centiminutes, double limit_deg)
{
    return copysign(fmin(fabs(angle_deg) + centiminutes / 6000, limit_deg), angle_deg);
}

void aprs_read_comment(struct reader comment, bool wants_dao, struct ltnc_aprs_position *position)
{
    struct dao dao = {0};
    bool has_altitude = false;
    while (comment.left > 0) {
        if (!has_altitude && read_altitude(&comment, &position->altitude_m))
            has_altitude = true;
        else if (!skip_telemetry(&comment) && !read_dao(&comment, &dao))
            read_byte(&comment);
    }
    if (wants_dao) {
        position->latitude_deg = refined_deg(position->latitude_deg, dao.latitude, 90);
        position->longitude_deg = refined_deg(position->longitude_deg, dao.longitude, 180);
    }
}
