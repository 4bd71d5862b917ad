#include "cli/when.h"

#include "codec/cursor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    S_PER_DAY = 86400,
};

static bool parse_age(const char *text, time_t now, time_t *when)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"seconds", 1},  {"secs", 1},   {"minutes", 60},     {"mins", 60},
                 {"hours", 3600}, {"hrs", 3600}, {"days", S_PER_DAY}, {"weeks", 7 * S_PER_DAY}};
    char *unit = NULL;
    const double count = strtod(text, &unit);
    if (unit == text || !isfinite(count))
        return false;
    unit += strspn(unit, " ");
    const size_t length = strcspn(unit, " ");
    if (length == 0 || (unit[length] && strcasecmp(unit + length, " ago") != 0))
        return false;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (strncasecmp(unit, units[i].name, length) == 0) {
            *when = (time_t)fmax(0, (double)now - fabs(count) * units[i].seconds);
            return true;
        }
    }
    return false;
}

static struct tm midnight_before(time_t moment)
{
    struct tm day = {0};
    localtime_r(&moment, &day);
    return (struct tm){.tm_year = day.tm_year, .tm_mon = day.tm_mon, .tm_mday = day.tm_mday};
}

/* Leaves `moment` alone and returns `text`, unless the format fits. */
static const char *take(const char *text, const char *format, struct tm *moment)
{
    struct tm read = *moment;
    const char *rest = strptime(text, format, &read);
    if (rest)
        *moment = read;
    return rest ? rest : text;
}

static bool is_real_day(struct tm moment)
{
    const int day = moment.tm_mday;
    moment.tm_hour = moment.tm_min = moment.tm_sec = 0;
    timegm(&moment);
    return moment.tm_mday == day;
}

static bool parse_moment(const char *text, time_t now, time_t *when)
{
    struct tm moment = midnight_before(now);
    const char *time = take(text, "%Y-%m-%d", &moment);
    const char *seconds = take(time + (time > text && strspn(time, "Tt") == 1), " %H:%M", &moment);
    const char *zone = take(seconds, ":%S", &moment);
    zone += *zone == '.' ? 1 + strspn(zone + 1, "0123456789") : 0;
    const char *end = take(take(zone, " UTC", &moment), " %z", &moment);
    const long offset_s = moment.tm_gmtoff;
    if (*end || seconds == text || !is_real_day(moment))
        return false;
    moment.tm_isdst = -1;
    *when = end > zone ? timegm(&moment) - offset_s : mktime(&moment);
    if (time == text && *when > now)
        *when -= S_PER_DAY;
    return true;
}

bool when_parse(const char *text, time_t now, time_t *when)
{
    const bool is_yesterday = strcasecmp(text, "yesterday") == 0;
    if (!is_yesterday && strcasecmp(text, "today") != 0)
        return parse_age(text, now, when) || parse_moment(text, now, when);
    struct tm day = midnight_before(now);
    day.tm_mday -= is_yesterday;
    day.tm_isdst = -1;
    *when = mktime(&day);
    return true;
}
