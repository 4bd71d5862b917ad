/* Cuts what a Wio-E5 prints into lines, and says what each one means. */
#ifndef LORATNC_DRIVER_WIO_E5_REPLY_H
#define LORATNC_DRIVER_WIO_E5_REPLY_H

#include "base/lines.h"
#include "base/packet.h"

enum wio_reply_kind {
    WIO_SILENCE, /* no line, but the end of the wait for one */
    WIO_NOISE,   /* unprintable, or a known line that is broken */
    WIO_UNKNOWN,
    WIO_CHATTER, /* +INFO and +LOG */
    WIO_ERROR,
    WIO_HELLO,
    WIO_VERSION,
    WIO_TEST_MODE,
    WIO_OTHER_MODE,
    WIO_LDRO,
    WIO_RF,
    WIO_LISTENING,
    WIO_STOPPED,
    WIO_DEAF,        /* the other states in which it does not listen, */
    WIO_CARRIER,     /* those in which it transmits without end, */
    WIO_OTHER_STATE, /* and any other single word */
    WIO_ECHO,
    WIO_SENT,
    WIO_LENGTH,
    WIO_PACKET,
    WIO_BAUD,
    WIO_TIMEOUT,
    WIO_INPUT_TIMED_OUT,
    WIO_RESET,
    WIO_ASLEEP,
    WIO_AWAKE,
    WIO_STAYS_AWAKE,
    WIO_REPLY_KINDS,
};

enum wio_rf_field {
    WIO_HZ,
    WIO_SF,
    WIO_KHZ,
    WIO_TX_PREAMBLE,
    WIO_RX_PREAMBLE,
    WIO_DBM,
    WIO_CRC,
    WIO_IQ,
    WIO_NET,
    WIO_RF_FIELDS,
};

enum {
    WIO_ERROR_BAD_PARAMETER = -1,
    WIO_ERROR_WRONG_MODE = -12,
    WIO_ERROR_TOO_LONG = -21,
    WIO_ERROR_NO_LINE_END = -22,
    WIO_UNSAID = INT32_MIN,
    WIO_VERSION_SIZE = 24,
    WIO_QUOTE_SIZE = 112,
};

struct wio_reply {
    enum wio_reply_kind kind;
    int32_t number; /* the error code, packet length, baud rate, milliseconds or enum ltnc_ldro */
    bool after_wake_bytes;
    struct signal_report signal;
    int32_t rf[WIO_RF_FIELDS]; /* WIO_UNSAID where the firmware leaves one out */
    struct packet packet;      /* empty if its hex is damaged */
    char version[WIO_VERSION_SIZE];
    char quote[WIO_QUOTE_SIZE]; /* the start of the line, fit to show */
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
/* Whether an RFCFG line shows these settings, with any power. */
bool wio_reply_shows(const struct wio_reply *reply, const struct ltnc_lora *rf);

#endif
