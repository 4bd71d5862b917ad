/* The lines of APRS-IS, and the network's rules about what may cross between it and the air. */
#ifndef LORATNC_PORT_APRS_IS_PROTOCOL_H
#define LORATNC_PORT_APRS_IS_PROTOCOL_H

#include "link/aprs.h"

enum {
    APRS_IS_LINE_SIZE = LTNC_TNC2_MAX_LINE + 2, /* with its CRLF */
};

enum aprs_is_line {
    APRS_IS_COMMENT,
    APRS_IS_VERIFIED,
    APRS_IS_UNVERIFIED,
    APRS_IS_PACKET,
    APRS_IS_GARBAGE,
};

/* Sorts a line from the server. `packet` is filled for APRS_IS_PACKET, and points into `line`. */
enum aprs_is_line aprs_is_read(const uint8_t *line, size_t length, struct ltnc_tnc2 *packet);

/* Whether a packet from the server may go on the air at all. */
bool aprs_is_allows_to_air(const struct ltnc_tnc2 *packet);

/* The station that gave the server this packet over its own connection. Empty if none says so. */
struct ltnc_span aprs_is_connected_station(const struct ltnc_tnc2 *packet);

/* How a packet reached the gate. The q construct tells the network. */
enum aprs_is_route {
    APRS_IS_HEARD_TWO_WAY,      /* qAR */
    APRS_IS_HEARD_RECEIVE_ONLY, /* qAO */
    APRS_IS_OWN,                /* TCPIP* */
};

/* The one line, with its CRLF, that gives `packet` to the server. 0 if it must not go there. */
size_t aprs_is_write(const struct ltnc_tnc2 *packet, enum aprs_is_route route, const char *gate,
                     uint8_t out[APRS_IS_LINE_SIZE]);

#endif
