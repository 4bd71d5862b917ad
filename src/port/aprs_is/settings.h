/* The keys of an aprs-is port. */
#ifndef LORATNC_PORT_APRS_IS_SETTINGS_H
#define LORATNC_PORT_APRS_IS_SETTINGS_H

#include "link/aprs/path.h"
#include "port/aprs_is/session.h"
#include "port/port.h"

struct aprs_is_settings {
    struct remote server;
    char filter[FILTER_SIZE];
    char comment[44];
    char path[PATH_TEXT_SIZE];
    double timeout_s;
    int32_t passcode;
    bool receive_only;
    bool gate_clients;
    bool beacon;
    bool telemetry;
};

/* For `struct port_type`. */
extern const struct key aprs_is_keys[];
bool aprs_is_check_settings(void *settings, const struct endpoint *endpoint,
                            const struct station *station,
                            const struct radio_settings *const *radios, size_t radio_count,
                            struct problem *problem);

#endif
