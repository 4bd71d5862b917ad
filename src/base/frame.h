/* A frame: what a client sends or gets, before any link has shaped it for the air. */
#ifndef LORATNC_BASE_FRAME_H
#define LORATNC_BASE_FRAME_H

#include "base/drop.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FRAME_MAX_LENGTH = 8192, /* on any link */
};

enum frame_protocol {
    FRAME_OPAQUE, /* from a KISS client: AX.25 as a rule, but it may be anything */
    FRAME_AX25,
    FRAME_IP,      /* an IPv4 or IPv6 datagram */
    FRAME_TEXT,    /* a person's, as from `loratnc send` */
    FRAME_PACKET,  /* a link's own, ready for the air */
    FRAME_SERVICE, /* for the service that its first byte names, at one station: link/peers.h */
};

/* The transmit queue empties in this order. */
enum priority {
    PRIORITY_URGENT = -1,
    PRIORITY_NORMAL,
    PRIORITY_SPARE, /* only while the channel has been quiet and airtime is to spare */
};

/* Says whose a frame is, and tells its owner what became of it. */
struct receipt {
    /* Optional. DROP_NONE: it has left the antenna or, on a link that can tell, has arrived. */
    void (*settled)(void *owner, uint32_t tag, enum drop_reason outcome);
    void *owner;
    uint32_t tag;
};

/* All but the bytes may be left zero. */
struct frame {
    const uint8_t *bytes;
    size_t length;
    enum frame_protocol protocol;
    const char *to;   /* an address in the link's own notation, or NULL */
    const char *from; /* likewise, on a frame from the air whose link knows the sender */
    enum priority priority;
    bool goes_once;    /* its hearers judge the path by its losses. They may get it twice. */
    uint32_t flow;     /* frames of one flow keep their order */
    double lifetime_s; /* in the queue, if not 0 */
    const struct receipt *receipt; /* only for `transmit` in link.h, which copies it */
};

#endif
