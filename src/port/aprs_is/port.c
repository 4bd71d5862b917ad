/* The aprs-is port: gives a server what the radios hear, and offers them what it sends back. */
#include "port/aprs_is/port.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "link/aprs/header.h"
#include "link/aprs/mailbox.h"
#include "port/aprs_is/reporter.h"

#include <loratnc/aprs.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CONNECTED = 1024,
    CONNECTED_LIFETIME_S = 1800,
};

/* What became of a packet that a radio heard. */
enum fate {
    FATE_GATED,
    FATE_NOT_GATEABLE,
    FATE_SERVER_DOWN,
    FATE_COUNT,
};

struct aprs_is {
    const struct port *port;
    const struct aprs_is_settings *settings;
    const struct station *station;
    struct aprs_is_session *session;
    struct reporter *reporter;
    struct table *connected; /* stations that get their messages from APRS-IS by themselves */

    uint64_t heard[FATE_COUNT];
    uint64_t offered[DROP_REASON_COUNT]; /* the server's packets, once for each radio */
    uint64_t waiting; /* those that are queued, and count there once they are settled */
    uint64_t for_connected;
    uint64_t from_clients;
};

static struct aprs_gating gating_of(const struct radio_settings *radio)
{
    return radio->link->aprs->gating(radio->link_settings);
}

static bool suits(const struct radio_settings *radio)
{
    return radio->link->aprs && gating_of(radio).to_server;
}

static bool gates_to_air(const struct aprs_is *gate, const struct radio *radio)
{
    return !gate->settings->receive_only && gating_of(radio_settings(radio)).to_air;
}

/* An i-gate may answer on another radio than it hears with. */
static bool can_answer(const struct aprs_is *gate, struct ltnc_tnc2 packet)
{
    while (ltnc_tnc2_unwrap(&packet, &packet) == LTNC_OK) {
    }
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        const struct radio *radio = gate->port->radios[i];
        if (gates_to_air(gate, radio) &&
            radio_settings(radio)->link->aprs->reaches(radio_link(radio), packet.source,
                                                       gate->settings->path))
            return true;
    }
    return false;
}

static enum fate pass_to_server(struct aprs_is *gate, const struct ltnc_tnc2 *packet,
                                enum aprs_is_route route)
{
    uint8_t line[APRS_IS_LINE_SIZE];
    const size_t length = aprs_is_write(packet, route, gate->station->callsign, line);
    if (length == 0)
        return FATE_NOT_GATEABLE;
    return session_write(gate->session, line, length) ? FATE_GATED : FATE_SERVER_DOWN;
}

static bool gate_heard(struct aprs_is *gate, const struct ltnc_tnc2 *packet)
{
    const enum fate fate = pass_to_server(gate, packet,
                                          can_answer(gate, *packet) ? APRS_IS_HEARD_TWO_WAY
                                                                    : APRS_IS_HEARD_RECEIVE_ONLY);
    gate->heard[fate]++;
    return fate == FATE_GATED;
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    (void)radio;
    struct aprs_is *gate = owner;
    const struct packet_summary *summary = &traffic->summary;
    struct ltnc_tnc2 packet;
    const bool has_line =
        ltnc_tnc2_parse(summary->server_line, summary->server_line_length, &packet) == LTNC_OK;
    reporter_count(gate->reporter, traffic,
                   has_line && !traffic->sent && gate_heard(gate, &packet));
    /* The link has chosen the way for a message already. */
    if (has_line && traffic->sent && packet.info.length > 0 && packet.info.bytes[0] != ':')
        pass_to_server(gate, &packet, APRS_IS_OWN);
}

static struct mailbox *mailbox_of(const struct radio *radio)
{
    return radio_settings(radio)->link->aprs->mailbox(radio_link(radio));
}

static bool send_from_mailbox(void *owner, const struct ltnc_tnc2 *packet)
{
    struct aprs_is *gate = owner;
    if (header_address_is(packet->source, gate->station->callsign) ||
        ltnc_tnc2_is_third_party(packet))
        return pass_to_server(gate, packet, APRS_IS_OWN) == FATE_GATED;
    const enum fate fate = pass_to_server(gate, packet, APRS_IS_HEARD_TWO_WAY);
    gate->from_clients += fate == FATE_GATED;
    gate->heard[FATE_SERVER_DOWN] += fate == FATE_SERVER_DOWN;
    return fate == FATE_GATED;
}

