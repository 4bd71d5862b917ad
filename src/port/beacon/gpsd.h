/* A connection to gpsd that keeps itself up. gps_open() would block, so the socket is our own. */
#ifndef LORATNC_PORT_BEACON_GPSD_H
#define LORATNC_PORT_BEACON_GPSD_H

#include "base/address.h"

#include <loratnc/aprs.h>

struct gpsd;

/* `name` starts its log lines and must outlive it. `changed` follows each new or lost fix. */
struct gpsd *gpsd_open(const char *name, const union address *address, void (*changed)(void *owner),
                       void *owner, struct problem *problem);
void gpsd_close(struct gpsd *gpsd);

/* NULL while there is no fresh fix. */
const struct ltnc_aprs_position *gpsd_position(const struct gpsd *gpsd);
/* Why gpsd is out of reach, with the remedy; NULL while it is connected. */
const char *gpsd_problem(const struct gpsd *gpsd);

#endif
