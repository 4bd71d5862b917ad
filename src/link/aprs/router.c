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
    SPARE_BACKLOG_S = 10, /* with more than this in the queue, no airtime is spare */
};

/* How many messages from elsewhere go ahead of spare traffic: a burst, then one per interval. */
struct ration {
    double burst;
    double interval_s;
};

static const struct ration each_sender = {4, 10};
static const struct ration all_senders = {12, 3};

struct router {
    struct link_host *host;
    const struct router_settings *settings;
    enum echoes echoes;
    struct table *heard;
    struct table *packets; /* fingerprint -> witness */
    struct table *senders; /* callsign -> when its ration is whole again */
    double all_senders_whole_at_s;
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
                             enum echoes echoes)
{
    struct router *router = allocate(sizeof *router);
    *router = (struct router){
        .host = host,
        .settings = settings,
        .echoes = echoes,
        .heard = table_create(MAX_HEARD, 0, ROUTER_MAX_HEARD_TIMEOUT_S),
        .packets = table_create(MAX_RECENT, sizeof(const void *), ROUTER_DUPLICATE_WINDOW_S),
        .senders =
            table_create(MAX_RECENT, sizeof(double), each_sender.burst * each_sender.interval_s),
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

static bool is_listed(const struct router *router, const void *entry)
{
    return entry && clock_now_s() - table_put_at_s(entry) <= router->settings->heard_timeout_s;
}

double router_heard_ago_s(struct router *router, struct ltnc_span callsign)
{
    char key[CALLSIGN_SIZE];
    header_callsign(callsign, key);
    const void *entry = table_get(router->heard, key, clock_now_s());
    return is_listed(router, entry) ? clock_now_s() - table_put_at_s(entry) : INFINITY;
}

bool router_has_heard(struct router *router, struct ltnc_span callsign)
{
    return isfinite(router_heard_ago_s(router, callsign));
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

static bool take_ration(const struct ration *ration, double *whole_at_s, double now_s)
{
    const double owed_s = fmax(*whole_at_s - now_s, 0) + ration->interval_s;
    if (owed_s > ration->burst * ration->interval_s)
        return false;
    *whole_at_s = now_s + owed_s;
    return true;
}

static bool is_within_ration(struct router *router, struct ltnc_span source)
{
    const double now_s = clock_now_s();
    char sender[CALLSIGN_SIZE];
    header_callsign(source, sender);
    return take_ration(&each_sender, table_put(router->senders, sender, now_s), now_s) &&
           take_ration(&all_senders, &router->all_senders_whole_at_s, now_s);
}

static enum drop_reason admit_as_spare(const struct router *router, enum priority *priority,
                                       struct problem *why)
{
    *priority = PRIORITY_SPARE;
    if (router->host->services->backlog_s(router->host) <= SPARE_BACKLOG_S)
        return DROP_NONE;
    problem_set(why, "the i-gate has no airtime to spare.");
    return DROP_QUEUE_FULL;
}

static enum drop_reason admit_message(struct router *router, const struct offer *offer,
                                      enum priority *priority, struct problem *why)
{
    const char *addressee = offer->report->message.addressee;
    if (!router_has_heard(router, span_of_text(addressee))) {
        problem_set(why, "the i-gate has not heard %s lately. That station must transmit first.",
                    addressee);
        return DROP_NOT_HEARD;
    }
    if (offer->origin == ORIGIN_CLIENT || is_within_ration(router, offer->report->packet.source))
        return DROP_NONE;
    return admit_as_spare(router, priority, why);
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
    return offer->origin == ORIGIN_CLIENT ? DROP_NONE : admit_as_spare(router, priority, why);
}

static bool is_duplicate(struct router *router, const struct offer *offer)
{
    const struct ltnc_tnc2 *packet = &offer->report->packet;
    const double echo_s = router->echoes == ECHOES_BRIEFLY ? ROUTER_DUPLICATE_WINDOW_S : INFINITY;
    return router_heard_ago_s(router, packet->source) < echo_s ||
           (offer->origin != ORIGIN_CLIENT && witness_of(router, packet));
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
        return is_message ? admit_message(router, offer, priority, why) : DROP_NONE;
    if (is_own || is_duplicate(router, offer)) {
        problem_set(why, "the i-gate has just had this packet, or heard its sender by itself.");
        return DROP_DUPLICATE;
    }
    const enum drop_reason reason = is_message ? admit_message(router, offer, priority, why)
                                               : admit_situational(router, offer, priority, why);
    if (reason == DROP_NONE)
        router_note_packet(router, &report->packet, router);
    return reason;
}

void router_status(struct router *router, json_t *status)
{
    json_int_t count = 0;
    for (void *entry = table_newest(router->heard, clock_now_s()); is_listed(router, entry);
         entry = table_older(entry))
        count++;
    json_object_set_new(status, "reachable_stations", json_integer(count));
}
