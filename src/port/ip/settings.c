#include "port/ip/settings.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

enum {
    ITEM_SIZE = 128,
    WINDOW_S = 4,
    WINDOW_BYTES = 6 * IP_MAX_MTU,
    MIN_WINDOW_SEGMENTS = 4, /* TCP needs a few to see a loss */
    WINDOWS_TO_TIME_OUT = 2,
    MAX_TIMEOUT_S = 60,
};

static bool parse_interface(const config_setting_t *setting, void *field, struct problem *problem)
{
    char name[ITEM_SIZE];
    if (!setting_text(setting, name, sizeof name, problem))
        return false;
    bool is_valid = isalnum((unsigned char)name[0]) && text_copy(field, IF_NAMESIZE, name);
    for (const char *c = name; *c; c++)
        is_valid &= isalnum((unsigned char)*c) || strchr("-_.", *c);
    return is_valid || setting_problem(setting, problem,
                                       "interface takes at most %d letters, digits, '-', '_' and "
                                       "'.', such as \"lora0\".",
                                       IF_NAMESIZE - 1);
}

static bool is_for_a_host(const struct ip_prefix *prefix)
{
    static const struct ip_prefix loopback = {{4, {127}}, 8};
    const struct ip_address *address = &prefix->address;
    const struct ip_prefix network = ip_prefix_network(prefix);
    struct ip_address broadcast = *address;
    for (unsigned bit = prefix->bits; bit < 32; bit++)
        broadcast.bytes[bit / 8] |= (uint8_t)(0x80U >> bit % 8);
    const bool is_reserved =
        ip_family(address) == AF_INET && prefix->bits < 31 &&
        (ip_address_equal(address, &network.address) || ip_address_equal(address, &broadcast));
    return !is_reserved && !ip_address_is_multicast(address) &&
           !ip_prefix_contains(&loopback, address);
}

static bool read_address(const char *text, struct ip_prefix *prefix, struct problem *problem)
{
    char word[ITEM_SIZE], extra[2];
    if (sscanf(text, "%127s %1s", word, extra) != 1 || !ip_prefix_parse(word, prefix))
        return problem_set(problem,
                           "address \"%s\" must read like \"10.44.0.1/24\" or \"fd44::1/64\". Put "
                           "several in a list.",
                           text);
    if (!strchr(word, '/'))
        return problem_set(problem, "address \"%s\" lacks the size of its subnet. Write \"%s/%d\".",
                           word, word, ip_family(&prefix->address) == AF_INET ? 24 : 64);
    return is_for_a_host(prefix) ||
           problem_set(problem,
                       "address \"%s\" is not one that a host can have. Give each station its "
                       "own, such as \"10.44.0.1/24\" and \"10.44.0.2/24\".",
                       word);
}

static bool parse_addresses(const config_setting_t *setting, void *field, struct problem *problem)
{
    struct ip_addresses *addresses = field;
    const size_t count = setting_count(setting);
    if (count == 0 || count > IP_MAX_ADDRESSES)
        return setting_problem(setting, problem, "address takes 1 to %d addresses.",
                               IP_MAX_ADDRESSES);
    for (addresses->count = 0; addresses->count < count; addresses->count++) {
        char text[ITEM_SIZE];
        if (!setting_text(setting_item(setting, addresses->count), text, sizeof text, problem) ||
            !read_address(text, &addresses->items[addresses->count], problem))
            return setting_locate(setting, problem);
    }
    return true;
}

static bool read_route(const char *text, struct ip_route *route, struct problem *problem)
{
    char network[ITEM_SIZE], keyword[5], via[ITEM_SIZE], extra[2], meant[IP_TEXT_SIZE];
    const bool has_neighbour =
        sscanf(text, "%127s %4s %127s %1s", network, keyword, via, extra) == 3 &&
        strcasecmp(keyword, "via") == 0 && ip_address_parse(via, &route->via);
    route->network = (struct ip_prefix){.address.length = route->via.length};
    if (!has_neighbour ||
        (strcasecmp(network, "default") != 0 && !ip_prefix_parse(network, &route->network)))
        return problem_set(problem, "route \"%s\" must read like \"192.168.2.0/24 via 10.44.0.2\".",
                           text);
    if (route->network.address.length != route->via.length)
        return problem_set(problem, "route \"%s\" mixes IPv4 and IPv6. Use one for both.", text);
    const struct ip_prefix whole = ip_prefix_network(&route->network);
    return ip_address_equal(&whole.address, &route->network.address) ||
           problem_set(problem, "route \"%s\" does not begin with a network. Did you mean \"%s\"?",
                       text, ip_prefix_format(&whole, meant));
}

