#include "port/ip/netlink.h"

#include "base/memory.h"
#include "base/text.h"

#include <assert.h>
#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/ip.h>
#include <linux/rtnetlink.h>
#include <math.h>
#include <net/if.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    /* Behind what DHCP and NetworkManager give a cable or Wi-Fi, which are faster. */
    ROUTE_METRIC = 30000,
    IPV6_SUBNET_METRIC = 256,
    RADIO_GROUP = 44,
    FENCE_PRIORITY = 4400, /* and the next. Ahead of the rules that VPNs add. */
    MAX_DUMP_READS = 64,
};

/* A request, and then the answer to it. */
union message {
    struct nlmsghdr header;
    uint8_t bytes[4096];
};

struct attribute {
    const uint8_t *value; /* NULL if the answer has none */
    size_t length;
};

int netlink_open(uint32_t groups)
{
    const struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = groups};
    const int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    close(fd);
    return -1;
}

static void append(union message *message, const void *bytes, size_t length)
{
    assert(message->header.nlmsg_len + NLMSG_ALIGN(length) <= sizeof *message);
    memcpy(message->bytes + message->header.nlmsg_len, bytes, length);
    message->header.nlmsg_len += (uint32_t)NLMSG_ALIGN(length);
}

static void begin(union message *message, uint16_t type, uint16_t flags, const void *body,
                  size_t length)
{
    memset(message, 0, sizeof *message);
    message->header = (struct nlmsghdr){NLMSG_HDRLEN, type, .nlmsg_flags = NLM_F_REQUEST | flags};
    append(message, body, length);
}

static void add(union message *message, uint16_t type, const void *value, size_t length)
{
    const struct rtattr attribute = {(uint16_t)RTA_LENGTH(length), type};
    append(message, &attribute, sizeof attribute);
    append(message, value, length);
}

static void add_number(union message *message, uint16_t type, uint32_t number)
{
    add(message, type, &number, sizeof number);
}

static void add_address(union message *message, uint16_t type, const struct ip_address *address)
{
    add(message, type, address->bytes, address->length);
}

/* Each request brings one message: what it asks for, or else an ack or an error. */
static int exchange(int fd, union message *message)
{
    int error = 0;
    if (send(fd, message, message->header.nlmsg_len, 0) < 0 ||
        recv(fd, message, sizeof *message, 0) < 0)
        return errno;
    if (message->header.nlmsg_type == NLMSG_ERROR)
        memcpy(&error, message->bytes + NLMSG_HDRLEN, sizeof error);
    return -error;
}

static struct attribute find(const union message *answer, size_t body_length, uint16_t type)
{
    const size_t end =
        answer->header.nlmsg_len < sizeof *answer ? answer->header.nlmsg_len : sizeof *answer;
    struct rtattr attribute;
    for (size_t at = NLMSG_SPACE(body_length); at + sizeof attribute <= end;
         at += RTA_ALIGN(attribute.rta_len)) {
        memcpy(&attribute, answer->bytes + at, sizeof attribute);
        if (attribute.rta_len < sizeof attribute || at + attribute.rta_len > end)
            break;
        if (attribute.rta_type == type)
            return (struct attribute){answer->bytes + at + sizeof attribute,
                                      attribute.rta_len - sizeof attribute};
    }
    return (struct attribute){0};
}

static void begin_link(union message *message, uint16_t type, unsigned index, unsigned flags_to_set)
{
    const struct ifinfomsg link = {
        .ifi_index = (int)index, .ifi_flags = flags_to_set, .ifi_change = flags_to_set};
    begin(message, type, type == RTM_GETLINK ? 0 : NLM_F_ACK, &link, sizeof link);
}

int netlink_get_link(int fd, unsigned index, struct link_facts *facts)
{
    union message message;
    struct ifinfomsg link;
    *facts = (struct link_facts){0};
    begin_link(&message, RTM_GETLINK, index, 0);
    const int error = exchange(fd, &message);
    if (error)
        return error;
    const struct attribute mtu = find(&message, sizeof link, IFLA_MTU);
    const struct attribute alias = find(&message, sizeof link, IFLA_IFALIAS);
    memcpy(&link, message.bytes + NLMSG_HDRLEN, sizeof link);
    facts->is_up = link.ifi_flags & IFF_UP;
    facts->is_running = link.ifi_flags & IFF_RUNNING;
    if (mtu.length == sizeof facts->mtu)
        memcpy(&facts->mtu, mtu.value, mtu.length);
    if (alias.value)
        text_format(facts->alias, sizeof facts->alias, "%.*s", (int)alias.length, alias.value);
    return 0;
}

bool netlink_may_change(int fd, unsigned index)
{
    union message message;
    begin_link(&message, RTM_SETLINK, index, 0);
    return exchange(fd, &message) != EPERM;
}

int netlink_set_up(int fd, unsigned index, uint32_t mtu)
{
    union message message;
    begin_link(&message, RTM_SETLINK, index, IFF_UP);
    add_number(&message, IFLA_MTU, mtu);
    return exchange(fd, &message);
}

