#include "port/beacon/fix.h"

#include "base/library.h"
#include "base/memory.h"
#include "base/text.h"

#include <gps.h>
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

static bool take(struct fix *fix, const struct gps_data_t *report, double now_s)
{
    const struct ltnc_aprs_position position = position_of(&report->fix);
    if (report->fix.mode >= MODE_2D && !isnan(position.latitude_deg + position.longitude_deg)) {
        fix->position = position;
        fix->good_until_s = now_s + fix_lifetime_s;
        text_copy(fix->receiver, sizeof fix->receiver, report->dev.path);
        return true;
    }
    /* A second receiver that has no fix takes nothing away from the first. */
    if (fix->good_until_s <= 0 || strcmp(fix->receiver, report->dev.path) != 0)
        return false;
    fix->good_until_s = 0;
    return true;
}

bool fix_take_report(struct fix *fix, char *line, double now_s)
{
    if (!strstr(line, "\"class\":\"TPV\""))
        return false;
    struct gps_data_t *report = allocate(sizeof *report);
    report->fix.latitude = NAN;
    libgps.gps_unpack(line, report);
    const bool changed = take(fix, report, now_s);
    free(report);
    return changed;
}

const struct ltnc_aprs_position *fix_position(const struct fix *fix, double now_s)
{
    return now_s < fix->good_until_s ? &fix->position : NULL;
}
