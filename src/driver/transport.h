/* What lies between a modem and its device: a serial line, or an SPI bus with its GPIO lines. */
#ifndef LORATNC_DRIVER_TRANSPORT_H
#define LORATNC_DRIVER_TRANSPORT_H

#include "driver/modem.h"

/* An outage is logged once for each of these. */
enum outage_cause {
    OUTAGE_ABSENT,
    OUTAGE_BUSY,
    OUTAGE_FORBIDDEN,
    OUTAGE_UNUSABLE,
    OUTAGE_DRIVER,
};

/* The handlers are called only while the transport is open, and do not close it. */
struct transport_user {
    const char *name;
    const struct driver_type *driver;
    const struct modem_settings *settings;
    void (*input)(void *owner, uint8_t byte);
    void (*interrupt)(void *owner);
    void (*unplugged)(void *owner);
    void *owner;
};

struct transport_type {
    const struct key *keys; /* these fill a struct modem_settings */
    size_t state_size;
    const char *damage; /* what the log says of modem_damaged() */
    /* Reads those keys. */
    bool (*read)(const config_setting_t *group, const struct driver_type *driver,
                 struct modem_settings *settings, struct problem *problem);

    /* Leaves the device alone. `state` is zeroed, and `user` outlives it. */
    void (*init)(void *state, const struct transport_user *user);
    bool (*open)(void *state, enum outage_cause *cause, struct problem *problem);
    void (*close)(void *state);
    /* The driver has come up. Says how it is reached: "at 9600 baud". */
    void (*confirm)(void *state, char *text, size_t size);
};

const struct transport_type *transport_of(const struct driver_type *driver);

#endif
