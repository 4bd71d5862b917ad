/* What the two halves of the Wio-E5's firmware share. */
#ifndef LORATNC_SIM_WIO_E5_H
#define LORATNC_SIM_WIO_E5_H

#include "sim/at.h"
#include "sim/wio_e5_quirks.h"

enum low_power {
    LOW_POWER_AS_BOOTED,
    LOW_POWER_ON,
    LOW_POWER_OFF,
};

struct wio_e5 {
    struct module *module;
    struct wio_e5_quirks *quirks;
    const char *mode;
    struct ltnc_lora rf;
    bool asleep;
    enum low_power low_power;
    bool sends_carrier;
    bool has_own_timeout; /* one that it will forget */
    long own_timeout_ms;
    double line_ends_by_s; /* this and the next are INFINITY while nothing is due */
    double echo_ends_s;
    struct packet echoed; /* goes on the air then */
    bool is_woken;        /* in automatic low-power mode, until the line's end */
    double awake_by_s;    /* or after so many more bytes, since they come in batches */
    unsigned waking_bytes;
    bool logs;
    size_t line_length; /* may exceed what `line` holds */
    char line[AT_MAX_LINE + 1];
};

void wio_e5_reply(const struct wio_e5 *wio, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Rings at the earlier of `line_ends_by_s` and `echo_ends_s`. */
void wio_e5_set_tick(const struct wio_e5 *wio);

/* AT+TEST, and the radio's news. */
enum at_error wio_e5_test(struct wio_e5 *wio, const struct at_command *command);
void wio_e5_test_send_echoed(struct wio_e5 *wio);
void wio_e5_test_received(void *state, const struct reception *reception);
void wio_e5_test_sent(void *state);

#endif
