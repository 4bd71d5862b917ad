/* How a radio chip is wired to the host, and the boards whose wiring is known. */
#ifndef LORATNC_DRIVER_SPI_WIRING_H
#define LORATNC_DRIVER_SPI_WIRING_H

#include <stdbool.h>
#include <stdint.h>

enum {
    NO_PIN = -1,
    MAX_ENABLE_PINS = 4,
};

enum pin_role {
    PIN_IRQ,
    PIN_BUSY,
    PIN_CS, /* only where the bus's own chip select is not used */
    PIN_RESET,
    PIN_TX_ENABLE,
    PIN_RX_ENABLE,
    PIN_ENABLE, /* the first of those that are held high */
    PIN_COUNT = PIN_ENABLE + MAX_ENABLE_PINS,
};

struct wiring {
    char board[24];     /* empty if the keys give each pin */
    char gpio_chip[64]; /* a label or a path; empty for a Raspberry Pi's header */
    int16_t pins[PIN_COUNT];
    uint16_t tcxo_mv; /* 0 for a plain crystal */
    int8_t max_power_dbm;
    bool dio2_switch;
};

struct board {
    const char *name; /* NULL ends the table */
    const char *title;
    const char *driver;
    const char *device;
    /* BCM numbers. No board uses GPIO 0, which is the HAT EEPROM's, so 0 means none. */
    uint8_t pins[PIN_COUNT];
    uint16_t tcxo_mv;
    int8_t max_power_dbm; /* 0 if the chip's full power does no harm */
    bool dio2_switch;
};

extern const struct board boards[];

/* NULL if there is none. Case is ignored. */
const struct board *board_named(const char *name);
/* With no board, nothing is connected. */
void wiring_init(struct wiring *wiring, const struct board *board);
/* The configuration key that sets it. */
const char *pin_key(enum pin_role role);

#endif
