/* What a link that knows its neighbours one by one offers to ports, beyond frames. */
#ifndef LORATNC_LINK_PEERS_H
#define LORATNC_LINK_PEERS_H

#include "base/drop.h"
#include "base/packet.h"
#include "base/problem.h"

enum {
    PEERS_ADDRESS_SIZE = 46, /* holds any IP address as text */
    PEERS_MAX_CLAIMS = 8,
};

struct ping_result {
    enum drop_reason outcome; /* DROP_NONE if it was answered */
    double round_trip_s;
    struct signal_report there; /* how the other station heard us */
    struct signal_report here;
};

struct peer_operations {
    /*
     * Replaces the IP addresses for which this station answers, as inet_ntop() writes them. A
     * FRAME_IP goes to the station that claims its `to`, and to everyone if that is NULL.
     */
    void (*claim)(void *link, const char *const *addresses, size_t count);
    /* Unless it returns false, `done` follows once. An owner has one ping under way at a time. */
    bool (*ping)(void *link, const char *callsign,
                 void (*done)(void *owner, const struct ping_result *result), void *owner,
                 struct problem *why);
    /* Ends the ping of `owner`, with no call to `done`. */
    void (*forget)(void *link, const void *owner);
};

#endif
