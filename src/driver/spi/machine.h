/* The driver of any LoRa chip on the SPI bus. A chip's own file adds its commands and its limits.
 */
#ifndef LORATNC_DRIVER_SPI_MACHINE_H
#define LORATNC_DRIVER_SPI_MACHINE_H

#include "base/log.h"
#include "driver/spi/chip.h"
#include "driver/spi/energy.h"

enum machine_state {
    MACHINE_RESETTING,
    MACHINE_SLEEPING, /* before it is calibrated again, by the start steps */
    MACHINE_STARTING,
    MACHINE_TESTING_IRQ,
    MACHINE_STANDING_BY,
    MACHINE_LISTENING,
    MACHINE_CONFIRMING, /* listening, to learn whether `packet` was overwritten before it was read
                         */
    MACHINE_SENDING,
    MACHINE_REPORTING, /* the owner is being told something, and its orders wait until then */
};

struct machine {
    struct modem *modem;
    const struct chip_type *type;
    struct chip chip;
    enum machine_state state;
    double state_since_s;
    double served_at_s;
    size_t start_step;
    bool is_recalibrating;
    uint32_t calibrated_hz;
    double calibrated_at_s;
    double quiet_since_s; /* when it last sent or received */
    bool noise_is_due;
    bool is_tuned; /* to chip.rf */
    bool receiver_is_on;
    struct packet packet; /* the last one heard */
    struct signal_report signal;
    bool lacks_crc;
    struct energy_detector energy;
    struct log_limit irq_log;
};

struct machine_settings {
    int balloon_mode;
};

extern const struct key machine_keys[];

void machine_preset(const void *settings, struct ltnc_lora *rf);
void machine_time(struct packet_timing *packet, uint32_t baud);
void machine_start(struct machine *self, struct modem *modem, const struct chip_type *type);
void machine_stop(void *state);
void machine_interrupt(void *state);
void machine_timeout(void *state);
void machine_advance(void *state);
void machine_probe(void *state);
enum carrier machine_carrier(void *state);

/* The members of a struct driver_type that all chips share. */
#define MACHINE_DRIVER                                                                             \
    .transport = &spi_transport, .keys = machine_keys,                                             \
    .settings_size = sizeof(struct machine_settings), .state_size = sizeof(struct machine),        \
    .max_payload = LTNC_LORA_MAX_PAYLOAD, .implicit_length = IMPLICIT_LENGTH,                      \
    .time = machine_time, .stop = machine_stop, .interrupt = machine_interrupt,                    \
    .timeout = machine_timeout, .advance = machine_advance, .probe = machine_probe,                \
    .carrier = machine_carrier

#endif
