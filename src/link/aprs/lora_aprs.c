/* The LoRa APRS link: TNC2 lines on the air, and an ordinary two-way i-gate if asked. */
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"
#include "link/adapter.h"
#include "link/aprs/header.h"
#include "link/aprs/lora_aprs_settings.h"
#include "link/aprs/messages.h"
#include "link/aprs/path.h"
#include "link/aprs/positions.h"

#include <loratnc/lora_aprs.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CORRESPONDENTS = 64,
    CORRESPONDENT_LIFETIME_S = 1800,
    DIRECT_TRIES = 2,
};

struct lora_aprs {
    struct adapter adapter;
    const struct lora_aprs_settings *settings;
    struct clients clients;
    struct positions *positions;
    struct router *router;
    struct mailbox *mailbox;
    struct table *correspondents; /* on APRS-IS, whose next position follows their message */
};

struct correspondent {
    bool needs_path;
};

static bool encode(const struct lora_aprs *link, const struct ltnc_tnc2 *text,
                   struct packet *packet)
{
    return ltnc_lora_aprs_encode(text, packet->bytes, link->adapter.host->max_payload,
                                 &packet->length) == LTNC_OK;
}

static enum drop_reason encode_frame(void *state, struct frame *frame, struct encoded_frame *output,
                                     struct problem *why)
{
    struct lora_aprs *link = state;
    struct aprs_line line;
    struct ltnc_tnc2 text;
    const enum drop_reason refusal = clients_read(&link->clients, frame, &line, &text, why);
    if (refusal != DROP_NONE)
        return refusal;
    if (!encode(link, &text, &output->packets[0])) {
        problem_set(why,
                    "as text it has %zu bytes, and lora-aprs carries at most %zu. Shorten its "
                    "comment or path.",
                    text.line.length,
                    link->adapter.host->max_payload - LTNC_LORA_APRS_PREFIX_LENGTH);
        return DROP_TOO_LONG;
    }
    output->count = mailbox_send(link->mailbox, &text, REACH_ANYONE) ? 0 : 1;
    return DROP_NONE;
}

static enum drop_reason transmit(struct lora_aprs *link, const struct ltnc_tnc2 *text,
                                 enum priority priority, const struct receipt *receipt)
{
    struct packet packet;
    if (!encode(link, text, &packet))
        return DROP_TOO_LONG;
    return adapter_transmit(link->adapter.host, &packet, priority, ROUTER_PACKET_LIFETIME_S,
                            receipt);
}

static enum drop_reason transmit_as_third_party(struct lora_aprs *link,
                                                const struct ltnc_tnc2 *packet, const char *path,
                                                enum priority priority,
                                                const struct receipt *receipt)
{
    const struct own_header header = clients_own_header(&link->clients, path);
    struct aprs_line line;
    struct ltnc_tnc2 text;
    if (!compose_third_party(&header, packet, &line, &text))
        return DROP_TOO_LONG;
    return transmit(link, &text, priority, receipt);
}

static bool reaches(void *state, struct ltnc_span callsign, const char *path)
{
    const struct lora_aprs *link = state;
    return router_reaches(link->router, callsign, path_hops_left(span_of_text(path)));
}

/* The path is spared where the addressee is heard directly. */
static enum drop_reason gate_message(struct lora_aprs *link, const struct offer *offer,
                                     const char *path, enum priority priority,
                                     const struct receipt *receipt)
{
    const struct ltnc_aprs_report *report = offer->report;
    const bool needs_path = !reaches(link, span_of_text(report->message.addressee), "");
    char sender[CALLSIGN_SIZE];
    header_callsign(report->packet.source, sender);
    if (report->kind == LTNC_APRS_MESSAGE)
        *(struct correspondent *)table_put(link->correspondents, sender, clock_now_s()) =
            (struct correspondent){needs_path};
    const enum drop_reason refusal =
        transmit_as_third_party(link, &report->packet, needs_path ? path : "", priority, receipt);
    if (refusal == DROP_TOO_LONG)
        router_report_loss(link->router, offer, refusal,
                           &(struct problem){.text = "it is too long for lora-aprs."});
    return refusal;
}

