#include "link/loramador/messages.h"

#include "base/text.h"
#include "link/loramador/typed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_CALLSIGN "XX9XXXX-99"

static struct ltnc_mesh_packet start_packet(const struct mesh_sender *sender, const char *peer)
{
    struct ltnc_mesh_packet packet = {0};
    text_copy(packet.to, sizeof packet.to, peer);
    ltnc_mesh_set(&packet, "C", NULL);
    sender_add_time(sender, &packet);
    return packet;
}

struct message_customs mesh_message_customs(const struct mesh_sender *sender, const char *peer)
{
    return (struct message_customs){
        .characters = "one line",
        .max_length = typed_limit(sender, start_packet(sender, peer ? peer : LONGEST_CALLSIGN)),
        .tries = 1, /* which confirm.h repeats */
        .confirms = true,
    };
}

bool mesh_message_check_peer(const struct mesh_sender *sender, const char *peer,
                             struct problem *why)
{
    char callsign[LTNC_MESH_CALLSIGN_SIZE];
    if (ltnc_mesh_parse_station(peer, strlen(peer), callsign) || strcmp(callsign, peer) != 0)
        return problem_set(
            why, "\"%s\" is no mesh node's callsign. To reach everyone, use loratnc send.", peer);
    return strcmp(peer, sender->store.options.callsign) != 0 ||
           problem_set(why, "%s is this station. Name another.", peer);
}

/* A later row of tries names the first ID, so that the message is kept once. */
bool mesh_message_compose(struct confirmations *confirmations, struct message_try *try)
{
    struct mesh_sender *sender = confirmations->sender;
    struct air_message *message = try->message;
    struct ltnc_mesh_packet packet = start_packet(sender, message->peer);
    struct problem why;
    struct packet air;
    if (*message->id)
        ltnc_mesh_set_number(&packet, RETRY_KEY, (uint32_t)strtoul(message->id, NULL, 10));
    if (!confirm_has_room(confirmations, &why) ||
        ltnc_mesh_append(&packet, message->text, message->length) ||
        !sender_originate(sender, &packet) || sender_encode(sender, &packet, &air))
        return false;
    if (!*message->id)
        text_format(message->id, sizeof message->id, "%u", packet.id);
    memcpy(try->bytes, air.bytes, air.length);
    try->frame = (struct frame){try->bytes, air.length, FRAME_PACKET,
                                .flow = confirm_await(confirmations, &packet)};
    try->patience_s = INFINITY;
    return true;
}
