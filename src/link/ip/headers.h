/*
 * Lossless compression of IP, TCP and UDP headers, as docs/ip-headers.md specifies it. A header
 * goes as its difference from the last one of its flow.
 *
 * Each direction between two stations has one `header_contexts` at each end. The frames of one flow
 * must be expanded once, in the order in which they were compressed. After a frame is lost, or the
 * receiver restarts, zero the sender's. Until then the receiver refuses what it cannot restore.
 */
#ifndef LORATNC_LINK_IP_HEADERS_H
#define LORATNC_LINK_IP_HEADERS_H

#include <stddef.h>
#include <stdint.h>

enum {
    HEADERS_MAX_GROWTH = 1,
    HEADERS_MAX_LENGTH = 100, /* IPv6, and TCP with every option */
    HEADERS_CONTEXTS = 16,
};

struct header_context {
    uint8_t header[HEADERS_MAX_LENGTH];
    uint8_t length; /* 0 while it is unused */
    uint8_t count;  /* of the differences since the last whole header */
    uint16_t payload_length;
    uint32_t last_use;
};

/* Starts zeroed. */
struct header_contexts {
    struct header_context contexts[HEADERS_CONTEXTS];
    uint32_t uses;
};

/*
 * Takes any bytes, and returns how many it wrote. `out` has room for `length` + HEADERS_MAX_GROWTH.
 * With NULL for `contexts`, here and below, nothing is compressed: that suits a broadcast.
 */
size_t headers_compress(struct header_contexts *contexts, const uint8_t *bytes, size_t length,
                        uint8_t *out);
/* Returns the datagram's length, or 0 if it cannot be restored or does not fit. */
size_t headers_expand(struct header_contexts *contexts, const uint8_t *bytes, size_t length,
                      uint8_t *out, size_t capacity);

#endif
