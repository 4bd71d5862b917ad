/* The APRS 438 link: translates for clients in every role, and routes as an i-gate. */
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "link/adapter.h"
#include "link/aprs/aprs438_settings.h"
#include "link/aprs/header.h"
#include "link/aprs/mailbox.h"
#include "link/aprs/message_ids.h"
#include "link/aprs/messages.h"
#include "link/aprs/positions.h"
#include "link/aprs/reservation.h"
#include "link/aprs/slots.h"

#include <stdlib.h>
#include <string.h>

enum {
    ACK_LENGTH = 13,
};

struct aprs438 {
    struct adapter adapter;
    const struct aprs438_settings *settings;
    struct clients clients;
    struct positions *positions;
    struct message_ids *ids;
    struct router *router;
    struct mailbox *mailbox;
    struct reservation *reservation;
    struct log_limit cut_status_log;
};

static bool is_end_device(const void *state)
{
    const struct aprs438 *link = state;
    return link->settings->role == APRS438_TERMINAL || link->settings->role == APRS438_TRACKER;
}

static bool takes_no_messages(const struct aprs438 *link)
{
    return link->settings->role == APRS438_TRACKER && !link->settings->mailbox.acknowledge;
}

/* The radio that answers what `link` hears, and keeps the lists: itself, or its downlink half. */
static struct aprs438 *transmitter_for(struct aprs438 *link)
{
    if (link->settings->direction != APRS438_UPLINK_ONLY)
        return link;
    struct aprs438 *found = link;
    struct aprs438 *other = NULL;
    for (size_t i = 0; (other = link->adapter.host->services->sibling(link->adapter.host, i));
         i++) {
        if (other->settings->direction == APRS438_DOWNLINK_ONLY)
            return other;
        if (found == link && aprs438_gating(other->settings).to_air)
            found = other;
    }
    return found;
}

static enum ltnc_error encode(const struct ltnc_aprs438_frame *frame, struct packet *packet)
{
    return ltnc_aprs438_encode(frame, packet->bytes, sizeof packet->bytes, &packet->length);
}

/* Reservations fill the uplink beyond what can be repeated, which must not starve messages. */
static enum priority rank(const struct aprs438 *link, const struct packet *packet,
                          enum priority usual)
{
    struct ltnc_aprs438_frame frame;
    if (link->settings->role != APRS438_IGATE || !link->settings->reservation ||
        usual == PRIORITY_SPARE || ltnc_aprs438_decode(packet->bytes, packet->length, &frame))
        return usual;
    return ltnc_aprs_is_addressed(frame.kind) ? PRIORITY_URGENT : PRIORITY_NORMAL;
}

static enum drop_reason transmit(struct aprs438 *link, const struct packet *packet,
                                 enum priority priority, const struct receipt *receipt)
{
    if (!link->adapter.host->plan->sends)
        return DROP_RECEIVE_ONLY;
    return adapter_transmit(link->adapter.host, packet, rank(link, packet, priority),
                            ROUTER_PACKET_LIFETIME_S, receipt);
}

static void transmit_ack(struct aprs438 *link, const struct ltnc_aprs438_frame *ack)
{
    struct packet packet;
    if (encode(ack, &packet) == LTNC_OK)
        transmit(link, &packet, PRIORITY_NORMAL, NULL);
}

/* Toward the air */

static bool number_parts(struct aprs438 *link, const struct offer *offer,
                         struct ltnc_aprs438_parts *parts, struct problem *why)
{
    const struct ltnc_aprs_report *report = offer->report;
    const bool via_internet =
        offer->origin == ORIGIN_SERVER ||
        (link->settings->role == APRS438_IGATE && header_has_been_on_internet(&report->packet));
    const enum audience sender = via_internet ? AUDIENCE_INTERNET : AUDIENCE_CLIENTS;
    if (!message_ids_number(link->ids, report, sender, parts))
        return problem_set(why, "it answers a message that did not come from APRS 438.");

