/* Questions about the addresses of a TNC2 line. None of them minds letter case. */
#ifndef LORATNC_LINK_APRS_HEADER_H
#define LORATNC_LINK_APRS_HEADER_H

#include "config/station.h"

#include <loratnc/tnc2.h>

/* In capitals and without "-0", so that one station has one spelling. */
void header_callsign(struct ltnc_span address, char callsign[CALLSIGN_SIZE]);
bool header_address_is(struct ltnc_span address, const char *callsign);
struct ltnc_span span_of_text(const char *text);

bool header_has_hop(const struct ltnc_tnc2 *packet, const char *hop);
bool header_was_digipeated(const struct ltnc_tnc2 *packet);
/* NOGATE or RFONLY. */
bool header_forbids_gating(const struct ltnc_tnc2 *packet);
/* TCPIP, TCPXX or a q construct. */
bool header_has_been_on_internet(const struct ltnc_tnc2 *packet);

#endif
