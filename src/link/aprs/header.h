/* Questions about the addresses of a TNC2 line. None of them minds letter case. */
#ifndef LORATNC_LINK_APRS_HEADER_H
#define LORATNC_LINK_APRS_HEADER_H

#include "config/station.h"

#include <loratnc/tnc2.h>

enum {
    FINGERPRINT_SIZE = 3 * CALLSIGN_SIZE,
};

/* One to nine letters, digits and hyphens. */
bool header_is_address(struct ltnc_span text);
/* In capitals and without "-0", so that one station has one spelling. */
void header_callsign(struct ltnc_span address, char callsign[CALLSIGN_SIZE]);
bool header_address_is(struct ltnc_span address, const char *callsign);
struct ltnc_span span_of_text(const char *text);

bool header_has_hop(const struct ltnc_tnc2 *packet, const char *hop);
bool header_was_digipeated(const struct ltnc_tnc2 *packet);
/* Digipeated, or a third-party packet. */
bool header_is_passed_on(const struct ltnc_tnc2 *packet);
/* NOGATE or RFONLY. */
bool header_forbids_gating(const struct ltnc_tnc2 *packet);
/* TCPIP, TCPXX or a q construct. */
bool header_has_been_on_internet(const struct ltnc_tnc2 *packet);

/* FNV-1a, of 32 bits. */
uint32_t hash_of(struct ltnc_span bytes);
/* Names a packet by its source and payload, since its copies differ in their paths. */
void header_fingerprint(const struct ltnc_tnc2 *packet, char key[FINGERPRINT_SIZE]);

#endif
