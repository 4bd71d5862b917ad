/* The aprs-is port: gives a server what the radios hear, and offers them what it sends back. */
#include "port/port.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "link/aprs/header.h"
#include "link/aprs/mailbox.h"
#include "port/aprs_is/session.h"
#include "port/aprs_is/settings.h"

#include <loratnc/aprs.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BEACON_INTERVAL_S = 1800,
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
    struct session *session;
    struct timer beacon_timer;
    bool beacon_is_due;

    uint64_t heard[FATE_COUNT];
    uint64_t offered[DROP_REASON_COUNT]; /* the server's packets, once for each radio */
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

/* An i-gate may answer on another radio than it hears with, but only in the same air format. */
static bool can_answer(const struct aprs_is *gate, const struct link_type *link)
{
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        const struct radio *radio = gate->port->radios[i];
        if (radio_settings(radio)->link == link && gates_to_air(gate, radio))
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

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    struct aprs_is *gate = owner;
    const struct link_type *link = radio_settings(radio)->link;
    const struct packet_summary *summary = &traffic->summary;
    struct ltnc_tnc2 packet;
    if (ltnc_tnc2_parse(summary->server_line, summary->server_line_length, &packet) != LTNC_OK)
        return;

    if (!traffic->sent) {
        const enum aprs_is_route route =
            can_answer(gate, link) ? APRS_IS_HEARD_TWO_WAY : APRS_IS_HEARD_RECEIVE_ONLY;
        gate->heard[pass_to_server(gate, &packet, route)]++;
    } else if (packet.info.length > 0 && packet.info.bytes[0] != ':') {
        /* The link has chosen the way for a message already. */
        pass_to_server(gate, &packet, APRS_IS_OWN);
    }
}

static struct mailbox *mailbox_of(const struct radio *radio)
{
    return radio_settings(radio)->link->aprs->mailbox(radio_link(radio));
}

static bool send_own_message(void *owner, const struct ltnc_tnc2 *packet)
{
    return pass_to_server(owner, packet, APRS_IS_OWN) == FATE_GATED;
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

static void offer_to_radios(struct aprs_is *gate, const struct ltnc_tnc2 *packet)
{
    const bool allowed = aprs_is_allows_to_air(packet);
    for (size_t i = 0; i < gate->port->settings.radio_count; i++) {
        const struct radio *radio = gate->port->radios[i];
        if (!gates_to_air(gate, radio))
            continue;
        const struct aprs_operations *link = radio_settings(radio)->link->aprs;
        gate->offered[allowed ? link->offer_from_server(radio_link(radio), packet)
                              : DROP_BAD_SOURCE]++;
    }
}

static void on_packet(void *owner, const struct ltnc_tnc2 *packet)
{
    struct aprs_is *gate = owner;
    struct ltnc_aprs_report report;
    if (ltnc_aprs_parse(packet, &report) == LTNC_OK && ltnc_aprs_is_addressed(report.kind) &&
        header_address_is(span_of_text(report.message.addressee), gate->station->callsign))
        deliver_own_message(gate, &report);
    else
        offer_to_radios(gate, packet);
}

static bool write_beacon(const struct aprs_is *gate)
{
    const struct station *station = gate->station;
    const struct ltnc_aprs_position position = {
        station->latitude_deg, station->longitude_deg, NAN, NAN, NAN, 'L', '&'};
    uint8_t place[LTNC_APRS_MAX_POSITION_TEXT];
    size_t length = 0;
    char line[APRS_IS_LINE_SIZE];
    return ltnc_aprs_format_position(&position, place, sizeof place, &length) == LTNC_OK &&
           text_format(line, sizeof line, "%s>%s,TCPIP*:!%.*s%s\r\n", station->callsign,
                       LTNC_APRS_DESTINATION, (int)length, (const char *)place,
                       gate->settings->comment) &&
           session_write(gate->session, (const uint8_t *)line, strlen(line));
}

static void send_beacon(void *owner)
{
    struct aprs_is *gate = owner;
    gate->beacon_is_due = !write_beacon(gate);
    if (!gate->beacon_is_due)
        timer_start(&gate->beacon_timer, BEACON_INTERVAL_S);
}

static void on_verified(void *owner)
{
    struct aprs_is *gate = owner;
    if (gate->beacon_is_due)
        send_beacon(gate);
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
        .beacon_is_due = settings->beacon,
    };
    timer_init(&gate->beacon_timer, send_beacon, gate);

    struct session_login login = {.server = settings->server,
                                  .passcode = settings->passcode,
                                  .timeout_s = settings->timeout_s};
    text_copy(login.callsign, sizeof login.callsign, gate->station->callsign);
    write_filter(gate, login.filter);
    gate->session = session_open(port->settings.name, &login, &handlers, gate);
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        radio_subscribe(port->radios[i], &radio_handlers, gate);
        if (mailbox_of(port->radios[i]))
            mailbox_connect(mailbox_of(port->radios[i]), send_own_message, gate);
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
    timer_stop(&gate->beacon_timer);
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
    json_object_set_new(status, "to_air", to_air);
}

const struct port_type aprs_is_port = {
    .name = "aprs-is",
    .keys = aprs_is_keys,
    .settings_size = sizeof(struct aprs_is_settings),
    .suits = suits,
    .needs = "a lora-aprs radio, or an aprs438 radio whose role is \"igate\" or \"simplex\"",
    .check = aprs_is_check_settings,
    .open = open_port,
    .close = close_port,
    .status = add_status,
};
