#include "link/loramador/sender.h"

#include "base/clock.h"
#include "base/text.h"

#include <string.h>

enum {
    MAX_SEEN = 4096,
};

void sender_open(struct mesh_sender *sender, struct link_host *host,
                 const struct node_settings *settings)
{
    *sender =
        (struct mesh_sender){host, settings, .seen = table_create(MAX_SEEN, 0, SEEN_LIFETIME_S)};
    store_open(&sender->store, host->station->state_directory, host->radio_name,
               &settings->options);
}

void sender_close(struct mesh_sender *sender)
{
    store_close(&sender->store);
    table_destroy(sender->seen);
}

bool sender_is_local(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet)
{
    return strcmp(packet->to, "QL") == 0 || strcmp(packet->to, sender->store.options.callsign) == 0;
}

bool sender_trusts(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet)
{
    return !sender->store.options.key[0] || ltnc_mesh_is_signable(packet);
}

void sender_name(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet,
                 uint32_t id, char name[PACKET_NAME_SIZE])
{
    text_format(name, PACKET_NAME_SIZE, "%s:%u%s", packet->from, id,
                sender_trusts(sender, packet) ? "" : "?");
}

uint32_t sender_first_id(const struct ltnc_mesh_packet *packet)
{
    uint32_t id = 0;
    return ltnc_mesh_get_number(packet, RETRY_KEY, &id) ? id : packet->id;
}

bool sender_remember(struct mesh_sender *sender, const struct ltnc_mesh_packet *packet)
{
    char name[PACKET_NAME_SIZE];
    sender_name(sender, packet, packet->id, name);
    if (table_get(sender->seen, name, clock_now_s()))
        return false;
    table_put(sender->seen, name, clock_now_s());
    return true;
}

void sender_add_time(const struct mesh_sender *sender, struct ltnc_mesh_packet *packet)
{
    struct ltnc_mesh_parameter given;
    if (ltnc_mesh_find(packet, "T", &given) ? !given.value : sender->settings->timestamp)
        ltnc_mesh_set_time(packet, clock_wall_s());
}

enum ltnc_error sender_sign(const struct mesh_sender *sender, struct ltnc_mesh_packet *packet)
{
    const char *key = sender->store.options.key;
    return key[0] ? ltnc_mesh_sign(packet, key) : LTNC_OK;
}

enum ltnc_error sender_stamp(const struct mesh_sender *sender, struct ltnc_mesh_packet *packet,
                             uint32_t id)
{
    text_copy(packet->from, sizeof packet->from, sender->store.options.callsign);
    packet->id = id;
    return sender_sign(sender, packet);
}

bool sender_originate(struct mesh_sender *sender, struct ltnc_mesh_packet *packet)
{
    if (sender_stamp(sender, packet, store_take_id(&sender->store)) != LTNC_OK) {
        sender->host->services->count_drop(sender->host, DROP_TOO_LONG, NULL);
        return false;
    }
    sender_remember(sender, packet);
    return true;
}

enum ltnc_error sender_encode(const struct mesh_sender *sender,
                              const struct ltnc_mesh_packet *packet, struct packet *air)
{
    return ltnc_mesh_encode(packet, sender->settings->profile, air->bytes, sizeof air->bytes,
                            &air->length);
}

double sender_airtime_s(const struct mesh_sender *sender, const struct ltnc_mesh_packet *packet)
{
    struct packet air = {0};
    sender_encode(sender, packet, &air);
    return (double)ltnc_airtime_us(&sender->host->plan->send, air.length) / 1e6;
}

bool sender_transmit(struct mesh_sender *sender, const struct ltnc_mesh_packet *packet,
                     enum priority priority, uint32_t flow)
{
    struct link_host *host = sender->host;
    struct packet air;
    if (sender_encode(sender, packet, &air) != LTNC_OK) {
        host->services->count_drop(host, DROP_TOO_LONG, NULL);
        return false;
    }
    const struct frame frame = {air.bytes, air.length, FRAME_PACKET, .priority = priority,
                                .flow = flow};
    return host->services->transmit(host, &frame) == DROP_NONE;
}
