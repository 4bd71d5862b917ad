/* The LoRa APRS link: TNC2 lines on one frequency, and an ordinary two-way i-gate if asked. */
#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "link/adapter.h"
#include "link/aprs/compose.h"
#include "link/aprs/header.h"
#include "link/aprs/mailbox.h"
#include "link/aprs/positions.h"

#include <loratnc/lora_aprs.h>
#include <stdlib.h>

enum {
    MAX_CORRESPONDENTS = 64,
    CORRESPONDENT_LIFETIME_S = 1800,
};

enum role {
    ROLE_TERMINAL,
    ROLE_IGATE,
};

struct lora_aprs_settings {
    struct router_settings router;
    enum role role;
    bool acknowledge;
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

static const char *const roles[] = {"terminal", "igate", NULL};

static const struct key keys[] = {
    {"role", KEY_CHOICE, KEY_FIELD(struct lora_aprs_settings, role), .choices = roles},
    {"acknowledge", KEY_BOOLEAN, KEY_FIELD(struct lora_aprs_settings, acknowledge)},
    ROUTER_KEYS(struct lora_aprs_settings),
    {0},
};

static struct ltnc_lora defaults(const void *settings)
{
    (void)settings;
    return ltnc_lora_aprs_rf();
}

static bool check(void *settings, const struct station *station, struct problem *problem)
{
    const struct lora_aprs_settings *wanted = settings;
    if (wanted->acknowledge && !*station->callsign)
        return clients_need_callsign("acknowledge", problem);
    return router_check(&wanted->router, wanted->role == ROLE_IGATE, station, problem);
}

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
                                 enum priority priority)
{
    struct packet packet;
    if (!encode(link, text, &packet))
        return DROP_TOO_LONG;
    return adapter_transmit(link->adapter.host, &packet, priority, ROUTER_PACKET_LIFETIME_S);
}

static enum drop_reason transmit_as_third_party(struct lora_aprs *link,
                                                const struct ltnc_tnc2 *packet,
                                                enum priority priority)
{
    struct aprs_line line;
    struct ltnc_tnc2 text;
    if (!compose_third_party(link->adapter.host->station->callsign, packet, &line, &text))
        return DROP_TOO_LONG;
    return transmit(link, &text, priority);
}

static enum drop_reason offer_from_server(void *state, const struct ltnc_tnc2 *packet)
{
    struct lora_aprs *link = state;
    struct ltnc_aprs_report report;
    if (ltnc_aprs_parse(packet, &report) != LTNC_OK)
        return DROP_UNSUPPORTED;
    char sender[CALLSIGN_SIZE];
    header_callsign(report.packet.source, sender);
    if (report.kind == LTNC_APRS_POSITION &&
        table_get(link->correspondents, sender, clock_now_s())) {
        table_remove(link->correspondents, sender);
        return transmit_as_third_party(link, &report.packet, PRIORITY_SPARE);
    }

    const struct offer offer = {&report, positions_locate(link->positions, &report), ORIGIN_SERVER};
    enum priority priority = PRIORITY_NORMAL;
    struct problem why;
    const enum drop_reason refusal = router_admit(link->router, &offer, &priority, &why);
    if (refusal != DROP_NONE)
        return refusal;
    if (report.kind == LTNC_APRS_MESSAGE)
        table_put(link->correspondents, sender, clock_now_s());
    return transmit_as_third_party(link, &report.packet, priority);
}

static void acknowledge_if_ours(struct lora_aprs *link, const struct ltnc_aprs_report *report)
{
    const char *callsign = link->adapter.host->station->callsign;
    struct aprs_line line;
    struct ltnc_tnc2 ack;
    if (report->kind == LTNC_APRS_MESSAGE && *report->message.id &&
        header_address_is(span_of_text(report->message.addressee), callsign) &&
        compose_ack(callsign, report, &line, &ack))
        transmit(link, &ack, PRIORITY_NORMAL);
}

static void sum_up(const struct lora_aprs *link, const struct ltnc_tnc2 *text,
                   struct packet_summary *summary)
{
    clients_describe(&link->clients, text, summary);
    clients_note_server_line(text, summary);
}

static enum drop_reason receive_packet(void *state, const struct received_packet *heard,
                                       struct packet_summary *summary)
{
    const struct packet *packet = heard->packet;
    struct lora_aprs *link = state;
    struct ltnc_tnc2 text;
    if (ltnc_lora_aprs_decode(packet->bytes, packet->length, &text) != LTNC_OK)
        return DROP_MALFORMED;
    sum_up(link, &text, summary);

    /* What we gate has no path, so it reaches only the stations that we hear directly. */
    if (!header_was_digipeated(&text) && !header_has_been_on_internet(&text))
        router_note_heard(link->router, text.source);
    struct ltnc_aprs_report report;
    if (ltnc_aprs_parse(&text, &report) == LTNC_OK) {
        router_note_packet(link->router, &report.packet, link);
        if (link->settings->acknowledge)
            acknowledge_if_ours(link, &report);
    }
    return clients_deliver(&link->clients, &text);
}

static void describe(void *state, const struct packet *packet, struct packet_summary *summary)
{
    const struct lora_aprs *link = state;
    struct ltnc_tnc2 text;
    if (ltnc_lora_aprs_decode(packet->bytes, packet->length, &text) == LTNC_OK)
        sum_up(link, &text, summary);
}

static void *open_link(struct link_host *host, const void *settings)
{
    const struct lora_aprs_settings *wanted = settings;
    struct lora_aprs *link = allocate(sizeof *link);
    *link = (struct lora_aprs){
        .adapter = {.host = host, .encode = encode_frame},
        .settings = wanted,
        .clients = clients_of(host),
        .positions = positions_create(host->station),
        .router = router_create(host, &wanted->router, ECHOES_WHILE_LISTED),
        .correspondents = table_create(MAX_CORRESPONDENTS, 0, CORRESPONDENT_LIFETIME_S),
    };
    link->mailbox = mailbox_create(&link->clients, link->router, &wanted->acknowledge);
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
    json_object_set_new(status, "role", json_string(roles[link->settings->role]));
    if (link->settings->role == ROLE_IGATE)
        router_status(link->router, status);
}

static bool is_end_device(const void *state)
{
    (void)state;
    return false;
}

static struct aprs_gating gating(const void *settings)
{
    const struct lora_aprs_settings *wanted = settings;
    return (struct aprs_gating){
        .to_server = true,
        .to_air = wanted->role == ROLE_IGATE,
        .radius_km = wanted->router.radius_km,
    };
}

static struct mailbox *mailbox_of(void *state)
{
    struct lora_aprs *link = state;
    return link->mailbox;
}

static const struct aprs_operations operations = {
    .is_end_device = is_end_device,
    .gating = gating,
    .offer_from_server = offer_from_server,
    .mailbox = mailbox_of,
};

const struct link_type lora_aprs_link = {
    .name = "lora-aprs",
    .keys = keys,
    .settings_size = sizeof(struct lora_aprs_settings),
    .defaults = defaults,
    .check = check,
    .open = open_link,
    .close = close_link,
    ADAPTER_MEMBERS,
    .receive = receive_packet,
    .describe = describe,
    .status = add_status,
    .aprs = &operations,
};
