/*
 * What runs inside one kind of module. Each is written from the device's side and shares no
 * parser with its driver, so that the two cannot agree on a mistake.
 */
#ifndef LORATNC_SIM_FIRMWARE_H
#define LORATNC_SIM_FIRMWARE_H

#include "sim/air.h"

struct module;
struct transfer;

struct firmware {
    const char *name;
    size_t state_size;
    size_t memory_size; /* of what outlasts a reset */
    uint32_t factory_baud;
    uint8_t command_end; /* the byte on which it acts */
    bool binary;         /* its messages are logged as hex */
    bool resets_on_open;
    double boot_s;

    /* `state` is zeroed. */
    void (*boot)(void *state, struct module *module);
    void (*input)(void *state, uint8_t byte);
    void (*received)(void *state, const struct reception *reception);
    /* The rest are optional. */
    void (*sent)(void *state);
    void (*tick)(void *state); /* see module_tick_after() */
    void (*sleep)(void *state);

    /* A chip on the SPI bus has these in place of `input`. Only some have a BUSY line. */
    void (*transfer)(void *state, const struct transfer *transfer);
    void (*locked)(void *state, enum lock lock);
    bool (*is_busy)(const void *state);
    void (*deafen)(void *state); /* it goes on saying that it listens */
};

extern const struct firmware wio_e5_firmware;
extern const struct firmware kiss_modem_firmware;
extern const struct firmware meshcore_firmware;
extern const struct firmware hab_serial_firmware;
extern const struct firmware sx126x_model;
extern const struct firmware sx127x_model;

#endif
