/* The spidev and GPIO devices of one simulated Pi, served on a socket (calls.h). */
#ifndef LORATNC_SIM_SPI_DEVICES_H
#define LORATNC_SIM_SPI_DEVICES_H

#include "base/listener.h"
#include "sim/spi/header.h"

#include <sys/queue.h>

struct transfer {
    unsigned chip_enable; /* which of the bus's own two is active */
    uint8_t mode;
    uint32_t rate_hz;
    double started_s;
    uint8_t *bytes; /* to be replaced by the answer */
    size_t length;
};

struct devices {
    struct header header;
    bool are_forbidden;
    /* Called with the header's owner when the last bit has crossed the bus. */
    void (*transfer)(void *owner, const struct transfer *transfer);

    struct listener *listener;
    LIST_HEAD(, descriptor) descriptors;
};

/* Set `header` and `transfer` first. */
bool devices_open(struct devices *devices, const char *path, struct problem *problem);
void devices_close(struct devices *devices);

#endif
