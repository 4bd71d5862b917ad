/* Tells what a client speaks from its first bytes, so that one on the wrong port can be told so. */
#ifndef LORATNC_BASE_PROTOCOL_H
#define LORATNC_BASE_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

enum protocol {
    PROTOCOL_UNKNOWN,
    PROTOCOL_KISS,
    PROTOCOL_AGWPE,
    PROTOCOL_HTTP,
    PROTOCOL_TLS,
    PROTOCOL_HDLC,
    PROTOCOL_OTHER, /* never a guess: one of our own that is none of these */
};

enum protocol protocol_guess(const uint8_t *first_bytes, size_t length);
/* For a protocol that is known: "it speaks KISS. Point it at a kiss port, ...". */
const char *protocol_advice(enum protocol spoken);

#endif