/* It goes to the radios on which clients can reply, or else to the first that will have it. */
static void deliver_own_message(const struct aprs_is *gate, const struct ltnc_aprs_report *report)
{
    struct mailbox *first = NULL;
    bool is_delivered = false;
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        struct mailbox *mailbox = mailbox_of(gate->port->radios[i]);
        first = first ? first : mailbox;
        if (mailbox && radio_plan(gate->port->radios[i])->sends) {
            mailbox_receive(mailbox, report);
            is_delivered = true;
        }
    }
    if (first && !is_delivered)
        mailbox_receive(first, report);
}

static bool deliver_to_clients(const struct aprs_is *gate, const struct ltnc_aprs_report *report)
{
    bool is_delivered = false;
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        struct mailbox *mailbox = mailbox_of(gate->port->radios[i]);
        if (mailbox && mailbox_has_client(mailbox, report->message.addressee)) {
            mailbox_receive(mailbox, report);
            is_delivered = true;
        }
    }
    return is_delivered;
}

static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)tag;
    struct aprs_is *gate = owner;
    gate->waiting--;
    gate->offered[outcome]++;
}

static void offer(struct aprs_is *gate, const struct radio *radio, const struct ltnc_tnc2 *packet)
{
    const struct receipt receipt = {.settled = on_settled, .owner = gate};
    const enum drop_reason refusal = radio_settings(radio)->link->aprs->offer_from_server(
        radio_link(radio), packet, gate->settings->path, &receipt);
    if (refusal == DROP_NONE)
        gate->waiting++;
    else
        gate->offered[refusal]++;
}

static void offer_to_radios(struct aprs_is *gate, const struct ltnc_tnc2 *packet,
                            bool is_for_connected)
{
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        const struct radio *radio = gate->port->radios[i];
        if (!gates_to_air(gate, radio))
            continue;
        if (is_for_connected)
            gate->for_connected++;
        else if (!aprs_is_allows_to_air(packet))
            gate->offered[DROP_BAD_SOURCE]++;
        else
            offer(gate, radio, packet);
    }
}

static void route_message(struct aprs_is *gate, const struct ltnc_tnc2 *packet,
                          const struct ltnc_aprs_report *report)
{
    char addressee[CALLSIGN_SIZE];
    header_callsign(span_of_text(report->message.addressee), addressee);
    if (header_address_is(span_of_text(addressee), gate->station->callsign))
        deliver_own_message(gate, report);
    else if (!deliver_to_clients(gate, report))
        offer_to_radios(gate, packet, table_get(gate->connected, addressee, clock_now_s()));
}

static void note_connected(struct aprs_is *gate, const struct ltnc_tnc2 *packet)
{
    const struct ltnc_span station = aprs_is_connected_station(packet);
    char callsign[CALLSIGN_SIZE];
    if (!header_is_address(station))
        return;
    header_callsign(station, callsign);
    table_put(gate->connected, callsign, clock_now_s());
}

static void on_packet(void *owner, const struct ltnc_tnc2 *packet)
{
    struct aprs_is *gate = owner;
    struct ltnc_aprs_report report;
    note_connected(gate, packet);
    if (ltnc_aprs_parse(packet, &report) == LTNC_OK && ltnc_aprs_is_addressed(report.kind))
        route_message(gate, packet, &report);
    else
        offer_to_radios(gate, packet, false);
}

static void on_verified(void *owner)
{
    const struct aprs_is *gate = owner;
    reporter_catch_up(gate->reporter);
}

/* The server sends messages unasked. Anything else within the radius takes a filter. */
static void write_filter(const struct aprs_is *gate, char filter[FILTER_SIZE])
{
    double radius_km = 0;
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        const struct radio *radio = gate->port->radios[i];
        if (gates_to_air(gate, radio))
            radius_km = fmax(radius_km, gating_of(radio_settings(radio)).radius_km);
    }
    text_copy(filter, FILTER_SIZE, gate->settings->filter);
    if (!*filter && radius_km > 0)
        text_format(filter, FILTER_SIZE, "r/%.3f/%.3f/%.0f", gate->station->latitude_deg,
                    gate->station->longitude_deg, ceil(radius_km));
}

