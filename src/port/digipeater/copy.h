/* A packet as the digipeater sees it, whether it came as text or as AX.25, and its repeat. Pure. */
#ifndef LORATNC_PORT_DIGIPEATER_COPY_H
#define LORATNC_PORT_DIGIPEATER_COPY_H

#include "base/frame.h"
#include "port/digipeater/rules.h"

/* It points into itself and into what it was read from. */
struct original {
    struct ltnc_tnc2 packet;
    struct ltnc_span ax25; /* empty if it came as text */
    bool is_aprs;          /* else a frame of a connection, or of a layer 3 */
    uint8_t header[LTNC_TNC2_MAX_LINE];
};

bool original_read_text(struct ltnc_span line, struct original *original);
bool original_read_ax25(struct ltnc_span frame, struct original *original);

struct copy {
    uint8_t bytes[FRAME_MAX_LENGTH];
    size_t length;
};

/* Both are false if the result would be too long. */
bool copy_as_text(const struct original *original, const struct new_header *header,
                  struct copy *copy);
/* A line that AX.25 cannot hold goes inside a third-party frame from `callsign`. */
bool copy_as_ax25(const struct original *original, const struct new_header *header,
                  const char *callsign, struct copy *copy);

#endif
