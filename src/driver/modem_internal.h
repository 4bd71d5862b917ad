/* The inside of a modem: modem.c keeps its line open, and modem_orders.c relays over it. */
#ifndef LORATNC_DRIVER_MODEM_INTERNAL_H
#define LORATNC_DRIVER_MODEM_INTERNAL_H

#include "base/clock.h"
#include "driver/baud_search.h"
#include "driver/modem.h"
#include "driver/trace.h"

enum line_state {
    LINE_CLOSED,
    LINE_OPEN,
    LINE_FAILED, /* closes once the driver has returned to the loop */
};

struct modem {
    const char *name;
    const struct driver_type *driver;
    const struct modem_settings *settings;
    const void *driver_settings;
    const struct modem_events *events;
    void *owner;

    enum line_state line;
    struct serial *serial;
    struct stream *stream;
    struct baud_search bauds;
    struct trace trace;
    struct timer timer;
    bool awaiting; /* the timer is the driver's timeout, not its probe */
    void *driver_state;
    void *driver_memory;

    struct modem_orders orders;
    enum modem_result result_if_failed;
    bool tuning;
    bool refusing;

    struct modem_status status;
    double up_since_s;
    double backoff_s;
    unsigned causes_logged; /* in this outage, a bit for each */
};

/* Hands the ordered packet back to the owner. */
void modem_finish(struct modem *modem, enum modem_result result);

#endif
