/*
 * The kiss-modem, meshcore and hab-serial drivers, under any mix of input, timeouts and orders.
 * This file takes the place of driver/modem.c, and checks that a driver never stalls or breaks its
 * contract.
 */
#include "driver/modem.h"
#include "fuzz.h"

#include <stdlib.h>

/* Bytes that stand for events. All others come from the serial line. */
enum {
    TIME_PASSES = 0xE0,
    SEND,
    RETUNE,
};

struct modem {
    const struct driver_type *driver;
    void *state;
    struct modem_orders orders;
    void (*timer)(void *state);
    bool up, failed, sending;
};

const struct modem_orders *modem_orders(const struct modem *modem)
{
    return &modem->orders;
}

const char *modem_name(const struct modem *modem)
{
    return modem->driver->name;
}

double modem_serial_time_s(const struct modem *modem, size_t count)
{
    return (double)count * 10 / modem->driver->bauds[0];
}

void modem_write(struct modem *modem, const void *bytes, size_t length)
{
    assert(bytes && length > 0 && modem->timer == modem->driver->timeout);
}

bool modem_try_next_baud(struct modem *modem)
{
    assert(!modem->up);
    return false;
}

void modem_await(struct modem *modem, double seconds)
{
    assert(seconds > 0 && seconds < 60);
    modem->timer = modem->driver->timeout;
}

void modem_idle(struct modem *modem)
{
    assert(!modem->orders.has_packet);
    modem->timer = modem->driver->probe;
}

void modem_limit_power(struct modem *modem, int8_t max_power_dbm)
{
    assert(modem && max_power_dbm > 0);
}

void modem_ready(struct modem *modem, const char *firmware)
{
    assert(firmware && !modem->up);
    modem->up = true;
}

void modem_tuned(struct modem *modem)
{
    assert(modem->up);
}

bool modem_refused(struct modem *modem)
{
    return modem->up;
}

void modem_received(struct modem *modem, const struct packet *packet,
                    const struct signal_report *signal)
{
    assert(modem->up && signal && packet->length > 0 && packet->length <= sizeof packet->bytes);
}

void modem_damaged(struct modem *modem)
{
    (void)modem;
}

void modem_noise_floor(struct modem *modem, double rssi_dbm)
{
    assert(modem->up && rssi_dbm >= -255 && rssi_dbm <= 255);
}

void modem_sending(struct modem *modem)
{
    assert(modem->orders.has_packet && !modem->sending);
    modem->sending = true;
}

void modem_sent(struct modem *modem)
{
    assert(modem->sending);
    modem->sending = modem->orders.has_packet = false;
}

void modem_fail(struct modem *modem, const char *format, ...)
{
    (void)format;
    modem->failed = true;
}

void modem_fail_reset(struct modem *modem)
{
    modem->failed = true;
}

static void take(struct modem *modem, uint8_t byte)
{
    struct modem_orders *orders = &modem->orders;
    if (byte == TIME_PASSES) {
        void (*const expired)(void *state) = modem->timer;
        modem->timer = NULL;
        expired(modem->state);
    } else if (byte == SEND && modem->up && modem->driver->max_payload > 0) {
        orders->has_packet = true;
        modem->driver->advance(modem->state);
    } else if (byte == RETUNE) {
        orders->listen_rf.spreading_factor ^= 1;
        modem->driver->advance(modem->state);
    } else {
        modem->driver->input(modem->state, byte);
    }
    assert(modem->timer || modem->failed);
}

static void run(const struct driver_type *driver, const uint8_t *data, size_t size)
{
    const struct ltnc_lora rf = ltnc_lora_usual(869618000, 7, 62500);
    struct modem modem = {
        .driver = driver,
        .state = calloc(1, driver->state_size),
        .orders = {.listen_rf = rf, .listens = true, .send_rf = rf, .packet.length = 1},
    };
    driver->start(modem.state, &modem, NULL);
    for (size_t i = 0; i < size && !modem.failed; i++)
        take(&modem, data[i]);
    free(modem.state);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    run(&kiss_modem_driver, data, size);
    run(&meshcore_driver, data, size);
    run(&hab_serial_driver, data, size);
    return 0;
}
