#include "link/aprs/router.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "link/aprs/header.h"
#include "link/aprs/heard_file.h"
#include "link/aprs/positions.h"
#include "link/aprs/rate.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_RECENT = 256,
    SPARE_BACKLOG_S = 10, /* with more than this in the queue, no airtime is spare */
};

/* Messages from elsewhere go ahead of spare traffic at these rates. */
static const struct rate each_sender = {4, 1.0 / 10};
static const struct rate all_senders = {12, 1.0 / 3};

struct router {
    struct link_host *host;
    const struct router_settings *settings;
    enum echoes echoes;
    struct heard_file file;
    struct table *packets; /* fingerprint -> who had it first */
    struct table *senders; /* callsign -> its rate's state */
    double refilled_at_s;
    uint64_t gated_messages;
};

bool router_check(struct router_settings *settings, bool is_igate, const struct station *station,
                  struct problem *problem)
{
    settings->is_igate = is_igate;
    if (settings->radius_km > 0 && !is_igate)
        return problem_with_key(problem, "radius",
                                "radius is for an i-gate. Set role = \"igate\", or remove it.");
    if (settings->radius_km > 0 && isnan(station->latitude_deg))
        return problem_with_key(
            problem, "radius",
            "radius needs a centre. Set latitude and longitude in the station group.");
    return true;
}

struct router *router_create(struct link_host *host, const char *link_name,
                             const struct router_settings *settings, enum echoes echoes)
{
    struct router *router = allocate(sizeof *router);
    *router = (struct router){
        .host = host,
        .settings = settings,
        .echoes = echoes,
        .file = {host, link_name, &settings->heard_timeout_s, .is_kept = &settings->is_igate},
        .packets = table_create(MAX_RECENT, sizeof(const void *), ROUTER_DUPLICATE_WINDOW_S),
        .senders = table_create(MAX_RECENT, sizeof(double), each_sender.burst / each_sender.per_s),
    };
    heard_file_open(&router->file);
    return router;
}

void router_destroy(struct router *router)
{
    heard_file_close(&router->file);
    table_destroy(router->packets);
    table_destroy(router->senders);
    free(router);
}

bool router_is_igate(const struct router *router)
{
    return router->settings->is_igate;
}

void router_note_heard(struct router *router, struct ltnc_span callsign, unsigned hops)
{
    const double now_s = clock_now_s();
    char key[CALLSIGN_SIZE];
    if (hops > NEIGHBOUR_MAX_HOPS)
        return;
    heard_file_touch(&router->file, !router_reaches(router, callsign, hops));
    header_callsign(callsign, key);
    neighbour_note_path(neighbours_put(router->host->neighbours, key, now_s), hops, now_s,
                        router->settings->heard_timeout_s);
}

void router_keep_list(struct router *router)
{
    heard_file_touch(&router->file, false);
}

double router_heard_ago_s(struct router *router, struct ltnc_span callsign, unsigned max_hops)
{
    char key[CALLSIGN_SIZE];
    header_callsign(callsign, key);
    return neighbour_age_s(neighbours_get(router->host->neighbours, key), max_hops,
                           router->settings->heard_timeout_s);
}

size_t router_heard_names(struct router *router, unsigned max_hops, const char **names,
                          size_t capacity)
{
    size_t count = 0;
    for (struct neighbour *each = table_newest(router->host->neighbours, clock_now_s()); each;
         each = table_older(each)) {
        if (isinf(neighbour_age_s(each, max_hops, router->settings->heard_timeout_s)))
            continue;
        if (count < capacity)
            names[count] = table_key(each);
        count++;
    }
    return count;
}

bool router_reaches(struct router *router, struct ltnc_span callsign, unsigned max_hops)
{
    return isfinite(router_heard_ago_s(router, callsign, max_hops));
}

bool router_ignores(const struct router *router, const struct ltnc_tnc2 *packet)
{
    return callsigns_match_sender(&router->settings->ignore, packet);
}

static const void *first_receiver(struct router *router, const struct ltnc_tnc2 *packet)
{
    char key[FINGERPRINT_SIZE];
    header_fingerprint(packet, key);
    const void *const *receiver = table_get(router->packets, key, clock_now_s());
    return receiver ? *receiver : NULL;
}

