#include "link/aprs/positions.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "link/aprs/header.h"

#include <math.h>
#include <stdlib.h>

enum {
    EARTH_RADIUS_KM = 6371,
    MAX_SENDERS = 512,
    LIFETIME_S = 24 * 3600,
};

struct positions {
    struct table *by_sender;
    const struct station *station;
    struct ltnc_aprs_position configured;
};

struct positions *positions_create(const struct station *station)
{
    struct positions *positions = allocate(sizeof *positions);
    *positions = (struct positions){
        .by_sender = table_create(MAX_SENDERS, sizeof(struct ltnc_aprs_position), LIFETIME_S),
        .station = station,
    };
    return positions;
}

void positions_destroy(struct positions *positions)
{
    table_destroy(positions->by_sender);
    free(positions);
}

const struct ltnc_aprs_position *positions_locate(struct positions *positions,
                                                  const struct ltnc_aprs_report *report)
{
    if (report->kind == LTNC_APRS_ITEM)
        return &report->position;

    char sender[CALLSIGN_SIZE];
    header_callsign(report->packet.source, sender);
    if (report->has_position) {
        struct ltnc_aprs_position *latest = table_put(positions->by_sender, sender, clock_now_s());
        *latest = report->position;
        return latest;
    }
    const struct ltnc_aprs_position *last = table_get(positions->by_sender, sender, clock_now_s());
    const struct station *station = positions->station;
    if (last || !header_address_is(report->packet.source, station->callsign) ||
        isnan(station->latitude_deg))
        return last;
    positions->configured = (struct ltnc_aprs_position){
        station->latitude_deg, station->longitude_deg, NAN, NAN, NAN, '/', '_'};
    return &positions->configured;
}

double positions_distance_km(const struct station *from, const struct ltnc_aprs_position *to)
{
    const double radians = M_PI / 180;
    const double north = sin((to->latitude_deg - from->latitude_deg) * radians / 2);
    const double east = sin((to->longitude_deg - from->longitude_deg) * radians / 2);
    const double narrowing = cos(from->latitude_deg * radians) * cos(to->latitude_deg * radians);
    return 2 * EARTH_RADIUS_KM * asin(fmin(1, sqrt(north * north + narrowing * east * east)));
}
