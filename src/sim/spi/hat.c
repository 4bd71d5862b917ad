#include "sim/spi/hat.h"

#include "sim/events.h"

#include <string.h>

enum {
    CE0_PIN = 8,
    CE1_PIN = 7,
    FASTEST_RATE_HZ = 10000000,
};

void hat_misuse(const struct hat *hat, const char *what)
{
    event("misuse", hat->name, json_pack("{ss}", "what", what));
}

static bool is_driven(const struct hat *hat, unsigned pin, enum drive level)
{
    return pin != 0 && hat->devices.header.lines[pin].drive == level;
}

static bool is_high_if_wired(const struct hat *hat, unsigned pin)
{
    return pin == 0 || is_driven(hat, pin, DRIVE_HIGH);
}

static bool is_switched(const struct hat *hat, unsigned on, unsigned off)
{
    return is_high_if_wired(hat, on) && !is_driven(hat, off, DRIVE_HIGH) &&
           is_high_if_wired(hat, hat->layout->supplies[0]) &&
           is_high_if_wired(hat, hat->layout->supplies[1]);
}

void hat_check_sending(const struct hat *hat, bool uses_dio2, int8_t power_dbm)
{
    const struct layout *layout = hat->layout;
    if (!is_switched(hat, layout->tx_enable, layout->rx_enable) ||
        (layout->dio2_switches && !uses_dio2))
        hat_misuse(hat, "sends with the antenna switch set wrong");
    if (layout->harmed_above_dbm != 0 && power_dbm > layout->harmed_above_dbm)
        hat_misuse(hat, "overdrives the amplifier");
}

bool hat_can_receive(const struct hat *hat)
{
    const bool can = is_switched(hat, hat->layout->rx_enable, hat->layout->tx_enable);
    if (!can)
        hat_misuse(hat, "listens with the antenna switch set wrong");
    return can;
}

void hat_set_irq(struct hat *hat, bool high, bool makes_edge)
{
    if (high && !hat->irq && makes_edge)
        header_rise(&hat->devices.header, hat->layout->irq);
    hat->irq = high;
}

static enum drive on_sense(void *owner, unsigned pin)
{
    const struct hat *hat = owner;
    if (hat->is_seated && pin == hat->layout->irq)
        return hat->irq ? DRIVE_HIGH : DRIVE_LOW;
    if (hat->is_seated && pin != 0 && pin == hat->layout->busy)
        return hat->handlers->is_busy(hat->owner) ? DRIVE_HIGH : DRIVE_LOW;
    return DRIVE_NONE;
}

static void on_driven(void *owner, unsigned pin)
{
    struct hat *hat = owner;
    const struct layout *layout = hat->layout;
    if (pin == layout->select) {
        hat->has_transferred = false;
        return;
    }
    event("pin", hat->name,
          json_pack("{si sb}", "gpio", (int)pin, "high", is_driven(hat, pin, DRIVE_HIGH)));
    if (is_driven(hat, layout->tx_enable, DRIVE_HIGH) &&
        is_driven(hat, layout->rx_enable, DRIVE_HIGH))
        hat_misuse(hat, "has both sides of the antenna switch on");
    if (hat->is_held_in_reset != is_driven(hat, layout->reset, DRIVE_LOW)) {
        hat->is_held_in_reset = !hat->is_held_in_reset;
        hat->handlers->reset(hat->owner, hat->is_held_in_reset);
    }
}

static bool is_selected(struct hat *hat, const struct transfer *transfer)
{
    const unsigned pin = hat->layout->select;
    if (pin == CE0_PIN || pin == CE1_PIN)
        return transfer->chip_enable == (pin == CE1_PIN);
    if (!is_driven(hat, pin, DRIVE_LOW))
        return false;
    if (hat->has_transferred)
        hat_misuse(hat, "keeps the chip selected between two commands");
    hat->has_transferred = true;
    return true;
}

static void on_transfer(void *owner, const struct transfer *transfer)
{
    struct hat *hat = owner;
    const bool is_legible = transfer->mode == 0 && transfer->rate_hz <= FASTEST_RATE_HZ;
    if (!is_legible)
        hat_misuse(hat, "clocks the bus too fast, or in the wrong mode");
    if (!is_legible || !is_selected(hat, transfer) || transfer->length == 0 ||
        !hat->handlers->transfer(hat->owner, transfer))
        memset(transfer->bytes, 0, transfer->length);
}

void hat_init(struct hat *hat, const char *name, const struct layout *layout,
              const struct hat_handlers *handlers, void *owner)
{
    static const struct header_handlers header_handlers = {on_sense, on_driven};
    *hat = (struct hat){name,
                        .layout = layout,
                        .handlers = handlers,
                        .owner = owner,
                        .devices.transfer = on_transfer,
                        .is_seated = true};
    header_init(&hat->devices.header, &header_handlers, hat);
}

bool hat_open(struct hat *hat, const char *socket, struct problem *problem)
{
    return devices_open(&hat->devices, socket, problem);
}

void hat_close(struct hat *hat)
{
    devices_close(&hat->devices);
}
