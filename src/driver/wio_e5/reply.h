/* Cuts what a Wio-E5 prints into lines, and says what each one means. */
#ifndef LORATNC_DRIVER_WIO_E5_REPLY_H
#define LORATNC_DRIVER_WIO_E5_REPLY_H

#include "base/lines.h"
#include "base/packet.h"

enum wio_reply_kind {
    WIO_NOISE,
    WIO_OTHER, /* well-formed, but no concern of ours */
    WIO_ERROR,
    WIO_HELLO,
    WIO_VERSION,
    WIO_TEST_MODE,
    WIO_OTHER_MODE,
    WIO_LDRO,
    WIO_RF,
    WIO_LISTENING,
    WIO_STOPPED,
    WIO_OTHER_STATE, /* one word, in answer to AT+TEST=? */
    WIO_SENDING,
    WIO_SENT,
    WIO_LENGTH,
    WIO_PACKET,
    WIO_BROKEN_PACKET,
    WIO_BAUD,
    WIO_RESET,
    WIO_ASLEEP,
    WIO_AWAKE,
};

enum {
    WIO_ERROR_WRONG_MODE = -12,
    WIO_VERSION_SIZE = 24,
};

struct wio_reply {
    enum wio_reply_kind kind;
    int32_t number; /* the error code, packet length or baud rate; for LDRO, 1 if on */
    bool after_wake_bytes;
    struct signal_report signal;
    struct ltnc_lora rf;
    struct packet packet;
    char version[WIO_VERSION_SIZE];
};

/* Start it zeroed. */
struct wio_reader {
    struct line_reader lines;
    uint8_t previous;
    bool after_wake_bytes; /* of the line being read */
    char text[1024];       /* a full packet, even with a space after each byte */
};

/* Takes one byte. True when that completes `reply`. */
bool wio_reader_take(struct wio_reader *reader, uint8_t byte, struct wio_reply *reply);

#endif
