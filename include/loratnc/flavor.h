/* The address headers of the Amateur Radio LoRa P2P Network, Flavor #1 and Flavor #2. */
#ifndef LORATNC_FLAVOR_H
#define LORATNC_FLAVOR_H

#include <loratnc/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum ltnc_flavor {
    LTNC_FLAVOR_1 = 1, /* one operator's network: its ID, then two node numbers */
    LTNC_FLAVOR_2 = 2, /* many operators: a network ID and a node number for each end */
};

enum {
    LTNC_FLAVOR_NETWORK_LENGTH = 10,
    LTNC_FLAVOR_BROADCAST_NODE = 0,
    LTNC_FLAVOR_MAX_PACKET = 253,
};

struct ltnc_flavor_address {
    char network[LTNC_FLAVOR_NETWORK_LENGTH + 1]; /* without its padding */
    uint8_t node;
};

struct ltnc_flavor_packet {
    struct ltnc_flavor_address destination; /* Flavor #1 sends the source's network alone */
    struct ltnc_flavor_address source;
    const uint8_t *payload; /* not owned */
    size_t payload_length;
};

/* 241 or 231. */
size_t ltnc_flavor_max_payload(enum ltnc_flavor flavor);

/* Takes any letter case, and leaves `address->node` alone. */
enum ltnc_error ltnc_flavor_parse_network(const char *text, size_t length,
                                          struct ltnc_flavor_address *address);
/* BEACON, BROADCAST or CQ. */
bool ltnc_flavor_is_broadcast_network(const char *network);
/* Where the station `self` sends what is meant for everyone. */
struct ltnc_flavor_address ltnc_flavor_broadcast(enum ltnc_flavor flavor,
                                                 const struct ltnc_flavor_address *self);

enum ltnc_error ltnc_flavor_encode(enum ltnc_flavor flavor, const struct ltnc_flavor_packet *packet,
                                   uint8_t *out, size_t capacity, size_t *length);
/* `packet->payload` points into `bytes`. */
enum ltnc_error ltnc_flavor_decode(enum ltnc_flavor flavor, const uint8_t *bytes, size_t length,
                                   struct ltnc_flavor_packet *packet);

/* The drop rules: LTNC_OK if the station `self` should take the packet, else why not. */
enum ltnc_error ltnc_flavor_admit(enum ltnc_flavor flavor, const struct ltnc_flavor_packet *packet,
                                  const struct ltnc_flavor_address *self);

#endif
