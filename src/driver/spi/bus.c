#include "driver/spi/bus.h"

#include "base/log.h"
#include "base/text.h"
#include "driver/spi/gpio.h"
#include "driver/spi/keys.h"

#include <loratnc/hex.h>

#include <assert.h>
#include <errno.h>
#include <ev.h>
#include <fcntl.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

struct spi_bus {
    const struct transport_user *user;
    int fd;
    struct gpio gpio;
    ev_io edges;
    double last_edge_s;
    struct problem failure;
};

const struct modem_settings *spi_settings(const struct spi_bus *bus)
{
    return bus->user->settings;
}

void spi_fail(struct spi_bus *bus, const char *format, ...)
{
    if (spi_failure(bus))
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(bus->failure.text, sizeof bus->failure.text, format, arguments);
    va_end(arguments);
}

const char *spi_failure(const struct spi_bus *bus)
{
    return *bus->failure.text ? bus->failure.text : NULL;
}

void spi_set_pin(struct spi_bus *bus, enum pin_role role, bool high)
{
    if (!gpio_set(&bus->gpio, role, high))
        spi_fail(bus, "cannot set %s: %s.", pin_key(role), strerror(errno));
}

bool spi_pin_is_high(struct spi_bus *bus, enum pin_role role)
{
    bool high = false;
    if (!gpio_get(&bus->gpio, role, &high))
        spi_fail(bus, "cannot read %s: %s.", pin_key(role), strerror(errno));
    return high;
}

static void trace(const struct spi_bus *bus, char direction, const uint8_t *bytes, size_t length)
{
    char hex[2 * SPI_MAX_TRANSFER + 1] = "";
    if (!log_shows(LEVEL_DEBUG))
        return;
    ltnc_hex_encode(bytes, length, hex, sizeof hex);
    log_debug("%s: %c %s", bus->user->name, direction, hex);
}

void spi_transfer(struct spi_bus *bus, uint8_t *bytes, size_t length)
{
    struct spi_ioc_transfer transfer = {
        .tx_buf = (uintptr_t)bytes,
        .rx_buf = (uintptr_t)bytes,
        .len = (uint32_t)length,
        .speed_hz = SPI_SPEED_HZ,
        .bits_per_word = 8,
    };
    assert(length <= SPI_MAX_TRANSFER);
    trace(bus, '>', bytes, length);
    spi_set_pin(bus, PIN_CS, false);
    if (ioctl(bus->fd, SPI_IOC_MESSAGE(1), &transfer) < 0)
        spi_fail(bus, "a transfer on %s failed: %s.", spi_settings(bus)->device, strerror(errno));
    spi_set_pin(bus, PIN_CS, true);
    if (spi_failure(bus))
        memset(bytes, 0, length);
    trace(bus, '<', bytes, length);
}

double spi_last_edge_s(struct spi_bus *bus)
{
    /* The loop may not have seen it yet, and must still tell the driver. */
    if (gpio_take_edges(&bus->gpio, &bus->last_edge_s))
        ev_feed_event(EV_DEFAULT, &bus->edges, EV_READ);
    return bus->last_edge_s;
}

static void on_edge(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct spi_bus *bus = watcher->data;
    if (gpio_take_edges(&bus->gpio, &bus->last_edge_s) || errno == EAGAIN) {
        bus->user->interrupt(bus->user->owner);
        return;
    }
    ev_io_stop(loop, watcher);
    bus->user->unplugged(bus->user->owner);
}

static bool open_spidev(struct spi_bus *bus, enum outage_cause *cause, struct problem *problem)
{
    const char *device = spi_settings(bus)->device;
    uint8_t mode = SPI_MODE_0;
    bus->fd = open(device, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (bus->fd < 0 && errno == ENOENT) {
        *cause = OUTAGE_ABSENT;
        return problem_set(problem,
                           "%s is absent. Enable SPI (sudo raspi-config nonint do_spi 0, or "
                           "dtparam=spi=on in config.txt) and reboot.",
                           device);
    }
    if (bus->fd < 0) {
        *cause = explain_unopened(device, "spi", problem);
        return false;
    }
    if (ioctl(bus->fd, SPI_IOC_WR_MODE, &mode) >= 0)
        return true;
    close(bus->fd);
    *cause = OUTAGE_UNUSABLE;
    return problem_set(
        problem, "%s is not an SPI device. Correct `device`, or remove it to use the board's.",
        device);
}

static void init_bus(void *state, const struct transport_user *user)
{
    struct spi_bus *bus = state;
    bus->user = user;
}

/* The GPIO lines are exclusive, so they also keep a second program off the chip. */
static bool open_bus(void *state, enum outage_cause *cause, struct problem *problem)
{
    struct spi_bus *bus = state;
    if (!open_spidev(bus, cause, problem))
        return false;
    if (!gpio_open(&bus->gpio, &spi_settings(bus)->wiring, cause, problem)) {
        close(bus->fd);
        return false;
    }
    bus->failure = (struct problem){0};
    ev_io_init(&bus->edges, on_edge, bus->gpio.fd, EV_READ);
    bus->edges.data = bus;
    ev_io_start(EV_DEFAULT, &bus->edges);
    return true;
}

static void close_bus(void *state)
{
    struct spi_bus *bus = state;
    ev_io_stop(EV_DEFAULT, &bus->edges);
    gpio_close(&bus->gpio);
    close(bus->fd);
}

static void confirm(void *state, char *text, size_t size)
{
    const struct modem_settings *settings = spi_settings(state);
    const char *board = settings->wiring.board;
    text_format(text, size, "at %s%s%s", settings->device, *board ? " as " : "", board);
}

const struct transport_type spi_transport = {
    .keys = spi_keys,
    .state_size = sizeof(struct spi_bus),
    .damage = "dropped a packet that was overwritten in the chip before it was read. If that "
              "happens often, the host is too busy.",
    .read = spi_keys_read,
    .init = init_bus,
    .open = open_bus,
    .close = close_bus,
    .confirm = confirm,
};
