/* The 256 bytes in which both chips keep packets. Each one received follows the one before. */
#ifndef LORATNC_SIM_SPI_RING_H
#define LORATNC_SIM_SPI_RING_H

#include "sim/air.h"

struct ring {
    uint8_t bytes[256];
    uint8_t next;          /* where the next packet will start */
    uint8_t start, length; /* of the last one received */
};

struct packet ring_packet(const struct ring *ring, uint8_t start, uint8_t length);
/* With no header it takes `implicit_length` bytes, whatever was sent. False for a CRC error. */
bool ring_receive(struct ring *ring, const struct antenna *antenna,
                  const struct reception *reception, uint8_t implicit_length);
/* Stores as much as has come of a packet that is under way. Call it before the host reads. */
void ring_catch_up(struct ring *ring, const struct antenna *antenna);

#endif
