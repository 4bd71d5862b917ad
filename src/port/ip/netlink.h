/* The few things that the port asks of the kernel's routing. The kernel answers each at once. */
#ifndef LORATNC_PORT_IP_NETLINK_H
#define LORATNC_PORT_IP_NETLINK_H

#include "port/ip/prefix.h"

enum {
    NETLINK_ALIAS_SIZE = 32,
};

struct link_facts {
    uint32_t mtu;
    bool is_up;
    bool is_running; /* a program has it open */
    char alias[NETLINK_ALIAS_SIZE];
};

/* What a route tells this host's TCP of the path. */
struct tcp_advice {
    uint32_t window_segments; /* its first congestion window, and its largest */
    uint32_t least_timeout_ms;
};

/* A socket that hears the RTMGRP_ `groups`, or with none is for the calls below. -1 on failure. */
int netlink_open(uint32_t groups);

/* Whether we have CAP_NET_ADMIN over that interface. */
bool netlink_may_change(int fd, unsigned index);

/* Each of these returns 0 or an errno. `index` is that of an interface. */
int netlink_get_link(int fd, unsigned index, struct link_facts *facts);
int netlink_set_up(int fd, unsigned index, uint32_t mtu);
int netlink_set_alias(int fd, unsigned index, const char *alias);
int netlink_delete_link(int fd, unsigned index);
int netlink_add_address(int fd, unsigned index, const struct ip_prefix *prefix);
int netlink_add_route(int fd, unsigned index, const struct ip_route *route,
                      const struct tcp_advice *advice);
int netlink_delete_route(int fd, unsigned index, const struct ip_route *route);
/* Turns on IPv4 forwarding for what arrives on it, and puts it into the group of radios. */
int netlink_set_forwarding(int fd, unsigned index);
/* Rules that let what arrives on the interface of that name go on only to the group of radios. */
int netlink_add_fence(int fd, const char *name, uint8_t family);
void netlink_delete_fence(int fd, const char *name, uint8_t family);

/* Stores the routes that lead through a neighbour on that interface, and returns how many. */
size_t netlink_routes(unsigned index, struct ip_route *routes, size_t capacity);
/* The neighbour to hand a datagram of this flow to. It is no address for a broadcast. */
struct ip_address netlink_next_hop(int fd, unsigned index, const struct ip_flow *flow);

#endif
