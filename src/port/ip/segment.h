/* What a queue needs to know of a TCP segment. */
#ifndef LORATNC_PORT_IP_SEGMENT_H
#define LORATNC_PORT_IP_SEGMENT_H

#include "link/ip/datagram.h"

enum {
    SEGMENT_MAX_SACKS = 4,
};

/* Of sequence numbers, which wrap. */
struct span {
    uint32_t start;
    uint32_t end;
};

/* All zero for a datagram that is not TCP. */
struct segment {
    struct span data; /* SYN and FIN count */
    uint32_t ack;
    uint16_t window;
    bool has_ack;
    bool is_bare_ack; /* it says nothing that a later ack cannot say */
    uint8_t sack_count;
    struct span sacks[SEGMENT_MAX_SACKS];
};

struct segment segment_of(const struct datagram *datagram);
bool sequence_is_before(uint32_t a, uint32_t b);
/* Whether `later`, of the same flow, makes `earlier` needless. */
bool segment_replaces(const struct segment *later, const struct segment *earlier);

#endif