static enum drop_reason offer_from_server(void *state, const struct ltnc_tnc2 *packet,
                                          const char *path, const struct receipt *receipt)
{
    struct lora_aprs *link = state;
    struct ltnc_aprs_report report;
    if (ltnc_aprs_parse(packet, &report) != LTNC_OK)
        return DROP_UNSUPPORTED;
    char sender[CALLSIGN_SIZE];
    header_callsign(report.packet.source, sender);
    const struct correspondent *known = table_get(link->correspondents, sender, clock_now_s());
    if (report.kind == LTNC_APRS_POSITION && known) {
        path = known->needs_path ? path : "";
        table_remove(link->correspondents, sender);
        return transmit_as_third_party(link, &report.packet, path, PRIORITY_SPARE, receipt);
    }

    const struct offer offer = {&report, positions_locate(link->positions, &report), ORIGIN_SERVER,
                                path_hops_left(span_of_text(path))};
    enum priority priority = PRIORITY_NORMAL;
    struct problem why;
    const enum drop_reason refusal = router_admit(link->router, &offer, &priority, &why);
    if (refusal != DROP_NONE)
        return refusal;
    if (ltnc_aprs_is_addressed(report.kind) && !ltnc_aprs_is_bulletin(report.message.addressee))
        return gate_message(link, &offer, path, priority, receipt);
    return transmit_as_third_party(link, &report.packet, "", priority, receipt);
}

/* What the station does about a packet by itself. Its answers go back as far as that has come. */
static void act_on(struct lora_aprs *link, const struct ltnc_tnc2 *text,
                   const struct signal_report *signal)
{
    const struct own_header header = clients_own_header(&link->clients, path_back(text->path));
    struct ltnc_aprs_report report;
    struct aprs_line line;
    struct ltnc_tnc2 ack;
    mailbox_answer_general(link->mailbox, text);
    if (ltnc_aprs_parse(text, &report) != LTNC_OK)
        return;
    const bool is_copy = router_note_packet(link->router, &report.packet, link);
    /* A retry comes by the shortest way, and a digipeater's copy of what we heard needs no ack. */
    const bool is_echo = is_copy && *header.path && reaches(link, text->source, "");
    if (!is_echo && *report.message.id && mailbox_acknowledges_query(link->mailbox, &report) &&
        compose_ack(&header, &report, &line, &ack))
        transmit(link, &ack, PRIORITY_NORMAL, NULL);
    mailbox_hear(link->mailbox, &report, is_echo ? NULL : header.path);
    if (!is_copy)
        mailbox_answer(link->mailbox, &(struct query){&report, *signal}, header.path);
}

static void sum_up(const struct lora_aprs *link, const struct ltnc_tnc2 *text,
                   struct packet_summary *summary)
{
    clients_describe(&link->clients, text, summary);
    clients_note_server_line(text, summary);
}

/* Most of what cannot be read is still text, which shows its sender what to mend. */
static enum drop_reason refuse(const struct packet *packet, bool has_prefix, const char *reason,
                               struct packet_summary *summary)
{
    const size_t skipped = has_prefix ? LTNC_LORA_APRS_PREFIX_LENGTH : 0;
    summary->text_length = packet->length - skipped;
    memcpy(summary->text, packet->bytes + skipped, summary->text_length);
    text_copy(summary->remark, sizeof summary->remark, reason);
    return DROP_MALFORMED;
}

static enum drop_reason receive_packet(void *state, const struct received_packet *heard,
                                       struct packet_summary *summary)
{
    const struct packet *packet = heard->packet;
    struct lora_aprs *link = state;
    struct ltnc_tnc2 text;
    const enum ltnc_error error = ltnc_lora_aprs_decode(packet->bytes, packet->length, &text);
    if (error != LTNC_OK)
        return refuse(packet, error != LTNC_E_PREFIX, ltnc_strerror(error), summary);
    if (path_has_empty_hop(text.path))
        return refuse(packet, true, PATH_EMPTY_HOP_REASON, summary);
    if (router_ignores(link->router, &text)) {
        clients_describe(&link->clients, &text, summary);
        return DROP_IGNORED;
    }

    sum_up(link, &text, summary);
    const bool is_own = header_address_is(text.source, link->adapter.host->station->callsign);
    if (!is_own && !header_has_been_on_internet(&text))
        router_note_heard(link->router, text.source, path_hops_done(text.path));
    act_on(link, &text, &heard->signal);
    return clients_deliver(&link->clients, &text);
}

static void describe(void *state, const struct packet *packet, struct packet_summary *summary)
{
    const struct lora_aprs *link = state;
    struct ltnc_tnc2 text;
    if (ltnc_lora_aprs_decode(packet->bytes, packet->length, &text) != LTNC_OK)
        return;
    sum_up(link, &text, summary);
    router_note_sent(link->router, &text);
}

