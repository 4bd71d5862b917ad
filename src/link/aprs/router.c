#include "link/aprs/router.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"
#include "link/aprs/header.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    MAX_HEARD = 1024,
    MAX_RECENT = 256,
    FINGERPRINT_SIZE = CALLSIGN_SIZE + 16,
    EARTH_RADIUS_KM = 6371,

    /* What the queue may already hold when another packet from elsewhere joins it. */
    SPARE_BACKLOG_S = 2,
    TALKATIVE_BACKLOG_S = 3,
    MESSAGE_BACKLOG_S = 15,
    TALKATIVE_MESSAGES = 3, /* from one sender, with no long pause between them */
};

struct router {
    struct link_host *host;
    const struct router_settings *settings;
    double echo_s;
    struct table *heard;
    struct table *packets; /* fingerprint -> witness */
    struct table *senders; /* callsign -> count of recent messages */
};

bool router_check(const struct router_settings *settings, bool is_igate,
                  const struct station *station, struct problem *problem)
{
    if (settings->radius_km > 0 && !is_igate)
        return problem_with_key(problem, "radius",
                                "radius is for an i-gate. Set role = \"igate\", or remove it.");
    if (settings->radius_km > 0 && isnan(station->latitude_deg))
        return problem_with_key(
            problem, "radius",
            "radius needs a centre. Set latitude and longitude in the station group.");
    return true;
}

struct router *router_create(struct link_host *host, const struct router_settings *settings,
                             double echo_s)
{
    struct router *router = allocate(sizeof *router);
    *router = (struct router){
        .host = host,
        .settings = settings,
        .echo_s = echo_s,
        .heard = table_create(MAX_HEARD, 0, settings->heard_timeout_s),
        .packets = table_create(MAX_RECENT, sizeof(const void *), ROUTER_DUPLICATE_WINDOW_S),
        .senders = table_create(MAX_RECENT, sizeof(unsigned), ROUTER_DUPLICATE_WINDOW_S),
    };
    return router;
}

void router_destroy(struct router *router)
{
    table_destroy(router->heard);
    table_destroy(router->packets);
    table_destroy(router->senders);
    free(router);
}

void router_note_heard(struct router *router, struct ltnc_span callsign)
{
    char key[CALLSIGN_SIZE];
    header_callsign(callsign, key);
    table_put(router->heard, key, clock_now_s());
}

/* INFINITY for a station that is not in the list. */
static double heard_ago_s(struct router *router, struct ltnc_span callsign)
{
    char key[CALLSIGN_SIZE];
    header_callsign(callsign, key);
    const void *entry = table_get(router->heard, key, clock_now_s());
    return entry ? clock_now_s() - table_put_at_s(entry) : INFINITY;
}

bool router_has_heard(struct router *router, struct ltnc_span callsign)
{
    return isfinite(heard_ago_s(router, callsign));
}

/* The source and an FNV-1a hash of the payload: copies of a packet differ in their paths. */
static void fingerprint(const struct ltnc_tnc2 *packet, char key[FINGERPRINT_SIZE])
{
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < packet->info.length; i++)
        hash = (hash ^ packet->info.bytes[i]) * 16777619U;
    header_callsign(packet->source, key);
    text_append(key, FINGERPRINT_SIZE, " %" PRIx32, hash);
}

static const void *witness_of(struct router *router, const struct ltnc_tnc2 *packet)
{
    char key[FINGERPRINT_SIZE];
    fingerprint(packet, key);
    const void *const *witness = table_get(router->packets, key, clock_now_s());
    return witness ? *witness : NULL;
}

const void *router_note_packet(struct router *router, const struct ltnc_tnc2 *packet,
                               const void *witness)
{
    const void *earlier = witness_of(router, packet);
    if (!earlier) {
        char key[FINGERPRINT_SIZE];
        fingerprint(packet, key);
        *(const void **)table_put(router->packets, key, clock_now_s()) = witness;
    }
    return earlier;
}

static double backlog_s(const struct router *router)
{
    return router->host->services->backlog_s(router->host);
}

