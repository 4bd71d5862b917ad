/* A connection to the system D-Bus, driven by the event loop. Make only asynchronous calls on it.
 */
#ifndef LORATNC_BASE_BUS_H
#define LORATNC_BASE_BUS_H

#include "base/clock.h"
#include "base/systemd.h"

/* Zeroed, it is closed. */
struct bus {
    sd_bus *connection;
    ev_io socket;
    ev_prepare before_sleep;
    struct timer deadline;
    void (*lost)(void *owner, int error);
    void *owner;
};

/* Returns a negative errno on failure. `lost` gets one too, once the bus has been closed. */
int bus_open(struct bus *bus, void (*lost)(void *owner, int error), void *owner);
/* Unanswered calls and matches go with it. Not to be called from one of their handlers. */
void bus_close(struct bus *bus);

#endif
