/* What a Wio-E5 can be set to, and how long it takes. driver.h says what each function promises. */
#ifndef LORATNC_DRIVER_WIO_E5_ABILITIES_H
#define LORATNC_DRIVER_WIO_E5_ABILITIES_H

#include "driver/driver.h"

struct wio_settings {
    uint32_t fast_baud; /* 0: leave the rate alone */
};

extern const struct key wio_keys[];
extern const uint32_t wio_bauds[];

bool wio_has_baud(double baud);
bool wio_can_tune(const struct ltnc_lora *rf, struct problem *problem);
void wio_advise(const char *radio_name, const struct rf_plan *plan);
void wio_time(struct packet_timing *packet, uint32_t baud);

#endif
