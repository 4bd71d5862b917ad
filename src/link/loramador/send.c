#include "base/text.h"
#include "link/loramador/node.h"

#include <string.h>

static bool is_local(const struct node *node, const struct ltnc_mesh_packet *packet)
{
    return strcmp(packet->to, "QL") == 0 || strcmp(packet->to, node->store.options.callsign) == 0;
}

static enum ltnc_error sign(const struct node *node, struct ltnc_mesh_packet *packet)
{
    const char *key = node->store.options.key;
    return key[0] ? ltnc_mesh_sign(packet, key) : LTNC_OK;
}

static enum ltnc_error stamp_with(const struct node *node, struct ltnc_mesh_packet *packet,
                                  uint32_t id)
{
    text_copy(packet->from, sizeof packet->from, node->store.options.callsign);
    packet->id = id;
    return sign(node, packet);
}

enum ltnc_error node_stamp(struct node *node, struct ltnc_mesh_packet *packet)
{
    return stamp_with(node, packet, store_take_id(&node->store));
}

void node_add_time(const struct node *node, struct ltnc_mesh_packet *packet)
{
    struct ltnc_mesh_parameter given;
    if (ltnc_mesh_find(packet, "T", &given) ? !given.value : node->settings->timestamp)
        ltnc_mesh_set_time(packet, clock_wall_s());
}

static enum ltnc_error encode(const struct node *node, const struct ltnc_mesh_packet *packet,
                              struct packet *air)
{
    return ltnc_mesh_encode(packet, node->settings->profile, air->bytes, node->host->max_payload,
                            &air->length);
}

double node_airtime_s(const struct node *node, const struct ltnc_mesh_packet *packet)
{
    struct packet air = {0};
    encode(node, packet, &air);
    return (double)ltnc_airtime_us(&node->host->plan->send, air.length) / 1e6;
}

bool node_transmit(struct node *node, const struct ltnc_mesh_packet *packet, enum priority priority)
{
    struct link_host *host = node->host;
    struct packet air;
    if (encode(node, packet, &air) == LTNC_OK)
        return host->services->transmit(host, &air, priority, 0) == DROP_NONE;
    host->services->count_drop(host, DROP_TOO_LONG, NULL);
    return false;
}

void node_originate(struct node *node, struct ltnc_mesh_packet *packet, enum priority priority)
{
    if (node_stamp(node, packet)) {
        node->host->services->count_drop(node->host, DROP_TOO_LONG, NULL);
    } else if (is_local(node, packet)) {
        node_accept(node, packet, 0);
    } else {
        node_remember(node, packet);
        node_transmit(node, packet, priority);
    }
}

/* The longest message that still fits once a relay or a retry has added to this header. */
static size_t message_limit(const struct node *node, struct ltnc_mesh_packet packet)
{
    uint8_t header[LTNC_MESH_MAX_TEXT];
    size_t length = 0;
    packet.message_length = 0;
    if (stamp_with(node, &packet, STORE_MAX_ID) || ltnc_mesh_set(&packet, "R", NULL) ||
        (ltnc_mesh_wants_confirmation(&packet) &&
         ltnc_mesh_set_number(&packet, RETRY_KEY, STORE_MAX_ID)) ||
        ltnc_mesh_format(&packet, header, ltnc_mesh_max_text(node->settings->profile), &length))
        return 0;
    return ltnc_mesh_max_text(node->settings->profile) - length;
}

static enum drop_reason refuse(enum drop_reason reason, const char *cause, struct problem *why)
{
    problem_set(why, "%s", cause);
    return reason;
}

static enum drop_reason refuse_error(const struct node *node, enum ltnc_error error,
                                     struct problem *why)
{
    const enum ltnc_mesh_profile profile = node->settings->profile;
    if (error == LTNC_E_TOO_LONG || error == LTNC_E_NO_SPACE) {
        problem_set(
            why, "the %s profile carries at most %zu bytes, header included. Shorten the message.",
            ltnc_mesh_profile_names[profile], ltnc_mesh_max_text(profile));
        return DROP_TOO_LONG;
    }
    problem_set(why, "%s.%s", ltnc_strerror(error),
                error == LTNC_E_MESH_CALLSIGN ? " Send to QC to reach everyone." : "");
    return error == LTNC_E_EMPTY ? DROP_EMPTY : DROP_BAD_FRAME;
}