    struct ltnc_aprs438_frame ack;
    if (report->kind == LTNC_APRS_MESSAGE &&
        message_ids_take_reply_ack(link->ids, &report->message, sender, &parts->frames[0], &ack))
        transmit_ack(link, &ack);
    return true;
}

static enum drop_reason translate(struct aprs438 *link, const struct ltnc_tnc2 *packet,
                                  enum origin origin, struct encoded_frame *output,
                                  enum priority *priority, struct problem *why)
{
    struct ltnc_aprs_report report;
    struct ltnc_aprs438_parts parts;
    enum ltnc_error error = ltnc_aprs_parse(packet, &report);
    if (error != LTNC_OK)
        return clients_refuse("aprs438", error, why);
    const struct offer offer = {&report, positions_locate(link->positions, &report), origin, 0};
    error = ltnc_aprs438_from_report(&report, offer.place, &parts);
    if (error != LTNC_OK) {
        const enum drop_reason refusal = clients_refuse("aprs438", error, why);
        router_report_loss(link->router, &offer, refusal, why);
        return refusal;
    }

    if (link->settings->role == APRS438_IGATE) {
        const enum drop_reason refusal = router_admit(link->router, &offer, priority, why);
        if (refusal != DROP_NONE)
            return refusal;
    }
    if (ltnc_aprs_is_addressed(report.kind) && !number_parts(link, &offer, &parts, why))
        return DROP_UNSUPPORTED;
    if (origin == ORIGIN_CLIENT && report.kind == LTNC_APRS_STATUS &&
        report.text.length > LTNC_APRS438_MAX_STATUS)
        log_limited(&link->cut_status_log, LEVEL_INFO,
                    "%s: a status ends at %d characters on aprs438, so it goes as \"%s\"",
                    link->adapter.host->radio_name, LTNC_APRS438_MAX_STATUS, parts.frames[0].text);

    for (size_t i = 0; i < parts.count && error == LTNC_OK; i++)
        error = encode(&parts.frames[i], &output->packets[i]);
    output->count = parts.count;
    return error == LTNC_OK ? DROP_NONE : clients_refuse("aprs438", error, why);
}

static enum drop_reason encode_frame(void *state, struct frame *frame, struct encoded_frame *output,
                                     struct problem *why)
{
    struct aprs438 *link = state;
    struct aprs_line line;
    struct ltnc_tnc2 packet;
    enum drop_reason refusal = clients_read(&link->clients, frame, &line, &packet, why);
    if (refusal != DROP_NONE)
        return refusal;
    if (is_end_device(link) && header_was_digipeated(&packet)) {
        problem_set(why, "APRS 438 forbids digipeating on the uplink. Attach the digipeater to a "
                         "radio with role = \"igate\".");
        return DROP_UNSUPPORTED;
    }
    if (mailbox_send(link->mailbox, &packet, REACH_HEARD_STATIONS))
        return DROP_NONE;

    const enum origin origin = header_is_passed_on(&packet) ? ORIGIN_DIGIPEATER : ORIGIN_CLIENT;
    refusal = translate(link, &packet, origin, output, &frame->priority, why);
    frame->priority = rank(link, &output->packets[0], frame->priority);
    if (frame->priority == PRIORITY_SPARE)
        frame->lifetime_s = ROUTER_PACKET_LIFETIME_S;
    return refusal;
}

/* Nothing is digipeated on the uplink, so a path leads to nobody else. */
static bool reaches(void *state, struct ltnc_span callsign, const char *path)
{
    (void)path;
    const struct aprs438 *link = state;
    return router_reaches(link->router, callsign, 0);
}

static enum drop_reason offer_from_server(void *state, const struct ltnc_tnc2 *packet,
                                          const char *path, const struct receipt *receipt)
{
    (void)path;
    struct encoded_frame output = {0};
    struct problem why;
    enum priority priority = PRIORITY_NORMAL;
    enum drop_reason refusal = translate(state, packet, ORIGIN_SERVER, &output, &priority, &why);
    for (size_t i = 0; i < output.count && refusal == DROP_NONE; i++)
        refusal =
            transmit(state, &output.packets[i], priority, i + 1 == output.count ? receipt : NULL);
    return refusal;
}