static void *open_port(const struct port *port, struct problem *problem)
{
    static const struct radio_handlers radio_handlers = {.traffic = on_traffic};
    static const struct session_handlers handlers = {.verified = on_verified, .packet = on_packet};
    (void)problem;
    const struct aprs_is_settings *settings = port->settings.type_settings;
    struct aprs_is *gate = allocate(sizeof *gate);
    *gate = (struct aprs_is){
        .port = port,
        .settings = settings,
        .station = &port->running->station,
        .connected = table_create(MAX_CONNECTED, 0, CONNECTED_LIFETIME_S),
    };

    struct session_login login = {.server = settings->server,
                                  .passcode = settings->passcode,
                                  .timeout_s = settings->timeout_s};
    text_copy(login.callsign, sizeof login.callsign, gate->station->callsign);
    write_filter(gate, login.filter);
    gate->session = session_open(port->settings.name, &login, &handlers, gate);
    gate->reporter = reporter_create(port, gate->session);
    const struct mailbox_server server = {send_from_mailbox, gate, settings->gate_clients};
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        radio_subscribe(port->radios[i], &radio_handlers, gate);
        if (mailbox_of(port->radios[i]))
            mailbox_connect(mailbox_of(port->radios[i]), &server);
    }
    return gate;
}

static void close_port(void *state)
{
    struct aprs_is *gate = state;
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        radio_forget(gate->port->radios[i], gate);
        if (mailbox_of(gate->port->radios[i]))
            mailbox_disconnect(mailbox_of(gate->port->radios[i]), gate);
    }
    reporter_destroy(gate->reporter);
    table_destroy(gate->connected);
    session_close(gate->session);
    free(gate);
}

static void add_status(void *state, json_t *status)
{
    const struct aprs_is *gate = state;
    session_status(gate->session, status);
    json_object_set_new(status, "to_server",
                        json_pack("{sIsIsI}", "gated", (json_int_t)gate->heard[FATE_GATED],
                                  "not_gateable", (json_int_t)gate->heard[FATE_NOT_GATEABLE],
                                  "server_down", (json_int_t)gate->heard[FATE_SERVER_DOWN]));
    json_t *to_air = json_pack("{sI}", "gated", (json_int_t)gate->offered[DROP_NONE]);
    for (enum drop_reason reason = DROP_NONE + 1; reason < DROP_REASON_COUNT; reason++) {
        if (gate->offered[reason] > 0)
            json_object_set_new(to_air, drop_name(reason),
                                json_integer((json_int_t)gate->offered[reason]));
    }
    if (gate->waiting > 0)
        json_object_set_new(to_air, "waiting", json_integer((json_int_t)gate->waiting));
    if (gate->for_connected > 0)
        json_object_set_new(to_air, "on_internet", json_integer((json_int_t)gate->for_connected));
    json_object_set_new(status, "to_air", to_air);
    if (gate->settings->gate_clients)
        json_object_set_new(status, "from_clients", json_integer((json_int_t)gate->from_clients));
}

enum aprs_is_standing aprs_is_standing(const struct running_station *running)
{
    enum aprs_is_standing standing = APRS_IS_ABSENT;
    for (size_t i = 0; i < running->port_count && standing != APRS_IS_UP; i++) {
        const struct aprs_is *gate = running->ports[i]->state;
        if (running->ports[i]->settings.type == &aprs_is_port)
            standing = session_is_up(gate->session) ? APRS_IS_UP : APRS_IS_DOWN;
    }
    return standing;
}

const struct port_type aprs_is_port = {
    .name = "aprs-is",
    .keys = aprs_is_keys,
    .settings_size = sizeof(struct aprs_is_settings),
    .copies_station = true,
    .copies_link_settings = true,
    .suits = suits,
    .needs = "a lora-aprs radio, or an aprs438 radio whose role is \"igate\" or \"simplex\"",
    .check = aprs_is_check_settings,
    .open = open_port,
    .close = close_port,
    .status = add_status,
};
