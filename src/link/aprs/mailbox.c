#include "link/aprs/mailbox.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"
#include "link/aprs/compose.h"
#include "link/aprs/general_queries.h"
#include "link/aprs/header.h"
#include "link/aprs/messages.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_NAMES = 64,
    NAME_LIFETIME_S = 3600,
    MAX_HELD = 256,
    HELD_KEY_SIZE = CALLSIGN_SIZE + AIR_ID_SIZE,
};

/* As a way back, it is known by its address. */
static const char through_server[] = "TCPIP*";

struct mailbox {
    const struct clients *clients;
    struct router *router;
    const struct mailbox_settings *settings;
    struct mailbox_server server; /* zero while there is none */
    struct table *writers;        /* who have written to us through the server */
    struct table *gated_clients;
    struct table *held; /* lines for the clients, by writer and ID, until their ack has gone */
    struct queries *queries;
    struct general_queries *general_queries;
    uint64_t answered;
    struct log_limit log;
};

bool mailbox_check(const struct mailbox_settings *settings, const struct station *station,
                   struct problem *problem)
{
    const char *key = settings->acknowledge ? "acknowledge" : "answer_queries";
    return !(settings->acknowledge || settings->answer_queries) || *station->callsign ||
           problem_with_key(problem, key, "%s needs callsign in the station group.", key);
}

struct mailbox *mailbox_create(const struct clients *clients, struct router *router,
                               const struct mailbox_settings *settings)
{
    struct mailbox *mailbox = allocate(sizeof *mailbox);
    *mailbox = (struct mailbox){
        .clients = clients,
        .router = router,
        .settings = settings,
        .writers = table_create(MAX_NAMES, 0, NAME_LIFETIME_S),
        .gated_clients = table_create(MAX_NAMES, 0, NAME_LIFETIME_S),
        .held = table_create(MAX_HELD, sizeof(struct aprs_line), INFINITY),
        .queries = queries_create(clients->host->station, router),
        .general_queries = general_queries_create(clients, router),
    };
    return mailbox;
}

void mailbox_destroy(struct mailbox *mailbox)
{
    table_destroy(mailbox->writers);
    table_destroy(mailbox->gated_clients);
    table_destroy(mailbox->held);
    queries_destroy(mailbox->queries);
    general_queries_destroy(mailbox->general_queries);
    free(mailbox);
}

void mailbox_connect(struct mailbox *mailbox, const struct mailbox_server *server)
{
    mailbox->server = *server;
}

void mailbox_disconnect(struct mailbox *mailbox, const void *owner)
{
    if (mailbox->server.owner == owner)
        mailbox->server = (struct mailbox_server){0};
}

static bool send_to_server(const struct mailbox *mailbox, const struct ltnc_tnc2 *packet)
{
    return mailbox->server.send && mailbox->server.send(mailbox->server.owner, packet);
}

static void count_drop(const struct mailbox *mailbox, enum drop_reason reason)
{
    mailbox->clients->host->services->count_drop(mailbox->clients->host, reason, NULL);
}

static bool is_station(const struct mailbox *mailbox, struct ltnc_span address)
{
    return header_address_is(address, mailbox->clients->host->station->callsign);
}

static void *note_name(struct table *names, struct ltnc_span address)
{
    char callsign[CALLSIGN_SIZE];
    header_callsign(address, callsign);
    return table_put(names, callsign, clock_now_s());
}

static double noted_ago_s(struct table *names, const char *address)
{
    char callsign[CALLSIGN_SIZE];
    header_callsign(span_of_text(address), callsign);
    const void *entry = table_get(names, callsign, clock_now_s());
    return entry ? clock_now_s() - table_put_at_s(entry) : INFINITY;
}

/* ---- What the daemon answers by itself ---- */

static bool is_for_station(const struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    return report->kind == LTNC_APRS_MESSAGE &&
           is_station(mailbox, span_of_text(report->message.addressee));
}

static bool is_query(const struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    return mailbox->settings->answer_queries && is_for_station(mailbox, report) &&
           queries_know(report);
}

