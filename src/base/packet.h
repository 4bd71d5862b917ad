/* What drivers, links and radios pass to each other. */
#ifndef LORATNC_BASE_PACKET_H
#define LORATNC_BASE_PACKET_H

#include <loratnc/lora.h>

struct packet {
    size_t length;
    uint8_t bytes[LTNC_LORA_MAX_PAYLOAD];
};

/* Each is NAN when the modem did not measure it. */
struct signal_report {
    double rssi_dbm;
    double snr_db;
    double frequency_error_hz;
};

extern const struct signal_report signal_unmeasured;

/* Relays that cannot hear each other get a packet at the same instant, so they take turns. */
struct turns {
    uint8_t spread;   /* each packet lets up to this many turns pass, by chance */
    uint8_t of_relay; /* how many a relay may take to pass on a packet of ours, or its answer */
};

/* The settings that a radio sends and listens with. They differ on a split-frequency link. */
struct rf_plan {
    struct ltnc_lora send;
    struct ltnc_lora listen;
    bool sends;
    bool listens;
    struct turns turns;
};

enum {
    RF_TEXT_SIZE = 48,
};

/* "868.1 MHz, SF7, 125 kHz". Returns `text`. */
const char *rf_format(const struct ltnc_lora *rf, char text[RF_TEXT_SIZE]);

#endif
