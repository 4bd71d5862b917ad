#include "port/digipeater/rules.h"

#include "base/text.h"
#include "link/aprs/header.h"
#include "link/aprs/path.h"

#include <string.h>

/* A path, cut around its first unused hop. */
struct route {
    struct ltnc_span whole;
    struct ltnc_span used;
    struct ltnc_span next; /* empty if there is none */
    struct ltnc_span rest;
};

static struct route route_of(struct ltnc_span path)
{
    struct route route = {path, path_used(path), .rest = path_unused(path)};
    ltnc_tnc2_take_hop(&route.rest, &route.next);
    return route;
}

static size_t count_hops(struct ltnc_span path)
{
    size_t count = 0;
    for (struct ltnc_span hop; ltnc_tnc2_take_hop(&path, &hop);)
        count++;
    return count;
}

static bool has_hop(struct ltnc_span path, const char *callsign)
{
    return header_has_hop(&(struct ltnc_tnc2){.path = path}, callsign);
}

static void append(struct new_header *header, const char *before, struct ltnc_span text)
{
    text_append(header->text, sizeof header->text, "%s%.*s", before, (int)text.length,
                (const char *)text.bytes);
}

static void append_hops(struct new_header *header, struct ltnc_span path)
{
    for (struct ltnc_span hop; ltnc_tnc2_take_hop(&path, &hop);)
        append(header, ",", hop);
}

/* `callsign`, unless NULL, becomes the last used hop. `remainder`, unless empty, is the next. */
static enum verdict write_path(const struct route *route, const char *callsign,
                               const char *remainder, struct new_header *header)
{
    append_hops(header, route->used);
    if (callsign)
        append(header, ",", span_of_text(callsign));
    if (callsign || route->used.length > 0)
        append(header, "*", span_of_text(""));
    append_hops(header, span_of_text(remainder));
    append_hops(header, route->rest);
    return VERDICT_REPEAT;
}

static bool serves(const struct rules *rules, const struct route *route,
                   const struct flood_hop *flood)
{
    char family[CALLSIGN_SIZE];
    text_format(family, sizeof family, "%sN-N", flood->name);
    if (callsigns_match(&rules->aliases, span_of_text(family)))
        return true;
    if (rules->mode == MODE_FILL_IN)
        return header_address_is(route->next, "WIDE1-1") && route->used.length == 0;
    return strcmp(flood->name, "WIDE") == 0;
}

static enum verdict take_flood_hop(const struct rules *rules, const char *callsign,
                                   const struct route *route, struct new_header *header)
{
    struct flood_hop flood;
    if (!path_read_flood(route->next, &flood) || flood.left == 0 || !serves(rules, route, &flood))
        return VERDICT_NOT_FOR_US;
    /* A digipeater that left no callsign has still counted down. */
    const unsigned done = path_hops_done(route->whole);
    if (flood.left > flood.asked || flood.asked > rules->max_hops ||
        done + flood.left + path_hops_left(route->rest) > rules->max_hops)
        return VERDICT_TOO_MANY_HOPS;
    if (flood.left == 1)
        return write_path(route, callsign, "", header);

    char remainder[CALLSIGN_SIZE];
    const bool has_room = count_hops(route->whole) < LTNC_AX25_MAX_DIGIPEATERS;
    text_format(remainder, sizeof remainder, "%s%u-%u", flood.name, flood.asked, flood.left - 1);
    return write_path(route, has_room ? callsign : NULL, remainder, header);
}

static enum verdict take_unasked(const struct rules *rules, const char *callsign,
                                 struct route route, struct new_header *header)
{
    if (path_hops_done(route.whole) >= rules->max_hops ||
        count_hops(route.whole) >= LTNC_AX25_MAX_DIGIPEATERS)
        return VERDICT_TOO_MANY_HOPS;
    route.rest = path_unused(route.whole);
    return write_path(&route, callsign, "", header);
}

/* With no path, "APRS-2" asks for WIDE2-2. In other packets than APRS ones it names a station. */
static unsigned hops_in_destination(const struct ltnc_tnc2 *packet)
{
    const struct ltnc_span to = packet->destination;
    const uint8_t type = packet->info.length > 0 ? packet->info.bytes[0] : 0;
    if (packet->path.length > 0 || to.length < 3 || to.bytes[to.length - 2] != '-')
        return 0;
    const uint8_t ssid = to.bytes[to.length - 1];
    const bool is_aprs = memcmp(to.bytes, "AP", 2) == 0 || type == '`' || type == '\'';
    return is_aprs && ssid >= '1' && ssid <= '7' ? (unsigned)(ssid - '0') : 0;
}

enum verdict rules_apply(const struct rules *rules, const char *callsign,
                         const struct ltnc_tnc2 *packet, enum service service,
                         struct new_header *header)
{
    const unsigned implied_hops = service == SERVICE_BY_NAME ? 0 : hops_in_destination(packet);
    char implied_path[CALLSIGN_SIZE];
    text_format(implied_path, sizeof implied_path, "WIDE%u-%u", implied_hops, implied_hops);
    const struct route route = route_of(implied_hops ? span_of_text(implied_path) : packet->path);
    if (header_address_is(packet->source, callsign) || has_hop(route.used, callsign))
        return VERDICT_OWN;
    if (callsigns_match_sender(&rules->ignore, packet))
        return VERDICT_IGNORED;
    if (header_has_been_on_internet(packet))
        return VERDICT_NOT_FOR_US;

    struct ltnc_span destination = packet->destination;
    destination.length -= implied_hops ? strlen("-N") : 0;
    header->has_cleared_ssid = implied_hops > 0;
    header->text[0] = '\0';
    append(header, "", packet->source);
    append(header, ">", destination);

    if (route.next.length > 0 &&
        (header_address_is(route.next, callsign) || callsigns_match(&rules->aliases, route.next)))
        return write_path(&route, callsign, "", header);
    if (service == SERVICE_ALL && path_hops_left(route.whole) == 0)
        return take_unasked(rules, callsign, route, header);
    return service == SERVICE_BY_NAME ? VERDICT_NOT_FOR_US
                                      : take_flood_hop(rules, callsign, &route, header);
}
