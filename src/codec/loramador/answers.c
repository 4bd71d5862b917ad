#include "codec/cursor.h"

#include <loratnc/loramador.h>

#include <stdlib.h>

enum hop_role {
    HOP_RELAY,
    HOP_TARGET,
};

static enum ltnc_error note_hop(struct ltnc_mesh_packet *packet, enum ltnc_mesh_profile profile,
                                enum hop_role role, const char *callsign, int rssi_dbm)
{
    uint8_t note[32];
    struct writer out = writer_of(note, sizeof note);
    if (profile == LTNC_MESH_CLASSIC) {
        write_text(&out, role == HOP_TARGET ? "|" : ">");
        write_text(&out, callsign);
    } else {
        write_text(&out, packet->message_length > 0 ? " " : "");
        write_text(&out, role == HOP_TARGET ? "*" : "");
        write_text(&out, callsign);
        write_text(&out, rssi_dbm < 0 ? " -" : " ");
        write_decimal(&out, (uint32_t)llabs(rssi_dbm), 1);
    }
    return out.failed ? LTNC_E_MESH_CALLSIGN : ltnc_mesh_append(packet, note, out.length);
}

static void start_answer(const struct ltnc_mesh_packet *request, const char *key,
                         struct ltnc_mesh_packet *answer)
{
    *answer = (struct ltnc_mesh_packet){0};
    memcpy(answer->to, request->from, sizeof answer->to);
    ltnc_mesh_set(answer, key, NULL);
}

bool ltnc_mesh_is_route(const struct ltnc_mesh_packet *packet)
{
    return packet->to[0] != 'Q' && (ltnc_mesh_has(packet, "RREQ") || ltnc_mesh_has(packet, "RRSP"));
}

enum ltnc_error ltnc_mesh_mark_relayed(struct ltnc_mesh_packet *packet,
                                       enum ltnc_mesh_profile profile, const char *relay,
                                       int rssi_dbm)
{
    const enum ltnc_error error = ltnc_mesh_set(packet, "R", NULL);
    if (error || !ltnc_mesh_is_route(packet))
        return error;
    return note_hop(packet, profile, HOP_RELAY, relay, rssi_dbm);
}

void ltnc_mesh_pong(const struct ltnc_mesh_packet *ping, struct ltnc_mesh_packet *answer)
{
    start_answer(ping, "PONG", answer);
    ltnc_mesh_append(answer, ping->message, ping->message_length);
}

enum ltnc_error ltnc_mesh_route_response(const struct ltnc_mesh_packet *request,
                                         enum ltnc_mesh_profile profile, const char *target,
                                         int rssi_dbm, struct ltnc_mesh_packet *answer)
{
    start_answer(request, "RRSP", answer);
    ltnc_mesh_append(answer, request->message, request->message_length);
    return note_hop(answer, profile, HOP_TARGET, target, rssi_dbm);
}

bool ltnc_mesh_wants_confirmation(const struct ltnc_mesh_packet *packet)
{
    return ltnc_mesh_has(packet, "C") && !ltnc_mesh_has(packet, "CO") &&
           !ltnc_mesh_is_broadcast(packet);
}

void ltnc_mesh_confirmation(const struct ltnc_mesh_packet *request, enum ltnc_mesh_profile profile,
                            struct ltnc_mesh_packet *answer)
{
    start_answer(request, "CO", answer);
    struct writer out = writer_of(answer->message, sizeof answer->message);
    write_text(&out, profile == LTNC_MESH_CLASSIC ? "confirm #" : "confirm ");
    write_decimal(&out, request->id, 1);
    answer->message_length = out.length;
}

uint32_t ltnc_mesh_confirmed_id(const struct ltnc_mesh_packet *packet)
{
    struct reader in = reader_of(packet->message, packet->message_length);
    if (!ltnc_mesh_has(packet, "CO") || !read_literal(&in, "confirm "))
        return 0;
    read_literal(&in, "#");
    uint32_t id = 0;
    return read_decimal(&in, &id) && in.left == 0 ? id : 0;
}
