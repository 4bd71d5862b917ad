/* What a radio's queue, transmitter and link host all read. Only radio.c changes it. */
#ifndef LORATNC_RADIO_PARTS_H
#define LORATNC_RADIO_PARTS_H

#include "radio/settings.h"

struct radio_parts {
    struct radio_settings settings;
    struct station station;
    struct rf_plan plan; /* that of the settings, unless a client has retuned the radio */
    struct modem *modem; /* NULL until started */
    void *link;
    struct news *news;
};

static inline const struct modem_status *parts_status(const struct radio_parts *parts)
{
    static const struct modem_status unstarted = {.problem.text = "it is starting.",
                                                  .max_power_dbm = INT8_MAX};
    return parts->modem ? modem_status(parts->modem) : &unstarted;
}

/* As radio_timing(). */
static inline struct packet_timing parts_timing(const struct radio_parts *parts, size_t length)
{
    return parts->modem ? modem_timing(parts->modem, &parts->plan.send, length)
                        : driver_slowest_timing(&parts->plan.send, length);
}

#endif