/* From the air */

/* `id` as for ltnc_aprs438_format(). `text` points into `line`. */
static bool format(const struct ltnc_aprs438_frame *frame, const char *id, struct aprs_line *line,
                   struct ltnc_tnc2 *text)
{
    return ltnc_aprs438_format(frame, id, line->bytes, sizeof line->bytes, &line->length) ==
               LTNC_OK &&
           ltnc_tnc2_parse(line->bytes, line->length, text) == LTNC_OK;
}

static bool show(struct aprs438 *link, const struct ltnc_aprs438_frame *frame,
                 enum audience audience, struct aprs_line *line, struct ltnc_tnc2 *text)
{
    char id[LTNC_APRS_ID_SIZE];
    return message_ids_show(transmitter_for(link)->ids, frame, audience, id) &&
           format(frame, id, line, text);
}

/* The specification's duties 2 to 4, for a packet that `receiver` heard on the uplink. */
static void route_uplink(struct aprs438 *receiver, const struct packet *packet,
                         const struct ltnc_aprs_report *report, const void *earlier)
{
    struct aprs438 *gate = transmitter_for(receiver);
    const char *addressee = report->message.addressee;
    const bool is_message =
        ltnc_aprs_is_addressed(report->kind) && !ltnc_aprs_is_bulletin(addressee);
    router_note_heard(gate->router, report->packet.source, 0);
    if (is_message && !router_reaches(gate->router, span_of_text(addressee), 0))
        return;
    /* A message that the same receiver hears again is a retry, and its addressee needs it. */
    if (!earlier || (is_message && earlier == receiver))
        transmit(gate, packet, is_message ? PRIORITY_NORMAL : PRIORITY_URGENT, NULL);
    else
        gate->adapter.host->services->count_drop(gate->adapter.host, DROP_DUPLICATE, NULL);
}

static void acknowledge(struct aprs438 *link, const struct ltnc_aprs438_frame *message)
{
    const struct ltnc_aprs438_frame ack = {
        .kind = LTNC_APRS_ACK,
        .source = message->addressee,
        .addressee = message->source,
        .number = message->number,
    };
    transmit_ack(link, &ack);
}

/* What the station does about a frame by itself. `text` is the frame as a line. */
static void act_on(struct aprs438 *link, const struct received_packet *heard,
                   const struct ltnc_aprs438_frame *frame, const struct ltnc_tnc2 *text)
{
    struct aprs438 *sender = transmitter_for(link);
    struct ltnc_aprs_report report;
    if (ltnc_aprs_parse(text, &report) != LTNC_OK)
        report = (struct ltnc_aprs_report){*text, .kind = LTNC_APRS_STATUS};
    const void *earlier = router_note_packet(sender->router, text, link);
    if (sender != link)
        router_keep_list(link->router);
    if (link->settings->role == APRS438_IGATE)
        route_uplink(link, heard->packet, &report, earlier);
    else if (link->settings->role == APRS438_SIMPLEX)
        router_note_heard(link->router, text->source, 0);
    if (mailbox_acknowledges_query(link->mailbox, &report) ||
        mailbox_acknowledges_query(sender->mailbox, &report))
        acknowledge(sender, frame);
    if (!earlier)
        mailbox_answer(sender->mailbox, &(struct query){&report, heard->signal}, "");
}

static void sum_up(struct aprs438 *link, const struct ltnc_aprs438_frame *frame,
                   struct packet_summary *summary)
{
    struct aprs_line line;
    struct ltnc_tnc2 text;
    struct slot_map map;
    if (!format(frame, NULL, &line, &text))
        return;
    clients_describe(&link->clients, &text, summary);
    if (slots_read_map(frame, &map)) {
        text_copy(summary->remark, sizeof summary->remark, "a map of the reserved slots");
        return;
    }
    /* A device hears only i-gates, and the downlink does not say which. */
    summary->is_relayed = summary->is_downlink = is_end_device(link);
    if (frame->kind == LTNC_APRS_MESSAGE && !ltnc_aprs_is_bulletin(frame->addressee.callsign))
        summary->answer_length = ACK_LENGTH;
    if (show(link, frame, AUDIENCE_INTERNET, &line, &text))
        clients_note_server_line(&text, summary);
}

