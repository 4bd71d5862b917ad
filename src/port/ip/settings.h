/* The keys of an ip port. */
#ifndef LORATNC_PORT_IP_SETTINGS_H
#define LORATNC_PORT_IP_SETTINGS_H

#include "port/ip/netlink.h"
#include "port/port.h"

#include <net/if.h>

enum {
    IP_MAX_ADDRESSES = 4,
    IP_MAX_ROUTES = 16,
    IP_MAX_MTU = 1500,
    IPV6_MIN_MTU = 1280,
};

struct ip_settings {
    char interface[IF_NAMESIZE];
    struct ip_addresses {
        struct ip_prefix items[IP_MAX_ADDRESSES];
        uint8_t count;
    } addresses;
    struct ip_routes {
        struct ip_route items[IP_MAX_ROUTES];
        uint8_t count;
    } routes;
    uint16_t mtu;
    struct tcp_advice tcp; /* follows from the speed */
    bool forwards;
};

extern const struct key ip_keys[];

bool ip_check_settings(void *settings, const struct endpoint *endpoint,
                       const struct station *station, const struct radio_settings *const *radios,
                       size_t radio_count, struct problem *problem);
bool ip_ports_agree(const struct port_settings *earlier, const struct port_settings *port,
                    struct problem *problem);
bool ip_has_ipv6(const struct ip_addresses *addresses);

#endif
