#include "port/beacon/fix.h"

#include "base/library.h"
#include "base/memory.h"
#include "base/text.h"

#include <gps.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The layout of libgps's structures changes with its name, which configure looks up. */
#ifndef LIBGPS_SONAME
#define LIBGPS_SONAME "libgps.so"
#endif

/* Receivers report about once a second. */
static const double fix_lifetime_s = 10;

static struct {
    LIBRARY_FUNCTION(gps_unpack);
} libgps;

bool fix_load_library(struct problem *problem)
{
    static const struct library_symbol symbols[] = {LIBRARY_SYMBOL(libgps, gps_unpack), {0}};
    return library_load(LIBGPS_SONAME, "gpsd", symbols, problem);
}

static double if_within(double value, double min, double max)
{
    return value >= min && value <= max ? value : (double)NAN;
}

/* What APRS cannot express is left out. */
static struct ltnc_aprs_position position_of(const struct gps_fix_t *report)
{
    return (struct ltnc_aprs_position){
        .latitude_deg = if_within(report->latitude, -90, 90),
        .longitude_deg = if_within(report->longitude, -180, 180),
        .course_deg = if_within(report->track, 0, 360),
        .speed_m_s = if_within(report->speed, 0, 500),
        .altitude_m =
            report->mode == MODE_3D ? if_within(report->altMSL, -1000, 100000) : (double)NAN,
    };
}

/*
 * gps_unpack() of libgps 3.22 can loop for ever on a report that it does not understand, even one
 * that is valid JSON. So it gets a copy with nothing but the numbers that we use.
 */
static struct gps_fix_t unpack(const json_t *report)
{
    static const char *const members[] = {"lat", "lon", "track", "speed", "altMSL"};
    char copy[256];
    text_format(copy, sizeof copy, "{\"class\":\"TPV\",\"mode\":%d",
                (int)json_integer_value(json_object_get(report, "mode")));
    for (size_t i = 0; i < sizeof members / sizeof *members; i++) {
        const json_t *value = json_object_get(report, members[i]);
        if (json_is_number(value) && fabs(json_number_value(value)) < 1e6)
            text_append(copy, sizeof copy, ",\"%s\":%.9f", members[i], json_number_value(value));
    }
    text_append(copy, sizeof copy, "}");

    struct gps_data_t *data = allocate(sizeof *data);
    libgps.gps_unpack(copy, data);
    const struct gps_fix_t unpacked = data->fix;
    free(data);
    return unpacked;
}

static bool take(struct fix *fix, const json_t *report, double now_s)
{
    const char *device = json_string_value(json_object_get(report, "device"));
    const struct gps_fix_t unpacked = unpack(report);
    const struct ltnc_aprs_position position = position_of(&unpacked);
    if (unpacked.mode >= MODE_2D && !isnan(position.latitude_deg + position.longitude_deg)) {
        fix->position = position;
        fix->good_until_s = now_s + fix_lifetime_s;
        text_copy(fix->receiver, sizeof fix->receiver, device ? device : "");
        return true;
    }
    /* A second receiver that has no fix takes nothing away from the first. */
    if (fix->good_until_s <= 0 || (device && strcmp(fix->receiver, device) != 0))
        return false;
    fix->good_until_s = 0;
    return true;
}

bool fix_take_report(struct fix *fix, const char *line, double now_s)
{
    json_t *report = json_loads(line, 0, NULL);
    const char *class = json_string_value(json_object_get(report, "class"));
    const bool changed = class && strcmp(class, "TPV") == 0 && take(fix, report, now_s);
    json_decref(report);
    return changed;
}

const struct ltnc_aprs_position *fix_position(const struct fix *fix, double now_s)
{
    return now_s < fix->good_until_s ? &fix->position : NULL;
}