const void *router_note_packet(struct router *router, const struct ltnc_tnc2 *packet,
                               const void *receiver)
{
    const void *earlier = first_receiver(router, packet);
    if (!earlier) {
        char key[FINGERPRINT_SIZE];
        header_fingerprint(packet, key);
        *(const void **)table_put(router->packets, key, clock_now_s()) = receiver;
    }
    return earlier;
}

enum drop_reason router_screen(struct router *router, const struct ltnc_tnc2 *packet)
{
    if (router_ignores(router, packet))
        return DROP_IGNORED;
    /* Another i-gate's copy of what we heard by ourselves. */
    const double heard_ago_s = router_heard_ago_s(router, packet->source, 0);
    return heard_ago_s < ROUTER_DUPLICATE_WINDOW_S || first_receiver(router, packet)
               ? DROP_DUPLICATE
               : DROP_NONE;
}

static bool is_within_rate(struct router *router, struct ltnc_span source)
{
    const double now_s = clock_now_s();
    char sender[CALLSIGN_SIZE];
    header_callsign(source, sender);
    return rate_charge(
        (struct rate_account){each_sender, table_put(router->senders, sender, now_s)},
        (struct rate_account){all_senders, &router->refilled_at_s}, 1, now_s);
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
    if (!router_reaches(router, span_of_text(addressee), offer->max_hops)) {
        problem_set(why, "the i-gate has not heard %s lately. That station must transmit first.",
                    addressee);
        return DROP_NOT_HEARD;
    }
    if (offer->origin == ORIGIN_CLIENT || is_within_rate(router, offer->report->packet.source))
        return DROP_NONE;
    return admit_as_spare(router, priority, why);
}

static bool is_in_area(const struct router *router, const struct offer *offer)
{
    /* With no radius, a client is trusted to have chosen what it sends. A server is not. */
    if (router->settings->radius_km == 0)
        return offer->origin != ORIGIN_SERVER;
    return offer->place && positions_distance_km(router->host->station, offer->place) <=
                               router->settings->radius_km;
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
    return router_heard_ago_s(router, packet->source, 0) < echo_s ||
           (offer->origin != ORIGIN_CLIENT && first_receiver(router, packet));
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
    if (offer->origin != ORIGIN_CLIENT && router_ignores(router, &report->packet)) {
        problem_set(why, "its sender is in the radio's ignore list.");
        return DROP_IGNORED;
    }
    if (is_own || is_duplicate(router, offer)) {
        problem_set(why, "the i-gate has just had this packet, or heard its sender by itself.");
        return DROP_DUPLICATE;
    }
    const enum drop_reason reason = is_message ? admit_message(router, offer, priority, why)
                                               : admit_situational(router, offer, priority, why);
    if (reason != DROP_NONE)
        return reason;
    router_note_packet(router, &report->packet, router);
    return DROP_NONE;
}

void router_note_sent(struct router *router, const struct ltnc_tnc2 *packet)
{
    struct ltnc_tnc2 inner;
    struct ltnc_aprs_report report;
    router->gated_messages +=
        ltnc_tnc2_unwrap(packet, &inner) == LTNC_OK && !header_was_digipeated(packet) &&
        header_has_been_on_internet(&inner) && ltnc_aprs_parse(&inner, &report) == LTNC_OK &&
        ltnc_aprs_is_addressed(report.kind) && !ltnc_aprs_is_bulletin(report.message.addressee);
}

uint64_t router_gated_messages(const struct router *router)
{
    return router->gated_messages;
}

void router_report_loss(struct router *router, const struct offer *offer, enum drop_reason reason,
                        const struct problem *why)
{
    const struct ltnc_aprs_report *report = offer->report;
    const struct ltnc_span sender = report->packet.source;
    struct problem loss;
    if (offer->origin != ORIGIN_SERVER || !ltnc_aprs_is_addressed(report->kind) ||
        router_ignores(router, &report->packet) ||
        !router_reaches(router, span_of_text(report->message.addressee), offer->max_hops))
        return;
    problem_set(&loss, "dropped a message from %.*s on APRS-IS to %s: %s", (int)sender.length,
                (const char *)sender.bytes, report->message.addressee, why->text);
    router->host->services->count_drop(router->host, reason, loss.text);
}

void router_status(struct router *router, json_t *status)
{
    json_object_set_new(status, "reachable_stations",
                        json_integer((json_int_t)router_heard_names(router, 0, NULL, 0)));
}
