/* The text with which AGWPE shows a frame to a client that monitors. */
#ifndef LORATNC_PORT_AGWPE_MONITOR_H
#define LORATNC_PORT_AGWPE_MONITOR_H

#include "base/text.h"
#include "port/agwpe/message.h"

enum {
    MONITOR_MAX_INFO = 512, /* the rest of a longer frame is not shown */
    MONITOR_HEADLINE_SIZE = 192,
    MONITOR_TEXT_SIZE = MONITOR_HEADLINE_SIZE + TEXT_ESCAPED_SIZE(MONITOR_MAX_INFO) + 2,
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
/* The message's data is `text`, where CR is the only control character before the final NUL. */
struct message monitor_describe(const struct sighting *sighting, char text[MONITOR_TEXT_SIZE]);

#endif
