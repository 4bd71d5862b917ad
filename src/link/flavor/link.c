/* Flavor #1 and #2: frames go to the node that stands for their next AX.25 hop. */
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "link/adapter.h"
#include "link/flavor/settings.h"
#include "link/opaque.h"

#include <stdlib.h>

enum {
    LEARNED_CAPACITY = 512,
    LEARNED_LIFETIME_S = 30 * 60,
};

struct flavor_link {
    struct adapter adapter;
    const struct flavor_settings *settings;
    struct table *learned;                 /* callsign to struct ltnc_flavor_address */
    struct ltnc_flavor_address learned_as; /* our own address meanwhile */
    bool warned_of_twin;
};

static const struct ltnc_flavor_address *look_up(struct flavor_link *link,
                                                 const struct ltnc_ax25_address *station)
{
    char callsign[LTNC_AX25_ADDRESS_TEXT_SIZE];
    ltnc_ax25_format_address(station, callsign);
    for (size_t i = 0; i < link->settings->peer_count; i++) {
        if (strcmp(link->settings->peers[i].callsign, callsign) == 0)
            return &link->settings->peers[i].address;
    }
    return table_get(link->learned, callsign, clock_now_s());
}

static bool resolve(struct flavor_link *link, const char *to, struct ltnc_flavor_address *address,
                    struct problem *why)
{
    struct ltnc_ax25_address station;
    if (flavor_address_parse(to, address))
        return flavor_address_complete(link->settings, address, why);
    const struct ltnc_flavor_address *known =
        ltnc_ax25_parse_address(to, strlen(to), &station) == LTNC_OK ? look_up(link, &station)
                                                                     : NULL;
    if (!known)
        return problem_set(why,
                           "\"%.40s\" is no known station. Give a node from 0 to 255, "
                           "NETWORK:NODE, or a callsign from peers.",
                           to);
    *address = *known;
    return true;
}

static struct ltnc_flavor_address route(struct flavor_link *link, const struct frame *frame)
{
    struct ltnc_ax25_frame ax25;
    const struct ltnc_flavor_address *known = NULL;
    if (ltnc_ax25_decode(frame->bytes, frame->length, &ax25) == LTNC_OK)
        known = look_up(link, ltnc_ax25_next_hop(&ax25));
    return known ? *known : link->settings->default_peer;
}

static size_t mtu(const void *state)
{
    const struct flavor_link *link = state;
    const size_t most = ltnc_flavor_max_payload(link->settings->flavor);
    const size_t header = LTNC_FLAVOR_MAX_PACKET - most;
    const size_t room = link->adapter.host->max_payload - header;
    return room < most ? room : most;
}

static enum drop_reason check_frame(const void *state, const struct frame *frame,
                                    struct problem *why)
{
    const struct flavor_link *link = state;
    const bool is_first = link->settings->flavor == LTNC_FLAVOR_1;
    return opaque_check_length((is_first ? &flavor1_link : &flavor2_link)->name, frame, mtu(link),
                               why);
}

static enum drop_reason encode(void *state, struct frame *frame, struct encoded_frame *output,
                               struct problem *why)
{
    struct flavor_link *link = state;
    const enum ltnc_flavor flavor = link->settings->flavor;
    const enum drop_reason refusal = check_frame(link, frame, why);
    if (refusal != DROP_NONE)
        return refusal;

    struct ltnc_flavor_packet packet = {
        .destination = route(link, frame),
        .source = link->settings->self,
        .payload = frame->bytes,
        .payload_length = frame->length,
    };
    if (frame->to && !resolve(link, frame->to, &packet.destination, why))
        return DROP_BAD_FRAME;
    struct packet *air = &output->packets[output->count++];
    ltnc_flavor_encode(flavor, &packet, air->bytes, sizeof air->bytes, &air->length);
    return DROP_NONE;
}

static struct table *create_learned(void)
{
    return table_create(LEARNED_CAPACITY, sizeof(struct ltnc_flavor_address), LEARNED_LIFETIME_S);
}

static void *open_link(struct link_host *host, const void *settings)
{
    struct flavor_link *link = allocate(sizeof *link);
    link->adapter = (struct adapter){.host = host, .encode = encode};
    link->settings = settings;
    link->learned = create_learned();
    link->learned_as = link->settings->self;
    return link;
}

static void reloaded(void *state)
{
    struct flavor_link *link = state;
    if (same_bytes(&link->learned_as, &link->settings->self, sizeof link->learned_as))
        return;
    table_destroy(link->learned);
    link->learned = create_learned();
    link->learned_as = link->settings->self;
    link->warned_of_twin = false;
}

static void close_link(void *state)
{
    struct flavor_link *link = state;
    table_destroy(link->learned);
    free(link);
}

/* WIDE1 or RELAY is whoever hears it, so it must not be tied to a node. */
static bool is_alias(const struct ltnc_ax25_address *hop)
{
    return !strpbrk(hop->callsign, "0123456789") ||
           is_digit(hop->callsign[strlen(hop->callsign) - 1]);
}

static bool is_same_node(const struct ltnc_flavor_address *a, const struct ltnc_flavor_address *b)
{
    return a->node == b->node && strcmp(a->network, b->network) == 0;
}

