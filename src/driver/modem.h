/*
 * One device with its driver: opens it, retries with back-off, logs each outage once, and
 * carries orders down and events up. The first half is for its owner, the second for the driver.
 */
#ifndef LORATNC_DRIVER_MODEM_H
#define LORATNC_DRIVER_MODEM_H

#include "base/files.h"
#include "driver/driver.h"
#include "driver/spi/wiring.h"

struct modem_settings {
    char device[PATH_SIZE];
    char baud_file[2 * PATH_SIZE]; /* remembers the last good rate; empty for none */
    uint32_t baud;                 /* 0: detect */
    struct wiring wiring;          /* on the SPI bus */
    double probe_interval_s;
};

/* Handlers may give new orders, but must not close the modem. */
struct modem_events {
    void (*state_changed)(void *owner);
    void (*received)(void *owner, const struct packet *packet, const struct signal_report *signal);
    void (*damaged)(void *owner);
    /* The packet of modem_send() is done with. Sending another from here makes a burst. */
    void (*finished)(void *owner, enum modem_result result);
    /* The settings of modem_listen() are in force, or the modem turned them down. */
    void (*tuned)(void *owner, bool accepted);
    void (*noise_floor)(void *owner, double rssi_dbm);
    /* Optional: a packet was dropped because its header said that it has no CRC. */
    void (*received_no_crc)(void *owner);
};

struct modem_status {
    bool up;
    char firmware[48];
    struct problem problem; /* why it is down */
    uint32_t baud;          /* 0 unless it is on a serial line */
    uint64_t outages;
    double down_since_s;        /* of the latest */
    size_t max_payload;         /* the driver's, unless this module takes less */
    const char *payload_remedy; /* then a sentence, else NULL */
    uint16_t spreading_factors; /* the driver's */
    int8_t max_power_dbm;       /* INT8_MAX unless this module gives less than was asked */
};

/* Touches the device only once the loop runs. The name and both settings must outlive it. */
struct modem *modem_open(const char *name, const struct driver_type *driver,
                         const struct modem_settings *settings, const void *driver_settings,
                         const struct modem_events *events, void *owner);
void modem_close(struct modem *modem);
const struct modem_status *modem_status(const struct modem *modem);

/* The settings to rest on between transmissions. Call it before the loop runs, then at will. */
void modem_listen(struct modem *modem, const struct ltnc_lora *rf, bool listens);
/* Only while up, and one at a time. Always ends in `finished`. */
void modem_send(struct modem *modem, const struct ltnc_lora *rf, const struct packet *packet);
/* At the line's present rate. */
struct packet_timing modem_timing(const struct modem *modem, const struct ltnc_lora *rf,
                                  size_t length);
/* Whether it can change to `rf` for a packet, or to listen, in a packet_timing's `retune_s`. */
bool modem_has_rate(const struct modem *modem, const struct ltnc_lora *rf);
enum carrier modem_carrier(struct modem *modem);
/* How long `count` bytes take on the line at its present rate. */
double modem_serial_time_s(const struct modem *modem, size_t count);

/* ---- For drivers ---- */

struct modem_orders {
    struct ltnc_lora listen_rf;
    bool listens;
    bool has_packet; /* it goes before listening */
    struct ltnc_lora send_rf;
    struct packet packet;
};

const struct modem_orders *modem_orders(const struct modem *modem);
const char *modem_name(const struct modem *modem);

/* For a driver on the SPI bus. */
struct spi_bus *modem_spi_bus(struct modem *modem);

/* These three are for a driver on a serial line. */
void modem_write(struct modem *modem, const void *bytes, size_t length);
/* False if the adapter cannot. The line opens at the likeliest rate: remembered, set, or usual. */
bool modem_set_baud(struct modem *modem, uint32_t baud);
/* Moves to the next rate worth trying. False once all have had their turn since the line opened. */
bool modem_try_next_baud(struct modem *modem);

/* Survives restarts of the driver, unlike its state. Zeroed when the modem is opened. */
void *modem_driver_memory(struct modem *modem);

/* Calls the driver's `timeout` after `seconds`, unless replaced or ended by modem_idle(). */
void modem_await(struct modem *modem, double seconds);
/* Nothing is in flight: calls `probe` after probe_interval. Calling it again postpones that. */
void modem_idle(struct modem *modem);

/* Before modem_ready(), if the module falls short. Each start forgets them. `remedy` is static. */
void modem_limit_payload(struct modem *modem, size_t max_payload, const char *remedy);
void modem_limit_power(struct modem *modem, int8_t max_power_dbm);
/* The modem is set up and resting on its orders. `firmware` may be empty. */
void modem_ready(struct modem *modem, const char *firmware);
/* It is resting on `listen_rf` again. Harmless if that is no news. */
void modem_tuned(struct modem *modem);
/*
 * The modem turned down a setting. True if the owner then changed the orders, so carry on with
 * them. False if it has nothing else to offer, so call modem_fail().
 */
bool modem_refused(struct modem *modem);
void modem_received(struct modem *modem, const struct packet *packet,
                    const struct signal_report *signal);
/* A packet was heard, but did not survive the way to the host. */
void modem_damaged(struct modem *modem);
/* The settings ask for a CRC, and a packet came without. */
void modem_received_no_crc(struct modem *modem);
void modem_noise_floor(struct modem *modem, double rssi_dbm);
/* The ordered packet is being written. From now on a failure counts against it. */
void modem_sending(struct modem *modem);
/* It has left the antenna. The orders may hold the next one when this returns. */
void modem_sent(struct modem *modem);

/*
 * The one way back from any surprise: closes the line and starts again, with back-off. The driver
 * gets no more calls until `start`. The cause is a sentence, with its remedy if there is one.
 */
void modem_fail(struct modem *modem, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Likewise, when the module turns out to have restarted. */
void modem_fail_reset(struct modem *modem);

#endif
