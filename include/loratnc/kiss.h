/* KISS framing, and the two checksums with which Linux's mkiss probes a TNC. */
#ifndef LORATNC_KISS_H
#define LORATNC_KISS_H

#include <loratnc/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The longest frame that the decoder keeps, type byte included. */
#define LTNC_KISS_MAX_FRAME 1024
/* Room that always suffices to encode `length` bytes of data. */
#define LTNC_KISS_ENCODED_SIZE(length) (2 * (length) + 4)

/* The low half of the type byte. The high half is the port. */
enum ltnc_kiss_command {
    LTNC_KISS_DATA = 0x00,
    LTNC_KISS_TXDELAY = 0x01,
    LTNC_KISS_PERSISTENCE = 0x02,
    LTNC_KISS_SLOT_TIME = 0x03,
    LTNC_KISS_TX_TAIL = 0x04,
    LTNC_KISS_FULL_DUPLEX = 0x05,
    LTNC_KISS_SET_HARDWARE = 0x06,
    LTNC_KISS_ACKMODE = 0x0C,
    LTNC_KISS_RETURN = 0x0F,
};

struct ltnc_kiss_frame {
    /* LTNC_E_ESCAPE, or LTNC_E_TOO_LONG: then `length` is the true one but `data` is cut. */
    enum ltnc_error error;
    uint8_t port;
    uint8_t command;
    const uint8_t *data; /* inside the decoder, until it takes another byte */
    size_t length;
};

/* Start it zeroed. */
struct ltnc_kiss_decoder {
    uint8_t bytes[LTNC_KISS_MAX_FRAME];
    size_t length;
    bool synchronised;
    bool escaped;
    bool broken;
};

/* Takes one byte. True when it ends a frame. Bytes before the first FEND are skipped. */
bool ltnc_kiss_decode(struct ltnc_kiss_decoder *decoder, uint8_t byte,
                      struct ltnc_kiss_frame *frame);
/* Likewise, for longer frames: it keeps them in `buffer`, and leaves `decoder->bytes` alone. */
bool ltnc_kiss_decode_into(struct ltnc_kiss_decoder *decoder, uint8_t *buffer, size_t capacity,
                           uint8_t byte, struct ltnc_kiss_frame *frame);

enum ltnc_error ltnc_kiss_encode(uint8_t port, enum ltnc_kiss_command command, const uint8_t *data,
                                 size_t length, uint8_t *out, size_t capacity, size_t *out_length);

/* If `frame` is data with a right checksum of this kind, make it plain data and return true. */
bool ltnc_kiss_strip_smack(struct ltnc_kiss_frame *frame);
bool ltnc_kiss_strip_flexnet(struct ltnc_kiss_frame *frame);

#endif
