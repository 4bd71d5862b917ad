/* The keys of a beacon port. */
#ifndef LORATNC_PORT_BEACON_SETTINGS_H
#define LORATNC_PORT_BEACON_SETTINGS_H

#include "link/aprs/path.h"
#include "port/port.h"

struct beacon_settings {
    union address gpsd; /* unset: the position is the station's, if it has one */
    double interval_s;  /* 0: positions only as announcements */
    double fast_interval_s;
    double slow_speed_km_h;
    double fast_speed_km_h;
    double turn_angle_deg; /* 0: turns do not count */
    double turn_interval_s;
    double status_interval_s;
    double identify_interval_s;
    double file_interval_s;
    double max_file_age_s; /* 0: any */
    char file[PATH_SIZE];
    char symbol[8];
    char path[PATH_TEXT_SIZE];
    char comment[64];
    char status[64];
    bool send_position;
    bool send_altitude;
    bool identify;
};

extern const struct key beacon_keys[];

bool beacon_suits(const struct radio_settings *radio);
bool beacon_check(void *settings, const struct endpoint *endpoint, const struct station *station,
                  const struct radio_settings *const *radios, size_t radio_count,
                  struct problem *problem);

#endif
