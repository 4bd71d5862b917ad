/* TNC2 monitor lines, "SOURCE>DESTINATION,HOP*,HOP:info", as APRS-IS and LoRa APRS carry them. */
#ifndef LORATNC_TNC2_H
#define LORATNC_TNC2_H

#include <loratnc/ax25.h>

enum {
    LTNC_TNC2_MAX_LINE = 510,
    LTNC_TNC2_MAX_ADDRESS = 9, /* of a source or destination; a hop may be longer */
};

/* Bytes that belong to someone else. */
struct ltnc_span {
    const uint8_t *bytes;
    size_t length;
};

struct ltnc_tnc2 {
    struct ltnc_span line; /* all of it, without its line ending */
    struct ltnc_span source;
    struct ltnc_span destination;
    struct ltnc_span path; /* "HOP*,HOP", perhaps empty */
    struct ltnc_span info;
};

/*
 * The line ends at its first CR or LF, and its header at the first colon. Addresses are letters,
 * digits and hyphens, and need not suit AX.25. The spans point into `line`.
 */
enum ltnc_error ltnc_tnc2_parse(const uint8_t *line, size_t length, struct ltnc_tnc2 *packet);

/* Takes the first hop off `path`, without its '*'. False when there is none left. */
bool ltnc_tnc2_take_hop(struct ltnc_span *path, struct ltnc_span *hop);

bool ltnc_tnc2_is_third_party(const struct ltnc_tnc2 *packet);
/* The packet inside a third-party one. `inner` may be `outer`. */
enum ltnc_error ltnc_tnc2_unwrap(const struct ltnc_tnc2 *outer, struct ltnc_tnc2 *inner);

/* The line for a UI frame with PID F0, up to the first CR or LF. Other frames are refused. */
enum ltnc_error ltnc_tnc2_from_ax25(const uint8_t *frame, size_t frame_length, uint8_t *out,
                                    size_t capacity, size_t *length);

/* The UI frame for a line. Refuses addresses and paths that AX.25 cannot hold. */
enum ltnc_error ltnc_tnc2_to_ax25(const struct ltnc_tnc2 *packet, uint8_t *out, size_t capacity,
                                  size_t *length);

/*
 * The same, but a line that AX.25 cannot hold goes whole into a third-party frame from `carrier`.
 * With no carrier, the frame comes from the first six characters of the line's own callsign.
 */
enum ltnc_error ltnc_tnc2_to_ax25_or_third_party(const struct ltnc_tnc2 *packet,
                                                 const struct ltnc_ax25_address *carrier,
                                                 uint8_t *out, size_t capacity, size_t *length);

#endif
