/* The AGWPE port's row in the port table, and the way from its radios to its clients. */
#include "base/memory.h"
#include "port/agwpe/monitor.h"
#include "port/agwpe/session.h"
#include "port/status.h"

#include <stdlib.h>

enum {
    KISS_PORT_SHIFT = 4,
};

struct agwpe_settings {
    uint32_t sabme_tries;
};

static const struct key keys[] = {
    {"sabme_tries", KEY_INTEGER, KEY_FIELD(struct agwpe_settings, sabme_tries), .max = 10,
     .fallback = USUAL_SABME_TRIES},
    {0},
};

static enum ax25_modulus modulus_of(const struct agwpe_service *service, const struct radio *radio,
                                    const struct ltnc_ax25_frame *frame)
{
    const struct connections *all = &service->connections;
    const struct connection *ours =
        connections_find(all, radio, &frame->source, &frame->destination);
    if (!ours)
        ours = connections_find(all, radio, &frame->destination, &frame->source);
    return ours ? ours->link.modulus : monitor_guess_modulus(frame);
}

static void show_text(const struct agwpe_service *service, const struct radio *radio,
                      const struct ltnc_ax25_frame *frame, bool is_own)
{
    const struct sighting sighting = {frame, modulus_of(service, radio, frame),
                                      agwpe_port_number(service, radio), is_own, clock_wall_s()};
    char text[MONITOR_TEXT_SIZE];
    const struct message message = monitor_describe(&sighting, text);
    agwpe_show(service, &message);
}

/* The frame follows its port, which is spelled as in KISS. */
static void show_raw(const struct agwpe_service *service, const struct radio *radio,
                     const struct ltnc_ax25_frame *frame, const uint8_t *bytes, size_t length)
{
    uint8_t data[1 + FRAME_MAX_LENGTH];
    struct message message = {agwpe_port_number(service, radio), MESSAGE_RAW, .data = data,
                              .length = 1 + length};
    ltnc_ax25_format_address(&frame->source, message.from);
    ltnc_ax25_format_address(&frame->destination, message.to);
    data[0] = (uint8_t)(message.port << KISS_PORT_SHIFT);
    memcpy(data + 1, bytes, length);
    agwpe_show(service, &message);
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *bytes, size_t length,
                     const struct signal_report *signal)
{
    (void)signal;
    struct agwpe_service *service = owner;
    struct ltnc_ax25_frame frame;
    if (ltnc_ax25_decode(bytes, length, &frame) != LTNC_OK)
        return;
    intake_add(&service->intakes[agwpe_port_number(service, radio)], length);
    show_raw(service, radio, &frame, bytes, length);
    show_text(service, radio, &frame, false);
    connections_receive(&service->connections, radio, &frame);
}

static bool has_client(void *owner)
{
    const struct agwpe_service *service = owner;
    return server_first_client(service->server) != NULL;
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    struct agwpe_service *service = owner;
    const struct packet_summary *summary = &traffic->summary;
    struct ltnc_ax25_frame frame;
    connections_note_traffic(&service->connections, radio);
    if (traffic->sent && ltnc_ax25_decode(summary->ax25, summary->ax25_length, &frame) == LTNC_OK)
        show_text(service, radio, &frame, true);
}

static bool allows(void *owner, struct radio *radio, const char *sender, const struct frame *frame,
                   struct problem *why)
{
    struct agwpe_service *service = owner;
    return connections_allow(&service->connections, radio, sender, frame, why);
}

static void add_radio(void *service, struct radio *radio)
{
    static const struct radio_handlers handlers = {
        .frame = on_frame, .has_client = has_client, .traffic = on_traffic, .allows = allows};
    radio_subscribe(radio, &handlers, service);
}

static void *open_port(const struct port *port, struct problem *problem)
{
    struct agwpe_service *service = allocate(sizeof *service);
    const struct agwpe_settings *settings = port->settings.type_settings;
    service->port = port;
    connections_init(&service->connections, port->settings.name, &agwpe_connection_handlers,
                     settings->sabme_tries);
    service->server = server_open(port->settings.name, &port->settings.endpoint, &agwpe_protocol,
                                  service, problem);
    if (!service->server) {
        connections_close(&service->connections);
        free(service);
        return NULL;
    }
    for (size_t i = 0; i < port->settings.radio_count; i++)
        add_radio(service, port->radios[i]);
    return service;
}

static void close_port(void *state)
{
    struct agwpe_service *service = state;
    server_close(service->server);
    connections_close(&service->connections);
    for (size_t i = 0; i < service->port->settings.radio_count; i++)
        radio_forget(service->port->radios[i], service);
    free(service);
}

static void add_status(void *state, json_t *status)
{
    const struct agwpe_service *service = state;
    status_add_server(status, service->server);
    json_object_set_new(status, "refused_requests",
                        json_integer((json_int_t)service->refused_requests));
    connections_add_status(&service->connections, status);
}

static bool suits(const struct radio_settings *radio)
{
    return !radio->link->mesh;
}

const struct port_type agwpe_port = {
    .name = "agwpe",
    .keys = keys,
    .settings_size = sizeof(struct agwpe_settings),
    .usual_tcp_port = 8000,
    .suits = suits,
    .needs = "a radio whose link carries AX.25",
    .open = open_port,
    .add_radio = add_radio,
    .close = close_port,
    .status = add_status,
};
