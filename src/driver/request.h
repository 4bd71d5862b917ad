/* One command in flight to a modem that may be booting, on a line that may lose bytes. */
#ifndef LORATNC_DRIVER_REQUEST_H
#define LORATNC_DRIVER_REQUEST_H

#include "driver/modem.h"

/* Start it zeroed, but for `modem`. */
struct request {
    struct modem *modem;
    uint8_t bytes[40];
    size_t length;
    unsigned attempts;
    bool baud_is_right;
    bool searching; /* past the likeliest baud rate */
};

/* Writes the command that is in `bytes`, and waits for the answer. */
void request_send(struct request *request);
/* The modem has said something that makes sense, so no other baud rate need be tried. */
void request_heard(struct request *request);
/* Sends it again, since noise may be what spoilt the answer. False once it has had its chances. */
bool request_retry(struct request *request);
/* For the driver's `timeout`: retries, then tries the next baud rate, then fails the modem. */
void request_timed_out(struct request *request, const char *firmware);

#endif
