#include "port/ip/interface.h"

#include "base/hash.h"
#include "base/log.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "port/ip/netlink.h"

#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <linux/if_tun.h>
#include <pwd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define TUN_DEVICE "/dev/net/tun"
#define ALIAS_PREFIX "loratnc "

static const char unprivileged[] =
    "Under systemd, run \"sudo systemctl restart loratnc\". Otherwise give loratncd CAP_NET_ADMIN, "
    "or first run \"sudo loratncd -c FILE --make-interfaces USER\".";

size_t interface_addresses(const char *name, struct ip_address *addresses, size_t capacity)
{
    struct ifaddrs *all = NULL;
    size_t count = 0;
    if (getifaddrs(&all) != 0)
        return 0;
    for (const struct ifaddrs *each = all; each && count < capacity; each = each->ifa_next) {
        const union address *found = (const void *)each->ifa_addr;
        const size_t length = strcspn(each->ifa_name, ":"); /* an address may have a label */
        if (!found || length != strlen(name) || strncmp(each->ifa_name, name, length) != 0 ||
            (found->any.sa_family != AF_INET && found->any.sa_family != AF_INET6))
            continue;
        struct ip_address *address = &addresses[count++];
        const bool is_ipv4 = found->any.sa_family == AF_INET;
        *address = (struct ip_address){.length = is_ipv4 ? sizeof(struct in_addr)
                                                         : sizeof(struct in6_addr)};
        memcpy(address->bytes, is_ipv4 ? (const void *)&found->v4.sin_addr : &found->v6.sin6_addr,
               address->length);
    }
    freeifaddrs(all);
    return count;
}

static bool explain_refusal(const char *name, int error, struct problem *problem)
{
    if (error == EPERM)
        return problem_set(problem, "the interface %s has not been made for this user. %s", name,
                           unprivileged);
    if (error == EBUSY)
        return problem_set(problem,
                           "the interface %s is in use. Stop what uses it, or give this "
                           "port another interface.",
                           name);
    if (error == EINVAL)
        return problem_set(problem,
                           "%s is another kind of interface. Give this port another name, "
                           "such as interface = \"lora1\".",
                           name);
    return problem_set(problem, "cannot make the interface %s: %s.", name, strerror(error));
}

