/* The `loramodem` dialect of a KISS port: signal reports on port 1, radio commands on port 2. */
#ifndef LORATNC_PORT_LORAMODEM_H
#define LORATNC_PORT_LORAMODEM_H

#include "port/port.h"

#include <loratnc/kiss.h>

enum {
    LORAMODEM_REPORT_SIZE = LTNC_KISS_ENCODED_SIZE(3),
};

/* One client's side of the dialect. The KISS port fills it in, and forgets it at the radio. */
struct loramodem_session {
    struct client *client;
    struct radio *radio;
    bool may_retune;
};

/* The KISS frame that goes before a packet. Returns its length. */
size_t loramodem_signal_report(const struct signal_report *signal,
                               uint8_t frame[LORAMODEM_REPORT_SIZE]);

/* Answers a frame sent to port 2. It may pause the client until the radio has spoken. */
void loramodem_command(struct loramodem_session *session, const struct ltnc_kiss_frame *frame);

#endif
