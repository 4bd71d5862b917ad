#include "base/text.h"
#include "link/loramador/neighbours.h"
#include "link/loramador/node.h"

#include <math.h>
#include <string.h>

enum {
    PACKET_NAME_SIZE = 32,
};

/* With a key set, anyone can still send a route packet. It must do nothing but trace a route. */
static bool is_trusted(const struct node *node, const struct ltnc_mesh_packet *packet)
{
    return !node->store.options.key[0] || ltnc_mesh_is_signable(packet);
}

static void name_of(const struct node *node, const struct ltnc_mesh_packet *packet, uint32_t id,
                    char name[PACKET_NAME_SIZE])
{
    text_format(name, PACKET_NAME_SIZE, "%s:%u%s", packet->from, id,
                is_trusted(node, packet) ? "" : "?");
}

/* Notes the packet's source and ID. False if they were known already. */
static bool first_sight(struct node *node, const struct ltnc_mesh_packet *packet)
{
    char name[PACKET_NAME_SIZE];
    name_of(node, packet, packet->id, name);
    if (table_get(node->seen, name, clock_now_s()))
        return false;
    table_put(node->seen, name, clock_now_s());
    return true;
}

void node_remember(struct node *node, const struct ltnc_mesh_packet *packet)
{
    first_sight(node, packet);
}

/* Relays write into a route, so its text differs from try to try. */
static bool says_the_same(const struct ltnc_mesh_packet *a, const struct ltnc_mesh_packet *b)
{
    return (ltnc_mesh_is_route(a) && ltnc_mesh_is_route(b)) ||
           (a->message_length == b->message_length &&
            memcmp(a->message, b->message, a->message_length) == 0);
}

/*
 * Notes a message with C. False if another try of it has come already. RETRY= alone cannot tell:
 * other software may mean something else by it, and no signature covers it.
 */
static bool first_try_to_arrive(struct node *node, const struct ltnc_mesh_packet *packet)
{
    uint32_t first_id = 0;
    if (!ltnc_mesh_get_number(packet, RETRY_KEY, &first_id))
        first_id = packet->id;
    char name[PACKET_NAME_SIZE];
    name_of(node, packet, first_id, name);
    const struct ltnc_mesh_packet *earlier = table_get(node->confirmed, name, clock_now_s());
    if (earlier && says_the_same(earlier, packet))
        return false;
    *(struct ltnc_mesh_packet *)table_put(node->confirmed, name, clock_now_s()) = *packet;
    return true;
}

static void confirm(struct node *node, const struct ltnc_mesh_packet *packet)
{
    if (!ltnc_mesh_wants_confirmation(packet) || !is_trusted(node, packet))
        return;
    struct ltnc_mesh_packet answer;
    ltnc_mesh_confirmation(packet, node->settings->profile, &answer);
    node_originate(node, &answer, PRIORITY_URGENT);
}

static void answer_request(struct node *node, const struct ltnc_mesh_packet *packet, int rssi_dbm)
{
    struct ltnc_mesh_packet answer;
    if (ltnc_mesh_has(packet, "RREQ")) {
        if (ltnc_mesh_route_response(packet, node->settings->profile, node->store.options.callsign,
                                     rssi_dbm, &answer))
            node->host->services->count_drop(node->host, DROP_TOO_LONG, NULL);
        else
            node_originate(node, &answer, PRIORITY_NORMAL);
    } else if (ltnc_mesh_has(packet, "PING") && is_trusted(node, packet)) {
        ltnc_mesh_pong(packet, &answer);
        node_originate(node, &answer, PRIORITY_NORMAL);
    }
}

void node_accept(struct node *node, const struct ltnc_mesh_packet *packet, int rssi_dbm)
{
    uint8_t text[LINK_MAX_FRAME];
    size_t length = 0;
    ltnc_mesh_format(packet, text, sizeof text, &length);
    node->host->services->deliver(node->host, text, length);
    if (ltnc_mesh_is_broadcast(packet))
        return; /* every station would answer at once */
    if (is_trusted(node, packet))
        confirm_note_answer(node, packet);
    confirm(node, packet);
    answer_request(node, packet, rssi_dbm);
}

static enum drop_reason take_addressed(struct node *node, const struct ltnc_mesh_packet *packet,
                                       int rssi_dbm)
{
    if (!first_sight(node, packet)) {
        /* A copy straight from its source is a retry, so our confirmation was lost. */
        if (!ltnc_mesh_has(packet, "R"))
            confirm(node, packet);
        return DROP_DUPLICATE;
    }
    if (ltnc_mesh_wants_confirmation(packet) && !first_try_to_arrive(node, packet)) {
        confirm(node, packet);
        return DROP_DUPLICATE;
    }
    node_accept(node, packet, rssi_dbm);
    return DROP_NONE;
}

static enum drop_reason take_passing(struct node *node, const struct ltnc_mesh_packet *packet,
                                     int rssi_dbm)
{
    if (!first_sight(node, packet))
        return DROP_DUPLICATE;
    const bool is_broadcast = ltnc_mesh_is_broadcast(packet);
    const bool relays =
        node->store.options.repeater && node->host->plan->sends && strcmp(packet->to, "QL") != 0;
    if (is_broadcast)
        node_accept(node, packet, rssi_dbm);
    if (relays)
        relay_schedule(node, packet, rssi_dbm);
    return is_broadcast || relays ? DROP_NONE : DROP_NOT_FOR_US;
}

static enum drop_reason decode(struct node *node, const struct packet *air,
                               struct ltnc_mesh_packet *packet)
{
    struct ltnc_mesh_corrected corrected;
    const enum ltnc_error error = ltnc_mesh_correct(air->bytes, air->length, &corrected);
    if (error == LTNC_E_UNCORRECTABLE)
        return DROP_UNCORRECTABLE;
    if (error || ltnc_mesh_parse(corrected.text, corrected.length, packet))
        return DROP_MALFORMED;
    node->corrected_bytes += corrected.wrong_bytes;
    const char *key = node->store.options.key;
    return key[0] && ltnc_mesh_verify(packet, key) ? DROP_BAD_SIGNATURE : DROP_NONE;
}

enum drop_reason node_receive(void *link, const struct packet *air,
                              const struct signal_report *signal)
{
    struct node *node = link;
    struct ltnc_mesh_packet packet;
    const enum drop_reason reason = decode(node, air, &packet);
    if (reason)
        return reason;

    const char *callsign = node->store.options.callsign;
    if (strcmp(packet.from, callsign) == 0) {
        confirm_note_echo(node, &packet);
        return DROP_DUPLICATE;
    }
    neighbours_note(node->neighbours, &packet, signal, clock_now_s());
    const int rssi_dbm = isnan(signal->rssi_dbm) ? 0 : (int)lround(signal->rssi_dbm);
    return strcmp(packet.to, callsign) == 0 ? take_addressed(node, &packet, rssi_dbm)
                                            : take_passing(node, &packet, rssi_dbm);
}
