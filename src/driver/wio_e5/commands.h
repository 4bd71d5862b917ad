/* What is written to a Wio-E5, and its size on the serial line. */
#ifndef LORATNC_DRIVER_WIO_E5_COMMANDS_H
#define LORATNC_DRIVER_WIO_E5_COMMANDS_H

#include "base/packet.h"

#define WIO_WAKE_BYTES "\xFF\xFF\xFF\xFF"
#define WIO_WAKING_S 0.005 /* from them to a command, above the factory's rate */

enum {
    WIO_FACTORY_BAUD = 9600,
    WIO_FACTORY_TIMEOUT_MS = 300,
    WIO_MAX_PAYLOAD = 253, /* a command line ends at 528 bytes */
    WIO_COMMAND_SIZE = 540,
    WIO_LONGEST_REPLY_BYTES = 100, /* but for those that hold a packet */
};

/* Of the command that sends a packet, with its line end. Its echo is no longer. */
size_t wio_line_bytes(size_t payload);
/* The longest packet whose command is through before the input timeout; at least 1. */
size_t wio_payload_within(double timeout_ms, uint32_t baud);
/* What the module does with LDRO until it is told otherwise. */
bool wio_automatic_ldro(const struct ltnc_lora *rf);

/* Both return `text`, which has no line end. */
const char *wio_rf_command(const struct ltnc_lora *rf, char text[WIO_COMMAND_SIZE]);
const char *wio_send_command(const struct packet *packet, char text[WIO_COMMAND_SIZE]);

#endif
