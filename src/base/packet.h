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

/* A packet from the air. */
struct received_packet {
    const struct packet *packet;
    struct signal_report signal;
    double ended_s; /* when it left the air, which may be well before its modem reported it */
    double late_s;  /* how long its report seems to have waited behind others */
    const struct ltnc_lora *rf;
};

enum modem_result {
    MODEM_SENT,
    MODEM_NOT_TRIED, /* the modem was never given the packet */
    MODEM_FAILED,
    MODEM_RESET, /* the module restarted while sending, as a weak supply makes it do */
};

/* What one packet costs on one modem. */
struct packet_timing {
    size_t length;
    double airtime_s;
    double lead_s;   /* from the order to send until it is on the air, at the earliest */
    double cycle_s;  /* from that order until the modem takes the next, at the latest */
    double deaf_s;   /* from its end on the air until the modem listens again, at the latest */
    double report_s; /* from the end of a packet that is heard until the host has it */
    double retune_s; /* added to lead or deafness when the RF settings change in between */
};

enum carrier {
    CARRIER_UNKNOWN, /* the modem cannot sense one */
    CARRIER_CLEAR,
    CARRIER_BUSY,
};

/* Relays that cannot hear each other get a packet at the same instant, so they take turns. */
struct turns {
    uint8_t spread;   /* each packet lets up to this many turns pass, by chance */
    uint8_t of_relay; /* how many a relay may take to pass on a packet of ours, or its answer */
    /* Clients send bursts and answer at once, and nothing on the air says whose turn it is. */
    bool are_unplanned;
    bool are_reserved; /* the link has an RTS, and no key but the duty cycle changes its access */
};

/* The settings that a radio sends and listens with. They differ on a split-frequency link. */
struct rf_plan {
    struct ltnc_lora send;
    struct ltnc_lora listen;
    bool sends;
    bool listens;
    bool adapts;               /* the link may change the rate for a while */
    uint32_t max_bandwidth_hz; /* and then widen the channel up to this */
    struct turns turns;
};

/* `base` at another rate, with the preamble and the LDRO that this one needs. */
struct ltnc_lora rf_at_rate(const struct ltnc_lora *base, uint8_t spreading_factor,
                            uint32_t bandwidth_hz);

enum {
    RF_TEXT_SIZE = 48,
};

/* "868.1 MHz, SF7, 125 kHz". Returns `text`. */
const char *rf_format(const struct ltnc_lora *rf, char text[RF_TEXT_SIZE]);

#endif