static void learn(struct flavor_link *link, const struct ltnc_flavor_packet *packet)
{
    const struct ltnc_flavor_address *self = &link->settings->self;
    struct ltnc_ax25_frame frame;
    char callsign[LTNC_AX25_ADDRESS_TEXT_SIZE];

    if (is_same_node(&packet->source, self)) {
        if (!link->warned_of_twin)
            log_warning("%s: another station is node %u too. Give each its own node.",
                        link->adapter.host->radio_name, self->node);
        link->warned_of_twin = true;
        return;
    }
    if (ltnc_ax25_decode(packet->payload, packet->payload_length, &frame) != LTNC_OK)
        return;
    const struct ltnc_ax25_address *sender = ltnc_ax25_previous_hop(&frame);
    if (sender != &frame.source && is_alias(sender))
        return;
    ltnc_ax25_format_address(sender, callsign);
    *(struct ltnc_flavor_address *)table_put(link->learned, callsign, clock_now_s()) =
        packet->source;
}

/* A configured peer's, else the one that it has used last. NULL if it has none. */
static const char *callsign_of(const struct flavor_link *link,
                               const struct ltnc_flavor_address *node)
{
    for (size_t i = 0; i < link->settings->peer_count; i++) {
        if (is_same_node(&link->settings->peers[i].address, node))
            return link->settings->peers[i].callsign;
    }
    struct ltnc_flavor_address *each = table_newest(link->learned, clock_now_s());
    while (each && !is_same_node(each, node))
        each = table_older(each);
    return each ? table_key(each) : NULL;
}

static bool decode(const struct flavor_link *link, const struct packet *air,
                   struct ltnc_flavor_packet *packet, struct packet_summary *summary)
{
    if (ltnc_flavor_decode(link->settings->flavor, air->bytes, air->length, packet) != LTNC_OK) {
        opaque_describe(air->bytes, air->length, summary);
        return false;
    }
    opaque_describe(packet->payload, packet->payload_length, summary);
    if (summary->ax25_length == 0) {
        flavor_address_format(&packet->source, summary->from);
        flavor_address_format(&packet->destination, summary->to);
        const char *callsign = callsign_of(link, &packet->source);
        text_copy(summary->callsign, sizeof summary->callsign, callsign ? callsign : "");
    }
    return true;
}

static enum drop_reason receive(void *state, const struct received_packet *heard,
                                struct packet_summary *summary)
{
    struct flavor_link *link = state;
    struct link_host *host = link->adapter.host;
    const struct flavor_settings *settings = link->settings;
    struct ltnc_flavor_packet packet;
    if (!decode(link, heard->packet, &packet, summary))
        return DROP_MALFORMED;

    switch (ltnc_flavor_admit(settings->flavor, &packet, &settings->self)) {
    case LTNC_OK:
        learn(link, &packet);
        host->services->deliver(
            host, &(struct frame){.bytes = packet.payload, .length = packet.payload_length});
        return DROP_NONE;
    case LTNC_E_OTHER_NODE:
        learn(link, &packet);
        return DROP_NOT_FOR_US;
    case LTNC_E_BROADCAST_SOURCE:
        return DROP_BAD_SOURCE;
    default:
        return DROP_NOT_FOR_US;
    }
}

static void describe(void *link, const struct packet *air, struct packet_summary *summary)
{
    struct ltnc_flavor_packet packet;
    decode(link, air, &packet, summary);
}

static void add_status(void *state, json_t *status)
{
    struct flavor_link *link = state;
    const double now_s = clock_now_s();
    json_t *learned = json_array();
    for (struct ltnc_flavor_address *address = table_newest(link->learned, now_s); address;
         address = table_older(address))
        json_array_append_new(learned,
                              json_pack("{s:o, s:o, s:i, s:f}", "callsign",
                                        json_shown_text(table_key(address)), "network",
                                        json_shown_text(address->network), "node", address->node,
                                        "age_s", now_s - table_put_at_s(address)));
    json_object_set_new(status, "network", json_string(link->settings->self.network));
    json_object_set_new(status, "node", json_integer(link->settings->self.node));
    json_object_set_new(status, "learned_peers", learned);
}

static bool check_flavor1(void *settings, const struct station *station, struct problem *problem)
{
    return flavor_settings_check(settings, LTNC_FLAVOR_1, station, problem);
}

static bool check_flavor2(void *settings, const struct station *station, struct problem *problem)
{
    return flavor_settings_check(settings, LTNC_FLAVOR_2, station, problem);
}

#define FLAVOR_LINK_MEMBERS                                                                        \
    .keys = flavor_keys, .settings_size = sizeof(struct flavor_settings),                          \
    .defaults = opaque_defaults, .plan = opaque_plan, .open = open_link, .close = close_link,      \
    .reloaded = reloaded, .mtu = mtu, .check_frame = check_frame, ADAPTER_MEMBERS,                 \
    .receive = receive, .describe = describe, .status = add_status

const struct link_type flavor1_link = {"flavor1", .check = check_flavor1, FLAVOR_LINK_MEMBERS};
const struct link_type flavor2_link = {"flavor2", .check = check_flavor2, FLAVOR_LINK_MEMBERS};