static enum drop_reason refuse_as_busy(struct problem *why)
{
    problem_set(why, "the i-gate has no airtime to spare.");
    return DROP_QUEUE_FULL;
}

static enum drop_reason admit_message(struct router *router, const struct offer *offer,
                                      struct problem *why)
{
    const char *addressee = offer->report->message.addressee;
    if (!router_has_heard(router, span_of_text(addressee))) {
        problem_set(why, "the i-gate has not heard %s lately. That station must transmit first.",
                    addressee);
        return DROP_NOT_HEARD;
    }
    if (offer->origin == ORIGIN_CLIENT)
        return DROP_NONE;

    /* A talkative sender gives way early, which leaves room for everyone else's messages. */
    char sender[CALLSIGN_SIZE];
    header_callsign(offer->report->packet.source, sender);
    unsigned *count = table_put(router->senders, sender, clock_now_s());
    const bool is_talkative = ++*count > TALKATIVE_MESSAGES;
    if (backlog_s(router) > (is_talkative ? TALKATIVE_BACKLOG_S : MESSAGE_BACKLOG_S))
        return refuse_as_busy(why);
    return DROP_NONE;
}

static double distance_km(const struct station *from, const struct ltnc_aprs_position *to)
{
    const double radians = M_PI / 180;
    const double north = sin((to->latitude_deg - from->latitude_deg) * radians / 2);
    const double east = sin((to->longitude_deg - from->longitude_deg) * radians / 2);
    const double narrowing = cos(from->latitude_deg * radians) * cos(to->latitude_deg * radians);
    return 2 * EARTH_RADIUS_KM * asin(fmin(1, sqrt(north * north + narrowing * east * east)));
}

static bool is_in_area(const struct router *router, const struct offer *offer)
{
    /* With no radius, a client is trusted to have chosen what it sends. A server is not. */
    if (router->settings->radius_km == 0)
        return offer->origin != ORIGIN_SERVER;
    return offer->place &&
           distance_km(router->host->station, offer->place) <= router->settings->radius_km;
}

static enum drop_reason admit_situational(const struct router *router, const struct offer *offer,
                                          enum priority *priority, struct problem *why)
{
    if (!is_in_area(router, offer)) {
        problem_set(why, "it is not known to lie within the i-gate's radius of %g km.",
                    router->settings->radius_km);
        return DROP_NOT_FOR_US;
    }
    if (offer->origin == ORIGIN_CLIENT)
        return DROP_NONE;
    *priority = PRIORITY_SPARE;
    return backlog_s(router) > SPARE_BACKLOG_S ? refuse_as_busy(why) : DROP_NONE;
}

enum drop_reason router_admit(struct router *router, const struct offer *offer,
                              enum priority *priority, struct problem *why)
{
    const struct ltnc_aprs_report *report = offer->report;
    const bool is_message =
        ltnc_aprs_is_addressed(report->kind) && !ltnc_aprs_is_bulletin(report->message.addressee);
    const bool is_own = header_address_is(report->packet.source, router->host->station->callsign);

    *priority = PRIORITY_NORMAL;
    if (is_own && offer->origin == ORIGIN_CLIENT)
        return is_message ? admit_message(router, offer, why) : DROP_NONE;
    if (is_own || heard_ago_s(router, report->packet.source) < router->echo_s ||
        (offer->origin != ORIGIN_CLIENT && witness_of(router, &report->packet))) {
        problem_set(why, "the i-gate has just had this packet, or heard its sender by itself.");
        return DROP_DUPLICATE;
    }
    const enum drop_reason reason = is_message ? admit_message(router, offer, why)
                                               : admit_situational(router, offer, priority, why);
    if (reason == DROP_NONE)
        router_note_packet(router, &report->packet, router);
    return reason;
}

void router_status(struct router *router, json_t *status)
{
    const size_t count = table_count(router->heard, clock_now_s());
    json_object_set_new(status, "reachable_stations", json_integer((json_int_t)count));
}