static void explain_silence(void *state)
{
    const struct link_host *host = ((const struct lora_aprs *)state)->adapter.host;
    if (!host->plan->sends && host->max_payload > 0)
        log_info("%s: it only receives, as its modem cannot send at 4:%u. To transmit, add "
                 "transmit_coding_rate = 5.",
                 host->radio_name, host->plan->send.coding_rate);
}

static void *open_link(struct link_host *host, const void *settings)
{
    const struct lora_aprs_settings *wanted = settings;
    struct lora_aprs *link = allocate(sizeof *link);
    *link = (struct lora_aprs){
        .adapter = {.host = host, .encode = encode_frame},
        .settings = wanted,
        .clients = clients_of(host, &lora_aprs_link, settings),
        .positions = positions_create(host->station),
        .router = router_create(host, lora_aprs_link.name, &wanted->router, ECHOES_WHILE_LISTED),
        .correspondents = table_create(MAX_CORRESPONDENTS, sizeof(struct correspondent),
                                       CORRESPONDENT_LIFETIME_S),
    };
    link->mailbox = mailbox_create(&link->clients, link->router, &wanted->mailbox);
    explain_silence(link);
    return link;
}

static void close_link(void *state)
{
    struct lora_aprs *link = state;
    positions_destroy(link->positions);
    mailbox_destroy(link->mailbox);
    router_destroy(link->router);
    table_destroy(link->correspondents);
    free(link);
}

static void add_status(void *state, json_t *status)
{
    struct lora_aprs *link = state;
    json_object_set_new(status, "role", json_string(lora_aprs_roles[link->settings->role]));
    if (link->settings->role == LORA_APRS_IGATE)
        router_status(link->router, status);
    mailbox_status(link->mailbox, status);
}

static bool is_end_device(const void *state)
{
    (void)state;
    return false;
}

static struct mailbox *mailbox_of(void *state)
{
    struct lora_aprs *link = state;
    return link->mailbox;
}

static const struct aprs_operations operations = {
    .is_end_device = is_end_device,
    .gating = lora_aprs_gating,
    .reaches = reaches,
    .offer_from_server = offer_from_server,
    .mailbox = mailbox_of,
};

static struct message_customs message_customs(void *state, const char *peer)
{
    (void)peer;
    const struct lora_aprs *link = state;
    return aprs_message_customs(&link->clients, link->settings->mailbox.acknowledge);
}

static bool check_peer(const void *state, const char *peer, struct problem *why)
{
    const struct lora_aprs *link = state;
    return aprs_message_check_peer(&link->clients, peer, why);
}

/* The first tries to a station that is heard directly spare the digipeaters. */
static bool compose_message(void *state, struct message_try *try, double answer_s)
{
    struct lora_aprs *link = state;
    const struct ltnc_span peer = span_of_text(try->message->peer);
    const char *path = "WIDE1-1";
    if (router_reaches(link->router, peer, 0))
        path = try->number < DIRECT_TRIES ? "" : path;
    else if (!router_reaches(link->router, peer, 1) &&
             router_reaches(link->router, peer, NEIGHBOUR_MAX_HOPS))
        path = "WIDE1-1,WIDE2-1";
    aprs_message_compose(&link->clients, path, try, answer_s);
    return true;
}

static void answer_message(void *state, const struct message_event *arrival, bool is_safe)
{
    struct lora_aprs *link = state;
    struct aprs_line line;
    struct ltnc_tnc2 ack;
    if (!mailbox_confirm(link->mailbox, arrival, is_safe) && is_safe && arrival->way_back &&
        link->settings->mailbox.acknowledge &&
        aprs_message_compose_ack(&link->clients, arrival, arrival->way_back, &line, &ack))
        transmit(link, &ack, PRIORITY_NORMAL, NULL);
}

static const struct message_operations messages = {
    .customs = message_customs,
    .check_peer = check_peer,
    .respell = aprs_message_respell,
    .compose = compose_message,
    .answer = answer_message,
};

const struct link_type lora_aprs_link = {
    .name = "lora-aprs",
    .keys = lora_aprs_keys,
    .settings_size = sizeof(struct lora_aprs_settings),
    .defaults = lora_aprs_defaults,
    .plan = lora_aprs_plan,
    .check = lora_aprs_check_settings,
    .open = open_link,
    .reloaded = explain_silence,
    .close = close_link,
    ADAPTER_MEMBERS,
    .receive = receive_packet,
    .describe = describe,
    .status = add_status,
    .aprs = &operations,
    .messages = &messages,
};
