/* What the SPI radios' one state machine (machine.h) needs of each chip. Failures go to the bus. */
#ifndef LORATNC_DRIVER_SPI_CHIP_H
#define LORATNC_DRIVER_SPI_CHIP_H

#include "driver/spi/bus.h"

enum {
    CHIP_CRYSTAL_HZ = 32000000,
    /* With no header to tell it, both ends must know the length. The balloon modes use this one. */
    IMPLICIT_LENGTH = LTNC_LORA_MAX_PAYLOAD,
};

enum chip_event {
    CHIP_SENT = 1,
    CHIP_RECEIVED = 2,
    CHIP_TESTED = 4, /* what test_irq() began has ended */
    CHIP_ENDED = 8,  /* a packet from the air has, whole or not */
    CHIP_HEADER = 16,
};

/* Of the packet after the one that was just read. */
enum next_packet {
    NEXT_NOT_BEGUN,
    NEXT_BEGUN,
    NEXT_UNKNOWN, /* if it has begun, it will end with no CHIP_HEADER before it */
};

enum chip_health {
    CHIP_LISTENING,
    CHIP_NOT_LISTENING,
    CHIP_WAS_RESET,
};

struct chip {
    struct spi_bus *bus;
    const struct wiring *wiring;
    char name[16];       /* as it identifies itself */
    struct ltnc_lora rf; /* to calibrate for, and later what it is tuned to */

    double listening_since_s;
    double news_since_s; /* no event that take_events() finds is older */

    /* What it was last told, so that a burst repeats nothing */
    uint8_t packet_params[7];
    bool is_set_to_send;

    /* For a chip whose flags latch */
    bool has_header;
    bool start_is_ambiguous; /* it came with an end, and may be that packet's or the next one's */
    double receiving_until_s;
    double preamble_is_false_at_s; /* if no header has come by then; 0 if none is awaited */
};

struct chip_type {
    /* From a reset to standby; NULL ends them. A pause, and then BUSY, is awaited before each. */
    void (*const *start_steps)(struct chip *chip);
    int8_t max_power_dbm;
    /* Only for a receiver that goes deaf. From standby; `stand_by` and the start steps follow. */
    void (*sleep)(struct chip *chip);

    /* These leave it in standby, and `stand_by` must work whatever state it is in. */
    void (*stand_by)(struct chip *chip);
    void (*tune)(struct chip *chip);
    /* These start from standby. The first raises the IRQ line soon, and sends nothing. */
    void (*test_irq)(struct chip *chip);
    void (*listen)(struct chip *chip);
    void (*send)(struct chip *chip, const struct packet *packet, double airtime_s);

    /* A bit for each event since the last call, which lowers the IRQ line. */
    unsigned (*take_events)(struct chip *chip);
    void (*read_packet)(struct chip *chip, struct packet *packet);
    /* Of the packet that was just read, by its header. */
    bool (*had_crc)(struct chip *chip);
    enum next_packet (*next_packet)(struct chip *chip);
    void (*read_signal)(struct chip *chip, struct signal_report *signal);
    /* Whether it has found a preamble whose packet has not ended. */
    bool (*is_receiving)(struct chip *chip);
    double (*rssi_dbm)(struct chip *chip);
    enum chip_health (*health)(struct chip *chip);
};

#endif
