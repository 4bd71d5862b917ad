/*
 * Tells a transmission from noise by its strength. That finds the packet whose preamble a receiver
 * missed, as it does while it sends. Pure.
 */
#ifndef LORATNC_DRIVER_SPI_ENERGY_H
#define LORATNC_DRIVER_SPI_ENERGY_H

#include <loratnc/lora.h>

/* Start it zeroed, and again when the frequency changes. Levels are for 1 Hz of bandwidth. */
struct energy_detector {
    bool has_floor;
    double floor_dbm;
    double last_dbm;
    bool is_loud;
    double loud_since_s;
};

/*
 * What stays loud for longer than a packet can last is the new noise floor. So is what is lower
 * twice in a row.
 */
bool energy_is_loud(struct energy_detector *detector, const struct ltnc_lora *rf, double rssi_dbm,
                    double now_s);
/* A packet has ended, so what is loud next is another. */
void energy_restart(struct energy_detector *detector);

#endif
