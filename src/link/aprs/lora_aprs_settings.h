/* The keys of a lora-aprs radio. */
#ifndef LORATNC_LINK_APRS_LORA_APRS_SETTINGS_H
#define LORATNC_LINK_APRS_LORA_APRS_SETTINGS_H

#include "link/aprs/mailbox.h"

enum lora_aprs_role {
    LORA_APRS_TERMINAL,
    LORA_APRS_IGATE,
};

struct lora_aprs_settings {
    struct router_settings router;
    struct mailbox_settings mailbox;
    enum lora_aprs_role role;
    char destination[CALLSIGN_SIZE];
    /* Each is 0 if the radio sends as it listens. */
    uint32_t transmit_frequency_hz;
    uint8_t transmit_spreading_factor;
    uint8_t transmit_coding_rate;
};

extern const char *const lora_aprs_roles[];
extern const struct key lora_aprs_keys[];

/* For `struct link_type` and `struct aprs_operations`. */
struct ltnc_lora lora_aprs_defaults(const void *settings);
void lora_aprs_plan(const void *settings, struct rf_plan *plan);
bool lora_aprs_check_settings(void *settings, const struct station *station,
                              struct problem *problem);
struct aprs_gating lora_aprs_gating(const void *settings);

#endif