static enum drop_reason dispatch(struct node *node, const struct ltnc_mesh_packet *packet,
                                 struct link_output *output, struct problem *why)
{
    const enum ltnc_error error = encode(node, packet, &output->packets[0]);
    if (error)
        return refuse_error(node, error, why);
    output->count = is_local(node, packet) ? 0 : 1;
    if (is_local(node, packet))
        node_accept(node, packet, 0);
    else
        node_remember(node, packet);
    node->accepted_id = packet->id;
    return DROP_NONE;
}

/* A client that writes its own source and ID also does its own retrying. */
static enum drop_reason send_whole(struct node *node, const struct host_frame *frame,
                                   struct link_output *output, struct problem *why)
{
    struct ltnc_mesh_packet packet;
    enum ltnc_error error = ltnc_mesh_parse(frame->bytes, frame->length, &packet);
    if (!error && !ltnc_mesh_has(&packet, "H"))
        error = sign(node, &packet);
    return error ? refuse_error(node, error, why) : dispatch(node, &packet, output, why);
}

/* A frame that is not text is a typed line: its address is its first word. */
static enum ltnc_error read_typed(const struct host_frame *frame, struct ltnc_mesh_packet *packet)
{
    if (!frame->is_text)
        return ltnc_mesh_parse_typed(frame->bytes, frame->length, packet);
    const char *to = frame->to ? frame->to : "QC";
    if (!to[0] || strchr(to, ' '))
        return LTNC_E_MESH_CALLSIGN;
    const enum ltnc_error error = ltnc_mesh_parse_typed((const uint8_t *)to, strlen(to), packet);
    return error ? error : ltnc_mesh_append(packet, frame->bytes, frame->length);
}

static enum drop_reason check_typed(const struct node *node, const struct ltnc_mesh_packet *packet,
                                    struct problem *why)
{
    if (ltnc_mesh_is_beacon(packet))
        return refuse(DROP_UNSUPPORTED,
                      "QB and QR are for the node's own beacons. Send to QC, or set beacon_text.",
                      why);
    if (ltnc_mesh_has(packet, "R") || ltnc_mesh_has(packet, RETRY_KEY))
        return refuse(DROP_BAD_FRAME,
                      "the nodes add R and " RETRY_KEY " by themselves. Leave them out.", why);
    const size_t limit = message_limit(node, *packet);
    if (limit == 0)
        return refuse_error(node, LTNC_E_TOO_LONG, why);
    if (packet->message_length > limit) {
        problem_set(
            why,
            "the message has %zu bytes, and at most %zu fit behind its header. Send it in parts.",
            packet->message_length, limit);
        return DROP_TOO_LONG;
    }
    return DROP_NONE;
}

static enum drop_reason send_typed(struct node *node, const struct host_frame *frame,
                                   struct link_output *output, struct problem *why)
{
    struct ltnc_mesh_packet packet;
    const enum ltnc_error error = read_typed(frame, &packet);
    if (error)
        return refuse_error(node, error, why);
    node_add_time(node, &packet);
    enum drop_reason reason = check_typed(node, &packet, why);
    if (reason)
        return reason;
    const bool awaits = ltnc_mesh_wants_confirmation(&packet) && !is_local(node, &packet);
    if (awaits && !confirm_has_room(node, why))
        return DROP_QUEUE_FULL;

    node_stamp(node, &packet); /* check_typed() has left room for this */
    reason = dispatch(node, &packet, output, why);
    if (awaits && !reason)
        confirm_await(node, &packet);
    return reason;
}

enum drop_reason node_send(void *link, const struct host_frame *frame, struct link_output *output,
                           struct problem *why)
{
    if (!frame->is_text && ltnc_mesh_names_source(frame->bytes, frame->length))
        return send_whole(link, frame, output, why);
    return send_typed(link, frame, output, why);
}