static bool attach(struct interface *interface, const char *name, struct problem *problem)
{
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    text_copy(request.ifr_name, sizeof request.ifr_name, name);
    interface->fd = open(TUN_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (interface->fd < 0)
        return problem_set(problem,
                           "cannot open " TUN_DEVICE ": %s. Load the tun module, and in "
                           "a container pass that device in.",
                           strerror(errno));
    if (ioctl(interface->fd, TUNSETIFF, &request) != 0)
        return explain_refusal(name, errno, problem);
    text_copy(interface->name, sizeof interface->name, name);
    interface->index = if_nametoindex(name);
    interface->netlink = netlink_open(0);
    return interface->netlink >= 0 || explain_refusal(name, errno, problem);
}

static bool has_address(const char *name, const struct ip_address *wanted)
{
    struct ip_address addresses[64];
    for (size_t i = interface_addresses(name, addresses, COUNT_OF(addresses)); i-- > 0;) {
        if (ip_address_equal(&addresses[i], wanted))
            return true;
    }
    return false;
}

/* It marks an interface as made by us, and says from which settings. */
static const char *alias_for(const struct ip_settings *settings, char alias[NETLINK_ALIAS_SIZE])
{
    text_format(alias, NETLINK_ALIAS_SIZE, ALIAS_PREFIX "%08x%s",
                (unsigned)hash_of(settings, offsetof(struct ip_settings, forwards)),
                settings->forwards ? " forwards" : "");
    return alias;
}

static bool is_ours(const struct link_facts *facts)
{
    return strncmp(facts->alias, ALIAS_PREFIX, strlen(ALIAS_PREFIX)) == 0;
}

static bool check_ready_made(const struct interface *interface, const struct ip_settings *settings,
                             struct link_facts *facts, struct problem *problem)
{
    const char *name = settings->interface;
    char text[IP_TEXT_SIZE];
    if (netlink_get_link(interface->netlink, interface->index, facts) != 0 || !facts->is_up)
        return problem_set(problem, "the interface %s is down. %s", name, unprivileged);
    for (size_t i = 0; i < settings->addresses.count; i++) {
        const struct ip_prefix *prefix = &settings->addresses.items[i];
        if (!has_address(name, &prefix->address))
            return problem_set(problem, "the interface %s lacks the address %s. %s", name,
                               ip_prefix_format(prefix, text), unprivileged);
    }
    return true;
}

static bool take_ready_made(const struct interface *interface, const struct ip_settings *settings,
                            struct problem *problem)
{
    const char *name = settings->interface;
    char alias[NETLINK_ALIAS_SIZE];
    struct link_facts facts;
    if (!check_ready_made(interface, settings, &facts, problem))
        return false;
    if (is_ours(&facts) && strcmp(facts.alias, alias_for(settings, alias)) != 0)
        log_warning("%s keeps its old addresses, routes, MTU and forwarding. %s", name,
                    unprivileged);
    else if (facts.mtu != settings->mtu)
        log_warning("%s has an MTU of %u. Run \"sudo ip link set %s mtu %u\", or set mtu = %u.",
                    name, facts.mtu, name, settings->mtu, facts.mtu);
    return true;
}

static bool add_route(const struct interface *interface, const struct ip_route *route,
                      const struct tcp_advice *advice, struct problem *problem)
{
    char text[IP_TEXT_SIZE];
    const int error = netlink_add_route(interface->netlink, interface->index, route, advice);
    return !error ||
           problem_set(problem, "cannot add the route to %s: %s. Correct it, or remove it.",
                       ip_prefix_format(&route->network, text), strerror(error));
}

static bool add_address(const struct interface *interface, const struct ip_prefix *prefix,
                        const struct ip_settings *settings, struct problem *problem)
{
    char text[IP_TEXT_SIZE];
    const struct ip_route subnet = {.network = ip_prefix_network(prefix)};
    const int error = netlink_add_address(interface->netlink, interface->index, prefix);
    if (!error)
        return add_route(interface, &subnet, &settings->tcp, problem);
    return problem_set(
        problem, "cannot give %s the address %s: %s.%s", settings->interface,
        ip_prefix_format(prefix, text), strerror(error),
        ip_family(&prefix->address) == AF_INET6 ? " Turn IPv6 on, or remove the address." : "");
}

static bool add_addresses_and_routes(const struct interface *interface,
                                     const struct ip_settings *settings, struct problem *problem)
{
    bool is_done = true;
    for (size_t i = 0; is_done && i < settings->addresses.count; i++)
        is_done = add_address(interface, &settings->addresses.items[i], settings, problem);
    for (size_t i = 0; is_done && i < settings->routes.count; i++)
        is_done = add_route(interface, &settings->routes.items[i], &settings->tcp, problem);
    return is_done;
}

static void delete_fences(int netlink, const char *name)
{
    netlink_delete_fence(netlink, name, AF_INET);
    netlink_delete_fence(netlink, name, AF_INET6);
}

/* The fences come first. That for IPv6 is for a host that forwards it for other reasons. */
static bool set_forwarding(const struct interface *interface, const struct ip_settings *settings,
                           struct problem *problem)
{
    const char *name = settings->interface;
    if (!settings->forwards) {
        delete_fences(interface->netlink, name); /* that a crash has left */
        return true;
    }
    int error = netlink_add_fence(interface->netlink, name, AF_INET);
    const int ipv6_error = netlink_add_fence(interface->netlink, name, AF_INET6);
    if (!error && ipv6_error != EAFNOSUPPORT && ipv6_error != EOPNOTSUPP)
        error = ipv6_error;
    if (!error)
        error = netlink_set_forwarding(interface->netlink, interface->index);
    return !error ||
           problem_set(problem, "cannot make %s forward: %s. The kernel needs policy routing.",
                       name, strerror(error));
}

static bool set_up(const struct interface *interface, const struct ip_settings *settings,
                   struct problem *problem)
{
    const int error = netlink_set_up(interface->netlink, interface->index, settings->mtu);
    if (error == EPERM)
        return take_ready_made(interface, settings, problem);
    return error ? explain_refusal(settings->interface, error, problem)
                 : add_addresses_and_routes(interface, settings, problem) &&
                       set_forwarding(interface, settings, problem);
}

bool interface_open(struct interface *interface, const struct ip_settings *settings,
                    struct problem *problem)
{
    *interface = (struct interface){.fd = -1, .netlink = -1};
    if (attach(interface, settings->interface, problem) && set_up(interface, settings, problem))
        return true;
    interface_close(interface);
    return false;
}

bool interface_change(const struct interface *interface, const struct ip_settings *old,
                      const struct ip_settings *settings, struct problem *problem)
{
    for (size_t i = 0; i < old->routes.count; i++)
        netlink_delete_route(interface->netlink, interface->index, &old->routes.items[i]);
    for (size_t i = 0; i < old->addresses.count; i++) {
        const struct ip_route subnet = {.network = ip_prefix_network(&old->addresses.items[i])};
        netlink_delete_route(interface->netlink, interface->index, &subnet);
    }
    return set_up(interface, settings, problem);
}

static bool is_ipv6_off(const char *name)
{
    char path[PATH_SIZE], value[8] = "";
    size_t length = 0;
    text_format(path, sizeof path, "/proc/sys/net/ipv6/conf/%s/disable_ipv6", name);
    if (file_read(path, value, sizeof value, &length))
        return value[0] == '1';
    return access("/proc/sys/net/ipv4", F_OK) == 0 && access("/proc/sys/net/ipv6", F_OK) != 0;
}

static bool can_set_up(const struct interface *interface, const struct ip_settings *settings,
                       struct problem *problem)
{
    struct link_facts facts;
    if (!netlink_may_change(interface->netlink, interface->index))
        return check_ready_made(interface, settings, &facts, problem);
    return !ip_has_ipv6(&settings->addresses) || !is_ipv6_off(settings->interface) ||
           problem_set(problem, "%s cannot have an IPv6 address. Turn IPv6 on, or remove it.",
                       settings->interface);
}

bool interface_can_open(const struct interface *held, const struct ip_settings *settings,
                        struct problem *problem)
{
    if (held)
        return can_set_up(held, settings, problem);
    struct interface trial = {.fd = -1, .netlink = -1};
    const bool can_open =
        attach(&trial, settings->interface, problem) && can_set_up(&trial, settings, problem);
    interface_close(&trial);
    return can_open;
}

void interface_close(struct interface *interface)
{
    if (interface->fd >= 0)
        close(interface->fd);
    /* An interface that lasts goes on forwarding. */
    if (interface->netlink >= 0 && if_nametoindex(interface->name) == 0)
        delete_fences(interface->netlink, interface->name);
    if (interface->netlink >= 0)
        close(interface->netlink);
    *interface = (struct interface){.fd = -1, .netlink = -1};
}

/* ---- Beforehand ---- */

static bool is_wanted(const struct link_facts *facts, const struct port_settings *ports,
                      size_t count)
{
    char alias[NETLINK_ALIAS_SIZE];
    for (size_t i = 0; i < count; i++) {
        if (ports[i].type == &ip_port &&
            strcmp(facts->alias, alias_for(ports[i].type_settings, alias)) == 0)
            return true;
    }
    return false;
}

static bool delete_unwanted(const struct port_settings *ports, size_t count,
                            struct problem *problem)
{
    const int netlink = netlink_open(0);
    struct if_nameindex *all = netlink < 0 ? NULL : if_nameindex();
    int error = all ? 0 : errno;
    for (const struct if_nameindex *each = all; each && each->if_name && !error; each++) {
        struct link_facts facts;
        if (netlink_get_link(netlink, each->if_index, &facts) != 0 || !is_ours(&facts) ||
            is_wanted(&facts, ports, count))
            continue;
        error = netlink_delete_link(netlink, each->if_index);
        if (!error)
            delete_fences(netlink, each->if_name);
    }
    if (all)
        if_freenameindex(all);
    if (netlink >= 0)
        close(netlink);
    return !error || problem_set(problem, "cannot delete old interfaces: %s. Run this as root.",
                                 strerror(error));
}

static bool is_in_service(const char *name)
{
    const int netlink = netlink_open(0);
    struct link_facts facts = {0};
    if (netlink >= 0) {
        netlink_get_link(netlink, if_nametoindex(name), &facts);
        close(netlink);
    }
    return is_ours(&facts) && facts.is_running;
}

static bool make_lasting(const struct ip_settings *settings, uid_t owner, struct problem *problem)
{
    struct interface interface;
    char alias[NETLINK_ALIAS_SIZE];
    if (!interface_open(&interface, settings, problem))
        return is_in_service(settings->interface);
    int error = netlink_set_alias(interface.netlink, interface.index, alias_for(settings, alias));
    if (!error && (ioctl(interface.fd, TUNSETOWNER, (unsigned long)owner) != 0 ||
                   ioctl(interface.fd, TUNSETPERSIST, 1UL) != 0))
        error = errno;
    interface_close(&interface);
    return !error || explain_refusal(settings->interface, error, problem);
}

bool interfaces_make(const struct port_settings *ports, size_t count, const char *user,
                     struct problem *problem)
{
    const struct passwd *account = getpwnam(user);
    if (!account)
        return problem_set(problem, "there is no user \"%s\". Name the one that runs loratncd.",
                           user);
    const uid_t owner = account->pw_uid;
    if (!delete_unwanted(ports, count, problem))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (ports[i].type == &ip_port && !make_lasting(ports[i].type_settings, owner, problem)) {
            problem->line = ports[i].line;
            return false;
        }
    }
    return true;
}
