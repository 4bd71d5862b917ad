/* The HATs that can be simulated. The drivers have a table of their own, which this one checks. */
#ifndef LORATNC_SIM_SPI_LAYOUTS_H
#define LORATNC_SIM_SPI_LAYOUTS_H

#include "base/problem.h"

#include <stdint.h>

/* Pins are BCM numbers, and 0 is none. */
struct layout {
    const char *name;
    const char *chip;
    uint8_t select, irq, busy, reset; /* 8 and 7 are the bus's own chip enables */
    uint8_t tx_enable, rx_enable;
    uint8_t supplies[2];
    bool has_tcxo;
    bool dio2_switches;
    int8_t harmed_above_dbm; /* or 0 */
};

/* With no name, the first that has this chip. NULL, with a problem, if there is none. */
const struct layout *layout_find(const char *chip, const char *name, struct problem *problem);

#endif
