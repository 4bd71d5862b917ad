/*
 * Stands in for driver/spi/bus.c. A transfer blocks a real host, but all hosts here share one
 * thread. So it returns at once, and the chip sees it at the time when it would have ended.
 */
#include "clock.h"
#include "transports.h"

#include "base/clock.h"
#include "base/text.h"
#include "driver/spi/bus.h"
#include "driver/spi/keys.h"
#include "sim/bench.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static const double call_s = 10e-6;
/* A host that waits longer for its chip holds up all the others, so that its timeout can end. */
static const double longest_private_wait_s = 500e-6;

struct spi_bus {
    const struct transport_user *user;
    struct module *module;
    struct problem failure;
    double free_s; /* when the host's last call would have returned */
    double slept_s;
    double last_edge_s;
    struct timer wake;
};

static struct spi_bus *last_used;

static struct header *header_of(const struct spi_bus *bus)
{
    return &bus->module->hat.devices.header;
}

static void begin_call(struct spi_bus *bus, double seconds)
{
    last_used = bus;
    bus->free_s = fmax(bus->free_s, clock_now_s()) + seconds;
    schedule_catch_up();
    schedule_look_ahead(bus->free_s);
}

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */
__typeof__(nanosleep) __wrap_nanosleep;

int __wrap_nanosleep(const struct timespec *time, struct timespec *left)
{
    const double seconds = (double)time->tv_sec + (double)time->tv_nsec / 1e9;
    (void)left;
    if (last_used) {
        last_used->free_s += seconds;
        last_used->slept_s += seconds;
    }
    if (!last_used || last_used->slept_s > longest_private_wait_s)
        clock_stall(seconds);
    return 0;
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */

const struct modem_settings *spi_settings(const struct spi_bus *bus)
{
    return bus->user->settings;
}

void spi_fail(struct spi_bus *bus, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!spi_failure(bus))
        vsnprintf(bus->failure.text, sizeof bus->failure.text, format, arguments);
    va_end(arguments);
}

const char *spi_failure(const struct spi_bus *bus)
{
    return *bus->failure.text ? bus->failure.text : NULL;
}

void spi_set_pin(struct spi_bus *bus, enum pin_role role, bool high)
{
    const int pin = spi_settings(bus)->wiring.pins[role];
    if (pin == NO_PIN)
        return;
    begin_call(bus, 0);
    header_drive(header_of(bus), (unsigned)pin, high ? DRIVE_HIGH : DRIVE_LOW);
}

bool spi_pin_is_high(struct spi_bus *bus, enum pin_role role)
{
    const int pin = spi_settings(bus)->wiring.pins[role];
    begin_call(bus, 0);
    return pin != NO_PIN && header_is_high(header_of(bus), (unsigned)pin);
}

void spi_transfer(struct spi_bus *bus, uint8_t *bytes, size_t length)
{
    const struct devices *devices = &bus->module->hat.devices;
    const struct board *board = board_named(spi_settings(bus)->wiring.board);
    const struct transfer transfer = {
        .chip_enable = strrchr(board->device, '.')[1] == '1',
        .rate_hz = SPI_SPEED_HZ,
        .started_s = fmax(bus->free_s, clock_now_s()),
        .bytes = bytes,
        .length = length,
    };
    spi_set_pin(bus, PIN_CS, false);
    begin_call(bus, call_s + 8.0 * (double)length / SPI_SPEED_HZ);
    devices->transfer(devices->header.owner, &transfer);
    spi_set_pin(bus, PIN_CS, true);
    bus->slept_s = 0;
    if (spi_failure(bus))
        memset(bytes, 0, length);
}

double spi_last_edge_s(struct spi_bus *bus)
{
    return bus->last_edge_s;
}

static void on_edge(void *owner)
{
    struct spi_bus *bus = owner;
    bus->last_edge_s = schedule_now_s();
    timer_start(&bus->wake,
                bus->last_edge_s - clock_now_s() + host_reaction_s(bus->module->adapter_state));
}

static void on_wake(void *owner)
{
    const struct spi_bus *bus = owner;
    bus->user->interrupt(bus->user->owner);
}

void virtual_spi_attach(struct module *module, struct host_reaction *reaction)
{
    module->adapter_state = reaction;
}

static void init_bus(void *state, const struct transport_user *user)
{
    struct spi_bus *bus = state;
    bus->user = user;
    timer_init(&bus->wake, on_wake, bus);
}

/* As gpio_open() and gpio_close() leave them. */
static void rest_pins(struct spi_bus *bus, bool is_powered)
{
    for (enum pin_role role = PIN_CS; role < PIN_COUNT; role++)
        spi_set_pin(bus, role, role == PIN_CS || (role >= PIN_ENABLE && is_powered));
}

static bool open_bus(void *state, enum outage_cause *cause, struct problem *problem)
{
    struct spi_bus *bus = state;
    *cause = OUTAGE_ABSENT;
    bus->module = bench_find(spi_settings(bus)->device + strlen(VIRTUAL_DEVICES), problem);
    if (!bus->module)
        return false;
    bus->failure = (struct problem){0};
    header_watch(header_of(bus), on_edge, bus);
    rest_pins(bus, true);
    return true;
}

static void close_bus(void *state)
{
    struct spi_bus *bus = state;
    rest_pins(bus, false);
    header_watch(header_of(bus), NULL, NULL);
    timer_stop(&bus->wake);
    last_used = NULL;
}

static void confirm(void *state, char *text, size_t size)
{
    text_format(text, size, "at %s", spi_settings(state)->device);
}

const struct transport_type spi_transport = {
    .keys = spi_keys,
    .state_size = sizeof(struct spi_bus),
    .damage = "dropped a packet that was overwritten in the chip before it was read.",
    .read = spi_keys_read,
    .init = init_bus,
    .open = open_bus,
    .close = close_bus,
    .confirm = confirm,
};
