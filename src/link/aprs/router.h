/* An i-gate's judgement: whom it has heard, and which packets from elsewhere deserve airtime. */
#ifndef LORATNC_LINK_APRS_ROUTER_H
#define LORATNC_LINK_APRS_ROUTER_H

#include "link/link.h"

#include <loratnc/aprs.h>

enum {
    ROUTER_DUPLICATE_WINDOW_S = 30, /* the same as every digipeater's and server's */
    ROUTER_PACKET_LIFETIME_S = 30,  /* in the queue; after that, its sender has moved on */
    ROUTER_MAX_HEARD_TIMEOUT_S = 86400,
};

struct router_settings {
    double radius_km; /* 0: not set */
    double heard_timeout_s;
};

/* The rows for a `struct router_settings router` in `settings_type`. */
#define ROUTER_KEYS(settings_type)                                                                 \
    {"radius", KEY_NUMBER, KEY_FIELD(settings_type, router.radius_km), .max = 500, .unit = "km"},  \
    {                                                                                              \
        "heard_timeout", KEY_NUMBER, KEY_FIELD(settings_type, router.heard_timeout_s),             \
            .min = 1, .max = ROUTER_MAX_HEARD_TIMEOUT_S, .fallback = 3600, .unit = "s"             \
    }

bool router_check(const struct router_settings *settings, bool is_igate,
                  const struct station *station, struct problem *problem);

enum origin {
    ORIGIN_CLIENT,     /* a client's own packet */
    ORIGIN_DIGIPEATER, /* a client passes it on */
    ORIGIN_SERVER,
};

struct offer {
    const struct ltnc_aprs_report *report;
    const struct ltnc_aprs_position *place; /* or NULL */
    enum origin origin;
};

struct router;

/* For how long a packet from elsewhere is of no use once its sender has been heard. */
enum echoes {
    ECHOES_BRIEFLY,      /* stations cannot hear each other, so one that moves on needs us soon */
    ECHOES_WHILE_LISTED, /* they share a frequency, and reach their neighbours without our help */
};

/* It reads `settings` and the station at each use. */
struct router *router_create(struct link_host *host, const struct router_settings *settings,
                             enum echoes echoes);
void router_destroy(struct router *router);

void router_note_heard(struct router *router, struct ltnc_span callsign);
/* INFINITY for a station that is not in the list. */
double router_heard_ago_s(struct router *router, struct ltnc_span callsign);
bool router_has_heard(struct router *router, struct ltnc_span callsign);
/* Makes a copy of `packet` a duplicate for a while. Returns who noted it before, or NULL. */
const void *router_note_packet(struct router *router, const struct ltnc_tnc2 *packet,
                               const void *witness);

/* DROP_NONE, with its priority, if the packet should go on the air. */
enum drop_reason router_admit(struct router *router, const struct offer *offer,
                              enum priority *priority, struct problem *why);

/* Adds the stations that messages can reach to a radio's status. */
void router_status(struct router *router, json_t *status);

#endif
