/* Stand-ins for base/serial.c and driver/spi/bus.c, which lead to the model's modules. */
#ifndef LORATNC_TESTS_VIRTUAL_TRANSPORTS_H
#define LORATNC_TESTS_VIRTUAL_TRANSPORTS_H

#include "sim/module.h"

/* A module's device is this, and then its name. */
#define VIRTUAL_DEVICES "/virtual/"

/* Its host takes up to this long, by chance, to hear from a module. */
struct host_reaction {
    double longest_s;
    struct dice dice;
};

/* Each lets a host open the module. `reaction` must outlive it. */
void virtual_serial_attach(struct module *module, struct host_reaction *reaction);
void virtual_spi_attach(struct module *module, struct host_reaction *reaction);

static inline double host_reaction_s(struct host_reaction *reaction)
{
    return reaction->longest_s * dice_fraction(&reaction->dice);
}

#endif
