/* A board on a Pi's header: what lies between the host's pins and a radio chip. */
#ifndef LORATNC_SIM_SPI_HAT_H
#define LORATNC_SIM_SPI_HAT_H

#include "sim/spi/devices.h"
#include "sim/spi/layouts.h"

struct hat_handlers {
    /* The chip is selected for the whole of it. False if it does not answer. */
    bool (*transfer)(void *owner, const struct transfer *transfer);
    bool (*is_busy)(void *owner);
    void (*reset)(void *owner, bool is_held);
};

struct hat {
    const char *name;
    const struct layout *layout;
    const struct hat_handlers *handlers;
    void *owner;
    struct devices devices;
    bool is_seated;
    bool is_held_in_reset;
    bool irq;
    bool has_transferred; /* since a GPIO line selected the chip */
};

/* It is seated, but has no socket until hat_open(). `name` must outlive it. */
void hat_init(struct hat *hat, const char *name, const struct layout *layout,
              const struct hat_handlers *handlers, void *owner);
bool hat_open(struct hat *hat, const char *socket, struct problem *problem);
void hat_close(struct hat *hat);

void hat_set_irq(struct hat *hat, bool high, bool makes_edge);
/* Reports a misuse if the antenna switch is set wrong, or the amplifier is overdriven. */
void hat_check_sending(const struct hat *hat, bool uses_dio2, int8_t power_dbm);
bool hat_can_receive(const struct hat *hat);
/* The host has done what a data sheet forbids, or has left out what it requires. */
void hat_misuse(const struct hat *hat, const char *what);

#endif
