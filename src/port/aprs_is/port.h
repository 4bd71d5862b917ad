/* What other ports may ask about the station's aprs-is ports. */
#ifndef LORATNC_PORT_APRS_IS_PORT_H
#define LORATNC_PORT_APRS_IS_PORT_H

#include "port/port.h"

enum aprs_is_standing {
    APRS_IS_ABSENT, /* the station has no such port */
    APRS_IS_DOWN,
    APRS_IS_UP, /* at least one is logged in and verified */
};

enum aprs_is_standing aprs_is_standing(const struct running_station *running);

#endif