static bool parse_routes(const config_setting_t *setting, void *field, struct problem *problem)
{
    struct ip_routes *routes = field;
    const size_t count = setting_count(setting);
    if (count > IP_MAX_ROUTES)
        return setting_problem(setting, problem,
                               "routes takes at most %d routes. Add the rest with ip-route(8).",
                               IP_MAX_ROUTES);
    for (routes->count = 0; routes->count < count; routes->count++) {
        char text[ITEM_SIZE];
        if (!setting_text(setting_item(setting, routes->count), text, sizeof text, problem) ||
            !read_route(text, &routes->items[routes->count], problem))
            return setting_locate(setting, problem);
    }
    return true;
}

#define FIELD(member) KEY_FIELD(struct ip_settings, member)

const struct key ip_keys[] = {
    {"interface", KEY_CUSTOM, FIELD(interface), .parse = parse_interface},
    {"address", KEY_CUSTOM, FIELD(addresses), .parse = parse_addresses, .required = true},
    {"routes", KEY_CUSTOM, FIELD(routes), .parse = parse_routes},
    {"mtu", KEY_INTEGER, FIELD(mtu), .min = 128, .max = IP_MAX_MTU, .takes_auto = true},
    {"forward", KEY_BOOLEAN, FIELD(forwards)},
    {0},
};

/* The serial speed has no say, since the interface may be made before the modem is found. */
static double speed_bytes_s(const struct ltnc_lora *rf)
{
    return LTNC_LORA_MAX_PAYLOAD * 1e6 / (double)ltnc_airtime_us(rf, LTNC_LORA_MAX_PAYLOAD);
}

static uint16_t mtu_for(double bytes_s)
{
    if (bytes_s >= 500)
        return IP_MAX_MTU;
    return bytes_s >= 100 ? 576 : 296;
}

/*
 * A loss costs TCP many seconds here, so its window is kept to what the queue holds. It need not
 * hurry to resend either, since the link does that.
 */
static struct tcp_advice advice_for(double bytes_s, uint16_t mtu)
{
    const double window = fmax(MIN_WINDOW_SEGMENTS, fmin(WINDOW_S * bytes_s, WINDOW_BYTES) / mtu);
    const double timeout_s = fmin(WINDOWS_TO_TIME_OUT * window * mtu / bytes_s, MAX_TIMEOUT_S);
    return (struct tcp_advice){(uint32_t)window, (uint32_t)(1000 * timeout_s)};
}

bool ip_has_ipv6(const struct ip_addresses *addresses)
{
    for (size_t i = 0; i < addresses->count; i++) {
        if (ip_family(&addresses->items[i].address) == AF_INET6)
            return true;
    }
    return false;
}

static bool is_neighbour(const struct ip_addresses *addresses, const struct ip_address *address)
{
    bool is_in_subnet = false;
    for (size_t i = 0; i < addresses->count; i++) {
        if (ip_address_equal(&addresses->items[i].address, address))
            return false;
        is_in_subnet |= ip_prefix_contains(&addresses->items[i], address);
    }
    return is_in_subnet;
}

bool ip_check_settings(void *settings, const struct endpoint *endpoint,
                       const struct station *station, const struct radio_settings *const *radios,
                       size_t radio_count, struct problem *problem)
{
    (void)endpoint, (void)station, (void)radio_count;
    struct ip_settings *wanted = settings;
    const uint16_t least = ip_has_ipv6(&wanted->addresses) ? IPV6_MIN_MTU : 0;
    const double bytes_s = speed_bytes_s(&radios[0]->rf);
    const uint16_t usual = mtu_for(bytes_s);
    char text[IP_TEXT_SIZE];
    if (!wanted->interface[0])
        text_copy(wanted->interface, sizeof wanted->interface, "lora0");
    if (wanted->mtu == 0)
        wanted->mtu = usual > least ? usual : least;
    if (wanted->mtu < least)
        return problem_with_key(problem, "mtu",
                                "IPv6 needs an mtu of at least %d. Raise it, or leave it out.",
                                IPV6_MIN_MTU);
    wanted->tcp = advice_for(bytes_s, wanted->mtu);
    for (size_t i = 0; i < wanted->routes.count; i++) {
        const struct ip_address *via = &wanted->routes.items[i].via;
        if (!is_neighbour(&wanted->addresses, via))
            return problem_with_key(problem, "routes",
                                    "a route cannot go via %s. Name another station in the subnet "
                                    "of this port's address.",
                                    ip_address_format(via, text));
    }
    return true;
}

bool ip_ports_agree(const struct port_settings *earlier, const struct port_settings *port,
                    struct problem *problem)
{
    const struct ip_settings *theirs = earlier->type_settings, *ours = port->type_settings;
    if (strcmp(earlier->radio_names[0], port->radio_names[0]) == 0)
        return problem_set(problem,
                           "radio \"%s\" has an ip port already. Give that one a list of "
                           "addresses, or name another radio in radios.",
                           port->radio_names[0]);
    return strcmp(theirs->interface, ours->interface) != 0 ||
           problem_set(problem,
                       "the interface %s is in use by the port on line %u. Give this one "
                       "another, such as interface = \"lora1\".",
                       ours->interface, earlier->line);
}
