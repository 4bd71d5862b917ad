/*
 * The SPI transport: spidev and the chip's GPIO lines. The first failure sticks until the bus is
 * opened again, and what is read meanwhile is zero, so a driver checks once after a run of calls.
 */
#ifndef LORATNC_DRIVER_SPI_BUS_H
#define LORATNC_DRIVER_SPI_BUS_H

#include "driver/transport.h"

enum {
    SPI_SPEED_HZ = 2000000, /* jumper wires carry it, and a full packet takes a millisecond */
    SPI_MAX_TRANSFER = LTNC_LORA_MAX_PAYLOAD + 8,
};

/* The state of spi_transport. */
struct spi_bus;

extern const struct transport_type spi_transport;

const struct modem_settings *spi_settings(const struct spi_bus *bus);

/* Selects the chip, and replaces `bytes` with what it answers to them. It works after a failure. */
void spi_transfer(struct spi_bus *bus, uint8_t *bytes, size_t length);
void spi_set_pin(struct spi_bus *bus, enum pin_role role, bool high);
bool spi_pin_is_high(struct spi_bus *bus, enum pin_role role);

/* When the IRQ line last rose, by the kernel's account. */
double spi_last_edge_s(struct spi_bus *bus);

/* The cause is a sentence, with its remedy. */
void spi_fail(struct spi_bus *bus, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* NULL while all is well. */
const char *spi_failure(const struct spi_bus *bus);

#endif
