/* What the two halves of the Wio-E5's firmware share. */
#ifndef LORATNC_SIM_WIO_E5_H
#define LORATNC_SIM_WIO_E5_H

#include "sim/at.h"
#include "sim/module.h"

struct wio_e5 {
    struct module *module;
    const char *mode;
    struct ltnc_lora rf;
    bool asleep;
    bool auto_low_power;
    bool logs;
    size_t line_length; /* may exceed what `line` holds */
    char line[AT_MAX_LINE + 1];
};

void wio_e5_reply(const struct wio_e5 *wio, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* AT+TEST, and the radio's news. */
enum at_error wio_e5_test(struct wio_e5 *wio, const struct at_command *command);
void wio_e5_test_received(void *state, const struct reception *reception);
void wio_e5_test_sent(void *state);

#endif