/* Whether the frame is of no concern beyond reservations. */
static bool follow_slots(struct aprs438 *link, const struct received_packet *heard,
                         const struct ltnc_aprs438_frame *frame)
{
    const uint64_t airtime_us =
        ltnc_airtime_us(&link->adapter.host->plan->listen, heard->packet->length);
    if (is_end_device(link))
        return reservation_hear_downlink(link->reservation, frame, heard->ended_s) ||
               takes_no_messages(link);
    reservation_hear_uplink(transmitter_for(link)->reservation, frame, heard->ended_s,
                            (double)airtime_us / 1e6);
    return false;
}

static enum drop_reason receive_packet(void *state, const struct received_packet *heard,
                                       struct packet_summary *summary)
{
    struct aprs438 *link = state;
    struct ltnc_aprs438_frame frame;
    struct aprs_line line;
    struct ltnc_tnc2 text;
    struct ltnc_aprs_report report;
    const enum ltnc_error error =
        ltnc_aprs438_decode(heard->packet->bytes, heard->packet->length, &frame);
    if (error != LTNC_OK || !format(&frame, NULL, &line, &text)) {
        text_copy(summary->remark, sizeof summary->remark, error ? ltnc_strerror(error) : "");
        return DROP_MALFORMED;
    }
    if (router_ignores(link->router, &text) ||
        router_ignores(transmitter_for(link)->router, &text)) {
        clients_describe(&link->clients, &text, summary);
        return DROP_IGNORED;
    }

    message_ids_note_heard(transmitter_for(link)->ids, &frame);
    sum_up(link, &frame, summary);
    if (follow_slots(link, heard, &frame))
        return DROP_NONE;
    act_on(link, heard, &frame, &text);
    if (!show(link, &frame, AUDIENCE_CLIENTS, &line, &text))
        return DROP_NONE;
    if (ltnc_aprs_parse(&text, &report) == LTNC_OK)
        mailbox_hear(transmitter_for(link)->mailbox, &report, "");
    return clients_deliver(&link->clients, &text);
}

static double pull(void *state, double now_s, struct transmission *next)
{
    const struct aprs438 *link = state;
    return reservation_pull(link->reservation, now_s, next);
}

static void sent(void *state, enum modem_result result, double started_s, double finished_s)
{
    const struct aprs438 *link = state;
    reservation_sent(link->reservation, result, started_s, finished_s);
}

static void reloaded(void *state)
{
    const struct aprs438 *link = state;
    reservation_reloaded(link->reservation);
}

static void describe(void *link, const struct packet *packet, struct packet_summary *summary)
{
    struct ltnc_aprs438_frame frame;
    if (ltnc_aprs438_decode(packet->bytes, packet->length, &frame) == LTNC_OK)
        sum_up(link, &frame, summary);
}

static void *open_link(struct link_host *host, const void *settings)
{
    const struct aprs438_settings *wanted = settings;
    struct aprs438 *link = allocate(sizeof *link);
    *link = (struct aprs438){
        .adapter = {.host = host, .encode = encode_frame},
        .settings = wanted,
        .clients = clients_of(host, &aprs438_link, settings),
        .positions = positions_create(host->station),
        .ids = message_ids_create(),
        .router = router_create(host, aprs438_link.name, &wanted->router, ECHOES_BRIEFLY),
    };
    link->mailbox = mailbox_create(&link->clients, link->router, &wanted->mailbox);
    link->reservation = reservation_create(&link->adapter, wanted);
    return link;
}

