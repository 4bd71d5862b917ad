/* The keys of an aprs438 radio, and the frequencies that follow from its role. */
#ifndef LORATNC_LINK_APRS_APRS438_SETTINGS_H
#define LORATNC_LINK_APRS_APRS438_SETTINGS_H

#include "link/aprs/mailbox.h"

enum aprs438_role {
    APRS438_TERMINAL,
    APRS438_TRACKER,
    APRS438_IGATE,
    APRS438_SIMPLEX,
};

/* Which half of an i-gate a radio is. */
enum aprs438_direction {
    APRS438_BOTH_WAYS,
    APRS438_UPLINK_ONLY,
    APRS438_DOWNLINK_ONLY,
};

struct aprs438_settings {
    struct router_settings router;
    struct mailbox_settings mailbox;
    enum aprs438_role role;
    enum aprs438_direction direction;
    uint32_t downlink_frequency_hz;
    bool reservation;
    bool shared_downlink;
};

extern const char *const aprs438_roles[];
extern const struct key aprs438_keys[];

/* For `struct link_type` and `struct aprs_operations`. */
struct ltnc_lora aprs438_defaults(const void *settings);
void aprs438_plan(const void *settings, struct rf_plan *plan);
bool aprs438_check_settings(void *settings, const struct station *station, struct problem *problem);
struct aprs_gating aprs438_gating(const void *settings);

#endif
