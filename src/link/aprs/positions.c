#include "link/aprs/positions.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "link/aprs/header.h"

#include <math.h>
#include <stdlib.h>

enum {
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
