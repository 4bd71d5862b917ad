/*
 * A driver speaks one modem's protocol. It is a state machine with no I/O of its own: the modem
 * (modem.h) opens the transport, feeds it input and time, and starts it afresh after any failure.
 */
#ifndef LORATNC_DRIVER_DRIVER_H
#define LORATNC_DRIVER_DRIVER_H

#include "base/packet.h"
#include "config/keys.h"

struct modem;
struct transport_type;

/* Sets of spreading factors, in which bit n is SFn. */
enum {
    SF5_TO_SF12 = 0x1FE0,
    SF7_TO_SF12 = 0x1F80,
};

struct driver_type {
    const char *name;
    const struct transport_type *transport; /* NULL for a serial line */
    const struct key *keys;
    size_t settings_size;
    size_t state_size;
    size_t memory_size;     /* see modem_driver_memory() */
    const uint32_t *bauds;  /* on a serial line, its rates, the usual one first; 0 ends them */
    size_t max_payload;     /* 0 if it only receives */
    size_t implicit_length; /* if not 0, it pads each packet that has no header to this */
    /* Those that it changes between quickly, and on which any two modems that have one agree. */
    uint16_t spreading_factors;

    /* Optional: adjusts the link's RF defaults, before the radio's own keys override them. */
    void (*preset)(const void *settings, struct ltnc_lora *rf);
    /* Whether the modem can do `rf`. If not, says why as a clause: "it has no 62.5 kHz ...". */
    bool (*can_tune)(const struct ltnc_lora *rf, struct problem *problem);
    /* Optional: warns about settings that work, but perhaps not well. */
    void (*advise)(const char *radio_name, const struct rf_plan *plan);
    /* Optional: changes the settings that the modem cannot be told to what it does anyway. */
    void (*impose)(struct ltnc_lora *rf);
    /* Fills in the delays of a packet whose length and airtime are set. */
    void (*time)(struct packet_timing *packet, uint32_t baud);

    /* The line has just opened, and `state` is zeroed. Ends in modem_ready() or modem_fail(). */
    void (*start)(void *state, struct modem *modem, const void *settings);
    /* Optional: the line is about to close, whether it has failed or not. */
    void (*stop)(void *state);
    /* One of these two: a byte has come on the serial line, or the chip has raised its IRQ line. */
    void (*input)(void *state, uint8_t byte);
    void (*interrupt)(void *state);
    /* The wait set by modem_await() is over. */
    void (*timeout)(void *state);
    /* modem_orders() has changed. If busy, look at it when the current step is done. */
    void (*advance)(void *state);
    /* Nothing has happened for probe_interval: check the modem, and leave reception alone. */
    void (*probe)(void *state);
    /* Optional: whether another station is on the air now. Only called while up. */
    enum carrier (*carrier)(void *state);
};

/* With a start bit and a stop bit to each byte. */
static inline double serial_time_s(size_t bytes, uint32_t baud)
{
    return (double)bytes * 10 / baud;
}

/* NULL-terminated. The first is the default. */
extern const struct driver_type *const driver_types[];

struct packet_timing driver_timing(const struct driver_type *driver, uint32_t baud,
                                   const struct ltnc_lora *rf, size_t length);
bool driver_has_rate(const struct driver_type *driver, const struct ltnc_lora *rf);
/* Of the slowest station to allow for. It may take fewer bytes than that. */
struct packet_timing driver_slowest_timing(const struct ltnc_lora *rf, size_t length);

extern const struct driver_type wio_e5_driver;
extern const struct driver_type kiss_modem_driver;
extern const struct driver_type hab_serial_driver;
extern const struct driver_type sx126x_driver;
extern const struct driver_type sx127x_driver;
extern const struct driver_type meshcore_driver;

#endif
