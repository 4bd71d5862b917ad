/* Balloon telemetry as monitors show it. */
#ifndef LORATNC_LINK_TELEMETRY_H
#define LORATNC_LINK_TELEMETRY_H

#include "link/link.h"

/*
 * False, with `summary` untouched, unless the packet is a UKHAS sentence or part of an SSDV image.
 * The sender and its position are filled in only when the checksum vouches for them.
 */
bool telemetry_describe(const struct packet *packet, struct packet_summary *summary);

#endif
