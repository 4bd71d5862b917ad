/*
 * How the preloaded library (preload.c) hands system calls to a simulated board: a connection to
 * the board's socket for each descriptor, and on it one answer to each call.
 */
#ifndef LORATNC_SIM_SPI_CALLS_H
#define LORATNC_SIM_SPI_CALLS_H

#include <stddef.h>
#include <stdint.h>

enum {
    CALL_CAPACITY = 4096, /* spidev's own limit */
};

/* Any other request is that of an ioctl, whose argument is in `bytes` both ways. */
enum {
    CALL_OPEN_SPIDEV,     /* `number` is the chip select */
    CALL_OPEN_HEADER,     /* the GPIO chip of the 40-pin header */
    CALL_OPEN_OTHER_GPIO, /* one that comes before it, as on a Pi 5 */
    CALL_TRANSFER,        /* `number` is the rate in Hz, or 0 */
};

struct call {
    uint32_t request;
    uint32_t number;
    int32_t error; /* in the answer: an errno, or 0 */
    uint32_t length;
    _Alignas(uint64_t) uint8_t bytes[CALL_CAPACITY];
};

static inline size_t call_size(const struct call *call)
{
    return offsetof(struct call, bytes) + call->length;
}

#endif