/* Without an ack, the asker would repeat its query and get the answer again each time. */
bool mailbox_acknowledges_query(const struct mailbox *mailbox,
                                const struct ltnc_aprs_report *report)
{
    return is_query(mailbox, report) &&
           (mailbox->settings->acknowledge || queries_would_answer(mailbox->queries, report));
}

void mailbox_hear(const struct mailbox *mailbox, const struct ltnc_aprs_report *report,
                  const char *way_back)
{
    if (ltnc_aprs_is_addressed(report->kind) && !is_query(mailbox, report) &&
        is_station(mailbox, span_of_text(report->message.addressee)))
        aprs_message_hear(mailbox->clients, report, way_back);
}

static bool compose_answer(struct mailbox *mailbox, const struct query *query, const char *path,
                           struct aprs_line *line, struct ltnc_tnc2 *answer)
{
    const struct own_header header = clients_own_header(mailbox->clients, path);
    char text[QUERY_ANSWER_SIZE];
    if (!is_query(mailbox, query->message))
        return false;
    if (!queries_answer(mailbox->queries, query, text)) {
        count_drop(mailbox, DROP_RATE_LIMITED);
        return false;
    }
    return compose_reply(&header, query->message, text, line, answer);
}

static void count_answer(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)tag;
    struct mailbox *mailbox = owner;
    mailbox->answered += outcome == DROP_NONE;
}

void mailbox_answer(struct mailbox *mailbox, const struct query *query, const char *path)
{
    struct link_host *host = mailbox->clients->host;
    struct aprs_line line;
    struct ltnc_tnc2 answer;
    const struct receipt receipt = {.settled = count_answer, .owner = mailbox};
    if (host->plan->sends && compose_answer(mailbox, query, path, &line, &answer))
        host->services->transmit(host, &(struct frame){line.bytes, line.length, FRAME_TEXT,
                                                       .lifetime_s = ROUTER_PACKET_LIFETIME_S,
                                                       .receipt = &receipt});
}

void mailbox_answer_general(struct mailbox *mailbox, const struct ltnc_tnc2 *packet)
{
    if (mailbox->settings->answer_queries && mailbox->clients->host->plan->sends)
        mailbox->answered += general_queries_hear(mailbox->general_queries, packet);
}

double mailbox_position_turn_s(const struct mailbox *mailbox)
{
    return general_queries_position_turn_s(mailbox->general_queries);
}

void mailbox_status(const struct mailbox *mailbox, json_t *status)
{
    if (mailbox->settings->answer_queries)
        json_object_set_new(status, "queries_answered",
                            json_integer((json_int_t)mailbox->answered));
}

/* ---- From the server ---- */

bool mailbox_has_client(struct mailbox *mailbox, const char *callsign)
{
    return mailbox->server.takes_clients && isfinite(noted_ago_s(mailbox->gated_clients, callsign));
}

static void respond_through_server(struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    const struct own_header header = clients_own_header(mailbox->clients, "");
    struct aprs_line line;
    struct ltnc_tnc2 packet;
    if (mailbox_acknowledges_query(mailbox, report) && *report->message.id &&
        compose_ack(&header, report, &line, &packet))
        send_to_server(mailbox, &packet);
    if (compose_answer(mailbox, &(struct query){report, signal_unmeasured}, "", &line, &packet))
        mailbox->answered += send_to_server(mailbox, &packet);
}

static void log_message(struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    char writer[CALLSIGN_SIZE];
    header_callsign(report->packet.source, writer);
    log_limited(&mailbox->log, LEVEL_INFO, "%s: %s writes through APRS-IS: %.*s",
                mailbox->clients->host->radio_name, writer, (int)report->text.length,
                (const char *)report->text.bytes);
}

static const char *held_key(struct ltnc_span writer, const char *id, char key[HELD_KEY_SIZE])
{
    text_format(key, HELD_KEY_SIZE, "%.*s %s", (int)writer.length, (const char *)writer.bytes, id);
    return key;
}

