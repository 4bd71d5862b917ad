/* One entry of `radios`, read and checked. */
#ifndef LORATNC_RADIO_SETTINGS_H
#define LORATNC_RADIO_SETTINGS_H

#include "driver/modem.h"
#include "link/link.h"

enum {
    PERSISTENCE_AUTO = -1,
};

struct access_settings {
    double slot_time_ms; /* NAN: work it out */
    double holdoff_ms;   /* NAN: work it out */
    double max_burst_s;
    double duty_cycle_percent; /* 100 or more: no limit */
    double aloha_slot_s;
    int16_t persistence; /* 0 to 255, or PERSISTENCE_AUTO */
};

struct radio_settings {
    char name[NAME_SIZE];
    const struct driver_type *driver;
    const struct link_type *link;
    void *driver_settings;
    void *link_settings;
    struct modem_settings modem;
    struct ltnc_lora rf;
    struct rf_plan plan; /* what the link makes of `rf` */
    struct access_settings access;
    double max_frame_age_s;
    char unused_keys[128]; /* for the warning */
};

/* `settings` starts zeroed, and needs radio_settings_free() even on failure. */
bool radio_settings_read(const config_setting_t *group, size_t index, const struct station *station,
                         struct radio_settings *settings, struct problem *problem);
void radio_settings_free(struct radio_settings *settings);

enum radio_difference {
    RADIO_SAME,
    RADIO_DIFFERS,
    RADIO_MODEM_DIFFERS, /* so much that the device must be opened again */
};
enum radio_difference radio_settings_compare(const struct radio_settings *a,
                                             const struct radio_settings *b);

/* What the link makes of `rf`. False, with the reason, if the driver cannot carry that. */
bool radio_settings_plan(const struct radio_settings *settings, const struct ltnc_lora *rf,
                         struct rf_plan *plan, struct problem *problem);

#endif
