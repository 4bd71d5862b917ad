/* The TNC2 lines that the station makes out of another station's packet. */
#ifndef LORATNC_LINK_APRS_COMPOSE_H
#define LORATNC_LINK_APRS_COMPOSE_H

#include "link/aprs.h"

#include <loratnc/aprs.h>

/* The header of a packet of our own. */
struct own_header {
    const char *callsign;
    const char *destination;
    const char *path; /* perhaps empty */
};

/* Each is false if the line would be too long. `result` points into `line`. */

/* A message with no ID, to the sender of `message`. */
bool compose_reply(const struct own_header *header, const struct ltnc_aprs_report *message,
                   const char *text, struct aprs_line *line, struct ltnc_tnc2 *result);
bool compose_ack(const struct own_header *header, const struct ltnc_aprs_report *message,
                 struct aprs_line *line, struct ltnc_tnc2 *result);

/* These two take a packet from APRS-IS. TCPIP in the path keeps i-gates from handing it back. */
bool compose_third_party(const struct own_header *header, const struct ltnc_tnc2 *packet,
                         struct aprs_line *line, struct ltnc_tnc2 *result);
bool compose_for_clients(const struct ltnc_tnc2 *packet, struct aprs_line *line,
                         struct ltnc_tnc2 *result);

#endif
