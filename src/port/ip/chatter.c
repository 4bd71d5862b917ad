#include "port/ip/chatter.h"

#include "codec/cursor.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

enum {
    MLD_V2_REPORT = 143,
    PROTOCOL_OSPF = 89,
};

/* The protocol that follows IPv6's options, with `in` left at its header. */
static int skip_extensions(int protocol, struct reader *in)
{
    while (!in->failed && (protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS ||
                           protocol == IPPROTO_ROUTING)) {
        protocol = read_byte(in);
        read_span(in, 6 + 8 * (size_t)read_byte(in));
    }
    return protocol;
}

bool chatter_is_link_control(const struct datagram *datagram)
{
    struct reader in = reader_of(datagram->bytes + datagram->transport_at,
                                 datagram->length - datagram->transport_at);
    const int protocol = datagram_is_ipv4(datagram) ? datagram->flow.protocol
                                                    : skip_extensions(datagram->flow.protocol, &in);
    const int type = datagram->is_later_fragment ? -1 : peek_byte(&in);
    if (protocol == IPPROTO_ICMPV6)
        return (type >= MLD_LISTENER_QUERY && type <= ND_REDIRECT) || type == MLD_V2_REPORT;
    if (protocol == IPPROTO_ICMP)
        return type == ICMP_REDIRECT || type == ICMP_ROUTERADVERT || type == ICMP_ROUTERSOLICIT;
    return protocol == IPPROTO_IGMP;
}

static bool goes_to_any_of(const struct datagram *datagram, const uint16_t *udp_ports, size_t count)
{
    for (size_t i = 0; datagram_has(datagram, IPPROTO_UDP) && i < count; i++) {
        if (datagram_field(datagram, datagram->transport_at + 2, 2) == udp_ports[i])
            return true;
    }
    return false;
}

bool chatter_is_discovery(const struct datagram *datagram)
{
    static const uint16_t ports[] = {
        67,    68,    546, 547, /* DHCP */
        137,   138,             /* NetBIOS */
        1900,  3702,            /* SSDP, WS-Discovery */
        5353,  5355,            /* mDNS, LLMNR */
        17500, 21027,           /* Dropbox, Syncthing */
    };
    return goes_to_any_of(datagram, ports, COUNT_OF(ports));
}

bool chatter_is_routing(const struct datagram *datagram)
{
    static const uint16_t ports[] = {
        6696,      /* Babel */
        269,  698, /* OLSR */
        520,  521, /* RIP */
    };
    return datagram->flow.protocol == PROTOCOL_OSPF ||
           goes_to_any_of(datagram, ports, COUNT_OF(ports));
}
