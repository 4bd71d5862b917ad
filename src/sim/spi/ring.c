#include "sim/spi/ring.h"

struct packet ring_packet(const struct ring *ring, uint8_t start, uint8_t length)
{
    struct packet packet = {.length = length};
    for (size_t i = 0; i < length; i++)
        packet.bytes[i] = ring->bytes[(uint8_t)(start + i)];
    return packet;
}

static void store(struct ring *ring, const struct packet *packet)
{
    for (size_t i = 0; i < packet->length; i++)
        ring->bytes[(uint8_t)(ring->next + i)] = packet->bytes[i];
}

bool ring_receive(struct ring *ring, const struct antenna *antenna,
                  const struct reception *reception, uint8_t implicit_length)
{
    const struct ltnc_lora *rf = antenna_rf(antenna);
    store(ring, &reception->packet);
    ring->start = ring->next;
    ring->length = rf->implicit_header ? implicit_length : (uint8_t)reception->packet.length;
    ring->next = (uint8_t)(ring->next + ring->length);
    return !reception->crc_failed && (ring->length == reception->packet.length || !rf->crc);
}

void ring_catch_up(struct ring *ring, const struct antenna *antenna)
{
    const struct packet part = antenna_packet_so_far(antenna);
    store(ring, &part);
}
