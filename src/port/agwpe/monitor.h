/* The text with which AGWPE shows a frame to a client that monitors. */
#ifndef LORATNC_PORT_AGWPE_MONITOR_H
#define LORATNC_PORT_AGWPE_MONITOR_H

#include "base/text.h"
#include "port/agwpe/message.h"

enum {
    MONITOR_TEXT_SIZE = 500, /* LinBPQ hangs up on more, so a longer frame is cut */
};

struct sighting {
    const struct ltnc_ax25_frame *frame;
    enum ax25_modulus modulus;
    uint8_t port;
    bool is_own;
    double wall_s;
};

/* For a frame of a connection that is not ours, whose modulus is not written in it. */
enum ax25_modulus monitor_guess_modulus(const struct ltnc_ax25_frame *frame);
/* The message's data is `text`: a headline, and then the frame's information byte for byte. */
struct message monitor_describe(const struct sighting *sighting, char text[MONITOR_TEXT_SIZE]);

#endif
