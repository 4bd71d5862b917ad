#include "link/aprs/queries.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "link/aprs/header.h"
#include "link/aprs/path.h"
#include "link/aprs/rate.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

enum {
    MAX_ASKERS = 64,
    ASKER_LIFETIME_S = 600,
    MAX_NAMES = 16,
};

static const struct rate each_asker = {3, 1.0 / 60};
static const struct rate all_askers = {6, 1.0 / 30};

struct queries {
    const struct station *station;
    struct router *router;
    struct table *askers; /* callsign -> its rate's state */
    double refilled_at_s;
};

static void tell_queries(const struct queries *queries, const struct query *query, char *answer)
{
    (void)queries, (void)query;
    text_copy(answer, QUERY_ANSWER_SIZE, "Try ?APRSV ?APRSP ?APRSL ?APRSD ?APRSSR ?APRST");
}

static void tell_version(const struct queries *queries, const struct query *query, char *answer)
{
    (void)queries, (void)query;
    text_copy(answer, QUERY_ANSWER_SIZE, "loratnc " PACKAGE_VERSION);
}

static void tell_position(const struct queries *queries, const struct query *query, char *answer)
{
    (void)query;
    const double north = queries->station->latitude_deg, east = queries->station->longitude_deg;
    if (isnan(north))
        text_copy(answer, QUERY_ANSWER_SIZE, "No position is set");
    else
        text_format(answer, QUERY_ANSWER_SIZE, "Position %.4f%c %.4f%c", fabs(north),
                    north < 0 ? 'S' : 'N', fabs(east), east < 0 ? 'W' : 'E');
}

static void list_stations(const struct queries *queries, const char *heading, unsigned max_hops,
                          char *answer)
{
    const char *names[MAX_NAMES];
    const size_t count = router_heard_names(queries->router, max_hops, names, MAX_NAMES);
    text_format(answer, QUERY_ANSWER_SIZE, "%s%s", heading, count == 0 ? " none" : "");
    for (size_t i = 0; i < count && i < MAX_NAMES; i++) {
        if (strlen(answer) + 1 + strlen(names[i]) < QUERY_ANSWER_SIZE)
            text_append(answer, QUERY_ANSWER_SIZE, " %s", names[i]);
    }
}

static void tell_heard(const struct queries *queries, const struct query *query, char *answer)
{
    (void)query;
    list_stations(queries, "Heard", NEIGHBOUR_MAX_HOPS, answer);
}

static void tell_directs(const struct queries *queries, const struct query *query, char *answer)
{
    (void)query;
    list_stations(queries, "Directs=", 0, answer);
}

static void tell_signal(const struct queries *queries, const struct query *query, char *answer)
{
    (void)queries;
    const struct signal_report *signal = &query->signal;
    const bool is_relayed = header_was_digipeated(&query->message->packet);
    if (isnan(signal->rssi_dbm)) {
        text_copy(answer, QUERY_ANSWER_SIZE, "No signal report");
        return;
    }
    text_format(answer, QUERY_ANSWER_SIZE, "%sRSSI %.0f dBm", is_relayed ? "Digipeater " : "",
                signal->rssi_dbm);
    if (!isnan(signal->snr_db))
        text_append(answer, QUERY_ANSWER_SIZE, " SNR %.1f dB", signal->snr_db);
}

static void tell_route(const struct queries *queries, const struct query *query, char *answer)
{
    (void)queries;
    const struct ltnc_span used = path_used(query->message->packet.path);
    if (used.length == 0)
        text_copy(answer, QUERY_ANSWER_SIZE, "Heard directly");
    else
        text_format(answer, QUERY_ANSWER_SIZE, "Via %.*s", (int)used.length,
                    (const char *)used.bytes);
}

static const struct known_query {
    const char *text;
    void (*tell)(const struct queries *queries, const struct query *query, char *answer);
} known_queries[] = {
    {"?APRS?", tell_queries}, {"?APRSV", tell_version}, {"?APRSP", tell_position},
    {"?APRSL", tell_heard},   {"?APRSD", tell_directs}, {"?APRSSR", tell_signal},
    {"?APRST", tell_route},   {"?PING?", tell_route},
};

static const struct known_query *find(const struct ltnc_aprs_report *message)
{
    struct ltnc_span text = message->text;
    while (text.length > 0 && text.bytes[text.length - 1] == ' ')
        text.length--;
    for (size_t i = 0; i < COUNT_OF(known_queries) && message->kind == LTNC_APRS_MESSAGE; i++) {
        const char *known = known_queries[i].text;
        if (text.length == strlen(known) &&
            strncasecmp((const char *)text.bytes, known, text.length) == 0)
            return &known_queries[i];
    }
    return NULL;
}

bool queries_know(const struct ltnc_aprs_report *message)
{
    return find(message) != NULL;
}

static struct rate_account account_of(struct queries *queries,
                                      const struct ltnc_aprs_report *message)
{
    char asker[CALLSIGN_SIZE];
    header_callsign(message->packet.source, asker);
    return (struct rate_account){each_asker, table_put(queries->askers, asker, clock_now_s())};
}

static struct rate_account common_account(struct queries *queries)
{
    return (struct rate_account){all_askers, &queries->refilled_at_s};
}

bool queries_would_answer(struct queries *queries, const struct ltnc_aprs_report *message)
{
    return rate_allows(account_of(queries, message), common_account(queries), 1, clock_now_s());
}

bool queries_answer(struct queries *queries, const struct query *query,
                    char answer[QUERY_ANSWER_SIZE])
{
    const struct known_query *known = find(query->message);
    assert(known);
    known->tell(queries, query, answer);
    return rate_charge(account_of(queries, query->message), common_account(queries), 1,
                       clock_now_s());
}

struct queries *queries_create(const struct station *station, struct router *router)
{
    struct queries *queries = allocate(sizeof *queries);
    queries->station = station;
    queries->router = router;
    queries->askers = table_create(MAX_ASKERS, sizeof(double), ASKER_LIFETIME_S);
    return queries;
}

void queries_destroy(struct queries *queries)
{
    table_destroy(queries->askers);
    free(queries);
}
