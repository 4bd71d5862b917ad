/*
 * Asks a quiet module whether it is well. AT+TEST=? tells the most: the mode, whether it listens,
 * and on what. But the form of its answer is poorly documented, so AT+MODE stands by.
 */
#ifndef LORATNC_DRIVER_WIO_E5_PROBE_H
#define LORATNC_DRIVER_WIO_E5_PROBE_H

#include "driver/wio_e5/tuner.h"

enum wio_health {
    HEALTH_UNKNOWN, /* so far */
    HEALTH_GOOD,
    HEALTH_DEAF,
    HEALTH_RESTARTED,
};

/* Set the first four, and leave the rest zeroed. */
struct wio_probe {
    struct wio_chat *chat;
    const struct wio_tuner *tuner;
    unsigned *alarms; /* in a row from AT+TEST=?, counting its failures; outlasts a fresh start */
    bool should_listen;

    bool is_second_query;
    bool was_refused;
    bool has_state, is_deaf;
    bool has_rf, rf_differs;
};

void wio_probe_start(struct wio_probe *probe);
enum wio_health wio_probe_take(struct wio_probe *probe, const struct wio_reply *reply);
/* Asked again right after the cure, a query that raises false alarms gives itself away. */
bool wio_probe_is_due(unsigned alarms);

#endif
