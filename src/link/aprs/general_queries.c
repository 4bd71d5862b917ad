#include "link/aprs/general_queries.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "link/aprs/header.h"
#include "link/aprs/path.h"
#include "link/aprs/positions.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    LONGEST_WAIT_S = 60, /* the stations that answer must not all do so at once */
    ANSWER_GAP_S = 600,
    QUERY_SIZE = 64,
};

static const double mile_km = 1.609344;

struct general_queries {
    const struct clients *clients;
    struct router *router;
    double position_turn_s;
    double igate_turn_s;
    struct timer igate_timer;
    const char *igate_path;
};

static void tell_capabilities(void *owner)
{
    const struct general_queries *queries = owner;
    const struct own_header header = clients_own_header(queries->clients, queries->igate_path);
    struct link_host *host = queries->clients->host;
    char line[LTNC_TNC2_MAX_LINE];
    if (!router_is_igate(queries->router) || !*header.callsign)
        return;
    text_format(line, sizeof line, "%s>%s%s%s:<IGATE,MSG_CNT=%" PRIu64 ",LOC_CNT=%zu",
                header.callsign, header.destination, *header.path ? "," : "", header.path,
                router_gated_messages(queries->router),
                router_heard_names(queries->router, 0, NULL, 0));
    host->services->transmit(host, &(struct frame){(const uint8_t *)line, strlen(line), FRAME_TEXT,
                                                   .lifetime_s = ROUTER_PACKET_LIFETIME_S});
}

static bool read_number(const char **text, char ending, double *number)
{
    char *end = NULL;
    *number = strtod(*text, &end);
    const bool is_read = end != *text && end[strspn(end, " ")] == ending;
    *text = end + strspn(end, " ,");
    return is_read;
}

/* " 34.02,-117.15,0200" asks only the stations within 200 miles of that place. */
static bool is_in_footprint(const struct station *station, const char *footprint)
{
    struct ltnc_aprs_position centre = {0};
    double radius_miles = 0;
    if (footprint[strspn(footprint, " ")] == '\0')
        return true;
    return read_number(&footprint, ',', &centre.latitude_deg) &&
           read_number(&footprint, ',', &centre.longitude_deg) &&
           read_number(&footprint, '\0', &radius_miles) && !isnan(station->latitude_deg) &&
           positions_distance_km(station, &centre) <= radius_miles * mile_km;
}

static bool asks(const struct general_queries *queries, const struct ltnc_tnc2 *packet,
                 const char *query)
{
    char text[QUERY_SIZE];
    return text_format(text, sizeof text, "%.*s", (int)packet->info.length,
                       (const char *)packet->info.bytes) &&
           strncasecmp(text, query, strlen(query)) == 0 &&
           is_in_footprint(queries->clients->host->station, text + strlen(query));
}

static bool draw_turn(struct general_queries *queries, const struct ltnc_tnc2 *packet,
                      double *turn_s)
{
    struct link_host *host = queries->clients->host;
    const bool is_copy = router_note_packet(queries->router, packet, queries);
    if (is_copy || header_address_is(packet->source, host->station->callsign))
        return false;
    if (clock_now_s() < *turn_s + ANSWER_GAP_S) {
        host->services->count_drop(host, DROP_RATE_LIMITED, NULL);
        return false;
    }
    *turn_s = clock_now_s() + random_fraction() * LONGEST_WAIT_S;
    return true;
}

bool general_queries_hear(struct general_queries *queries, const struct ltnc_tnc2 *packet)
{
    if (asks(queries, packet, "?APRS?"))
        return draw_turn(queries, packet, &queries->position_turn_s);
    if (!router_is_igate(queries->router) || !asks(queries, packet, "?IGATE?") ||
        !draw_turn(queries, packet, &queries->igate_turn_s))
        return false;
    queries->igate_path = path_back(packet->path);
    timer_start(&queries->igate_timer, queries->igate_turn_s - clock_now_s());
    return true;
}

double general_queries_position_turn_s(const struct general_queries *queries)
{
    return queries->position_turn_s;
}

struct general_queries *general_queries_create(const struct clients *clients, struct router *router)
{
    struct general_queries *queries = allocate(sizeof *queries);
    *queries = (struct general_queries){clients, router, .position_turn_s = -INFINITY,
                                        .igate_turn_s = -INFINITY};
    timer_init(&queries->igate_timer, tell_capabilities, queries);
    return queries;
}

void general_queries_destroy(struct general_queries *queries)
{
    timer_stop(&queries->igate_timer);
    free(queries);
}
