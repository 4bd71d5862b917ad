/* The TNC2 lines that the station makes out of another station's packet. */
#ifndef LORATNC_LINK_APRS_COMPOSE_H
#define LORATNC_LINK_APRS_COMPOSE_H

#include "link/aprs.h"

#include <loratnc/aprs.h>

/* Each is false if the line would be too long. `result` points into `line`. */

/* The ack that `callsign` owes for `message`. */
bool compose_ack(const char *callsign, const struct ltnc_aprs_report *message,
                 struct aprs_line *line, struct ltnc_tnc2 *result);

/* These two take a packet from APRS-IS. TCPIP in the path keeps i-gates from handing it back. */
bool compose_third_party(const char *callsign, const struct ltnc_tnc2 *packet,
                         struct aprs_line *line, struct ltnc_tnc2 *result);
bool compose_for_clients(const struct ltnc_tnc2 *packet, struct aprs_line *line,
                         struct ltnc_tnc2 *result);

#endif
