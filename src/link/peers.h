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

/*
 * What two stations do with each other beside carrying their clients' frames. A FRAME_SERVICE
 * begins with one of these numbers, and goes to the callsign in its `to`, once, whole and in the
 * order of its flow. It is settled as DROP_UNSUPPORTED, unsent, if that station does not offer the
 * service.
 */
enum peer_service {
    SERVICE_MESSAGES,
    SERVICE_FILES,
    SERVICE_COUNT,
};

enum peer_support {
    SUPPORT_UNKNOWN, /* a frame for the service finds out */
    SUPPORT_TOO_OLD, /* its program has no services */
    SUPPORT_NOT_OFFERED,
    SUPPORT_OFFERED,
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
    /* Says whether this station takes frames of that service. At first it takes none. */
    void (*offer)(void *link, enum peer_service service, bool is_offered);
    /* As that station last said. The callsign is in capitals. */
    enum peer_support (*support)(void *link, const char *callsign, enum peer_service service);
    /* Whether that station has lately been heard with a network key that differs, and how. */
    bool (*key_differs)(void *link, const char *callsign, struct problem *why);
};

#endif
