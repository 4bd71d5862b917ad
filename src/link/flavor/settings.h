/* A flavor link's keys, and its notation for addresses: "2", or "W7AA:2" with the network. */
#ifndef LORATNC_LINK_FLAVOR_SETTINGS_H
#define LORATNC_LINK_FLAVOR_SETTINGS_H

#include "link/link.h"

#include <loratnc/flavor.h>

enum {
    FLAVOR_MAX_PEERS = 255,
    FLAVOR_ADDRESS_TEXT_SIZE = sizeof "1234567890:255",
};

struct flavor_peer {
    char callsign[LTNC_AX25_ADDRESS_TEXT_SIZE];
    struct ltnc_flavor_address address;
};

struct flavor_settings {
    enum ltnc_flavor flavor;
    struct ltnc_flavor_address self;
    struct ltnc_flavor_address default_peer; /* everyone, unless configured */
    size_t peer_count;
    struct flavor_peer peers[FLAVOR_MAX_PEERS];
};

extern const struct key flavor_keys[];

bool flavor_settings_check(struct flavor_settings *settings, enum ltnc_flavor flavor,
                           const struct station *station, struct problem *problem);

/* Leaves the network empty if the text names none. CQ and its like need no node. */
bool flavor_address_parse(const char *text, struct ltnc_flavor_address *address);
/* Fills in an empty network. False if this flavor cannot reach the one named. */
bool flavor_address_complete(const struct flavor_settings *settings,
                             struct ltnc_flavor_address *address, struct problem *problem);
const char *flavor_address_format(const struct ltnc_flavor_address *address,
                                  char text[FLAVOR_ADDRESS_TEXT_SIZE]);

#endif
