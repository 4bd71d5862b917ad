#include "link/ip/datagram.h"

#include "codec/cursor.h"

#include <assert.h>

enum {
    IPV4_FRAGMENT_AT = 6,
    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET = 0x1FFF,
    IPV4_PROTOCOL_AT = 9,
    IPV4_SOURCE_AT = 12,
    IPV6_PROTOCOL_AT = 6,
    IPV6_SOURCE_AT = 8,
};

uint32_t datagram_field(const struct datagram *datagram, size_t at, size_t width)
{
    assert(at + width <= datagram->length);
    struct reader in = reader_of(datagram->bytes + at, width);
    return read_number(&in, width);
}

static void read_addresses(struct datagram *datagram, size_t at, uint8_t length)
{
    struct ip_flow *flow = &datagram->flow;
    flow->source.length = flow->destination.length = length;
    memcpy(flow->source.bytes, datagram->bytes + at, length);
    memcpy(flow->destination.bytes, datagram->bytes + at + length, length);
}

static bool parse_ipv4(struct datagram *datagram)
{
    datagram->transport_at = 4 * (size_t)(datagram->bytes[0] & 0x0F);
    if (datagram->transport_at < IPV4_HEADER_LENGTH || datagram->transport_at > datagram->length)
        return false;
    const uint32_t fragment = datagram_field(datagram, IPV4_FRAGMENT_AT, 2);
    datagram->is_fragment = fragment & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET);
    datagram->is_later_fragment = fragment & IPV4_OFFSET;
    datagram->flow.protocol = datagram->bytes[IPV4_PROTOCOL_AT];
    read_addresses(datagram, IPV4_SOURCE_AT, sizeof(struct in_addr));
    return true;
}

static bool parse_ipv6(struct datagram *datagram)
{
    datagram->transport_at = IPV6_HEADER_LENGTH;
    if (datagram->transport_at > datagram->length)
        return false;
    datagram->flow.protocol = datagram->bytes[IPV6_PROTOCOL_AT];
    read_addresses(datagram, IPV6_SOURCE_AT, sizeof(struct in6_addr));
    return true;
}

/* 0 unless a whole TCP or UDP header is there. */
static size_t transport_header_length(const struct datagram *datagram)
{
    const size_t room = datagram->is_fragment ? 0 : datagram->length - datagram->transport_at;
    if (datagram->flow.protocol == IPPROTO_UDP && room >= UDP_HEADER_LENGTH)
        return UDP_HEADER_LENGTH;
    if (datagram->flow.protocol != IPPROTO_TCP || room < TCP_HEADER_LENGTH)
        return 0;
    const size_t length =
        4 * (size_t)(datagram->bytes[datagram->transport_at + TCP_OFFSET_AT] >> 4);
    return length >= TCP_HEADER_LENGTH && length <= room ? length : 0;
}

bool datagram_parse(const uint8_t *bytes, size_t length, struct datagram *datagram)
{
    const int version = length > 0 ? bytes[0] >> 4 : 0;
    *datagram = (struct datagram){.bytes = bytes, .length = length};
    if (!(version == 4 && parse_ipv4(datagram)) && !(version == 6 && parse_ipv6(datagram)))
        return false;
    datagram->payload_at = datagram->transport_at + transport_header_length(datagram);
    if (datagram->payload_at > datagram->transport_at)
        memcpy(datagram->flow.ports, bytes + datagram->transport_at, sizeof datagram->flow.ports);
    return true;
}

bool datagram_is_ipv4(const struct datagram *datagram)
{
    return datagram->flow.source.length == sizeof(struct in_addr);
}

bool datagram_has(const struct datagram *datagram, uint8_t protocol)
{
    return datagram->flow.protocol == protocol && datagram->payload_at > datagram->transport_at;
}
