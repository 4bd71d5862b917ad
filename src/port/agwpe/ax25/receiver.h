/* The receiving half of a connection: it puts I frames in order, and holds them for the client. */
#ifndef LORATNC_PORT_AGWPE_AX25_RECEIVER_H
#define LORATNC_PORT_AGWPE_AX25_RECEIVER_H

#include "port/agwpe/ax25/buffer.h"
#include "port/agwpe/ax25/frame.h"

enum {
    RECEIVER_SLOTS = 64,
    RECEIVER_BUSY_BYTES = 16 * 1024, /* from here on it says RNR */
    RECEIVER_FULL_BYTES = 32 * 1024, /* and from here on it takes no frame */
};

/* Start it zeroed. */
struct receiver {
    struct buffer unread;
    struct piece *early[RECEIVER_SLOTS]; /* frames that came after a gap */
    struct piece *packet;                /* that segments are adding to */
    uint32_t expected;                   /* V(R), counted from the start of the connection */
    uint64_t bytes;
    bool is_busy;
};

/* True if it is the frame that was expected. Others are kept only if it `keeps_early` ones. */
bool receiver_take(struct receiver *receiver, const struct ax25_frame *frame,
                   enum ax25_modulus modulus, bool keeps_early);
/* Finds the first frame from `*number` on that is missing although a later one came. */
bool receiver_find_gap(const struct receiver *receiver, uint32_t *number);
/* As buffer_take(). */
size_t receiver_read(struct receiver *receiver, uint8_t *out, size_t most);
void receiver_clear(struct receiver *receiver);

#endif