static void deliver(const struct mailbox *mailbox, const struct aprs_line *line)
{
    struct ltnc_tnc2 packet;
    if (ltnc_tnc2_parse(line->bytes, line->length, &packet) != LTNC_OK ||
        clients_deliver(mailbox->clients, &packet) != DROP_NONE)
        count_drop(mailbox, DROP_MALFORMED);
}

/* What the daemon acknowledges waits for the store, so that no client's reply overtakes the ack. */
static void deliver_or_hold(struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    struct aprs_line line;
    struct ltnc_tnc2 packet;
    char key[HELD_KEY_SIZE];
    held_key(report->packet.source, report->message.id, key);
    if (!compose_for_clients(&report->packet, &line, &packet))
        count_drop(mailbox, DROP_MALFORMED);
    else if (mailbox->settings->acknowledge && *report->message.id &&
             is_for_station(mailbox, report) && !is_query(mailbox, report))
        *(struct aprs_line *)table_put(mailbox->held, key, clock_now_s()) = line;
    else
        deliver(mailbox, &line);
}

void mailbox_receive(struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    const enum drop_reason refusal = router_screen(mailbox->router, &report->packet);
    /* An ack counts however often it comes. */
    if (refusal == DROP_DUPLICATE && report->kind != LTNC_APRS_MESSAGE)
        mailbox_hear(mailbox, report, through_server);
    if (refusal != DROP_NONE) {
        count_drop(mailbox, refusal);
        return;
    }
    note_name(mailbox->writers, report->packet.source);
    deliver_or_hold(mailbox, report);
    mailbox_hear(mailbox, report, through_server);
    if (is_for_station(mailbox, report))
        log_message(mailbox, report);
    respond_through_server(mailbox, report);
}

bool mailbox_confirm(struct mailbox *mailbox, const struct message_event *arrival, bool is_safe)
{
    struct aprs_line line;
    struct ltnc_tnc2 ack;
    char key[HELD_KEY_SIZE];
    if (arrival->way_back != through_server)
        return false;
    if (is_safe && mailbox->settings->acknowledge &&
        aprs_message_compose_ack(mailbox->clients, arrival, "", &line, &ack))
        send_to_server(mailbox, &ack);
    held_key(span_of_text(arrival->message.peer), arrival->message.id, key);
    const struct aprs_line *held = table_get(mailbox->held, key, clock_now_s());
    if (held) {
        line = *held;
        table_remove(mailbox->held, key);
        deliver(mailbox, &line);
    }
    return true;
}

/* ---- From the clients ---- */

static bool send_message(struct mailbox *mailbox, const struct ltnc_tnc2 *packet,
                         const char *addressee, enum reach reach)
{
    const struct ltnc_span callsign = span_of_text(addressee);
    const double heard_ago_s = router_heard_ago_s(mailbox->router, callsign, NEIGHBOUR_MAX_HOPS);
    if (noted_ago_s(mailbox->writers, addressee) < heard_ago_s)
        return send_to_server(mailbox, packet);
    return !router_reaches(mailbox->router, callsign, 0) && send_to_server(mailbox, packet) &&
           reach == REACH_HEARD_STATIONS && !ltnc_aprs_is_bulletin(addressee);
}

bool mailbox_send(struct mailbox *mailbox, const struct ltnc_tnc2 *packet, enum reach reach)
{
    struct ltnc_aprs_report report;
    const bool is_message =
        ltnc_aprs_parse(packet, &report) == LTNC_OK && ltnc_aprs_is_addressed(report.kind);
    const bool is_own = is_station(mailbox, is_message ? report.packet.source : packet->source);
    const bool is_clients =
        !is_own && mailbox->server.takes_clients && !header_is_passed_on(packet);
    if (is_clients)
        note_name(mailbox->gated_clients, packet->source);
    if (is_message && (is_own || is_clients))
        return send_message(mailbox, packet, report.message.addressee, reach);
    if (is_clients)
        send_to_server(mailbox, packet);
    return false;
}
