/* An i-gate's judgement: whom it has heard, and which packets from elsewhere deserve airtime. */
#ifndef LORATNC_LINK_APRS_ROUTER_H
#define LORATNC_LINK_APRS_ROUTER_H

#include "link/aprs/callsigns.h"
#include "link/neighbours.h"

#include <loratnc/aprs.h>

enum {
    ROUTER_DUPLICATE_WINDOW_S = 30, /* the same as every digipeater's and server's */
    ROUTER_PACKET_LIFETIME_S = 30,  /* in the queue; after that, its sender has moved on */
};

struct router_settings {
    double radius_km; /* 0: not set */
    double heard_timeout_s;
    struct callsigns ignore;
    bool is_igate; /* set by router_check() */
};

/* The rows for a `struct router_settings router` in `settings_type`. */
#define ROUTER_KEYS(settings_type)                                                                 \
    {"ignore", KEY_CUSTOM, KEY_FIELD(settings_type, router.ignore),                                \
     .parse = callsigns_parse_patterns},                                                           \
        {"radius", KEY_NUMBER, KEY_FIELD(settings_type, router.radius_km), .max = 500,             \
         .unit = "km"},                                                                            \
    {                                                                                              \
        "heard_timeout", KEY_NUMBER, KEY_FIELD(settings_type, router.heard_timeout_s),             \
            .min = 1, .max = NEIGHBOUR_LIFETIME_S, .fallback = 3600, .unit = "s"                   \
    }

bool router_check(struct router_settings *settings, bool is_igate, const struct station *station,
                  struct problem *problem);

enum origin {
    ORIGIN_CLIENT,     /* a client's own packet */
    ORIGIN_DIGIPEATER, /* a client passes it on */
    ORIGIN_SERVER,
};

struct offer {
    const struct ltnc_aprs_report *report;
    const struct ltnc_aprs_position *place; /* or NULL */
    enum origin origin;
    unsigned max_hops; /* at which a message's addressee may be */
};

struct router;

/* For how long a packet from elsewhere is of no use once its sender has been heard. */
enum echoes {
    ECHOES_BRIEFLY,      /* stations cannot hear each other, so one that moves on needs us soon */
    ECHOES_WHILE_LISTED, /* they share a frequency, and reach their neighbours without our help */
};

/* It reads `settings` and the station at each use. */
struct router *router_create(struct link_host *host, const char *link_name,
                             const struct router_settings *settings, enum echoes echoes);
void router_destroy(struct router *router);

bool router_is_igate(const struct router *router);
void router_note_heard(struct router *router, struct ltnc_span callsign, unsigned hops);
/* In its place, on a radio that leaves the answering to another: its list still outlives a restart.
 */
void router_keep_list(struct router *router);
/* Since it was last heard through at most `max_hops` digipeaters. INFINITY past the timeout. */
double router_heard_ago_s(struct router *router, struct ltnc_span callsign, unsigned max_hops);
/* Of those, the newest first. Returns how many there are, and fills in at most `capacity`. */
size_t router_heard_names(struct router *router, unsigned max_hops, const char **names,
                          size_t capacity);
bool router_reaches(struct router *router, struct ltnc_span callsign, unsigned max_hops);
bool router_ignores(const struct router *router, const struct ltnc_tnc2 *packet);
/* Makes a copy of `packet` a duplicate for a while. Returns who noted it before, or NULL. */
const void *router_note_packet(struct router *router, const struct ltnc_tnc2 *packet,
                               const void *receiver);

/* DROP_NONE if a packet from the server should go to the station's own clients. */
enum drop_reason router_screen(struct router *router, const struct ltnc_tnc2 *packet);
/* DROP_NONE, with its priority, if the packet should go on the air. */
enum drop_reason router_admit(struct router *router, const struct offer *offer,
                              enum priority *priority, struct problem *why);
/* The packet has left the antenna. */
void router_note_sent(struct router *router, const struct ltnc_tnc2 *packet);
/* How many messages and acks from the server it has admitted. */
uint64_t router_gated_messages(const struct router *router);

/* Counts and logs a message from the server that the link cannot carry, if it was to go. */
void router_report_loss(struct router *router, const struct offer *offer, enum drop_reason reason,
                        const struct problem *why);

/* Adds the stations that messages can reach to a radio's status. */
void router_status(struct router *router, json_t *status);

#endif
