/* Where the parts of an IPv4 or IPv6 datagram lie. */
#ifndef LORATNC_LINK_IP_DATAGRAM_H
#define LORATNC_LINK_IP_DATAGRAM_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    IPV4_HEADER_LENGTH = 20,
    IPV6_HEADER_LENGTH = 40,
    UDP_HEADER_LENGTH = 8,
    TCP_HEADER_LENGTH = 20,
};

/* Offsets in their headers. */
enum {
    IPV4_LENGTH_AT = 2,
    IPV4_ID_AT = 4,
    IPV4_CHECKSUM_AT = 10,
    IPV6_LENGTH_AT = 4,
    UDP_LENGTH_AT = 4,
    UDP_CHECKSUM_AT = 6,
    TCP_SEQUENCE_AT = 4,
    TCP_ACK_AT = 8,
    TCP_OFFSET_AT = 12,
    TCP_FLAGS_AT = 13,
    TCP_WINDOW_AT = 14,
    TCP_CHECKSUM_AT = 16,
};

/* Unused bytes are zero, so that two can be compared whole. */
struct ip_address {
    uint8_t length; /* 4 or 16; 0 for no address */
    uint8_t bytes[16];
};

/* Has no padding either. */
struct ip_flow {
    struct ip_address source;
    struct ip_address destination;
    uint8_t protocol;
    uint8_t ports[4]; /* of TCP and UDP: source, then destination */
};

struct datagram {
    const uint8_t *bytes;
    size_t length;
    struct ip_flow flow;
    bool is_fragment; /* of IPv4. Its transport header is not looked at. */
    bool is_later_fragment;
    size_t transport_at; /* IPv6 extension headers count as a transport of their own */
    size_t payload_at;   /* past a whole TCP or UDP header, else the same as `transport_at` */
};

/* False unless it begins with a whole IP header. Length fields and checksums are not checked. */
bool datagram_parse(const uint8_t *bytes, size_t length, struct datagram *datagram);
bool datagram_is_ipv4(const struct datagram *datagram);
/* Whether it has a whole header of IPPROTO_TCP or IPPROTO_UDP. */
bool datagram_has(const struct datagram *datagram, uint8_t protocol);
/* A big-endian field of one to four bytes, which must lie inside it. */
uint32_t datagram_field(const struct datagram *datagram, size_t at, size_t width);

#endif
