/* Stands in for the balloon (HAB) serial modem, so that ground-station software can use any radio.
 */
#include "base/memory.h"
#include "port/retune.h"
#include "port/status.h"

#include <loratnc/hab.h>
#include <math.h>
#include <stdlib.h>

struct hab_port_settings {
    bool allow_retune;
};

struct hab_port {
    const struct hab_port_settings *settings;
    struct radio *radio;
    struct server *server;
};

struct hab_session {
    struct hab_port *port;
    struct client *client;
    struct ltnc_hab_command_decoder decoder;
};

/* Reports that reach a client together, or not at all. */
struct lines {
    uint8_t bytes[2 * LINK_MAX_TEXT + 128];
    size_t length;
};

static void add_report(struct lines *lines, const struct ltnc_hab_report *report)
{
    size_t length;
    ltnc_hab_encode_report(report, lines->bytes + lines->length,
                           sizeof lines->bytes - lines->length, &length);
    lines->length += length;
}

static void add_measured(struct lines *lines, enum ltnc_hab_report_type type, double value)
{
    if (!isnan(value))
        add_report(lines, &(struct ltnc_hab_report){.type = type, .value = (int32_t)lround(value)});
}

/* Returns how many clients were too far behind to get them. */
static size_t broadcast(const struct hab_port *port, const struct lines *lines)
{
    return server_broadcast(port->server, lines->bytes, lines->length);
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                     const struct signal_report *signal)
{
    struct lines lines = {0};
    if (length > LINK_MAX_TEXT) {
        radio_count_drop(radio, DROP_TOO_LONG);
        return;
    }
    add_measured(&lines, LTNC_HAB_FREQUENCY_ERROR, signal->frequency_error_hz);
    add_measured(&lines, LTNC_HAB_PACKET_RSSI, signal->rssi_dbm);
    add_measured(&lines, LTNC_HAB_PACKET_SNR, signal->snr_db);
    add_report(&lines, &(struct ltnc_hab_report){
                           .type = LTNC_HAB_PACKET, .bytes = frame, .length = length});
    for (size_t missed = broadcast(owner, &lines); missed > 0; missed--)
        radio_count_drop(radio, DROP_SLOW_CLIENT);
}

static void on_noise_floor(void *owner, struct radio *radio, double rssi_dbm)
{
    struct lines lines = {0};
    (void)radio;
    add_measured(&lines, LTNC_HAB_CURRENT_RSSI, rssi_dbm);
    broadcast(owner, &lines);
}

static void answer(const struct hab_session *session, bool accepted)
{
    struct lines lines = {0};
    add_report(&lines,
               &(struct ltnc_hab_report){.type = accepted ? LTNC_HAB_ACCEPTED : LTNC_HAB_REJECTED});
    client_write(session->client, lines.bytes, lines.length);
}

static void on_retuned(void *owner, bool accepted)
{
    const struct hab_session *session = owner;
    answer(session, accepted);
    retune_finish(session->client);
}

static enum retune_outcome obey(struct hab_session *session, struct ltnc_hab_command command)
{
    const struct hab_port *port = session->port;
    const bool allowed = port->settings->allow_retune || client_is_local(session->client);
    const struct retune_request request = {session->client, port->radio, allowed, on_retuned,
                                           session};
    struct ltnc_lora rf = *radio_rf(port->radio);
    return ltnc_hab_apply(command, &rf) ? RETUNE_REFUSED : retune_begin(&request, &rf);
}

static size_t on_input(void *state, const uint8_t *bytes, size_t length)
{
    struct hab_session *session = state;
    for (size_t i = 0; i < length; i++) {
        struct ltnc_hab_command command;
        enum ltnc_error error;
        if (!ltnc_hab_decode_command(&session->decoder, bytes[i], &command, &error))
            continue;
        const enum retune_outcome outcome = error ? RETUNE_REFUSED : obey(session, command);
        if (outcome == RETUNE_UNDER_WAY)
            return i + 1;
        answer(session, outcome == RETUNE_NOT_NEEDED);
    }
    return length;
}

static void on_joined(void *owner, struct client *client, void *state)
{
    *(struct hab_session *)state = (struct hab_session){.port = owner, .client = client};
}

static void on_left(void *state)
{
    const struct hab_session *session = state;
    radio_forget(session->port->radio, session);
}

static void *open_port(const struct port *port, struct problem *problem)
{
    static const struct server_protocol protocol = {
        .state_size = sizeof(struct hab_session),
        .output_limit = 64 * 1024,
        .speaks = PROTOCOL_OTHER,
        .joined = on_joined,
        .input = on_input,
        .left = on_left,
    };
    static const struct radio_handlers handlers = {.frame = on_frame,
                                                   .noise_floor = on_noise_floor};
    struct hab_port *self = allocate(sizeof *self);
    self->settings = port->settings.type_settings;
    self->radio = port->radios[0];
    self->server =
        server_open(port->settings.name, &port->settings.endpoint, &protocol, self, problem);
    if (!self->server) {
        free(self);
        return NULL;
    }
    radio_subscribe(self->radio, &handlers, self);
    return self;
}

static void close_port(void *state)
{
    struct hab_port *self = state;
    radio_forget(self->radio, self);
    server_close(self->server);
    free(self);
}

static void add_status(void *state, json_t *status)
{
    const struct hab_port *self = state;
    status_add_server(status, self->server);
}

static const struct key keys[] = {
    {"allow_retune", KEY_BOOLEAN, KEY_FIELD(struct hab_port_settings, allow_retune)},
    {0},
};

const struct port_type hab_port = {
    .name = "hab",
    .keys = keys,
    .settings_size = sizeof(struct hab_port_settings),
    .takes_pty = true,
    .usual_tcp_port = 8057,
    .single_radio = true,
    .open = open_port,
    .close = close_port,
    .status = add_status,
};
