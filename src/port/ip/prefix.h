/* Addresses, networks and routes, as people write them. */
#ifndef LORATNC_PORT_IP_PREFIX_H
#define LORATNC_PORT_IP_PREFIX_H

#include "link/ip/datagram.h"

enum {
    IP_TEXT_SIZE = INET6_ADDRSTRLEN + sizeof "/128",
};

struct ip_prefix {
    struct ip_address address;
    uint8_t bits;
};

struct ip_route {
    struct ip_prefix network;
    struct ip_address via;
};

uint8_t ip_family(const struct ip_address *address);
bool ip_address_equal(const struct ip_address *a, const struct ip_address *b);
bool ip_address_is_multicast(const struct ip_address *address);
bool ip_address_parse(const char *text, struct ip_address *address);
/* Without a slash, the prefix is the one address. */
bool ip_prefix_parse(const char *text, struct ip_prefix *prefix);
/* The same prefix with its host bits cleared. */
struct ip_prefix ip_prefix_network(const struct ip_prefix *prefix);
bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address);

/* Both return `text`. */
const char *ip_address_format(const struct ip_address *address, char text[IP_TEXT_SIZE]);
const char *ip_prefix_format(const struct ip_prefix *prefix, char text[IP_TEXT_SIZE]);

#endif
