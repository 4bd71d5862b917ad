#include "base/protocol.h"

#include "codec/cursor.h"

#include <assert.h>

enum {
    KISS_FEND = 0xC0,
    AGWPE_HEADER_LENGTH = 36,
    AGWPE_MAX_PORT = 99,
    HDLC_FLAG = 0x7E,
    SHORTEST_HDLC_FRAME = 21, /* of Reticulum */
    TLS_HANDSHAKE = 0x16,
    TLS_MAJOR_VERSION = 3,
};

static bool is_http(const uint8_t *bytes, size_t length)
{
    static const char *const methods[] = {"GET /", "POST /", "HEAD /", "PUT /", "OPTIONS "};
    for (size_t i = 0; i < sizeof methods / sizeof *methods; i++) {
        struct reader in = reader_of(bytes, length);
        if (read_literal(&in, methods[i]))
            return true;
    }
    return false;
}

/* A port number and a letter for the kind of request, each padded with zeros. */
static bool is_agwpe(const uint8_t *bytes, size_t length)
{
    return length >= AGWPE_HEADER_LENGTH && bytes[0] <= AGWPE_MAX_PORT &&
           (bytes[1] | bytes[2] | bytes[3] | bytes[5]) == 0 && bytes[4] >= 'A' && bytes[4] <= 'z';
}

enum protocol protocol_guess(const uint8_t *first_bytes, size_t length)
{
    if (length > 0 && first_bytes[0] == KISS_FEND)
        return PROTOCOL_KISS;
    if (length > 1 && first_bytes[0] == TLS_HANDSHAKE && first_bytes[1] == TLS_MAJOR_VERSION)
        return PROTOCOL_TLS;
    if (length >= SHORTEST_HDLC_FRAME && first_bytes[0] == HDLC_FLAG &&
        first_bytes[length - 1] == HDLC_FLAG)
        return PROTOCOL_HDLC;
    if (is_http(first_bytes, length))
        return PROTOCOL_HTTP;
    return is_agwpe(first_bytes, length) ? PROTOCOL_AGWPE : PROTOCOL_UNKNOWN;
}

const char *protocol_advice(enum protocol spoken)
{
    static const char *const advice[] = {
        [PROTOCOL_KISS] = "it speaks KISS. Point it at a kiss port, which is 8001 as a rule.",
        [PROTOCOL_AGWPE] = "it speaks AGWPE. Point it at an agwpe port, which is 8000 as a rule.",
        [PROTOCOL_HTTP] = "it speaks HTTP. The station page is on the web port.",
        [PROTOCOL_TLS] = "it speaks TLS. The station page is on the web port, under http://.",
        [PROTOCOL_HDLC] = "it sends HDLC frames, not KISS. In Reticulum, set kiss_framing = True.",
    };
    assert(spoken != PROTOCOL_UNKNOWN && spoken != PROTOCOL_OTHER);
    return advice[spoken];
}