static void close_link(void *state)
{
    struct aprs438 *link = state;
    positions_destroy(link->positions);
    message_ids_destroy(link->ids);
    reservation_destroy(link->reservation);
    mailbox_destroy(link->mailbox);
    router_destroy(link->router);
    free(link);
}

static void add_status(void *state, json_t *status)
{
    struct aprs438 *link = state;
    json_object_set_new(status, "role", json_string(aprs438_roles[link->settings->role]));
    if (link->settings->role == APRS438_IGATE)
        router_status(transmitter_for(link)->router, status);
    mailbox_status(link->mailbox, status);
    reservation_status(link->reservation, status);
}

static struct mailbox *mailbox_of(void *state)
{
    struct aprs438 *link = state;
    return link->settings->role == APRS438_IGATE ? link->mailbox : NULL;
}

static const struct aprs_operations operations = {
    .is_end_device = is_end_device,
    .gating = aprs438_gating,
    .reaches = reaches,
    .offer_from_server = offer_from_server,
    .mailbox = mailbox_of,
};

/* People's messages */

static bool acknowledges(struct aprs438 *link)
{
    bool does = link->settings->mailbox.acknowledge;
    struct link_host *host = link->adapter.host;
    struct aprs438 *other = NULL;
    for (size_t i = 0; !does && (other = host->services->sibling(host, i)); i++)
        does = transmitter_for(other) == link && other->settings->mailbox.acknowledge;
    return does;
}

static struct message_customs message_customs(void *state, const char *peer)
{
    (void)peer;
    struct aprs438 *link = state;
    struct message_customs customs = aprs_message_customs(&link->clients, acknowledges(link));
    customs.characters = "capitals, digits, spaces and - . / ? @";
    if (takes_no_messages(link))
        customs.obstacle = "a tracker hears no confirmation. Set acknowledge = true.";
    return customs;
}

static bool check_peer(const void *state, const char *peer, struct problem *why)
{
    const struct aprs438 *link = state;
    struct ltnc_ax25_address address;
    return aprs_message_check_peer(&link->clients, peer, why) &&
           (ltnc_ax25_parse_address(peer, strlen(peer), &address) == LTNC_OK ||
            problem_set(why,
                        "aprs438 cannot address %s. It takes six characters and an SSID "
                        "of up to 15.",
                        peer));
}

static bool compose_message(void *state, struct message_try *try, double answer_s)
{
    const struct aprs438 *link = state;
    const size_t parts = try->message->length > LTNC_APRS438_MAX_MESSAGE ? 2 : 1;
    aprs_message_compose(&link->clients, "", try, (double)parts * answer_s);
    return true;
}

static void answer_message(void *state, const struct message_event *arrival, bool is_safe)
{
    struct aprs438 *link = state;
    const char *peer = arrival->message.peer, *own = link->adapter.host->station->callsign;
    struct ltnc_aprs438_frame message = {.number = ltnc_aprs438_number_of(arrival->answer_id)};
    if (!mailbox_confirm(link->mailbox, arrival, is_safe) && is_safe && acknowledges(link) &&
        ltnc_ax25_parse_address(peer, strlen(peer), &message.source) == LTNC_OK &&
        ltnc_ax25_parse_address(own, strlen(own), &message.addressee) == LTNC_OK)
        acknowledge(link, &message);
}

static const struct message_operations messages = {
    .customs = message_customs,
    .check_peer = check_peer,
    .respell = aprs438_message_respell,
    .remark = aprs438_message_remark,
    .compose = compose_message,
    .answer = answer_message,
};

const struct link_type aprs438_link = {
    .name = "aprs438",
    .keys = aprs438_keys,
    .settings_size = sizeof(struct aprs438_settings),
    .defaults = aprs438_defaults,
    .plan = aprs438_plan,
    .check = aprs438_check_settings,
    .open = open_link,
    .reloaded = reloaded,
    .close = close_link,
    .accept = adapter_accept,
    .pull = pull,
    .sent = sent,
    .receive = receive_packet,
    .describe = describe,
    .status = add_status,
    .aprs = &operations,
    .messages = &messages,
};
