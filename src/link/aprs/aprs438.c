/* The APRS 438 link: translates for clients in every role, and routes as an i-gate. */
#include "base/log.h"
#include "base/memory.h"
#include "link/adapter.h"
#include "link/aprs/aprs438_settings.h"
#include "link/aprs/header.h"
#include "link/aprs/mailbox.h"
#include "link/aprs/message_ids.h"
#include "link/aprs/positions.h"

#include <stdlib.h>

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
    struct log_limit cut_status_log;
};

static bool is_end_device(const void *state)
{
    const struct aprs438 *link = state;
    return link->settings->role == APRS438_TERMINAL || link->settings->role == APRS438_TRACKER;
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

static enum drop_reason transmit(struct aprs438 *link, const struct packet *packet,
                                 enum priority priority)
{
    if (!link->adapter.host->plan->sends)
        return DROP_RECEIVE_ONLY;
    return adapter_transmit(link->adapter.host, packet, priority, ROUTER_PACKET_LIFETIME_S);
}

static void transmit_ack(struct aprs438 *link, const struct ltnc_aprs438_frame *ack)
{
    struct packet packet;
    if (encode(ack, &packet) == LTNC_OK)
        transmit(link, &packet, PRIORITY_NORMAL);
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
    const struct offer offer = {&report, positions_locate(link->positions, &report), origin};
    error = ltnc_aprs438_from_report(&report, offer.place, &parts);
    if (error != LTNC_OK)
        return clients_refuse("aprs438", error, why);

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

    const bool is_passed_on = header_was_digipeated(&packet) || ltnc_tnc2_is_third_party(&packet);
    refusal = translate(link, &packet, is_passed_on ? ORIGIN_DIGIPEATER : ORIGIN_CLIENT, output,
                        &frame->priority, why);
    if (frame->priority == PRIORITY_SPARE)
        frame->lifetime_s = ROUTER_PACKET_LIFETIME_S;
    return refusal;
}

static enum drop_reason offer_from_server(void *state, const struct ltnc_tnc2 *packet)
{
    struct encoded_frame output = {0};
    struct problem why;
    enum priority priority = PRIORITY_NORMAL;
    enum drop_reason refusal = translate(state, packet, ORIGIN_SERVER, &output, &priority, &why);
    for (size_t i = 0; i < output.count && refusal == DROP_NONE; i++)
        refusal = transmit(state, &output.packets[i], priority);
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
                         const struct ltnc_aprs438_frame *frame)
{
    struct aprs438 *gate = transmitter_for(receiver);
    struct aprs_line line;
    struct ltnc_tnc2 text;
    if (!format(frame, NULL, &line, &text))
        return;
    router_note_heard(gate->router, text.source);

    char addressee[LTNC_AX25_ADDRESS_TEXT_SIZE] = "";
    if (ltnc_aprs_is_addressed(frame->kind))
        ltnc_ax25_format_address(&frame->addressee, addressee);
    const bool is_message = *addressee && !ltnc_aprs_is_bulletin(addressee);
    if (is_message && !router_has_heard(gate->router, span_of_text(addressee)))
        return;
    /* A message that the same receiver hears again is a retry, and its addressee needs it. */
    const void *earlier = router_note_packet(gate->router, &text, receiver);
    if (!earlier || (is_message && earlier == receiver))
        transmit(gate, packet, is_message ? PRIORITY_NORMAL : PRIORITY_URGENT);
    else
        gate->adapter.host->services->count_drop(gate->adapter.host, DROP_DUPLICATE, NULL);
}

static void acknowledge_if_ours(struct aprs438 *link, const struct ltnc_aprs438_frame *message)
{
    char addressee[LTNC_AX25_ADDRESS_TEXT_SIZE];
    ltnc_ax25_format_address(&message->addressee, addressee);
    if (!header_address_is(span_of_text(addressee), link->adapter.host->station->callsign))
        return;
    const struct ltnc_aprs438_frame ack = {
        .kind = LTNC_APRS_ACK,
        .source = message->addressee,
        .addressee = message->source,
        .number = message->number,
    };
    transmit_ack(transmitter_for(link), &ack);
}

static void sum_up(struct aprs438 *link, const struct ltnc_aprs438_frame *frame,
                   struct packet_summary *summary)
{
    struct aprs_line line;
    struct ltnc_tnc2 text;
    if (!format(frame, NULL, &line, &text))
        return;
    clients_describe(&link->clients, &text, summary);
    /* A terminal hears only i-gates, and the downlink does not say which. */
    summary->is_relayed = link->settings->role == APRS438_TERMINAL;
    if (frame->kind == LTNC_APRS_MESSAGE && !ltnc_aprs_is_bulletin(frame->addressee.callsign))
        summary->answer_length = ACK_LENGTH;
    if (show(link, frame, AUDIENCE_INTERNET, &line, &text))
        clients_note_server_line(&text, summary);
}

static enum drop_reason receive_packet(void *state, const struct received_packet *heard,
                                       struct packet_summary *summary)
{
    const struct packet *packet = heard->packet;
    struct aprs438 *link = state;
    struct ltnc_aprs438_frame frame;
    if (ltnc_aprs438_decode(packet->bytes, packet->length, &frame) != LTNC_OK)
        return DROP_MALFORMED;

    message_ids_note_heard(transmitter_for(link)->ids, &frame);
    sum_up(link, &frame, summary);
    if (link->settings->role == APRS438_IGATE)
        route_uplink(link, packet, &frame);
    if (frame.kind == LTNC_APRS_MESSAGE &&
        (link->settings->acknowledge || transmitter_for(link)->settings->acknowledge))
        acknowledge_if_ours(link, &frame);

    struct aprs_line line;
    struct ltnc_tnc2 text;
    if (!show(link, &frame, AUDIENCE_CLIENTS, &line, &text))
        return DROP_NONE;
    return clients_deliver(&link->clients, &text);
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
        .clients = clients_of(host),
        .positions = positions_create(host->station),
        .ids = message_ids_create(),
        .router = router_create(host, &wanted->router, ECHOES_BRIEFLY),
    };
    link->mailbox = mailbox_create(&link->clients, link->router, &wanted->acknowledge);
    return link;
}

static void close_link(void *state)
{
    struct aprs438 *link = state;
    positions_destroy(link->positions);
    message_ids_destroy(link->ids);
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
}

static struct mailbox *mailbox_of(void *state)
{
    struct aprs438 *link = state;
    return link->settings->role == APRS438_IGATE ? link->mailbox : NULL;
}

static const struct aprs_operations operations = {
    .is_end_device = is_end_device,
    .gating = aprs438_gating,
    .offer_from_server = offer_from_server,
    .mailbox = mailbox_of,
};

const struct link_type aprs438_link = {
    .name = "aprs438",
    .keys = aprs438_keys,
    .settings_size = sizeof(struct aprs438_settings),
    .defaults = aprs438_defaults,
    .plan = aprs438_plan,
    .check = aprs438_check_settings,
    .open = open_link,
    .close = close_link,
    ADAPTER_MEMBERS,
    .receive = receive_packet,
    .describe = describe,
    .status = add_status,
    .aprs = &operations,
};
