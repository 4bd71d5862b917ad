/* What the whole station shares. */
#ifndef LORATNC_CONFIG_STATION_H
#define LORATNC_CONFIG_STATION_H

#include "base/files.h"
#include "config/keys.h"

enum {
    CALLSIGN_SIZE = 16,
    NAME_SIZE = 32,
};

struct station {
    double latitude_deg; /* both NAN when not configured */
    double longitude_deg;
    char callsign[CALLSIGN_SIZE]; /* as callsign_normalise() spells it; empty if there is none */
    char typed_callsign[CALLSIGN_SIZE]; /* with its "-0": older arq stations call it so */
    char state_directory[PATH_SIZE];    /* may not exist yet */
};

/* Of the group "station". */
extern const struct key station_keys[];

#endif
