#include "codec/cursor.h"

#include <loratnc/flavor.h>

size_t ltnc_flavor_max_payload(enum ltnc_flavor flavor)
{
    const size_t networks = flavor == LTNC_FLAVOR_2 ? 2 : 1;
    return LTNC_FLAVOR_MAX_PACKET - networks * LTNC_FLAVOR_NETWORK_LENGTH - 2;
}

enum ltnc_error ltnc_flavor_parse_network(const char *text, size_t length,
                                          struct ltnc_flavor_address *address)
{
    char network[sizeof address->network] = "";
    if (length < 1 || length > LTNC_FLAVOR_NETWORK_LENGTH)
        return LTNC_E_NETWORK;
    for (size_t i = 0; i < length; i++) {
        const uint8_t c = to_capital((uint8_t)text[i]);
        if (!is_capital(c) && !is_digit(c) && c != '/' && c != '-')
            return LTNC_E_NETWORK;
        network[i] = (char)c;
    }
    memcpy(address->network, network, sizeof network);
    return LTNC_OK;
}

bool ltnc_flavor_is_broadcast_network(const char *network)
{
    return strcmp(network, "CQ") == 0 || strcmp(network, "BEACON") == 0 ||
           strcmp(network, "BROADCAST") == 0;
}

struct ltnc_flavor_address ltnc_flavor_broadcast(enum ltnc_flavor flavor,
                                                 const struct ltnc_flavor_address *self)
{
    struct ltnc_flavor_address everyone = {.network = "CQ"};
    if (flavor != LTNC_FLAVOR_2)
        memcpy(everyone.network, self->network, sizeof everyone.network);
    return everyone;
}

static void write_network(struct writer *out, const struct ltnc_flavor_address *address)
{
    const size_t length = strnlen(address->network, LTNC_FLAVOR_NETWORK_LENGTH);
    for (size_t i = 0; i < LTNC_FLAVOR_NETWORK_LENGTH; i++)
        write_byte(out, i < length ? to_capital((uint8_t)address->network[i]) : ' ');
}

enum ltnc_error ltnc_flavor_encode(enum ltnc_flavor flavor, const struct ltnc_flavor_packet *packet,
                                   uint8_t *out, size_t capacity, size_t *length)
{
    struct writer air = writer_of(out, capacity);
    *length = 0;
    if (packet->payload_length == 0)
        return LTNC_E_EMPTY;
    if (packet->payload_length > ltnc_flavor_max_payload(flavor))
        return LTNC_E_TOO_LONG;
    if (packet->source.node == LTNC_FLAVOR_BROADCAST_NODE)
        return LTNC_E_BROADCAST_SOURCE;

    write_network(&air, flavor == LTNC_FLAVOR_2 ? &packet->destination : &packet->source);
    write_byte(&air, packet->destination.node);
    if (flavor == LTNC_FLAVOR_2)
        write_network(&air, &packet->source);
    write_byte(&air, packet->source.node);
    write_bytes(&air, packet->payload, packet->payload_length);
    return writer_finish(&air, length);
}

/* Any printable ASCII passes: another station may spell its ID more freely than we would. */
static bool read_network(struct reader *in, struct ltnc_flavor_address *address)
{
    size_t length = 0;
    bool printable = true;
    for (size_t i = 0; i < LTNC_FLAVOR_NETWORK_LENGTH; i++) {
        const uint8_t c = read_byte(in);
        printable &= c >= ' ' && c <= '~';
        address->network[i] = (char)c;
        if (c != ' ')
            length = i + 1;
    }
    memset(address->network + length, 0, sizeof address->network - length);
    return printable && length > 0;
}

enum ltnc_error ltnc_flavor_decode(enum ltnc_flavor flavor, const uint8_t *bytes, size_t length,
                                   struct ltnc_flavor_packet *packet)
{
    struct reader in = reader_of(bytes, length);
    bool readable = read_network(&in, &packet->destination);
    packet->destination.node = read_byte(&in);
    packet->source = packet->destination;
    if (flavor == LTNC_FLAVOR_2)
        readable &= read_network(&in, &packet->source);
    packet->source.node = read_byte(&in);
    packet->payload = in.next;
    packet->payload_length = in.left;

    if (in.failed || in.left == 0)
        return LTNC_E_TRUNCATED;
    if (in.left > ltnc_flavor_max_payload(flavor))
        return LTNC_E_TOO_LONG;
    return readable ? LTNC_OK : LTNC_E_NETWORK;
}

enum ltnc_error ltnc_flavor_admit(enum ltnc_flavor flavor, const struct ltnc_flavor_packet *packet,
                                  const struct ltnc_flavor_address *self)
{
    const struct ltnc_flavor_address *to = &packet->destination, *from = &packet->source;
    const bool has_broadcast_networks = flavor == LTNC_FLAVOR_2;
    if (strcmp(to->network, self->network) != 0 &&
        !(has_broadcast_networks && ltnc_flavor_is_broadcast_network(to->network)))
        return LTNC_E_OTHER_NETWORK;
    if (from->node == LTNC_FLAVOR_BROADCAST_NODE ||
        (has_broadcast_networks && ltnc_flavor_is_broadcast_network(from->network)))
        return LTNC_E_BROADCAST_SOURCE;
    if (to->node != self->node && to->node != LTNC_FLAVOR_BROADCAST_NODE)
        return LTNC_E_OTHER_NODE;
    return LTNC_OK;
}
