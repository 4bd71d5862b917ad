/* Where each sender last said that it was, for the packets that do not say. */
#ifndef LORATNC_LINK_APRS_POSITIONS_H
#define LORATNC_LINK_APRS_POSITIONS_H

#include "config/station.h"

#include <loratnc/aprs.h>

struct positions;

/* The station itself is at its configured position until it reports another. */
struct positions *positions_create(const struct station *station);
void positions_destroy(struct positions *positions);

/* Learns from `report`, and returns the place that it is about, or NULL. Do not keep it. */
const struct ltnc_aprs_position *positions_locate(struct positions *positions,
                                                  const struct ltnc_aprs_report *report);

double positions_distance_km(const struct station *from, const struct ltnc_aprs_position *to);

#endif