int netlink_set_alias(int fd, unsigned index, const char *alias)
{
    union message message;
    begin_link(&message, RTM_SETLINK, index, 0);
    add(&message, IFLA_IFALIAS, alias, strlen(alias));
    return exchange(fd, &message);
}

int netlink_delete_link(int fd, unsigned index)
{
    union message message;
    begin_link(&message, RTM_DELLINK, index, 0);
    return exchange(fd, &message);
}

int netlink_add_address(int fd, unsigned index, const struct ip_prefix *prefix)
{
    const struct ifaddrmsg address = {ip_family(&prefix->address), prefix->bits, IFA_F_NODAD,
                                      .ifa_index = index};
    union message message;
    begin(&message, RTM_NEWADDR, NLM_F_ACK | NLM_F_CREATE | NLM_F_REPLACE, &address,
          sizeof address);
    add_address(&message, IFA_LOCAL, &prefix->address);
    return exchange(fd, &message);
}

static void add_advice(union message *message, const struct tcp_advice *advice)
{
    const uint16_t length = RTA_LENGTH(sizeof(uint32_t));
    const struct {
        struct rtattr attribute;
        uint32_t value;
    } metrics[] = {
        {{length, RTAX_LOCK}, 1U << RTAX_CWND | 1U << RTAX_RTO_MIN},
        {{length, RTAX_CWND}, advice->window_segments},
        {{length, RTAX_INITCWND}, advice->window_segments},
        {{length, RTAX_RTO_MIN}, advice->least_timeout_ms},
    };
    add(message, RTA_METRICS, metrics, sizeof metrics);
}

/* One with no neighbour goes ahead of the route that the kernel makes for an address's subnet. */
static void begin_route(union message *message, uint16_t type, uint16_t flags, unsigned index,
                        const struct ip_route *route)
{
    const bool is_direct = route->via.length == 0;
    const struct rtmsg body = {.rtm_family = ip_family(&route->network.address),
                               .rtm_dst_len = route->network.bits,
                               .rtm_table = RT_TABLE_MAIN,
                               .rtm_protocol = RTPROT_STATIC,
                               .rtm_scope = is_direct ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE,
                               .rtm_type = RTN_UNICAST};
    begin(message, type, NLM_F_ACK | flags, &body, sizeof body);
    add_address(message, RTA_DST, &route->network.address);
    if (!is_direct)
        add_address(message, RTA_GATEWAY, &route->via);
    if (!is_direct || body.rtm_family == AF_INET6)
        add_number(message, RTA_PRIORITY, is_direct ? IPV6_SUBNET_METRIC - 1 : ROUTE_METRIC);
    add_number(message, RTA_OIF, index);
}

int netlink_add_route(int fd, unsigned index, const struct ip_route *route,
                      const struct tcp_advice *advice)
{
    union message message;
    begin_route(&message, RTM_NEWROUTE, NLM_F_CREATE | (route->via.length ? NLM_F_APPEND : 0),
                index, route);
    add_advice(&message, advice);
    const int error = exchange(fd, &message);
    return error == EEXIST ? 0 : error;
}

int netlink_delete_route(int fd, unsigned index, const struct ip_route *route)
{
    union message message;
    begin_route(&message, RTM_DELROUTE, 0, index, route);
    return exchange(fd, &message);
}

int netlink_set_forwarding(int fd, unsigned index)
{
    const struct {
        struct rtattr family, settings, forwarding;
        uint32_t value;
    } nested = {{sizeof nested, AF_INET},
                {sizeof nested - sizeof nested.family, IFLA_INET_CONF},
                {RTA_LENGTH(sizeof nested.value), IPV4_DEVCONF_FORWARDING},
                1};
    union message message;
    begin_link(&message, RTM_SETLINK, index, 0);
    add_number(&message, IFLA_GROUP, RADIO_GROUP);
    add(&message, IFLA_AF_SPEC, &nested, sizeof nested);
    return exchange(fd, &message);
}

/* "iif NAME lookup main suppress_ifgroup default", or what follows it: "iif NAME prohibit". */
static int change_rule(int fd, uint16_t type, const char *name, uint8_t family, uint8_t action)
{
    const bool allows = action == FR_ACT_TO_TBL;
    const struct fib_rule_hdr rule = {family, .table = allows ? RT_TABLE_MAIN : 0,
                                      .action = action};
    union message message;
    begin(&message, type, NLM_F_ACK | (type == RTM_NEWRULE ? NLM_F_CREATE | NLM_F_EXCL : 0), &rule,
          sizeof rule);
    add(&message, FRA_IIFNAME, name, strlen(name) + 1);
    add_number(&message, FRA_PRIORITY, FENCE_PRIORITY + !allows);
    if (allows)
        add_number(&message, FRA_SUPPRESS_IFGROUP, 0);
    const int error = exchange(fd, &message);
    return error == EEXIST ? 0 : error;
}

