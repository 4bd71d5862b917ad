/* What hosts say to a network unasked. It is of no use on the air, and some of it is unsafe. */
#ifndef LORATNC_PORT_IP_CHATTER_H
#define LORATNC_PORT_IP_CHATTER_H

#include "link/ip/datagram.h"

/* Router and neighbour discovery, redirects, and the reports of multicast groups. */
bool chatter_is_link_control(const struct datagram *datagram);
/* Of a datagram to everyone: mDNS, SSDP, NetBIOS, DHCP and their like. */
bool chatter_is_discovery(const struct datagram *datagram);
/* Of a datagram to everyone: Babel, OLSR, OSPF or RIP, which is no chatter. */
bool chatter_is_routing(const struct datagram *datagram);

#endif
