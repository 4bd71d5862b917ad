#include "link/loramador/typed.h"

#include <string.h>

size_t typed_limit(const struct mesh_sender *sender, struct ltnc_mesh_packet packet)
{
    uint8_t header[LTNC_MESH_MAX_TEXT];
    size_t length = 0;
    packet.message_length = 0;
    if (sender_stamp(sender, &packet, STORE_MAX_ID) || ltnc_mesh_set(&packet, "R", NULL) ||
        (ltnc_mesh_wants_confirmation(&packet) &&
         ltnc_mesh_set_number(&packet, RETRY_KEY, STORE_MAX_ID)) ||
        ltnc_mesh_format(&packet, header, ltnc_mesh_max_text(sender->settings->profile), &length))
        return 0;
    return ltnc_mesh_max_text(sender->settings->profile) - length;
}

static enum drop_reason refuse(enum drop_reason reason, const char *cause, struct problem *why)
{
    problem_set(why, "%s", cause);
    return reason;
}

static enum drop_reason refuse_error(const struct mesh_sender *sender, enum ltnc_error error,
                                     struct problem *why)
{
    const enum ltnc_mesh_profile profile = sender->settings->profile;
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

/* A frame that is not text is a typed line: its address is its first word. */
static enum ltnc_error read_typed(const struct frame *frame, struct ltnc_mesh_packet *packet)
{
    if (frame->protocol != FRAME_TEXT)
        return ltnc_mesh_parse_typed(frame->bytes, frame->length, packet);
    const char *to = frame->to ? frame->to : "QC";
    if (!to[0] || strchr(to, ' '))
        return LTNC_E_MESH_CALLSIGN;
    const enum ltnc_error error = ltnc_mesh_parse_typed((const uint8_t *)to, strlen(to), packet);
    return error ? error : ltnc_mesh_append(packet, frame->bytes, frame->length);
}

static enum drop_reason check_typed(const struct mesh_sender *sender,
                                    const struct ltnc_mesh_packet *packet, struct problem *why)
{
    if (ltnc_mesh_is_beacon(packet))
        return refuse(DROP_UNSUPPORTED,
                      "QB and QR are for the node's own beacons. Send to QC, or set beacon_text.",
                      why);
    if (ltnc_mesh_has(packet, "R") || ltnc_mesh_has(packet, RETRY_KEY))
        return refuse(DROP_BAD_FRAME,
                      "the nodes add R and " RETRY_KEY " by themselves. Leave them out.", why);
    const size_t limit = typed_limit(sender, *packet);
    if (limit == 0)
        return refuse_error(sender, LTNC_E_TOO_LONG, why);
    if (packet->message_length > limit) {
        problem_set(
            why,
            "the message has %zu bytes, and at most %zu fit behind its header. Send it in parts.",
            packet->message_length, limit);
        return DROP_TOO_LONG;
    }
    return DROP_NONE;
}

bool typed_is_whole(const struct frame *frame)
{
    return frame->protocol != FRAME_TEXT && ltnc_mesh_names_source(frame->bytes, frame->length);
}

static enum ltnc_error read_whole(const struct mesh_sender *sender, const struct frame *frame,
                                  struct ltnc_mesh_packet *packet)
{
    struct packet air;
    enum ltnc_error error = ltnc_mesh_parse(frame->bytes, frame->length, packet);
    if (!error && !ltnc_mesh_has(packet, "H"))
        error = sender_sign(sender, packet);
    return error ? error : sender_encode(sender, packet, &air);
}

enum drop_reason typed_read(const struct mesh_sender *sender, const struct frame *frame,
                            struct ltnc_mesh_packet *packet, struct problem *why)
{
    const bool is_whole = typed_is_whole(frame);
    const enum ltnc_error error =
        is_whole ? read_whole(sender, frame, packet) : read_typed(frame, packet);
    if (error)
        return refuse_error(sender, error, why);
    if (is_whole)
        return DROP_NONE;
    sender_add_time(sender, packet);
    return check_typed(sender, packet, why);
}