int netlink_add_fence(int fd, const char *name, uint8_t family)
{
    const int error = change_rule(fd, RTM_NEWRULE, name, family, FR_ACT_PROHIBIT);
    return error ? error : change_rule(fd, RTM_NEWRULE, name, family, FR_ACT_TO_TBL);
}

void netlink_delete_fence(int fd, const char *name, uint8_t family)
{
    change_rule(fd, RTM_DELRULE, name, family, FR_ACT_TO_TBL);
    change_rule(fd, RTM_DELRULE, name, family, FR_ACT_PROHIBIT);
}

static bool look_up(int fd, unsigned index, const struct ip_flow *flow, bool with_source,
                    union message *message)
{
    const uint8_t bits = (uint8_t)(8 * flow->destination.length);
    const struct rtmsg body = {.rtm_family = ip_family(&flow->destination),
                               .rtm_dst_len = bits,
                               .rtm_src_len = with_source ? bits : 0};
    begin(message, RTM_GETROUTE, 0, &body, sizeof body);
    add_address(message, RTA_DST, &flow->destination);
    add_number(message, RTA_OIF, index);
    if (with_source)
        add_address(message, RTA_SRC, &flow->source);
    return exchange(fd, message) == 0;
}

static struct ip_address gateway_in(const union message *answer, const struct ip_address *fallback)
{
    struct attribute gateway = find(answer, sizeof(struct rtmsg), RTA_GATEWAY);
    const struct attribute via = find(answer, sizeof(struct rtmsg), RTA_VIA);
    if (via.length > sizeof(struct rtvia))
        gateway =
            (struct attribute){via.value + sizeof(struct rtvia), via.length - sizeof(struct rtvia)};
    if (gateway.length != sizeof(struct in_addr) && gateway.length != sizeof(struct in6_addr))
        return *fallback;
    struct ip_address address = {.length = (uint8_t)gateway.length};
    memcpy(address.bytes, gateway.value, gateway.length);
    return address;
}

static bool read_route(const union message *answer, unsigned index, struct ip_route *route)
{
    struct rtmsg body;
    memcpy(&body, answer->bytes + NLMSG_HDRLEN, sizeof body);
    const struct attribute network = find(answer, sizeof body, RTA_DST);
    const struct attribute interface = find(answer, sizeof body, RTA_OIF);
    const uint8_t length = body.rtm_family == AF_INET ? 4 : 16;
    *route = (struct ip_route){{{.length = length}, body.rtm_dst_len},
                               gateway_in(answer, &(struct ip_address){0})};
    if (network.length == length)
        memcpy(route->network.address.bytes, network.value, length);
    return route->via.length > 0 && interface.length == sizeof index &&
           same_bytes(interface.value, &index, sizeof index);
}

static size_t dump_routes(int fd, uint8_t family, unsigned index, struct ip_route *routes,
                          size_t capacity)
{
    union message message;
    uint8_t batch[8192];
    size_t count = 0;
    begin(&message, RTM_GETROUTE, NLM_F_DUMP, &(struct rtmsg){.rtm_family = family},
          sizeof(struct rtmsg));
    add_number(&message, RTA_OIF, index);
    ssize_t length = send(fd, &message, message.header.nlmsg_len, 0);
    for (int reads = 0; length > 0 && reads < MAX_DUMP_READS; reads++) {
        length = recv(fd, batch, sizeof batch, 0);
        for (ssize_t at = 0; at + NLMSG_HDRLEN <= length;
             at += (ssize_t)NLMSG_ALIGN(message.header.nlmsg_len)) {
            memcpy(&message, batch + at, (size_t)fmin(sizeof message, (double)(length - at)));
            if (message.header.nlmsg_type != RTM_NEWROUTE)
                return count;
            count += count < capacity && read_route(&message, index, &routes[count]);
        }
    }
    return count;
}

size_t netlink_routes(unsigned index, struct ip_route *routes, size_t capacity)
{
    const int fd = netlink_open(0);
    if (fd < 0)
        return 0;
    /* The kernel then leaves out the routes of other interfaces, of which there may be many. */
    setsockopt(fd, SOL_NETLINK, NETLINK_GET_STRICT_CHK, &(int){1}, sizeof(int));
    size_t count = dump_routes(fd, AF_INET, index, routes, capacity);
    count += dump_routes(fd, AF_INET6, index, routes + count, capacity - count);
    close(fd);
    return count;
}

struct ip_address netlink_next_hop(int fd, unsigned index, const struct ip_flow *flow)
{
    union message answer;
    struct rtmsg route;
    if (ip_address_is_multicast(&flow->destination))
        return (struct ip_address){0};
    /* Rules may route by source, but IPv4 refuses one that is not ours, as when we forward. */
    if (!look_up(fd, index, flow, true, &answer) && !look_up(fd, index, flow, false, &answer))
        return flow->destination;
    memcpy(&route, answer.bytes + NLMSG_HDRLEN, sizeof route);
    return route.rtm_type == RTN_BROADCAST ? (struct ip_address){0}
                                           : gateway_in(&answer, &flow->destination);
}
