#include "config/station.h"

#include "config/callsign.h"

#include <math.h>

const struct key station_keys[] = {
    {"callsign", KEY_CUSTOM, KEY_FIELD(struct station, typed_callsign), .parse = callsign_parse},
    {"latitude", KEY_NUMBER, KEY_FIELD(struct station, latitude_deg), .min = -90, .max = 90,
     .fallback = NAN, .unit = "degrees"},
    {"longitude", KEY_NUMBER, KEY_FIELD(struct station, longitude_deg), .min = -180, .max = 180,
     .fallback = NAN, .unit = "degrees"},
    {0},
};
